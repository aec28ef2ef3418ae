"""Flows and maps whose `Equations` have noise."""

import functools
import math
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from pydantic import PositiveFloat

from ergoq.arrays import Array, Floats
from ergoq.dynamics.equations import Equations
from ergoq.dynamics.flow import Flow
from ergoq.dynamics.kernel import Kernel
from ergoq.dynamics.map import Map
from ergoq.dynamics.noise import StochasticSystem
from ergoq.dynamics.rule import RuleSystem
from ergoq.errors import InputError
from ergoq.expressions.operations import NUMPY
from ergoq.interfaces.context import Context
from ergoq.interfaces.system import Samples
from ergoq.space import StateSpace

if TYPE_CHECKING:
    from ergoq.dynamics.wiener import Forcing

# The step times the typical rate, and times the highest. A rate λ biases a variance by (λ step)²/6.
_TYPICAL_CHANGE, _LARGEST_CHANGE = 0.1, 0.5


class _NoisyRule(StochasticSystem, RuleSystem):
    @functools.cached_property
    def _noisy_rule(self) -> Equations | None:
        rule = self.dynamics()
        return rule if isinstance(rule, Equations) and rule.noise else None

    @functools.cached_property
    def _amplitudes(self) -> Kernel:
        assert self._noisy_rule is not None
        return _amplitudes(self._noisy_rule).compile(self.cached_space)

    def _forcing(self, states: Floats, indices: Array) -> "Forcing":
        from ergoq.dynamics.wiener import Forcing

        assert self._noisy_rule is not None
        if np.shape(indices) != (len(states),):
            raise InputError(
                f"indices: expected one for each of the {len(states)} states; got {np.shape(indices)}"
            )
        axes = [axis for axis, name in enumerate(self.cached_space.names) if name in self._noisy_rule.noise]
        return Forcing(self._amplitudes, axes, self.realisation or 0, indices)


class StochasticMap(_NoisyRule, Map):
    """A map x ↦ f(t, x) + g(t, x) ξ, with an independent standard normal ξ for each axis in `Equations.noise`."""

    def advance(self, states: Floats, times: Floats, indices: Array) -> Samples:
        if self._noisy_rule is None:
            return super().advance(states, times, indices)
        from ergoq.dynamics.iterator import iterate

        forcing = self._forcing(states, indices)
        return self._samples(
            self._kernel, *iterate(self._kernel, self.cached_space, np.asarray(states), times, forcing)
        )


class StochasticFlow(_NoisyRule, Flow):
    """A flow dx = f(t, x) dt + g(t, x) dW in Itô's sense, with a W for each axis in `Equations.noise`."""

    noise_step: PositiveFloat | None = None
    """With noise, the integration step, in place of `solver` and `accuracy`. The error of an average goes as its
    square. Default: about a tenth of the equations' own time scale within the bounds."""

    def check(self, context: Context) -> None:
        super().check(context)
        if self._noisy_rule is not None and self.solver != "auto":
            raise InputError(
                f"system.solver: {self.solver!r} cannot integrate noise. Leave it out, and set noise_step if need be."
            )

    def resolve(self, context: Context) -> Self:
        resolved = super().resolve(context)
        if self._noisy_rule is None or self.noise_step is not None:
            return resolved
        reason = "short beside the fastest change that the equations make within the bounds"
        return resolved.replace(noise_step=context.choose("system.noise_step", self._step, reason))

    def _advance(self, states: Floats, times: Floats, indices: Array) -> Samples:
        if self._noisy_rule is None:
            return super()._advance(states, times, indices)
        from ergoq.dynamics.splitting import integrate

        drift, additive = self._stratonovich
        problem = (
            drift,
            self._forcing(states, indices),
            self.cached_space,
            np.asarray(states, dtype=float),
            times,
        )
        return self._samples(drift, *integrate(*problem, self._step, additive=additive))

    @functools.cached_property
    def _stratonovich(self) -> tuple[Kernel, bool]:
        """The drift f − g ∂g/∂x / 2, and whether no amplitude depends on an axis that has noise."""
        rule, space = self._noisy_rule, self.cached_space
        assert rule is not None
        if rule.noise.keys().isdisjoint(_amplitudes(rule)._parsed(space).program.names):
            return self._kernel, True
        corrected = {
            name: f"({rule.formulas[name]}) - diff(({amplitude})**2, {name})/4"
            for name, amplitude in rule.noise.items()
        }
        return Equations(rule.formulas | corrected, rule.parameters, rule.definitions).compile(space), False

    @functools.cached_property
    def _step(self) -> float:
        assert self._noisy_rule is not None
        return self.noise_step or _natural_step(self._noisy_rule, self.cached_space)


def _amplitudes(rule: Equations) -> Equations:
    return Equations(dict.fromkeys(rule.formulas, "0") | rule.noise, rule.parameters, rule.definitions)


def _natural_step(rule: Equations, space: StateSpace) -> float:
    """A power of 2, so that rounding does not change it from one machine to another."""
    random, count = np.random.default_rng(0), max(4, min(256, 2000 // space.dimension))
    states = random.uniform(space.lower, space.upper, (count, space.dimension))
    times = space.start + random.uniform(0, space.period or 100, count)
    with np.errstate(all="ignore"):
        rates = _rates(rule, space, times, states)
    rates = rates[np.isfinite(rates)]
    if not rates.any():
        return 1.0
    typical, highest = np.quantile(rates, [0.5, 0.98])
    rate = max(typical / _TYPICAL_CHANGE, highest / _LARGEST_CHANGE, rates.mean() * (highest == 0))
    return 2.0 ** -math.ceil(math.log2(rate) - 1e-6)


def _rates(rule: Equations, space: StateSpace, times: Floats, states: Floats) -> Floats:
    """(P,) at each state, the fastest rate at which the drift, the noise or the forcing changes the motion."""
    extent, amplitudes = space.upper - space.lower, _amplitudes(rule)

    def in_box(equations: Equations, later: float = 0.0) -> Floats:
        numbers: list[Any] = list(equations.parameters.values())
        values = equations.evaluate(space, times + later, list(states.T), numbers, NUMPY)
        return np.stack([np.broadcast_to(each, times.shape) for each in values], axis=1) / extent

    drift, noise = in_box(rule), in_box(amplitudes)
    jacobians = np.nan_to_num(rule.jacobian(space, times, states), posinf=0, neginf=0)
    noise_slopes = amplitudes.jacobian(space, times, states) * extent / extent[:, None]
    rates = [
        abs(np.linalg.eigvals(jacobians)).max(axis=1),
        # These two also hold where the drift has jumps, and no slope to tell its scale.
        2 * abs(drift).max(axis=1),
        20 * (noise**2).max(axis=1),
        (noise_slopes**2).sum(axis=2).max(axis=1),
    ]
    for equations, values in ((rule, drift), (amplitudes, noise)):
        if equations.uses_time(space):
            # The frequency of the forcing is the ratio of two differences in time.
            gap = 1e-4 * (space.period or 1 / max(np.nanmedian(np.max(rates, axis=0)), 1e-12))
            before, after = in_box(equations, -gap), in_box(equations, gap)
            slope, bend = (
                np.nanmean((after - before) ** 2) / 4,
                np.nanmean((after - 2 * values + before) ** 2),
            )
            rates.append(np.full(len(times), np.sqrt(bend / slope) / gap / 2 if slope else 0))
    return np.max(rates, axis=0)
