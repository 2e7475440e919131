"""Choosing which units run: by HiGHS, and on a network with what the AC dispatch tells it."""
