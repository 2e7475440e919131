"""PSS/E RAW files, versions 32 to 35: their records, their network as a pandapower net, and their machines as units."""
