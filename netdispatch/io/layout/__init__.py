"""Every guess about how a table is laid out: its header and scales, which way it runs, and which rows are totals."""
