"""Coordinates on the quotient."""

COMPONENT_MODULES = (
    "diffusion",
    "manifold",
    "pca",
    "space_time",
)
