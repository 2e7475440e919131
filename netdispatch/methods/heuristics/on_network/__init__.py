"""Candidates on a network: their load flows, and the help that keeps them inside its limits."""
