"""One file an algorithm, and the operators that several share."""
