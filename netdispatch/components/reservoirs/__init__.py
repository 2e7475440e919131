"""Hydrothermal scheduling: reservoirs in cascade, each of which feeds a unit."""
