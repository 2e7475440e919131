"""The tables of demand, series and loss coefficients."""
