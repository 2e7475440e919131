"""What the studies share: choosing and running a method, and making a result of what it finds."""
