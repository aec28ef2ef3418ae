"""Distances between averages."""

COMPONENT_MODULES = (
    "euclidean",
    "maximum",
    "phase_free",
    "sobolev",
)
