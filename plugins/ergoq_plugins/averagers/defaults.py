"""Chooses the window, step, times and tolerance that a spec leaves open."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ergoq import Context
from ergoq_plugins.averagers import aperiodic

# In turnover times. The bump windows are then 1, 2, 4, 8 and 16 times the first.
_FIRST_CHECK = 100
_LAST_CHECK = {"bump": 31, "flat": 50}
_LAST_CHECK_IF_NOISY = 15
# As shares of the basis's scale. At a looser one, chaotic orbits that stick to a torus stop as if regular.
_TOLERANCE = {"bump": 5e-5, "flat": 1e-2}
_SAMPLES_PER_NOISY_CIRCUIT = 24


def choose_settings(given: dict[str, Any], frequency: float, context: Context) -> dict[str, Any]:
    """`given`, whose times are numbers, with the rest filled in. `frequency` is the highest harmonic one."""
    chooser = _Chooser(given, dict(given), context)
    if not given.keys() & {"duration", "min_time", "check_every", "max_time", "tolerance"}:
        chooser.choose_duration()
    chooser.choose_window()
    if "duration" not in chooser.settings:
        chooser.choose_stopping_rule()
    chooser.choose_step(frequency)
    return chooser.settings


@dataclass(frozen=True)
class _Chooser:
    given: dict[str, Any]
    settings: dict[str, Any]
    context: Context

    @property
    def length(self) -> float:
        """The most time that there is to average over."""
        space = self.context.space
        return math.inf if space.end is None else space.end - space.start - self.given.get("transient", 0)

    def default(self, key: str, value: Callable[[], Any], reason: str) -> Any:
        if key not in self.settings:
            self.settings[key] = self.context.choose(f"averager.{key}", value(), reason)
        return self.settings[key]

    def turnover(self) -> float:
        space = self.context.space

        def measured() -> float:
            return _round(
                16 * space.step if space.step else max(self.context.pilot().turnover, space.period or 0)
            )

        return self.default(
            "turnover", measured, "a typical circuit in a short trial, or the forcing period if longer"
        )

    def round_time(self, value: float) -> float:
        """A whole number of iterates or forcing periods, where there are such."""
        unit = 1.0 if self.context.space.discrete else self.context.space.period
        return min(max(1, round(_round(value) / unit)) * unit if unit else _round(value), self.length)

    def choose_duration(self) -> None:
        """Only where the averages have no limit to converge to."""
        lifetime = math.inf if self.context.space.step else self.context.pilot().lifetime
        if self.length == math.inf and _is_aperiodic_fluid(self.context):
            self.default(
                "duration",
                lambda: self.round_time(min(lifetime, aperiodic.TURNOVERS * self.turnover())),
                "an aperiodic flow has no invariant sets; its vortices show in this time",
            )
        elif lifetime < self.length:
            reason = "most trajectories stop; two thirds of those that circle last this long"
            self.default("duration", lambda: self.round_time(lifetime), reason)
        elif self.length < math.inf:
            self.default("duration", lambda: self.length, "all the time that the data cover")

    def choose_window(self) -> None:
        if (
            self.settings.keys() & {"duration", "min_time", "check_every", "tolerance"}
            or self.length < math.inf
        ):
            self.default("window", lambda: "flat", "the plain mean, as the times are given or finite")
        if self.default("window", lambda: "bump", "regular orbits converge fastest with it") == "bump":
            self.turnover()

    def choose_stopping_rule(self) -> None:
        settings, window = self.settings, self.settings["window"]
        longest = min(settings.get("max_time", math.inf), self.length)
        first = settings.get("min_time") or settings.get("check_every")
        first = first or self.round_time(min(_FIRST_CHECK * self.turnover(), longest / 3))
        self.default(
            "min_time",
            lambda: min(first, settings.get("max_time", first)),
            "enough circuits for a first look",
        )
        every = self.default("check_every", lambda: first, "the same as min_time")
        # With noise no orbit converges, and errors fall only as the root of the time.
        checks = _LAST_CHECK_IF_NOISY if self.context.space.stochastic else _LAST_CHECK[window]
        self.default(
            "max_time",
            lambda: min(max(first, every) * checks, self.length),
            "the time that chaotic orbits get",
        )
        usual_norm = "max" if "tolerance" in self.given else "sobolev"
        norm = self.default("norm", lambda: usual_norm, "max for a given tolerance, else sobolev")
        self.default(
            "tolerance",
            lambda: _tolerance(window, norm, self.context),
            "small beside the distances in the box",
        )

    def choose_step(self, frequency: float) -> None:
        space = self.context.space
        if space.discrete or space.step:
            self.default("step", lambda: space.step or 1.0, "the system's own")
            return
        if not space.stochastic and {"turnover", "step"} - self.given.keys():
            _warn_if_unsettled(self.settings, self.context)
        span = self.settings.get("duration") or self.settings["check_every"]
        self.default(
            "step", lambda: _step(frequency, span, self.context), "resolves the fastest mode and any forcing"
        )


def _warn_if_unsettled(settings: dict[str, Any], context: Context) -> None:
    if ("step" not in settings or "turnover" in settings) and not context.pilot().settled:
        context.warn(
            "The trial run did not settle: the paths look rougher the closer they are sampled, as with noise. The "
            f"times were chosen for a typical circuit of {context.pilot().turnover:.2g}. If that is wrong, give "
            "averager.turnover and averager.step."
        )


def _is_aperiodic_fluid(context: Context) -> bool:
    states = context.initial_states
    return states is not None and aperiodic.is_aperiodic_fluid(
        context.system, states, context.pilot().turnover / 4
    )


def _round(value: float) -> float:
    return float(f"{value:.2g}")


def _tolerance(window: str, norm: str, context: Context) -> float:
    box = context.basis.box(context.space)
    basis = context.basis.replace(time_wavenumber=0)
    scale = basis.scale(box)
    if norm == "max":
        # Undo the Sobolev weights, to get the size of a single function.
        modes = basis.modes(box)
        scale /= math.sqrt(modes.sobolev_weights()[modes.wavenumbers > 0].sum() or 1)
    return _round(_TOLERANCE[window] * scale)


def _step(frequency: float, span: float, context: Context) -> float:
    """The trapezoid rule is exact for all frequencies below 1/step, so that must exceed the highest."""
    pilot, space = context.pilot(), context.space
    box, basis = context.basis.box(space), context.basis.replace(time_wavenumber=0)
    wavevectors = abs(np.asarray(basis.wavevectors(box), dtype=float))
    if wavevectors.shape[1] != box.dimension:
        wavevectors = wavevectors.max(keepdims=True)
    crossings = pilot.speeds / (box.upper - box.lower)
    cycles = max(np.linalg.norm(wavevectors * crossings, axis=1).max(), 2 * crossings.max())
    if space.stochastic:
        # Noise leaves nothing to alias, and samples closer than the time of decorrelation add little.
        cycles = _SAMPLES_PER_NOISY_CIRCUIT / pilot.turnover
    # Uneven motion spreads each mode's spectrum over several harmonics of the circuit and of the forcing.
    rate = 1.15 * float(cycles) + 6 / pilot.turnover + frequency
    rate += (context.basis.time_wavenumber + (0 if space.autonomous else 4)) / (space.period or span)
    rate = max(rate, 64 / span)
    return space.period / max(8, math.ceil(rate * space.period)) if space.period else _round(1 / rate)
