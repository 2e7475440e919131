"""The network as arrays, its load flows and its loss coefficients."""
