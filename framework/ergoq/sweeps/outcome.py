"""The outcome of a sweep."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import networkx as nx
import numpy as np

from ergoq.analysis.skeleton.parts import count_parts, in_words
from ergoq.arrays import Array, Floats
from ergoq.errors import InputError
from ergoq.result import Result
from ergoq.sweeps.following import events

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Step:
    """What is kept of one run, so that a long sweep need not hold all the averages."""

    settings: dict[str, float]
    skeleton: nx.MultiGraph
    structures: Array
    """(N,) numbered alike throughout the sweep; −1 for none."""
    earlier: Array
    """(N,) the structure that each seed was in at the value before."""
    warnings: list[str]
    open: Callable[[], Result]
    attractors: str = ""
    chains: str = ""


@dataclass(frozen=True)
class Change:
    """The skeleton or the attractors differ between the value `before` and the next, `after`."""

    before: float
    after: float
    description: str


@dataclass(frozen=True)
class Sweep:
    """What `ergoq.sweep` returns. Lists have an entry for each value, in order."""

    parameter: str
    _steps: list[Step] = field(repr=False)
    folder: str | None = None
    """Where the sweep's files are, if it has any."""

    @property
    def values(self) -> Floats:
        return np.array([step.settings[self.parameter] for step in self._steps])

    @property
    def skeletons(self) -> list[nx.MultiGraph]:
        return [step.skeleton for step in self._steps]

    @property
    def structures(self) -> list[Array]:
        """(N,) labels, renumbered so that a structure keeps its number from one value to the next."""
        return [step.structures for step in self._steps]

    @property
    def changes(self) -> list[Change]:
        """The neighbouring values whose skeletons are not the same graph, or whose attractors differ."""
        found = []
        for first, second in itertools.pairwise(self._steps):
            differences = []
            if not _same_shape(first.skeleton, second.skeleton):
                old, new = in_words(first.skeleton), in_words(second.skeleton)
                differences.append(f"{old}, joined in another way" if old == new else f"{old} → {new}")
            if first.attractors != second.attractors:
                differences.append(
                    f"{first.attractors or 'no attractor'} → {second.attractors or 'no attractor'}"
                )
            if differences:
                description = "; ".join([*differences, *events(second.earlier, second.structures)])
                found.append(
                    Change(first.settings[self.parameter], second.settings[self.parameter], description)
                )
        return found

    @property
    def warnings(self) -> list[str]:
        """Those of the runs, each once, after the values that gave it."""
        sources: dict[str, list[str]] = {}
        for value, step in zip(self.values, self._steps, strict=True):
            for warning in step.warnings:
                sources.setdefault(warning, []).append(f"{value:g}")
        return [
            text if len(values) == len(self._steps) else f"at {self.parameter} = {', '.join(values)}: {text}"
            for text, values in sources.items()
        ]

    def result(self, value: float) -> Result:
        """The run at one of `values`."""
        gaps = abs(self.values - value)
        if not gaps.min() <= 1e-9 * np.ptp(self.values):
            nearest = self.values[gaps.argmin()]
            raise InputError(
                f"the sweep has no run at {self.parameter} = {value:g}. The nearest is {nearest:g}."
            )
        return self._steps[gaps.argmin()].open()

    def to_dataframe(self) -> pd.DataFrame:
        """A row per value, as in `sweep.csv`. `structure_N` is the number of seeds in structure N."""
        import pandas as pd

        described = {change.after: change.description for change in self.changes}
        count = max(each.max() for each in self.structures) + 1
        rows = [
            count_parts(step.skeleton)
            | {f"structure_{n}": int((step.structures == n).sum()) for n in range(count)}
            | {"change": described.get(step.settings[self.parameter], "")}
            | {"attractors": step.attractors, "chain_periods": step.chains}
            for step in self._steps
        ]
        return pd.concat([pd.DataFrame([step.settings for step in self._steps]), pd.DataFrame(rows)], axis=1)


def _same_shape(first: nx.MultiGraph, second: nx.MultiGraph) -> bool:
    """Isomorphism, a component at a time, since the general search can take ages on many like components."""

    def components(graph: nx.MultiGraph) -> list[nx.MultiGraph]:
        return [graph.subgraph(nodes).copy() for nodes in nx.connected_components(graph)]

    unmatched = components(second)
    for component in components(first):
        twins = (index for index, other in enumerate(unmatched) if nx.is_isomorphic(component, other))
        if (twin := next(twins, None)) is None:
            return False
        del unmatched[twin]
    return not unmatched
