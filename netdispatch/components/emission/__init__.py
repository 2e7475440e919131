"""What emission costs and how much is allowed, for each pollutant or for their sum."""
