"""What is solved: one list of rules, and the forms that each solver needs them in."""
