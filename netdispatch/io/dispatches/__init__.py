"""A dispatch that a user gives, from our own files or as papers print it."""
