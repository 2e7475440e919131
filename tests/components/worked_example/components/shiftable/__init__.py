"""Loads that may be deferred, and made up later."""
