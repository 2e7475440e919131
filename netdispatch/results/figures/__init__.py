"""The figures of each kind of result. Only `plot` and the report import them, since matplotlib is slow to load."""
