"""pandapower's JSON files, and a net's generators as units."""
