"""What the studies return: one file for each kind of result."""
