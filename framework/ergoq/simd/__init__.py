"""Writes the few hottest loops as explicit vector code, and compiles them with LLVM.

Numba would take seconds for each set of equations and vectorises only when it can prove that it may. Explicit
vectors compile in milliseconds, and give every lane the same instructions and so the same bits.
"""
