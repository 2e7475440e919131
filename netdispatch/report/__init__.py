"""A study's folder, its HTML page, and the tables as people read them."""
