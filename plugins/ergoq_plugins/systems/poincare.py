"""The Poincaré map of a flow."""

import functools
from typing import Any, Literal

import numpy as np
from pydantic import PositiveFloat

import ergoq
from ergoq import Array, Axis, Floats, InputError, Samples, StateSpace, Status
from ergoq_plugins.systems.wrapping import Wrapper

_PHASE = "forcing_phase"


class Poincare(Wrapper):
    """The Poincaré map of another system: once per period, or from one crossing of a surface to the next.

    Time then counts iterates. On a surface, iterate 0 is the first crossing, and a forced flow's state has the
    extra axis `forcing_phase`, from 0 to 1.
    """

    rivals = (("surface", "phase"), ("surface", "period"))

    kind: Literal["poincare"] = "poincare"
    phase: float | None = None
    """The forcing phase of the initial conditions and all iterates, as a share of the period.
    Default: the flow's start."""
    period: PositiveFloat | None = None
    """The time from one iterate to the next. Default: the flow's forcing period."""
    surface: str | None = None
    """A formula that is zero on the surface, such as "z - 0.5", in place of a phase."""
    direction: Literal["up", "down", "both"] = "up"
    """Count the crossings at which the surface's formula rises, falls, or all."""

    @functools.cached_property
    def _flow(self) -> StateSpace:
        flow, name = self.system.space(), f"the system {self.system.kind!r}"
        if flow.discrete or self.system.seeds() is not None:
            raise InputError(f"system.system: a Poincaré map needs a flow, but {name} is a map or a record")
        if self.surface is None and not (self.period or flow.period):
            raise InputError(f"system.period: {name} has no forcing period. Give a period or a surface.")
        if self.surface is not None and not (flow.autonomous or flow.period):
            raise InputError(
                f"system.surface: {name} depends on time with no period, so it has no return map"
            )
        return flow

    @functools.cached_property
    def _section(self) -> "ergoq.Section | None":
        try:
            return None if self.surface is None else ergoq.Section(self.system, self.surface, self.direction)
        except InputError as error:
            raise InputError(f"system.{error}") from None

    @functools.cached_property
    def _clock(self) -> tuple[float, float]:
        """The flow's time at iterate 0, and between iterates."""
        period = self.period or self._flow.period or 0.0
        return self._flow.start if self.phase is None else self.phase * (self._flow.period or period), period

    @functools.cached_property
    def _fixed(self) -> dict[str, float]:
        """The axes along which the initial conditions do not vary by default."""
        plane = self._section and self._section.plane()
        phased = self._section and not self._flow.autonomous
        return dict([plane] if plane else []) | (
            {_PHASE: self._flow.start / self._clock[1] % 1} if phased else {}
        )

    def _iterated(self, space: StateSpace, axes: dict[str, Axis]) -> StateSpace:
        first, period = self._clock
        steady = self._flow.autonomous or self._section is not None or period == self._flow.period
        end = None if self._flow.end is None or self._section else (self._flow.end - first) / period // 1
        whole = space.axes.keys() <= axes.keys()
        drawing = {"picture": space.picture, "geographic": space.geographic} if whole else {}
        iterated = StateSpace(
            axes=axes, discrete=True, autonomous=steady, stochastic=space.stochastic, end=end
        )
        return iterated.model_copy(update=drawing)

    def space(self) -> StateSpace:
        phase = {_PHASE: Axis(lower=0, upper=1, periodic=True)} if _PHASE in self._fixed else {}
        # In the flow's definitions, t is the flow's time and not the count of iterates.
        definitions = {"t": repr(float(self._clock[0]))} | self._flow.definitions
        named = {"definitions": definitions, "conserved": self._flow.conserved}
        return self._iterated(self._flow, self._flow.axes | phase).model_copy(update=named)

    def observed_space(self) -> StateSpace:
        inner = self.system.observed_space()
        # The axis that a plane fixes tells nothing.
        axes = {name: axis for name, axis in inner.axes.items() if name not in self._fixed}
        return self._iterated(inner, axes or inner.axes)

    def observe(self, points: Floats, times: Floats) -> Floats:
        first, period = self._clock
        times = points[..., -1] * period if _PHASE in self._fixed else first + times * period
        observed = self.system.observe(points[..., : self._flow.dimension], times)
        names = self.system.cached_observed_space.names
        return observed[..., [names.index(name) for name in self.cached_observed_space.names]]

    def defaults(self) -> dict[str, dict[str, Any]]:
        axes, inner = self.space().axes, self.system.defaults().get("initial_conditions", {})
        if any(axis.unbounded for axis in axes.values()):
            # Such bounds are no box for the seeds, so only the flow can suggest one.
            return {"initial_conditions": inner} if _PHASE not in axes else {}
        corners = {
            key: [self._fixed.get(name, getattr(axes[name], key)) for name in axes]
            for key in ("lower", "upper")
        }
        return {"initial_conditions": corners} if self._fixed else {}

    def advance(self, states: Floats, times: Floats, indices: Array) -> Samples:
        first, period = self._clock
        if self._section is None:
            return self.system.advance(states, first + times * period, indices)
        phased = _PHASE in self._fixed
        starts = states[:, -1] * period if phased else np.full(len(states), first)
        points, moments = self._section.crossings(states[:, : self._flow.dimension], starts, len(times))
        if phased:
            points = np.concatenate([points, moments[..., None] / period % 1], axis=-1)
        counts = np.isfinite(moments).sum(axis=1)
        return Samples(points, counts, np.where(counts < len(times), Status.ESCAPED, Status.RUNNING))
