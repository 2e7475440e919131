"""A pandapower net, checked and turned into arrays."""
