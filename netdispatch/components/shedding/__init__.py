"""Load that may be shed at a price."""
