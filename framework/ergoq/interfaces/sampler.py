"""The Sampler interface: where trajectories start."""

import copy
import inspect
import math
from abc import abstractmethod
from typing import ClassVar

import numpy as np

from ergoq.arrays import Floats
from ergoq.conditions import Conditions
from ergoq.errors import InputError
from ergoq.interfaces.component import Component
from ergoq.interfaces.context import Context, Journal
from ergoq.interfaces.contracts import calling, expect
from ergoq.interfaces.system import Seeds, System
from ergoq.space import StateSpace

# A condition that none of this many states meets is taken to have no solution.
_DRAWS_FOR_ONE = 200_000
_MOST_DRAWS = 10_000_000
_MOST_DRAWS_PER_SEED = 20


class Sampler(Component):
    """Chooses the initial conditions. Write `size` and `sample`; `where` and `solve` then work by themselves.

    A sampler with an option `count` is asked for more states until that many are kept.
    """

    section: ClassVar[str] = "initial_conditions"

    where: str | None = None
    """A condition such as "x**2 + y**2 < 1". Only the states at which it holds are kept."""
    solve: dict[str, str] | None = None
    """For an axis, a formula such as "H - 1/8". The axis is chosen, within its seeding bounds, to make that 0."""

    @abstractmethod
    def size(self, space: StateSpace) -> int:
        """How many states `sample` gives. Raises `InputError` if the options do not fit the space."""

    @abstractmethod
    def sample(self, space: StateSpace, random: np.random.Generator) -> Seeds:
        """The initial conditions, before `where` and `solve`. All randomness comes from `random`."""

    def seeding_box(self, space: StateSpace) -> tuple[Floats, Floats] | None:
        """The corners (D,) of the box that it fills; None if its states are given one by one."""
        return None

    def check(self, context: Context) -> None:
        self._conditions(context.system.space())

    def draw(self, system: System, random: np.random.Generator, journal: Journal) -> Seeds:
        """The initial conditions of an experiment: those of `sample`, after `where` and `solve`.

        A sampler that fills a region also leaves out the states that the system does not contain, as on land.
        """
        drawn, states = self._attempt(system, random)
        kept = np.flatnonzero(np.isfinite(states).all(axis=1))
        if self._conditions(system.space()) is None and len(kept) == len(states):
            return drawn
        count = getattr(self, "count", None)
        if isinstance(count, int):
            while len(kept) < count:
                more = self._next_count(count, len(states), len(kept), system.space())
                drawn, states = self.replace(count=more)._attempt(system, random)
                kept = np.flatnonzero(np.isfinite(states).all(axis=1))
            kept, ids, tried = kept[:count], drawn.ids[:count], int(kept[count - 1]) + 1
        else:
            ids, tried = drawn.ids[kept], len(states)
        if not len(kept):
            raise self._refusal(0, tried, system.space())
        reason = f"{len(kept):,} of the {tried:,} states drawn {self._demands(system.space())}"
        journal.choose("initial_conditions.drawn", tried, reason)
        if self.seeding_box(system.space()) is None and not isinstance(count, int):
            self._tell_of_changes(drawn.states, states, journal)
        return Seeds(ids, states[kept])

    def _attempt(self, system: System, random: np.random.Generator) -> tuple[Seeds, Floats]:
        """The sample, and its states (N, D) after the conditions, with NaN for those left out."""
        space = system.space()
        with calling(self, "sample"):
            # Each attempt starts the generator afresh, so that a longer sample extends a shorter one.
            seeds = self.sample(space, copy.deepcopy(random))
            shape = (self.size(space), space.dimension)
            states = np.array(expect(self, "initial states", seeds.states, shape, finite=True), dtype=float)
            drawn = Seeds(expect(self, "ids", seeds.ids, shape[:1]), np.ascontiguousarray(states))
        conditions = self._conditions(space)
        states = states.copy() if conditions is None else conditions.apply(states)
        if self.seeding_box(space) is not None:
            rows = np.flatnonzero(np.isfinite(states).all(axis=1))
            with calling(system, "contains"):
                inside = system.contains(states[rows])
            if inside is not None:
                states[rows[~expect(system, "verdicts", inside, rows.shape).astype(bool)]] = np.nan
        return drawn, states

    def _conditions(self, space: StateSpace) -> Conditions | None:
        # A sampler may have an option of its own by one of these names, and then applies that itself.
        subclasses = [
            each for each in type(self).__mro__ if issubclass(each, Sampler) and each is not Sampler
        ]
        own = any({"where", "solve"} & inspect.get_annotations(each).keys() for each in subclasses)
        if own or not (self.where or self.solve):
            return None
        unbounded = np.array([axis.unbounded for axis in space.axes.values()])
        bounds = np.where(unbounded, -np.inf, space.lower), np.where(unbounded, np.inf, space.upper)
        return Conditions(space, self.where or None, self.solve or {}, *(self.seeding_box(space) or bounds))

    def _next_count(self, wanted: int, tried: int, kept: int, space: StateSpace) -> int:
        most = max(_MOST_DRAWS, _MOST_DRAWS_PER_SEED * wanted)
        if tried >= _DRAWS_FOR_ONE and kept * most < wanted * tried:
            raise self._refusal(kept, tried, space)
        enough = math.ceil(1.2 * wanted * tried / max(kept, 1)) + 32
        return min(enough, 16 * tried + 1024)

    def _demands(self, space: StateSpace) -> str:
        lower, upper = self.seeding_box(space) or (space.lower, space.upper)
        demands = []
        for name, text in (self.solve or {}).items():
            axis, anywhere = (
                space.names.index(name),
                space.axes[name].unbounded and not self.seeding_box(space),
            )
            within = "" if anywhere else f" from {lower[axis]:g} to {upper[axis]:g}"
            demands.append(f"have a value of {name}{within} that makes {text!r:.80} zero")
        if self.where:
            demands.append(f"meet {self.where!r:.80}")
        return " and ".join(demands) or "lie where the system is defined"

    def _refusal(self, kept: int, tried: int, space: StateSpace) -> InputError:
        key = ".solve" if self.solve else ".where" if self.where else ""
        remedy = "Check the formula, and set" if key else "Set"
        return InputError(
            f"initial_conditions{key}: {f'only {kept:,}' if kept else 'none'} of {tried:,} states "
            f"{self._demands(space)}. {remedy} initial_conditions.lower and upper closely round such states."
        )

    @staticmethod
    def _tell_of_changes(given: Floats, states: Floats, journal: Journal) -> None:
        """States that were listed one by one are not changed in silence."""
        lost = np.isnan(states).any(axis=1)
        moved = ~lost & ~np.isclose(states, given, rtol=1e-9, atol=1e-12).all(axis=1)
        if lost.any() or moved.any():
            journal.warn(
                f"initial_conditions: of the {len(given):,} states given, `where` and `solve` left out "
                f"{lost.sum():,} and moved {moved.sum():,}."
            )
