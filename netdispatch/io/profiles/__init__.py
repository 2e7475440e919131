"""The profiles that a pandapower net carries, as the series of a study."""
