"""A network as arrays, its load flows, its outages and its loss formula."""
