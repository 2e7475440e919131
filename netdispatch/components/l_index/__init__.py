"""The L-index of voltage stability: reported on every network, and an objective or a quantity on request."""
