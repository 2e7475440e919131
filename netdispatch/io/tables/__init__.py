"""What each kind of table means: units, demand, loss coefficients and dispatches."""
