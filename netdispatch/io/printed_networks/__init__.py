"""A network as papers and textbooks print it: a bus table and a line table, in per unit."""
