"""What the ergodic and harmonic averagers share: windows, times and the stopping rule."""

import math
from typing import Any, Literal, Self

import numpy as np
from pydantic import NonNegativeFloat

from ergoq import (
    Array,
    Averager,
    Context,
    Duration,
    Floats,
    InputError,
    Schedule,
    SpanSums,
    StateSpace,
    Stretch,
    Tally,
)
from ergoq_plugins.averagers.defaults import choose_settings
from ergoq_plugins.averagers.windows import bump_weights, flat_weights

_ONLINE = ("min_time", "check_every", "max_time", "tolerance")
_TIMES = ("step", "duration", "min_time", "check_every", "max_time", "turnover", "transient")
MAX_CHECKS = 100_000
MAX_SAMPLES = 10**11


class WindowedAverager(Averager):
    rivals = tuple(("duration", key) for key in _ONLINE)

    window: Literal["flat", "bump"] | None = None
    """`flat` is the plain mean. `bump` converges far faster on regular orbits, and tells them from chaotic
    ones. Default: `flat` for finite data or if `duration`, `min_time`, `check_every` or `tolerance` is given."""
    step: Duration | None = None
    """The time between samples, which is not the integration step. Default: short enough for the basis."""
    duration: Duration | None = None
    """Average every trajectory for this long, in place of the four options below. Default: all of any finite data."""
    min_time: NonNegativeFloat | str | None = None
    """No trajectory stops earlier. It is also the length of the first bump window."""
    check_every: Duration | None = None
    """The time between checks. Bump windows after the first are 2, 4, 8, ... times as long."""
    max_time: Duration | None = None
    """A trajectory that has not converged stops here. Raising it carries a stored run on."""
    tolerance: NonNegativeFloat | None = None
    """Stop when the averages have moved by less since the last check (`flat`), or are this sure (`bump`)."""
    norm: Literal["max", "sobolev"] | None = None
    """The norm that `tolerance` applies to. Default: `max`, as in the paper, if `tolerance` is given."""
    turnover: Duration | None = None
    """The time of one typical circuit, which the default times are multiples of. Default: measured."""
    transient: NonNegativeFloat | str | None = None
    """The time to run before averaging starts, so that the way to an attractor does not count. Default: none."""

    def check(self, context: Context) -> None:
        space, times = context.space, self._times(context.space)
        length = math.inf if space.end is None else space.end - space.start
        if times.get("transient", 0) >= length:
            raise InputError(
                f"averager.transient: {times['transient']:g} leaves nothing of the {length:g} "
                f"{space.time_unit or 'time units'} that the system {context.system.kind!r} covers. Shorten it."
            )
        length -= times.get("transient", 0)
        for key, time in times.items():
            if not (time > 0 or (time == 0 and key in ("min_time", "transient"))) or time == math.inf:
                raise InputError(f"averager.{key}: expected a positive time, got {getattr(self, key)!r}")
            if space.discrete and key != "turnover" and (time % 1 or (key == "step" and time != 1)):
                wanted = "1, or no step" if key == "step" else "a whole number"
                raise InputError(
                    f"averager.{key}: the system {context.system.kind!r} is a map, whose time counts iterates. "
                    f"Expected {wanted}; got {time:g}."
                )
            if key in ("duration", "min_time", "max_time") and time > length * (1 + 1e-9):
                raise InputError(
                    f"averager.{key}: {time:g} is longer than the {length:g} {space.time_unit or 'time units'} "
                    f"that the system {context.system.kind!r} covers. Shorten it."
                )
        if times.get("min_time", 0) > times.get("max_time", math.inf):
            raise InputError(
                f"averager.min_time: {times['min_time']:g} is above max_time ({times['max_time']:g})"
            )
        _check_effort(times)
        fixed = self.duration is not None or (length < math.inf and not self._online())
        if context.basis.time_wavenumber and space.period is None and not fixed:
            raise InputError(
                f"basis.time_wavenumber: the system {context.system.kind!r} has no period, so time is a coordinate "
                "only within a fixed averager.duration. Give the one or the other."
            )

    def resolve(self, context: Context) -> Self:
        given = self.model_dump(include={"window", "tolerance", "norm"}, exclude_none=True) | self._times(
            context.space
        )
        settings = choose_settings(given, max(map(abs, self.frequencies())), context)
        _check_effort(settings)
        period = context.space.period
        if (
            period
            and not context.space.discrete
            and context.space.step is None
            and settings["step"] > period / 4
        ):
            context.warn(
                f"averager.step ({settings['step']:g}) does not resolve the forcing period ({period:g}), so these "
                "are averages of a Poincaré map and not of the flow. Lower it, or leave it out."
            )
        return self.replace(**settings)

    def _times(self, space: StateSpace) -> dict[str, Any]:
        given = self.model_dump(include=set(_TIMES), exclude_none=True)
        return {key: space.duration(value, f"averager.{key}") for key, value in given.items()}

    def _online(self) -> bool:
        return any(getattr(self, key) is not None for key in _ONLINE)

    def _number(self, key: str) -> float:
        """An option after `resolve`, which leaves numbers only."""
        return float(getattr(self, key))

    def schedule(self) -> Schedule:
        step, transient = self._number("step"), float(self.transient or 0)
        if self.duration is not None:
            return Schedule(step, (self._number("duration"),), transient=transient)
        first, every, last = map(self._number, ("min_time", "check_every", "max_time"))
        if self.window == "flat":
            checks = [every * count for count in range(1, math.ceil(last / every * (1 - 1e-12)))]
        else:
            checks, end, length = [], first or every, 2 * every
            # A last window much shorter than those before would be wasted, so it joins its predecessor.
            while end + length / 2 <= last:
                checks.append(end)
                end, length = end + length, 2 * length
        return Schedule(step, (*checks, last), fixed=False, transient=transient)

    def weights(self, stretch: Stretch) -> Floats:
        if self.window == "bump":
            return bump_weights(stretch)
        # The error is estimated from the scatter between spans, so the first is cut into parts.
        return flat_weights(stretch, 1 if stretch.span else 2 if self.duration is None else 4)

    def update(self, tally: Tally, span: SpanSums) -> Array:
        from ergoq_plugins.averagers import pooling

        online, sobolev = self.duration is None, self.norm == "sobolev"
        tolerance = self._number("tolerance") if online else 0.0
        if self.window == "bump":
            circuits = (span.end - span.start) / self._number("turnover")
            return pooling.pool_windows(tally, span, tolerance, circuits, sobolev=sobolev)
        change = pooling.pool_means(tally, span, sobolev=sobolev)
        if not online or span.span == 0:
            return np.zeros(len(change), dtype=bool)
        # A short last span moves the averages little, whether or not they have converged.
        due = min(span.end - self._number("min_time"), span.end - span.start - self._number("check_every"))
        return (change < tolerance) & (due >= -1e-9 * span.end)


def _check_effort(times: dict[str, Any]) -> None:
    longest = times.get("duration") or times.get("max_time") or times.get("min_time", 0)
    longest = max(longest, times.get("transient", 0))
    for key, limit, what in (("check_every", MAX_CHECKS, "checks"), ("step", MAX_SAMPLES, "samples")):
        if key in times and longest / times[key] > limit:
            raise InputError(
                f"averager.{key}: a time of {longest:g} would take {longest / times[key]:.3g} {what} per trajectory, "
                f"and the limit is {limit:.0e}. Raise it, or shorten the time."
            )
