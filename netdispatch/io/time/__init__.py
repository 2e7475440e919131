"""Time labels, and the periods that they make."""
