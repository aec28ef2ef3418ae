"""Ways to choose initial conditions."""

COMPONENT_MODULES = (
    "file",
    "grid",
    "points",
    "sobol",
    "uniform",
)
