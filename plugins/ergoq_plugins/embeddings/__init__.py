"""Coordinates on the quotient."""
