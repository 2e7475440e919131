"""The verifier: the only code that calls a dispatch feasible. It shares no search code."""
