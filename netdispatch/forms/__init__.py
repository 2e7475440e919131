"""The rules as a smooth program, as two relaxations, and as a ranking of candidates."""
