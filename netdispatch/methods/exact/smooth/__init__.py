"""IPOPT's local optimum of the smooth form, and what follows from it."""
