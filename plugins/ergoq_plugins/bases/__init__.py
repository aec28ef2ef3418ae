"""Function bases."""

COMPONENT_MODULES = (
    "cosine",
    "expressions",
    "fourier",
    "sampled",
    "spherical_harmonics",
)
