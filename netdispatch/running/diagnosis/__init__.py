"""Why no feasible dispatch was found."""
