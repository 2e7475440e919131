"""One reader for every table that has a row for each thing: units, buses, lines and the components' elements."""
