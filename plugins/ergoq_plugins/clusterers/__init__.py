"""Ways to group trajectories into structures."""

COMPONENT_MODULES = (
    "auto",
    "branches",
    "hdbscan",
    "invariant_sets",
    "kmeans",
    "seba",
    "vortices",
)
