"""The outcome of a run."""

from __future__ import annotations

import functools
import importlib
import json
from typing import TYPE_CHECKING, Any

import numpy as np

from ergoq.arrays import Array
from ergoq.conjugates import expand
from ergoq.errors import InputError
from ergoq.interfaces.averager import REGULARITIES
from ergoq.interfaces.metric import Modes
from ergoq.interfaces.system import Status
from ergoq.space import StateSpace
from ergoq.structures import Motion, Structures

if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd
    import xarray as xr
    from matplotlib.figure import Figure


DIAGNOSTIC_PREFIX = "diagnostic_"
"""A diagnostic is stored as a variable with this before its name."""


def _notebook() -> Any:
    """The views are built on results, and load matplotlib, so they are looked up only when a picture is asked for."""
    return importlib.import_module("ergoq.views.notebook")


class _Column:
    """An attribute that is one variable of the stored dataset, read when first used."""

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, result: Result, owner: type) -> Array:
        if result is None:
            return self
        values = vars(result)[self.name] = result._stored[self.name].to_numpy()
        return values


class Result:
    """What `ergoq.run` and `ergoq.load` return. Arrays have one row per trajectory, in input order."""

    initial_states = _Column()
    """(N, D)"""
    durations = _Column()
    """(N,) the time that each average covers."""
    wavevectors = _Column()
    """(M, D) of each column of `averages`."""
    frequencies = _Column()
    """(M,) the ω of each column of `averages`."""
    eigenvalues = _Column()
    """(m,) without the constant mode."""
    coordinates = _Column()
    """(N, m), NaN for trajectories left out."""
    labels = _Column()
    """(N,) the top level of structures, numbered from 0, largest first; −1 for none."""
    confidence = _Column()
    """(N,) from 0 to 1: the chance that a trajectory is in the structures that it is given."""
    errors = _Column()
    """(N,) estimated Sobolev error of the averages."""
    coherence = _Column()
    """(N,) higher where the quotient is crowded: in a large ergodic set as much as in the core of a vortex."""
    branches = _Column()
    """(N,) the branch of the skeleton that a trajectory lies on; −1 for none."""
    branch_coordinates = _Column()
    """(N,) position along that branch, from 0 to 1: a computed integral of motion."""
    kept_states = _Column()
    """(N, P, D) states spread over the very trajectories that were averaged, padded with NaN."""
    kept_times = _Column()
    """(N, P) the system's time at each of `kept_states`."""

    def __init__(self, stored: xr.Dataset, folder: str | None = None, live_system: Any = None) -> None:
        self._stored = stored
        self._live_system = live_system
        self.folder = folder
        """Where the run's files are, if it has any."""

    def __len__(self) -> int:
        return self._stored.sizes["trajectory"]

    def __repr__(self) -> str:
        return f"<ergoq.Result: {len(self)} trajectories, {self.labels.max() + 1} structures>"

    @functools.cached_property
    def ids(self) -> Array:
        """(N,) integers or strings."""
        ids = self._stored["ids"].to_numpy()
        return ids if ids.dtype.kind in "iu" else np.array(ids.tolist(), dtype=str)

    @functools.cached_property
    def fine_labels(self) -> Array:
        """(N,) the deepest structure that holds each trajectory; −1 for none."""
        return self._stored.get("fine_labels", self._stored["labels"]).to_numpy()

    @functools.cached_property
    def _tree(self) -> Structures:
        if "structures" not in self._stored.attrs:
            count = int(self.labels.max()) + 1
            return Structures(self.labels, np.full(count, -1), ["other"] * count, confidence=self.confidence)
        columns = self._record("structures")
        parents, kinds = np.array(columns.pop("parent"), dtype=int), columns.pop("kind")
        evidence = {name: np.array(values) for name, values in columns.items()}
        return Structures(self.fine_labels, parents, kinds, evidence, self.confidence, self.motion)

    @functools.cached_property
    def structures(self) -> pd.DataFrame:
        """A row for each structure at any depth, indexed by its number.

        The columns are `parent` (−1 at the top), `depth`, `kind`, `size`, `period` (of a chain or cycle, else 0),
        `description`, the clusterer's evidence, and the median of each diagnostic.
        """
        import pandas as pd

        tree = self._tree
        table = pd.DataFrame(
            {
                "parent": tree.parents,
                "depth": (tree.lineage() >= 0).sum(axis=0) - 1,
                "kind": np.array(tree.kinds, dtype=str),
                "size": tree.sizes(),
                "period": 0,
                "description": "",
                **tree.evidence,
            }
        )
        for name, values in self.diagnostics.items():
            levels = [pd.Series(values).groupby(np.append(each, -1)[tree.labels]) for each in tree.lineage()]
            medians = pd.concat([level.median().drop(-1, errors="ignore") for level in levels])
            table[f"median_{name}"] = medians
        return table.rename_axis("structure")

    def members(self, structure: int) -> Array:
        """(N,) whether each trajectory is in that structure, or in one below it."""
        if structure not in range(len(self._tree.parents)):
            raise InputError(f"structure: expected a number from `result.structures`, got {structure!r}")
        return np.append((self._tree.lineage() == structure).any(axis=0), False)[self.fine_labels]

    @functools.cached_property
    def motion(self) -> Motion | None:
        """The paths and outlines of the structures, if they move."""
        if "motion_times" not in self._stored:
            return None
        return Motion(
            *(self._stored[f"motion_{name}"].to_numpy() for name in ("times", "centres", "outlines"))
        )

    @property
    def final_states(self) -> Array | None:
        """(N, D) where each trajectory was when its averaging stopped. None for a result of format version 1."""
        return self._stored["final_states"].to_numpy() if "final_states" in self._stored else None

    @property
    def land(self) -> Array | None:
        """For a velocity field with land: a raster over the first two axes, with 0 water, 1 land and 2 off the grid."""
        return self._stored["land"].to_numpy() if "land" in self._stored else None

    @functools.cached_property
    def diagnostics(self) -> dict[str, Array]:
        """(N,) arrays by name, for the diagnostics that the spec asked for."""
        names = [str(name) for name in self._stored if str(name).startswith(DIAGNOSTIC_PREFIX)]
        return {name.removeprefix(DIAGNOSTIC_PREFIX): self._stored[name].to_numpy() for name in names}

    @functools.cached_property
    def status(self) -> Array:
        """(N,) `converged`, `max_time`, `complete`, `escaped`, `failed` or `too_short`."""
        return np.array([each.name.lower() for each in Status])[self._stored["status"].to_numpy()]

    @functools.cached_property
    def regularity(self) -> Array:
        """(N,) `regular`, `chaotic` or `undecided`."""
        return np.array(REGULARITIES)[self._stored["regularity"].to_numpy()]

    @functools.cached_property
    def averages(self) -> Array:
        """(N, M) complex. For a run too large for memory, see `read_averages`."""
        return self.read_averages(slice(None))

    def read_averages(self, rows: slice | Array) -> Array:
        """Some rows of `averages`, without loading the others."""
        stored = self._stored["stored_averages"][rows].to_numpy()
        columns, conjugated = (self._stored[name].to_numpy() for name in ("mode_columns", "mode_conjugated"))
        return expand(stored, columns, conjugated).astype(complex, copy=False)

    @property
    def modes(self) -> Modes:
        """The columns of `averages`, as a `Metric` takes them."""
        wavenumbers, shares = (self._stored[name].to_numpy() for name in ("wavenumbers", "multiplicities"))
        return Modes(self.wavevectors, wavenumbers, self.frequencies, self._record("basis_dimension"), shares)

    @functools.cached_property
    def skeleton(self) -> nx.MultiGraph:
        """The quotient as a graph, with an edge for each branch."""
        import networkx as nx

        return nx.node_link_graph(self._record("skeleton"), edges="edges")

    @functools.cached_property
    def space(self) -> StateSpace:
        """The space of `initial_states` and `kept_states`."""
        return StateSpace.model_validate(self._record("space"))

    @functools.cached_property
    def box(self) -> StateSpace:
        """The space that the basis saw."""
        return StateSpace.model_validate(self._record("box"))

    @property
    def spec(self) -> dict[str, Any]:
        """The spec with every option filled in."""
        return self._record("spec")

    @property
    def choices(self) -> dict[str, dict[str, Any]]:
        """For each setting that ergoq chose, its `value` and the `reason`."""
        return self._record("choices")

    @property
    def warnings(self) -> list[str]:
        return self._record("warnings")

    @property
    def truncation_bound(self) -> float | None:
        """The most that the modes beyond the cut-off could add to a Sobolev distance, if known."""
        return self._record("truncation_bound")

    @property
    def timings(self) -> dict[str, float]:
        """Seconds spent on `averaging` and on `analysis`."""
        return self._record("timings")

    def plot(self, colour: str | Array | None = None) -> Figure:
        """The overview as a matplotlib figure. `colour` names a quantity, or is (N,) values of your own."""
        return _notebook().plot(self, colour)

    def _repr_html_(self) -> str:
        return _notebook().result_html(self)

    def to_dataframe(self) -> pd.DataFrame:
        """A row per trajectory, as in `trajectories.csv`."""
        import pandas as pd

        return pd.DataFrame(self._table())

    def _table(self) -> dict[str, Array]:
        columns = {
            "label": self.labels,
            "confidence": self.confidence,
            "status": self.status,
            "duration": self.durations,
            "error": self.errors,
            "regularity": self.regularity,
            "coherence": self.coherence,
            "branch": self.branches,
            "branch_coordinate": self.branch_coordinates,
            **{f"coordinate_{k + 1}": values for k, values in enumerate(self.coordinates.T)},
            "fine_label": self.fine_labels,
            "kind": np.array([*self._tree.kinds, "none"], dtype=object)[self.fine_labels],
            "period": np.append(self._tree.evidence.get("period", [0] * len(self._tree.kinds)), 0).astype(
                int
            )[self.fine_labels],
        }
        columns |= {
            f"{DIAGNOSTIC_PREFIX * (name in columns)}{name}": each for name, each in self.diagnostics.items()
        }
        taken = {"id", *columns}
        axes = [f"initial_{name}" if name in taken else name for name in self.space.names]
        return {"id": self.ids, **dict(zip(axes, self.initial_states.T, strict=True)), **columns}

    def to_xarray(self, averages: bool = True) -> xr.Dataset:  # noqa: FBT001, FBT002  Released so.
        """Everything as a dataset. ``averages=False`` leaves out the one array that may not fit in memory."""
        dataset = self._stored.drop_vars(["stored_averages", "mode_columns", "mode_conjugated"])
        words = {name: ("trajectory", getattr(self, name)) for name in ("ids", "status", "regularity")}
        dataset = dataset.assign(words)
        return dataset.assign(averages=(("trajectory", "mode"), self.averages)) if averages else dataset

    def _record(self, name: str) -> Any:
        return json.loads(self._stored.attrs[name])
