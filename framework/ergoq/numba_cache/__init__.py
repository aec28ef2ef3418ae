"""Keeps the machine code of ergoq's `numba.njit(cache=True)` functions between runs.

Numba's own cache looks only at a function's file, so it hands out stale code when a constant or a function in
another file changes. It also needs a writable folder, and fails on a damaged file.
"""
