"""Checks for a `Sampler` and a `Reader`, which supply an experiment's input."""

import tempfile
from pathlib import Path

import numpy as np

from ergoq.errors import InputError
from ergoq.interfaces.contracts import expect
from ergoq.testing.trial import ContractError, Trial, identical, require


def shapes(trial: Trial) -> None:
    sampler, space = trial.component, trial.spec.system.space()
    seeds = sampler.sample(space, np.random.default_rng(1))
    expect(sampler, "states", seeds.states, (sampler.size(space), space.dimension), finite=True)
    ids = expect(sampler, "ids", seeds.ids, (sampler.size(space),))
    require(
        ids.dtype.kind in "iuU" and len(set(ids)) == len(ids),
        "the ids are not distinct integers or strings. np.arange(N) will do.",
    )


def deterministic(trial: Trial) -> None:
    space = trial.spec.system.space()
    first, second = (trial.component.sample(space, np.random.default_rng(1)).states for _ in range(2))
    require(
        identical(first, second), "one random seed gave two samples. Draw only from the generator `random`."
    )


def claims(trial: Trial) -> None:
    path = _sample(trial)
    head = b"" if path.is_dir() else path.read_bytes()[:4096]
    require(
        trial.component.claim(path, head) in range(1, 11),
        f"it does not claim {path.name}. Return 5 for a fitting extension and 10 for a magic number.",
    )
    with tempfile.TemporaryDirectory() as folder:
        stranger = Path(folder, "stranger.unknown")
        stranger.write_bytes(bytes(range(256)))
        require(
            trial.component.claim(stranger, stranger.read_bytes()) <= 1,
            "it claims a file of another format, which takes it from other readers. Return 0 for those.",
        )


def contents(trial: Trial) -> None:
    import pandas as pd
    import xarray as xr

    found = trial.component.read(_sample(trial))
    require(
        isinstance(found, pd.DataFrame | xr.Dataset),
        f"`read` gave a {type(found).__name__}. Return a pandas DataFrame or an xarray Dataset.",
    )


def damaged(trial: Trial) -> None:
    path = _sample(trial)
    if path.is_dir():
        return
    content = path.read_bytes()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        for length in (5, len(content) // 2):
            cut = Path(folder, f"{length}-{path.name}")
            cut.write_bytes(content[:length])
            try:
                trial.component.read(cut)
            except InputError:
                pass
            except Exception as error:
                raise ContractError(
                    f"a file that is cut short gives {type(error).__name__}: {error}. "
                    "Raise ergoq.InputError, with the file's name and the cause."
                ) from error


def _sample(trial: Trial) -> Path:
    return Path(trial.file or "")


SAMPLER_CHECKS = (shapes, deterministic)
READER_CHECKS = (claims, contents, damaged)
