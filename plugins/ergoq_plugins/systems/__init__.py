"""Flows, maps, recorded tracks, velocity fields, and wrappers of them."""

COMPONENT_MODULES = (
    "abc",
    "bickley_jet",
    "cat_map",
    "double_gyre",
    "duffing",
    "froeschle_map",
    "harmonic_oscillator",
    "hill_vortex",
    "magnetic_pendulum",
    "map",
    "ode",
    "output",
    "pendulum",
    "poincare",
    "standard_map",
    "swing_network",
    "trajectories",
    "velocity",
)
