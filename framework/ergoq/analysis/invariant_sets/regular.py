"""The regular orbits of a run, through their representatives: what each is, and the shape that it fills."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ergoq.analysis.invariant_sets import shapes
from ergoq.analysis.invariant_sets.representatives import Cover, cover
from ergoq.analysis.invariant_sets.shapes import Shape
from ergoq.arrays import Array, Floats
from ergoq.interfaces.quotient import Quotient
from ergoq.neighbors import spread_out
from ergoq.orbits import stretching
from ergoq.orbits.examination import Orbits
from ergoq.orbits.follower import Follower
from ergoq.orbits.returns import measure_periods

FEWEST = 3
"""The fewest orbits that make a structure. Two may coincide by a symmetry or by chance."""
_MOST_REPRESENTATIVES, _MOST_NUMBERS = 1000, 2**23
_TESTED_MEMBERS = 8
_QUICK = 320
# The share of attracted orbits from which a system is taken as dissipative, and the least contraction in a circuit.
_DISSIPATIVE, _WEAKEST = 0.25, 1e-4


@dataclass(frozen=True)
class Regular:
    """R representatives of the regular orbits.

    Attributes
    ----------
    cover
    distances : (R, R)
        In the quotient.
    shapes
        What each fills in the long run.
    periods : (R,)
    windings
        See `shapes.windings`.
    attracted : (R,)
        Whether it started away from its shape, which on an invariant torus no orbit does.
    repeated : (R,)
        Whether it is attracted, and others end on the very same set.
    """

    cover: Cover
    distances: Floats
    shapes: list[Shape]
    periods: Array
    windings: list[tuple[float, ...]]
    attracted: Array
    repeated: Array


def examine_regular(quotient: Quotient, orbits: Orbits, rows: Array) -> Regular:
    follower, periods = orbits.follower, np.ones(len(rows), int)
    if follower.interval:
        periods = _periods(orbits, rows)
    budget = min(_MOST_REPRESENTATIVES, _MOST_NUMBERS // (shapes.SAMPLES * orbits.final_states.shape[1]))
    covered = cover(quotient, rows, periods, max(budget, 50))
    periods = periods[np.searchsorted(rows, covered.rows)]
    samples = orbits.map(shapes.sample, orbits.final_states[covered.rows])
    filled = [shape.with_separate_islands() for shape in shapes.shapes_of(follower, samples, periods)]
    periods = np.array([shape.period for shape in filled])
    attracted, coinciding = _test_attraction(orbits, covered, filled)
    repeated = attracted & (coinciding >= FEWEST)
    # A torus that is filled very slowly looks attracted too, but volumes do not shrink there.
    states = orbits.final_states[covered.rows]
    if attracted[covered.owners].mean() < _DISSIPATIVE:
        repeated[repeated] = _contracts(follower, states[repeated])
        attracted = repeated
    elif _keeps_volumes(follower, states[spread_out(np.flatnonzero(attracted), _TESTED_MEMBERS)]):
        attracted = repeated = np.zeros_like(attracted)
    return Regular(
        cover=covered,
        distances=quotient.between(covered.rows, covered.rows),
        shapes=filled,
        periods=periods,
        windings=shapes.windings(follower, samples, periods),
        attracted=attracted,
        repeated=repeated,
    )


def _contracts(follower: Follower, states: Floats) -> Array:
    """(B,) whether volumes, or all lengths, shrink along these orbits."""
    if not len(states):
        return np.zeros(0, bool)
    rates = stretching.exponents(follower, states) * follower.turnover
    return (rates[:, 0] < -_WEAKEST) | (np.where(np.isinf(rates), 0, rates).sum(axis=1) < -_WEAKEST)


def _keeps_volumes(follower: Follower, states: Floats) -> bool:
    rates = stretching.exponents(follower, states, circuits=50) * follower.turnover
    is_whole_spectrum = rates.shape[1] == states.shape[1]
    return bool(is_whole_spectrum and (abs(rates.sum(axis=1)) < _WEAKEST).all())


def _periods(orbits: Orbits, rows: Array) -> Array:
    """An orbit whose averages converged soon has no slow motion, so it need not be followed for long."""
    periods, is_quick = np.empty(len(rows), int), orbits.durations[rows] < _QUICK * orbits.follower.turnover
    for chosen, circuits in ((is_quick, _QUICK), (~is_quick, orbits.circuits)):
        if chosen.any():
            periods[chosen] = orbits.map(
                partial(measure_periods, longest=circuits), orbits.final_states[rows[chosen]]
            )
    return periods


def starting_places(orbits: Orbits, rows: Array) -> Floats:
    """(len(rows), E) of the first samples. On a Poincaré section these are not the seeds, but the first crossings."""
    follower = orbits.follower
    return follower.places(
        follower.follow(orbits.initial_states[rows], np.array([0, follower.time_of(0.1)]))
    )[:, 0]


def _test_attraction(orbits: Orbits, covered: Cover, filled: list[Shape]) -> tuple[Array, Array]:
    """(R,) whether most orbits that coincide with a representative started away from its shape, and their number."""
    near = np.flatnonzero(covered.gaps <= covered.floor)
    near = near[np.argsort(covered.owners[near], kind="stable")]
    counts = np.bincount(covered.owners[near], minlength=len(filled))
    tested = [places[:_TESTED_MEMBERS] for places in np.split(near, np.cumsum(counts)[:-1])]
    starts = starting_places(orbits, covered.members[np.concatenate(tested)])
    attracted = np.zeros(len(filled), bool)
    for number, points in enumerate(np.split(starts, np.cumsum([len(each) for each in tested])[:-1])):
        shape = filled[number]
        if shape.is_whole:
            away = shapes.nearest(points, shape.places)[1] > 3 * shape.spacing + 1e-4
            attracted[number] = away.mean() >= 0.5
    return attracted, counts
