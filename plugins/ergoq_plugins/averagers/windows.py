"""The weights of the flat and bump windows."""

import numpy as np

from ergoq import Floats, Stretch

# The bump is cut off where it has fallen to 1e-20. Far smaller numbers are slow to multiply in single precision.
_EDGE = 0.02


def flat_weights(stretch: Stretch, parts: int) -> Floats:
    """The quadrature, shared out among consecutive parts of the span."""
    part = np.minimum(stretch.progress * parts, parts - 1).astype(int)
    return stretch.quadrature[:, None] * (part[:, None] == np.arange(parts)[:, None])


def _bump(progress: Floats) -> Floats:
    parabola = progress * (1 - progress)
    return np.exp(4 - 1 / np.maximum(parabola, _EDGE)) * (parabola > _EDGE)


def _tilt(progress: Floats) -> Floats:
    # Lopsided, so that what leaks in at the window's two ends cannot cancel.
    return np.exp(3 * progress)


_GRID = np.linspace(0, 1, 401)
_MEAN = np.average(_tilt(_GRID), weights=_bump(_GRID))
_DEVIATION = np.sqrt(np.average((_tilt(_GRID) - _MEAN) ** 2, weights=_bump(_GRID) ** 2))


def bump_weights(stretch: Stretch) -> Floats:
    """The window exp(−1/(s(1 − s))) of Das, Saiki, Sander and Yorke, and a null window.

    The null window is as smooth and has the same energy, but sums to zero. Its sums would vanish for a perfect
    average, and are as large as the error of a real one, for regular and chaotic orbits alike.
    """
    window = stretch.quadrature * _bump(stretch.progress)
    return np.stack([window, window * (_tilt(stretch.progress) - _MEAN) / _DEVIATION], axis=1)
