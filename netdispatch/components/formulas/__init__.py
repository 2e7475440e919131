"""The user's own limits and costs, written as formulas."""
