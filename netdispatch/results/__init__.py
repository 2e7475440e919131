"""What the studies return: one file for each kind of result, with its tables. Their figures are in `figures/`."""
