"""Finite-time flows whose vortices are known without any clustering."""
