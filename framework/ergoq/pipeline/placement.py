"""Places new trajectories in a finished result."""

import os
import time
from typing import Any

import numpy as np

from ergoq.analysis.averaged import Averaged
from ergoq.analysis.interpolation import interpolate
from ergoq.analysis.stages import Analysis
from ergoq.errors import InputError
from ergoq.interfaces.basis import TIME_AXIS
from ergoq.interfaces.sampler import Sampler
from ergoq.pipeline.assembly import assemble
from ergoq.pipeline.experiment import Experiment
from ergoq.pipeline.runner import average
from ergoq.pipeline.work import check_workers
from ergoq.result import Result
from ergoq.spec.model import Spec, to_json
from ergoq.spec.overrides import Overrides
from ergoq.store.loading import load, open_result


def place(
    result: Result | str | os.PathLike[str],
    new: Any,
    *,
    overrides: Overrides = (),
    workers: int | None = None,
) -> Result:
    """Average new trajectories as a result's were, and label them by their neighbours in it.

    Parameters
    ----------
    result
        A result, or its folder. It is not changed.
    new
        Initial conditions: an (N, D) array, a table with a column for each axis, the path of one, or a
        `Sampler`. If the result is of recorded tracks: new tracks, as a path or as data.
    overrides
        Changes to the result's spec, such as ``{"system.id": "buoy"}``. A result never runs code by itself,
        so give ``{"plugins": [...]}`` if it needs local plugins.
    workers
        Threads for averaging. Default: one per core.

    Returns
    -------
    A result with a row for each new trajectory, in the labels, coordinates and branches of `result`.
    """
    check_workers(workers)
    saved, started = result if isinstance(result, Result) else load(result), time.perf_counter()
    try:
        spec = Spec.load(_tables(saved, new), overrides)
    except InputError as error:
        needs = f" The result was made with the plugins {', '.join(saved.spec['plugins'])}; set `plugins` to use them."
        raise InputError(f"{error}{needs if saved.spec.get('plugins') else ''}") from None
    _check_comparable(spec, saved)
    experiment, archive = average(spec, workers)
    if not all(
        np.array_equal(getattr(experiment.plan.modes, name), getattr(saved, name))
        for name in ("wavevectors", "frequencies")
    ):
        raise InputError(
            "basis: the new averages are of other functions than the result's. Keep its settings."
        )

    if "vortex" in saved._tree.kinds:
        experiment.journal.warn(
            "The result's vortices were found from positions, and new trajectories are placed by their averages, so "
            "eddies that follow one path may be confused. Run them together with the old ones to be sure."
        )

    def examine(experiment: Experiment, averaged: Averaged) -> Analysis:
        return interpolate(averaged, saved, spec.metric, experiment.journal)

    assemble(experiment, archive, time.perf_counter() - started, examine)
    return open_result(archive.store, None, experiment.spec.system)


def _tables(saved: Result, new: Any) -> dict[str, Any]:
    """The saved spec with the new trajectories, and with nothing that they could change or do not need."""
    tables = {key: value for key, value in saved.spec.items() if key not in ("plugins", "clustering")}
    # The new points are only compared with the saved ones, so their number is no reason to refuse them.
    tables["embedding"] = {"route": "dense"}
    is_path = isinstance(new, str | os.PathLike)
    if "initial_conditions" in tables:
        if hasattr(new, "columns"):
            if missing := [name for name in saved.space.names if name not in new.columns]:
                raise InputError(f"new: no column is named after the axis {missing[0]!r}")
            new = new[list(saved.space.names)].to_numpy()
        table = {"kind": "file", "path": new} if is_path else {"kind": "points", "values": new}
        tables["initial_conditions"] = new if isinstance(new, Sampler) else table
        if saved._live_system is not None and '"<' in to_json(tables["system"]):
            # The stored spec only describes a Python function.
            tables["system"] = saved._live_system
        return tables
    # Recorded tracks bring their own extent and times. The box must stay, and the times must follow them.
    tables["system"] = {key: value for key, value in tables["system"].items() if key not in ("path", "data")}
    tables["system"]["path" if is_path else "data"] = new
    axes = [axis for name, axis in saved.box.axes.items() if name != TIME_AXIS]
    tables["basis"] |= {"lower": [axis.lower for axis in axes], "upper": [axis.upper for axis in axes]}
    for key in ("duration", "step"):
        if f"averager.{key}" in saved.choices:
            tables["averager"].pop(key, None)
    return tables


def _check_comparable(spec: Spec, saved: Result) -> None:
    new, old = (
        list(spec.system.observed_space().names),
        [name for name in saved.box.names if name != TIME_AXIS],
    )
    if new != old:
        raise InputError(
            f"system: the new trajectories have the axes {', '.join(new)}, and the result has {', '.join(old)}. "
            "Give them the same coordinates; see system.position."
        )
