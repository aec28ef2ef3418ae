"""Follows trajectories for a stretch, and shows them as the basis sees them."""

from dataclasses import dataclass

import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.interfaces.contracts import calling, expect
from ergoq.interfaces.system import Samples, Status, System
from ergoq.space import StateSpace

# An orbit along an invariant wall strays this far, as a share of the box, through integration error alone.
_MARGIN = 1e-6


@dataclass(frozen=True)
class Observation:
    samples: Samples
    times: Floats
    """(B or 1, n)"""
    points: Floats
    """(B, n, D) in the box."""
    counts: Array
    """(B,) the samples before a trajectory stopped or left the box."""
    status: Array


def observe(system: System, box: StateSpace, states: Floats, times: Floats, indices: Array) -> Observation:
    from ergoq.orbits.scans import cut_at_exit

    size = len(states)
    with calling(system, "advance"):
        samples = system.advance(states.copy(), times, indices)
        length = len(times) if samples.times is None else -1
        length = expect(system, "points", samples.points, (size, length, states.shape[1])).shape[1]
    counts = np.full(size, length) if samples.counts is None else samples.counts
    counts = expect(system, "counts", counts, (size,)).clip(0, length).astype(np.int64)
    status = np.zeros(size) if samples.status is None else samples.status
    status = expect(system, "status", status, (size,)).astype(np.int8)
    own = times[None] if samples.times is None else expect(system, "times", samples.times, (size, length))
    if samples.times is None:
        status[(counts < length) & (status == Status.RUNNING)] = Status.FAILED

    with calling(system, "observe"), np.errstate(all="ignore"):
        points = expect(
            system, "observed points", system.observe(samples.points, own), (size, length, box.dimension)
        )
        space = system.observed_space()
        if (space.periodic & (space.lower != box.lower)).any():
            shift = np.where(space.periodic, box.lower - space.lower, 0.0)
            points = space.wrap(points - shift) + shift
    points = np.ascontiguousarray(points, dtype=float)
    margin = np.where(box.periodic, np.finfo(float).max / 2, _MARGIN * (box.upper - box.lower))
    cut_at_exit(points, box.lower - margin, box.upper + margin, counts, status)
    return Observation(samples, own, points, counts, status)
