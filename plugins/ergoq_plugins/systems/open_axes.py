"""Axes whose bounds the user has left out, and a trial finds."""

import math
from collections.abc import Callable, Iterable

import ergoq
from ergoq import Axis, Context, System

Axes = dict[str, Axis]


def with_bounds(axes: Axes, lower: Iterable[float], upper: Iterable[float]) -> Axes:
    """`axes` with the bounds that they lack taken from two corners, and marked as unbounded."""
    return {
        name: _bounded(axis, float(low), float(high)) if _is_open(axis) else axis
        for (name, axis), low, high in zip(axes.items(), lower, upper, strict=True)
    }


def provisional(axes: Axes) -> Axes:
    """`axes` with finite bounds, which stand in until the trial has run."""
    return with_bounds(axes, [-1] * len(axes), [1] * len(axes))


def found_by_trial(axes: Axes, build: Callable[[Axes], System], context: Context) -> Axes:
    """`axes` with the bounds that they lack found from the orbits of the system that `build` makes."""
    if not any(map(_is_open, axes.values())):
        return axes
    states = context.initial_states
    assert states is not None
    system = build(provisional(axes))
    if system.space().names == tuple(axes):
        # The integrator measures its errors by the bounds, so they must have the size of the states.
        sizes = abs(states).max(axis=0)
        sizes[sizes == 0] = sizes.max() or 1
        system = build(with_bounds(axes, -sizes, sizes))
    found = with_bounds(axes, *ergoq.find_bounds(system, states, journal=context))
    chosen = {name: [found[name].lower, found[name].upper] for name, axis in axes.items() if _is_open(axis)}
    context.choose(
        "system.axes", chosen, "these hold the seeds, and the orbits of a trial that stayed bounded"
    )
    return found


def _is_open(axis: Axis) -> bool:
    return math.isinf(axis.lower) or math.isinf(axis.upper)


def _bounded(axis: Axis, low: float, high: float) -> Axis:
    lower = low if math.isinf(axis.lower) else axis.lower
    upper = high if math.isinf(axis.upper) else axis.upper
    if not lower < upper:
        width = max(high - low, abs(lower), abs(upper))
        lower, upper = (upper - width, upper) if math.isinf(axis.lower) else (lower, lower + width)
    return Axis(lower=lower, upper=upper, unit=axis.unit, unbounded=True)
