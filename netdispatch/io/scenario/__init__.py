"""A scenario: its settings, their validation, and the loading of all that they name."""
