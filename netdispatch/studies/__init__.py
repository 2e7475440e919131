"""The studies that the API and the command line call."""
