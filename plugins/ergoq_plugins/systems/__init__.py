"""Flows, maps, recorded tracks, velocity fields, and wrappers of them."""
