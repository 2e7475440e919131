"""Moving a candidate within its limits and into balance. None of it looks at cost."""
