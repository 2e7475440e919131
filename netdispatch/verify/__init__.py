"""The verifier: the only code that calls a dispatch feasible. It reads the limits for itself."""
