"""Sums of Fourier and cosine modes over scattered points: a type-1 non-uniform FFT.

Points are spread onto a small real grid, which is then transformed. General libraries spread complex numbers
and compute every frequency of the grid. Here the grid is real and small enough to stay in the cache, and
matrix products give only the modes that are wanted.

Along the leading axes a point touches a few neighbouring nodes (`stencil`). Along the last its values are one
vector (`last_axis`). `program` joins the steps: `spreader`, `contraction` and `exponentials`.
"""
