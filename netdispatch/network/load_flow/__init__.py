"""The AC load flow of many dispatches at once, and the limits at its solution."""
