"""What a component may say, in three parts. Each has a default that says nothing."""
