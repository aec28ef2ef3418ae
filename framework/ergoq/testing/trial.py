"""The small experiment in which a component is checked."""

import dataclasses
import functools
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.interfaces.component import Component
from ergoq.interfaces.system import Samples, System
from ergoq.interfaces.trajectories import Trajectories
from ergoq.pipeline.averaging import average_batch
from ergoq.pipeline.experiment import Experiment
from ergoq.space import Axis, StateSpace
from ergoq.spec.model import Spec
from ergoq.store.batches import Batch

_ROWS = 37

Checks = tuple[Callable[["Trial"], None], ...]


class ContractError(Exception):
    """What a component does wrong, and how to mend it."""


def require(condition: Any, fault: str) -> None:
    if not condition:
        raise ContractError(fault)


def identical(first: Any, second: Any) -> bool:
    """Whether two arrays, or two lists of them, agree to the last bit."""
    if isinstance(first, list):
        return len(first) == len(second) and all(map(identical, first, second))
    return np.array_equal(first, second, equal_nan=np.asarray(first).dtype.kind in "fc")


def close(first: Array, second: Array, tolerance: float) -> bool:
    """Whether two arrays agree, relative to the largest entry of the second."""
    return bool(np.abs(first - second).max(initial=0) <= tolerance * np.abs(second).max(initial=0))


class Cylinder(System):
    """Tilted circles round a cylinder, the higher ones faster. One axis is periodic and one has walls."""

    kind: Literal["cylinder"] = "cylinder"

    def space(self) -> StateSpace:
        return StateSpace(axes={"x": Axis(lower=0, upper=2, periodic=True), "y": Axis(lower=-1, upper=3)})

    def advance(self, states: Floats, times: Floats, indices: Array) -> Samples:
        start, height = states[:, :1], (states[:, 1:] + 1) / 4
        x = start + (1 + height) * (times - times[0])
        odds = np.exp(np.sin(np.pi * x) - np.sin(np.pi * start))
        y = 4 * height * odds / (1 - height + height * odds) - 1
        return Samples(np.stack([x % 2, y], axis=-1))


@dataclass
class Trial:
    """A component among others that are known to work. Nothing is computed until a check asks for it.

    Attributes
    ----------
    given
        The component, as its author made it.
    tables
        The spec's other tables, where the author chose them.
    file
        For a reader, a file that it should read.
    """

    given: Component
    tables: dict[str, Any]
    file: str | os.PathLike[str] | None

    @functools.cached_property
    def spec(self) -> Spec:
        tables: dict[str, Any] = {}
        if self.given.section != "system" and "system" not in self.tables:
            tables = {
                "system": Cylinder(),
                "initial_conditions": {"count": _ROWS},
                "basis": {"max_wavenumber": 2},
                "averager": {"duration": 4},
            }
        given = [self.given] if self.given.section == "diagnostics" else self.given
        return Spec.load(tables | self.tables | {self.given.section: given})

    @functools.cached_property
    def experiment(self) -> Experiment:
        return Experiment.prepare(self.spec)

    @property
    def component(self) -> Any:
        """As the pipeline uses it: with its open options filled in. A reader has none."""
        if self.given.section == "reader":
            return self.given
        if self.given.section == "diagnostics":
            return self.experiment.spec.diagnostics[0]
        return getattr(self.experiment.spec, self.given.section)

    @functools.cached_property
    def rows(self) -> Array:
        """A few trajectories from all over the experiment: more than one batch of vector lanes holds."""
        return np.sort(np.random.default_rng(0).permutation(len(self.experiment.seeds.ids))[:_ROWS])

    def trajectories(self, count: int) -> Trajectories:
        """So many trajectories, up to the first check. They repeat if the experiment has fewer."""
        spec, plan, seeds = self.experiment.spec, self.experiment.plan, self.experiment.seeds
        rows = np.arange(count) % len(seeds.ids)
        duration, start = plan.schedule.checks[0], plan.box.start + plan.schedule.transient
        unfinished = Trajectories(
            system=spec.system,
            box=spec.basis.box(spec.system.observed_space()),
            indices=rows,
            initial_states=seeds.states[rows],
            final_states=seeds.states[rows],
            durations=np.full(count, duration),
            start=start,
            end=start + duration,
            step=plan.schedule.step,
        )
        ends = unfinished.snapshots(unfinished.common_times(2)[-1:]).states[:, 0]
        return dataclasses.replace(
            unfinished, final_states=np.where(np.isnan(ends), seeds.states[rows], ends)
        )

    def average(self, rows: Array) -> Batch:
        """Some trajectories, averaged together as one batch."""
        plan = self.experiment.plan
        batch = plan.layout.start(slice(0, len(rows)), self.experiment.seeds.states[rows])
        batch.indices[:] = rows
        average_batch(plan, batch)
        return batch


def is_batch_independent(compute: Callable[[Array], Any], rows: Array) -> bool:
    """Whether `compute`, which gives an outcome for each of some rows, gives the same in other batches."""
    together = compute(rows)
    return identical(compute(rows[::-2]), together[::-2]) and identical(compute(rows[-1:]), together[-1:])


def is_thread_safe(compute: Callable[[Array], Any], rows: Array) -> bool:
    """Whether `compute` gives the same for some of the rows while other threads call it."""
    parts = [rows[first::3] for first in range(min(3, len(rows)))] * 2
    alone = [compute(part) for part in parts]
    with ThreadPoolExecutor(3) as pool:
        return identical(list(pool.map(compute, parts)), alone)
