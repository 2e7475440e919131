"""Batteries and other stores."""
