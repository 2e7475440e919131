"""What proposes a dispatch. Each works from the statement, and none decides what is feasible."""
