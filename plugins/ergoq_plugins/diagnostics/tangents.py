"""How small offsets grow along trajectories, over times of any length.

The time is cut into segments, and the offsets are made small again after each. A trajectory that stretches too much
within a segment does that one again in two halves. Offsets are measured in the unit box, where all axes are alike.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ergoq import Array, Floats, StateSpace
from ergoq_plugins.diagnostics.geometry import local_lengths, spatial_dimension
from ergoq_plugins.diagnostics.matrices import inverses, largest_entry, product, singular_values

# A step of a flow is halved at most this often. What stretches faster than that has met a jump or a singular point.
_HALVINGS = 4
_TINY = np.finfo(float).tiny


class Linearisation(Protocol):
    """A way to carry offsets along trajectories.

    Attributes
    ----------
    steps
        How many steps between samples make a segment.
    most_growth, least_growth
        The factors between which an offset may grow in a segment, and still be accurate.
    most_condition
        The greatest ratio of growths in two directions at which the lesser is still accurate.
    """

    space: StateSpace
    steps: int
    most_growth: float
    least_growth: float
    most_condition: float

    def carry(self, states: Floats, vectors: Floats, times: Floats, indices: Array) -> tuple[Floats, Floats]:
        """States (B, D) and offsets (B, D, K) at the last of `times`, from those at the first. NaN if lost."""


@dataclass(frozen=True)
class Deformation:
    """The derivative F of the final states by the initial ones, in true lengths. NaN for a lost trajectory.

    Attributes
    ----------
    matrices : (B, D, D)
        F divided by exp(`log_scales`), since F itself may overflow.
    log_scales : (B,)
    determinants : (B,), optional
        Of F. Those of `matrices` are mostly rounding error.
    """

    matrices: Floats
    log_scales: Floats
    determinants: Floats | None = None

    def log_stretch(self) -> Floats:
        """(B,) the logarithm of the largest singular value."""
        return np.log(np.maximum(singular_values(self.matrices)[:, 0], _TINY)) + self.log_scales


def deformation(
    linearisation: Linearisation,
    states: Floats,
    indices: Array,
    times: Floats,
    *,
    inverse: bool = False,
    determinants: bool = False,
) -> Deformation:
    """F from the first of `times` to the last, or its inverse, which leads back from the last to the first."""
    space, (count, dimension) = linearisation.space, states.shape
    identities = np.tile(np.eye(dimension), (count, 1, 1))
    matrices, log_scales, volumes, ends = identities.copy(), np.zeros(count), np.ones(count), states.copy()
    segments = _segments(
        linearisation, ends, indices, times, identities.__getitem__, all_directions=inverse or determinants
    )
    for rows, factors in segments:
        if determinants:
            volumes[rows] *= np.linalg.det(factors)
        grown = product(matrices[rows], inverses(factors)) if inverse else product(factors, matrices[rows])
        sizes = np.maximum(largest_entry(grown), _TINY)
        matrices[rows] = grown / sizes[:, None, None]
        log_scales[rows] += np.log(sizes)
    before, after = (local_lengths(space, each) * (space.upper - space.lower) for each in (states, ends))
    volumes *= (after / before).prod(axis=1)
    if inverse:
        before, after = after, before
    kept = spatial_dimension(space)
    matrices = (after[:, :, None] * matrices / before[:, None, :])[:, :kept, :kept]
    return Deformation(matrices, log_scales, volumes if determinants else None)


def log_growth(linearisation: Linearisation, states: Floats, indices: Array, spans: list[Floats]) -> Floats:
    """(B,) the logarithm of an offset's growth over the last of `spans`. The earlier ones let it align."""
    count, dimension = states.shape
    # No simple ratio joins its entries, so that no symmetry keeps it out of the most unstable direction.
    direction = np.cos(np.arange(dimension))
    vectors, ends, growth = np.tile(direction[:, None], (count, 1, 1)), states.copy(), np.zeros(count)
    for times in spans:
        growth *= 0
        for rows, images in _segments(linearisation, ends, indices, times, vectors.__getitem__):
            sizes = largest_entry(images)
            growth[rows] += np.log(np.maximum(sizes, _TINY))
            # A map may crush an offset to nothing, which then starts afresh.
            crushed = (sizes < _TINY)[:, None, None]
            vectors[rows] = np.where(crushed, direction[:, None], images / sizes[:, None, None])
    return growth


def _segments(
    linearisation: Linearisation,
    states: Floats,
    indices: Array,
    times: Floats,
    vectors_of: Callable[[Array], Floats],
    *,
    all_directions: bool = False,
) -> Iterator[tuple[Array, Floats]]:
    """Rows, and what a segment makes of their vectors; in order of time for each row. It moves `states` along."""
    discrete, steps = linearisation.space.discrete, linearisation.steps
    for first in range(0, len(times) - 1, steps):
        shortest = (times[first + 1] - times[first]) * (1.5 if discrete else 1.5 / 2**_HALVINGS)
        pending = [(np.arange(len(states)), times[first : first + steps + 1])]
        while pending:
            rows, span = pending.pop()
            rows = rows[np.isfinite(states[rows]).all(axis=1)]
            if not len(rows):
                continue
            ends, images = linearisation.carry(states[rows], vectors_of(rows), span, indices[rows])
            done = _is_accurate(linearisation, images, all_directions=all_directions)
            done |= span[-1] - span[0] < shortest
            if len(span) == 2:
                done |= np.isnan(largest_entry(images))
            lost = ~np.isfinite(largest_entry(images))
            images[lost], ends[lost] = np.nan, np.nan
            states[rows[done]] = ends[done]
            yield rows[done], images[done]
            if not done.all():
                pending += [(rows[~done], half) for half in reversed(_halves(span))]


def _is_accurate(linearisation: Linearisation, images: Floats, *, all_directions: bool) -> Array:
    sizes = largest_entry(images)
    accurate = (linearisation.least_growth <= sizes) & (sizes <= linearisation.most_growth)
    if all_directions:
        values = singular_values(images)
        accurate &= values[:, 0] <= linearisation.most_condition * values[:, -1]
    return accurate


def _halves(times: Floats) -> tuple[Floats, Floats]:
    if len(times) == 2:
        times = np.linspace(times[0], times[1], 3)
    middle = len(times) // 2
    return times[: middle + 1], times[middle:]
