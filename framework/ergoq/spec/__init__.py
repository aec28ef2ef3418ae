"""Specs: reading them, changing them from the command line, and checking them as a whole."""
