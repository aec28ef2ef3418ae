"""Coordinates on the quotient."""

COMPONENT_MODULES = (
    "diffusion",
    "manifold",
    "pca",
)
