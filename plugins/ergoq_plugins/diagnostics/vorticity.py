"""The vorticity of a flow along trajectories, and its mean over a box."""

import itertools
from typing import TypeGuard

import numpy as np

from ergoq import Array, Equations, Floats, Flow, InputError, Kernel, System
from ergoq_plugins.diagnostics.geometry import shortest, spatial_dimension, unit_lengths
from ergoq_plugins.diagnostics.variational import overrides, own_equations, unused_name

# The step of the finite differences, as a share of each axis. Rounding then costs about ten digits of sixteen.
_SHIFT = 1e-6
_NODES_IN_ALL = 4096
_STEPS_AT_ONCE = 16
# By dimension, the two axes of the plane in which each component of the curl turns.
_PLANES = {2: [(0, 1)], 3: [(1, 2), (2, 0), (0, 1)]}


class Vorticity:
    """The curl of a system's velocity: one number in the plane and on the sphere, and three in space."""

    def __init__(self, system: System, times: Floats, lower: Floats, upper: Floats) -> None:
        self._system, self._space, self._times = system, system.cached_space, times
        self._extents, self._lengths = self._space.upper - self._space.lower, unit_lengths(self._space)
        self._middle = self._space.lower + self._extents / 2
        self._dimension = spatial_dimension(self._space)
        self._exact = None if self._space.geographic else _compiled_curl(system, self._lengths)
        self._large = np.inf
        if self._exact is None:
            sizes = np.linalg.norm(self._curls(self._nodes(lower, upper)[0][None], times[:1]), axis=-1)
            self._large = (
                2 * np.quantile(sizes[np.isfinite(sizes)], 0.9) if np.isfinite(sizes).any() else np.inf
            )
        self._means = self._mean(lower, upper)

    def deviations(self, states: Floats, indices: Array) -> Floats:
        """(B,) ∫ |ω − mean ω| dt along each trajectory; NaN for one that stops early."""
        weights, last = _time_weights(self._times), len(self._times) - 1
        totals, rows = np.zeros(len(states)), np.arange(len(states))
        for first in range(0, last, _STEPS_AT_ONCE):
            times = self._times[first : first + _STEPS_AT_ONCE + 1]
            samples = self._system.advance(states, times, indices[rows])
            points = samples.points
            if samples.counts is not None and (stopped := samples.counts < len(times)).any():
                totals[rows[stopped]] = np.nan
                rows, points = rows[~stopped], points[~stopped]
            if not len(rows):
                break
            # A stretch's first sample is the last of the one before.
            new = slice(min(first, 1), len(times))
            curls = self._curls(points[:, new].transpose(1, 0, 2), times[new])
            excess = curls - self._means[first:][new, None]
            sizes = abs(excess[..., 0]) if excess.shape[-1] == 1 else np.linalg.norm(excess, axis=-1)
            for weight, size in zip(weights[first:][new], sizes, strict=True):
                totals[rows] += weight * size
            states = points[:, -1]
        return totals

    def _mean(self, lower: Floats, upper: Floats) -> Floats:
        """(n, C) at each of the times, over the part of the box in which the velocity is known."""
        nodes, weights = self._nodes(lower, upper)
        times = self._times[:1] if self._space.autonomous else self._times
        means = []
        for time in times:
            curls = self._curls(nodes[None], np.array([time]))[0]
            known = np.isfinite(curls).all(axis=1)
            means.append((weights[known, None] * curls[known]).sum(axis=0) / weights[known].sum())
        return np.broadcast_to(means, (len(self._times), len(means[0])))

    def _nodes(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """Gauss's rule along each axis, or the midpoint rule, which is as good round a periodic one."""
        count = round(_NODES_IN_ALL ** (1 / self._space.dimension))
        gauss = np.polynomial.legendre.leggauss(count)
        midpoints = (2 * np.arange(count) + 1) / count - 1, np.ones(count)
        rules = [midpoints if periodic else gauss for periodic in self._space.periodic]
        places = np.array(list(itertools.product(*(rule[0] for rule in rules))))
        weights = np.prod(list(itertools.product(*(rule[1] for rule in rules))), axis=1)
        nodes = lower + (upper - lower) * (places + 1) / 2
        if self._space.geographic:
            weights *= np.cos(np.radians(nodes[:, 1]))
        return nodes, weights

    def _curls(self, states: Floats, times: Floats) -> Floats:
        """(n, B, C) at states (n, B, D) and times (n,)."""
        shape, times = states.shape[:2], np.repeat(times, states.shape[1])
        states = np.array(states, order="C").reshape(len(times), -1)
        if self._exact is None:
            return self._curls_by_differences(states, times).reshape(*shape, -1)
        return self._exact.evaluate(states, times)[:, : len(_PLANES[self._dimension])].reshape(*shape, -1)

    def _curls_by_differences(self, states: Floats, times: Floats) -> Floats:
        """(M, C) at states (M, D) and times (M,)."""
        curls = self._one_sided_curls(states, times, _SHIFT)
        # A velocity that is interpolated cell by cell has small jumps. A difference across one is huge, and one
        # across a coast is NaN, but that on the other side is sound.
        sizes = np.linalg.norm(curls, axis=1)
        doubtful = np.flatnonzero(~(sizes <= self._large))
        if len(doubtful):
            others = self._one_sided_curls(states[doubtful], times[doubtful], -_SHIFT)
            better = np.isnan(sizes[doubtful]) | (np.linalg.norm(others, axis=1) < sizes[doubtful])
            curls[doubtful[better]] = others[better]
        return curls

    def _one_sided_curls(self, states: Floats, times: Floats, shift: float) -> Floats:
        velocities = self._velocities(states, times)
        moved, shifts = [], []
        for axis in range(self._dimension):
            # A positive shift is toward the middle, so that a state on a wall stays in the domain.
            original = states[:, axis].copy()
            states[:, axis] += shift * np.copysign(self._extents[axis], self._middle[axis] - original)
            moved.append(self._velocities(states, times))
            shifts.append(states[:, axis] - original)
            states[:, axis] = original

        def derivative(component: int, axis: int) -> Floats:
            change = moved[axis][:, component] - velocities[:, component]
            return change / shifts[axis] * (self._lengths[component] / self._lengths[axis])

        if self._space.geographic:
            latitude = np.radians(states[:, 1])
            curvature = 2 * np.sin(latitude) * np.radians(velocities[:, 0])
            curls = [derivative(1, 0) / np.cos(latitude) - np.cos(latitude) * derivative(0, 1) + curvature]
        else:
            planes = _PLANES[self._dimension]
            curls = [derivative(second, first) - derivative(first, second) for first, second in planes]
        return np.stack(curls, axis=-1)

    def _velocities(self, states: Floats, times: Floats) -> Floats:
        if _gives_velocities(self._system):
            return self._system.velocities(states, times)
        # Any other system shows its velocity in a very short step, which must end within its time.
        velocities, step = np.empty_like(states), 1e-4 * (self._times[1] - self._times[0])
        for time in np.unique(times):
            rows, start = np.flatnonzero(times == time), min(time, self._times[-1] - step)
            span = np.array([start, start + step])
            samples = self._system.advance(states[rows], span, np.zeros(len(rows), int))
            velocities[rows] = shortest(self._space, samples.points[:, 1] - states[rows]) / np.diff(span)
            if samples.counts is not None:
                velocities[rows[samples.counts < 2]] = np.nan
        return velocities


def _compiled_curl(system: System, lengths: Floats) -> Kernel | None:
    """A kernel whose leading values are the exact curl, if the system has formulas that can be differentiated."""
    rule, space = own_equations(system), system.cached_space
    if rule is None:
        return None
    prefix = unused_name("velocity_", rule)
    velocities = {f"{prefix}{axis}": rule.formulas[name] for axis, name in enumerate(space.names)}

    def derivative(component: int, axis: int) -> str:
        return f"diff({prefix}{component}, {space.names[axis]})*{float(lengths[component] / lengths[axis])!r}"

    curls = [
        f"{derivative(second, first)} - {derivative(first, second)}"
        for first, second in _PLANES[space.dimension]
    ]
    formulas = dict(itertools.zip_longest(space.names, curls, fillvalue="0"))
    try:
        return Equations(formulas, rule.parameters, rule.definitions | velocities).compile(space)
    except InputError:
        return None


def _gives_velocities(system: System) -> TypeGuard[Flow]:
    """A flow with an `advance` of its own may move otherwise than the inherited `velocities` say."""
    return isinstance(system, Flow) and (overrides(system, "velocities") or not overrides(system, "advance"))


def _time_weights(times: Floats) -> Floats:
    """The trapezoid rule, with Gregory's corrections at both ends where there are samples enough."""
    weights = np.ones(len(times))
    ends = [3 / 8, 7 / 6, 23 / 24] if len(times) >= 6 else [1 / 2]
    weights[: len(ends)], weights[-len(ends) :] = ends, ends[::-1]
    return weights * (times[-1] - times[0]) / (len(times) - 1)
