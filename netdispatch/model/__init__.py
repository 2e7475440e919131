"""Validated plain data. Imports nothing else from the project."""
