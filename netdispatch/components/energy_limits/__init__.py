"""The most energy that a unit may give over the horizon."""
