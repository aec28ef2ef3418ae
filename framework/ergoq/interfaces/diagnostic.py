"""The Diagnostic interface: a number for each trajectory, beside the quotient."""

import math
import re
from abc import abstractmethod
from typing import ClassVar, Self

import numpy as np
from pydantic import field_validator

from ergoq.arrays import Array, Floats
from ergoq.errors import InputError
from ergoq.interfaces.component import Component, Duration
from ergoq.interfaces.context import Context
from ergoq.interfaces.system import System
from ergoq.space import StateSpace

# A name is also that of a stored array, a column and a colour.
NAME_PATTERN = r"[A-Za-z][A-Za-z0-9_]{0,39}"
MAX_STEPS = 10**7


class Diagnostic(Component):
    """Gives each trajectory one number, such as its finite-time Lyapunov exponent. Write `measure`.

    A diagnostic follows the trajectories itself, so it can be added to a finished run. One that overrides
    `check` or `resolve` also calls the method of this class.

    Attributes
    ----------
    name
        What it is called in the result, if not its kind.
    duration, step
        How long each trajectory is followed, and the longest time between samples. After `resolve` they are
        numbers in the system's unit of time, and `times` gives the samples.
    """

    section: ClassVar[str] = "diagnostics"

    name: str | None = None
    """What it is called in the result: a letter, then letters, digits or underscores. Default: its kind."""
    duration: Duration | None = None
    """How long each trajectory is followed. Default: the averager's `duration`, or else its `min_time`."""
    step: Duration | None = None
    """The longest time between samples. Default: the averager's."""

    @abstractmethod
    def measure(self, system: System, states: Floats, indices: Array) -> Floats:
        """(B,) a real number for each trajectory of a batch; NaN where it has none.

        It is called on the resolved diagnostic, by several threads at once. A row's number must not depend
        on the other rows of its batch, to the last bit.

        Parameters
        ----------
        system
            The resolved system.
        states : (B, D)
            The initial conditions.
        indices : (B,)
            Which trajectories of the experiment these are, as `System.advance` takes them.
        """

    @property
    def label(self) -> str:
        """Its key in `Result.diagnostics`: the `name`, or else the kind."""
        return self.name or self.kind

    def times(self, space: StateSpace) -> Floats:
        """(n,) evenly spaced sample times from the start of `space`, which cover the resolved `duration`."""
        duration, step = self._length("duration", space), self._length("step", space)
        if duration is None or step is None:
            raise ValueError("the times are known only after `Diagnostic.resolve`")
        steps = round(duration) if space.discrete else max(1, math.ceil(duration / step - 1e-9))
        end = space.start + duration
        return np.linspace(space.start, end if space.end is None else min(end, space.end), steps + 1)

    def check(self, context: Context) -> None:
        space, key = context.system.space(), f"diagnostics.{self.label}"
        duration, step = self._length("duration", space), self._length("step", space)
        if space.discrete and step not in (None, 1):
            raise InputError(f"{key}.step: a map is sampled at every iterate. Remove this key.")
        if duration is None:
            return
        if space.discrete and duration % 1:
            raise InputError(f"{key}.duration: expected a whole number of iterates; got {duration:g}")
        if space.end is not None and duration > (space.end - space.start) * (1 + 1e-9):
            covered = f"{space.end - space.start:g} {space.time_unit}".rstrip()
            raise InputError(f"{key}.duration: the data cover only {covered}. Give that or less.")

    def resolve(self, context: Context) -> Self:
        space, key = context.system.space(), f"diagnostics.{self.label}"
        schedule = context.averager.schedule()
        duration, step = self._length("duration", space), self._length("step", space)
        if duration is None:
            shortest = schedule.checks[-1] if schedule.fixed else schedule.checks[0]
            duration = context.choose(f"{key}.duration", float(shortest), "as long as the shortest average")
        step = step or float(schedule.step)
        if duration / step > MAX_STEPS:
            raise InputError(
                f"{key}: {duration / step:.3g} samples of each trajectory; the limit is {MAX_STEPS:,}. "
                "Lower its duration, or raise its step."
            )
        return self.replace(duration=duration, step=step)

    @field_validator("name")
    @classmethod
    def _plain_name(cls, name: str | None) -> str | None:
        if name is not None and not re.fullmatch(NAME_PATTERN, name):
            raise ValueError(
                f"expected a letter, then up to 39 letters, digits or underscores; got {name!r:.60}"
            )
        return name

    def _length(self, option: str, space: StateSpace) -> float | None:
        """An option that is a length of time, in the unit of `space`."""
        given, key = getattr(self, option), f"diagnostics.{self.label}.{option}"
        if given is None:
            return None
        length = space.duration(given, key)
        if not length > 0:
            raise InputError(f"{key}: expected a time above 0; got {given!r}")
        return length
