"""A dispatch as papers print it."""
