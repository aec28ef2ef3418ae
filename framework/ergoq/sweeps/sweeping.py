"""Runs a spec at each value of a parameter."""

import functools
import os
import sys
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ergoq.errors import InputError
from ergoq.pipeline.runner import run
from ergoq.result import Result
from ergoq.spec.overrides import Overrides, parse_overrides
from ergoq.spec.sources import SpecLike
from ergoq.store.folder import Folder
from ergoq.store.loading import STORE_NAME, load
from ergoq.sweeps.following import counterparts, follow
from ergoq.sweeps.inventory import attractors_in_words, chains_in_words
from ergoq.sweeps.outcome import Step, Sweep
from ergoq.sweeps.variants import variants

TABLE_NAME, DIAGRAM_NAME = "sweep.csv", "sweep.png"


def sweep(
    spec: SpecLike,
    out: str | os.PathLike[str] | None = None,
    *,
    parameter: str | None = None,
    values: Iterable[float] | None = None,
    tied: Mapping[str, str] | None = None,
    overrides: Overrides = (),
    workers: int | None = None,
    scheduler: Any = None,
    overwrite: bool = False,
    report: bool = True,
    progress: bool = False,
) -> Sweep:
    """Run a spec over the values of a parameter, follow its structures, and find where its skeleton changes.

    Parameters
    ----------
    spec
        As for `run`.
    out
        A folder or fsspec URL, which gets a run's folder for each value. Finished runs there are reused.
    parameter, values, tied
        In place of those in the spec's `sweep` table.
    overrides, workers, scheduler, overwrite, progress
        As for `run`.
    report
        Whether to draw `sweep.png` in `out`.
    """
    table: dict[str, Any] = {"parameter": parameter} if parameter else {}
    table |= {} if tied is None else {"tied": dict(tied)}
    table |= {} if values is None else {"values": list(values), "start": None, "stop": None, "count": None}
    planned = variants(
        spec, parse_overrides(overrides) | {f"sweep.{key}": each for key, each in table.items()}
    )
    folder = None if out is None else Folder(out)
    if folder:
        _prepare(folder)

    steps: list[Step] = []
    previous, unused = None, 0
    for number, variant in enumerate(planned, 1):
        if progress:
            print(f"{variant.name} ({number} of {len(planned)})", file=sys.stderr)
        place = f"{folder.name}/{variant.name}" if folder else None
        options = {"workers": workers, "scheduler": scheduler, "overwrite": overwrite, "progress": progress}
        result = run(variant.spec, place, report=False, **options)
        earlier = np.full(len(result), -1)
        if previous is not None:
            earlier = np.append(steps[-1].structures, -1)[counterparts(previous, result)]
        structures = follow(earlier, result.labels, unused)
        previous, unused = result, max(unused, structures.max() + 1)
        opener = functools.partial(_open, f"{folder.location}/{variant.name}" if folder else result)
        named = attractors_in_words(result._tree), chains_in_words(result._tree)
        steps.append(
            Step(variant.settings, result.skeleton, structures, earlier, result.warnings, opener, *named)
        )

    outcome = Sweep(next(iter(planned[0].settings)), steps, folder.name if folder else None)
    if folder:
        folder.publish(TABLE_NAME, lambda path: outcome.to_dataframe().to_csv(path, index=False))
    if folder and report:
        from ergoq.sweeps.diagram import write_diagram

        folder.publish(DIAGRAM_NAME, functools.partial(write_diagram, outcome))
    return outcome


def _prepare(folder: Folder) -> None:
    if folder.files.isfile(folder.root) or STORE_NAME in folder.contents():
        raise InputError(
            f"{folder.name}: is a file or a single run's folder. Choose another --out for the sweep."
        )
    # They would be out of date if this sweep did not finish.
    folder.remove(TABLE_NAME, DIAGRAM_NAME)


def _open(kept: str | Result) -> Result:
    return load(kept) if isinstance(kept, str) else kept
