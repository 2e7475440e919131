"""The Problem that every heuristic searches, and one short file for each algorithm."""
