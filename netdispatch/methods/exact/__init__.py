"""Exact methods, and the relaxations that prove how far a dispatch is from the optimum."""
