"""Distances between averages."""
