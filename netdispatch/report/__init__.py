"""Figures, tables and the HTML page of each study."""
