"""Areas that each balance, joined by ties."""
