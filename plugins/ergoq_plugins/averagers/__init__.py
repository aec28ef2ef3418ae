"""Ergodic and harmonic averages."""
