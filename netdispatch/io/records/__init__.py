"""One reader for every table that has a row for each thing: units, stores, controls, buses and lines."""
