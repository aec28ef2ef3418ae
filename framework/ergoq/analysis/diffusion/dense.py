"""The diffusion operator as a whole matrix, as in the paper."""

import numpy as np

from ergoq.analysis.diffusion.spectrum import (
    Spectrum,
    component_modes,
    components,
    kernel,
    leading,
    stationary_vectors,
)
from ergoq.arrays import Floats


def solve(distances: Floats, bandwidth: float, count: int) -> Spectrum:
    operator = kernel(np.square(distances, dtype=float), bandwidth)
    del distances
    labels, densities = components(operator > 0), operator.sum(axis=1)
    degrees = operator @ (1 / densities) / densities
    flat = component_modes(labels, degrees, count)
    if flat.shape[1] == count:
        return Spectrum(np.ones(count), flat, densities)
    scales = 1 / (densities * np.sqrt(degrees))
    operator *= scales
    operator *= scales[:, None]
    values, vectors = leading(operator, stationary_vectors(labels, degrees), count - flat.shape[1])
    modes = np.hstack([flat, vectors / np.sqrt(degrees)[:, None]])
    return Spectrum(np.r_[np.ones(flat.shape[1]), values], modes, densities)
