"""Checking a dispatch that a user gives, as it was printed."""
