"""What is solved: the statement, the rules that write it, and what can be read from its rows."""
