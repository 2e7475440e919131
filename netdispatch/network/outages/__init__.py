"""The network with one branch or unit out."""
