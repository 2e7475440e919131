"""A result's fields, from a verified run."""
