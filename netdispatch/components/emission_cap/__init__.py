"""The most emission over the horizon."""
