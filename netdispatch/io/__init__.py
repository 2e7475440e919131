"""Readers for scenarios, tables and networks, and the writers of result files."""
