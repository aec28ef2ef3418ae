"""Ergodic and harmonic averages."""

COMPONENT_MODULES = (
    "ergodic",
    "harmonic",
)
