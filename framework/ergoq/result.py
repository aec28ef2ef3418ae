"""The outcome of a run."""

from __future__ import annotations

import functools
import json
from typing import TYPE_CHECKING, Any

import numpy as np

from ergoq.arrays import Array
from ergoq.conjugates import expand
from ergoq.interfaces.averager import REGULARITIES
from ergoq.interfaces.metric import Modes
from ergoq.interfaces.system import Status
from ergoq.space import StateSpace

if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd
    import xarray as xr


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
    """(N,) structures numbered from 0, largest first; −1 for none."""
    confidence = _Column()
    """(N,) from 0 to 1: how likely a label is to survive the trajectory's error."""
    errors = _Column()
    """(N,) estimated Sobolev error of the averages."""
    coherence = _Column()
    """(N,) higher where many trajectories have nearly the same averages."""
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

    def to_dataframe(self) -> pd.DataFrame:
        """A row per trajectory, as in `trajectories.csv`."""
        import pandas as pd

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
        }
        taken = {"id", *columns}
        axes = [f"initial_{name}" if name in taken else name for name in self.space.names]
        return pd.DataFrame(
            {"id": self.ids, **dict(zip(axes, self.initial_states.T, strict=True)), **columns}
        )

    def to_xarray(self, averages: bool = True) -> xr.Dataset:
        """Everything as a dataset. ``averages=False`` leaves out the one array that may not fit in memory."""
        dataset = self._stored.drop_vars(["stored_averages", "mode_columns", "mode_conjugated"])
        words = {name: ("trajectory", getattr(self, name)) for name in ("ids", "status", "regularity")}
        dataset = dataset.assign(words)
        return dataset.assign(averages=(("trajectory", "mode"), self.averages)) if averages else dataset

    def _record(self, name: str) -> Any:
        return json.loads(self._stored.attrs[name])
