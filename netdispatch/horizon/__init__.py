"""A long horizon, solved in parts or in rolling windows."""
