"""Flows and maps: from equations to samples of trajectories."""
