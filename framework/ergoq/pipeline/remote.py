"""The side of a run that is on a Dask worker: building the experiment there, and making sure that it is the same."""

import contextlib
import functools
import hashlib
import pickle
import sys
import threading
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from ergoq.errors import InputError
from ergoq.interfaces.component import Component
from ergoq.pipeline.identity import nested_components
from ergoq.pipeline.plan import Plan
from ergoq.pipeline.work import Setup, UnreachableError
from ergoq.registry import Registry, revision
from ergoq.store.archive import Archive
from ergoq.store.files import open_files
from ergoq.store.receipts import Receipt

TOKEN_KEY = "progress/token"
"""Holds the token of the run that is using the store."""

_LOCK = threading.Lock()
_SETUPS: dict[str, Setup] = {}
_MOST_SETUPS = 2
_ADVICE = (
    "Every worker needs the same ergoq, plugins and data as this machine, with the files at the same paths."
)


@dataclass(frozen=True)
class Job:
    """What a worker needs to make a `Setup` for itself.

    Attributes
    ----------
    tables
        The section and the resolved table of the system, the basis, the averager and each diagnostic.
    plugins
        The paths of the local plugin files.
    count
        The number of trajectories.
    location
        Of the store; None if it is in the client's memory.
    identity
        Of the experiment.
    ingredients
        What `ingredients` gave on the client.
    """

    tables: list[tuple[str, dict[str, Any]]]
    plugins: list[str]
    count: int
    location: str | None
    identity: str
    ingredients: dict[str, str]


def ingredients(components: list[Component], registry: Registry, fingerprint: str) -> dict[str, str]:
    """Hashes of what the tables do not hold, by the words for each in a message."""
    found = {}
    for component, origin in registry.origins.items():
        if component.__module__.startswith("_ergoq_local_"):
            found[f"another plugin file {origin}"] = component.__module__
    for each in (inner for outer in components for inner in nested_components(outer)):
        package = type(each).__module__.partition(".")[0]
        found[f"another version of {package}"] = source_digest(package)
        found[f"other code for the {each.section} {each.kind!r}"] = f"{type(each)} {revision(each)}"
    return found | {"other data": hashlib.sha256(fingerprint.encode()).hexdigest()}


@functools.cache
def source_digest(package: str) -> str:
    """A hash of the Python files of a package. A version number would not tell two checkouts apart."""
    digest = hashlib.sha256()
    for folder in map(Path, getattr(sys.modules.get(package), "__path__", ())):
        for name in sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*.py")):
            digest.update(name.encode() + (folder / name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


def serve(token: str, job: bytes, function: bytes, items: bytes) -> tuple[list[Any], float]:
    """The outcomes of a pickled function of this run's `Setup` and each pickled item, and the seconds taken."""
    with _LOCK:
        if token not in _SETUPS:
            _SETUPS[token] = _set_up(token, pickle.loads(job))
            for older in list(_SETUPS)[:-_MOST_SETUPS]:
                del _SETUPS[older]
        setup = _SETUPS[token]
    action, started = pickle.loads(function), time.perf_counter()
    outcomes = [action(setup, item) for item in pickle.loads(items)]
    seconds = time.perf_counter() - started
    if any(isinstance(outcome, Receipt) for outcome in outcomes):
        with contextlib.suppress(UnreachableError):
            setup.archive().store.flush()
    return outcomes, seconds


def _set_up(token: str, job: Job) -> Setup:
    threadpool_limits(1)
    try:
        registry = Registry.load(job.plugins)
        parts: list[Any] = [
            registry.find(section, table["kind"]).model_validate(table, context={"registry": registry})
            for section, table in job.tables
        ]
        system, basis, averager, *diagnostics = parts
        own = ingredients(parts, registry, system.fingerprint())
    except ValueError as error:
        raise InputError(f"A Dask worker cannot build this experiment: {error}\n  {_ADVICE}") from None
    if differences := [words for words, digest in job.ingredients.items() if own.get(words) != digest]:
        raise InputError(f"A Dask worker has {differences[0]}. {_ADVICE}")
    plan = Plan.make(system, basis, averager, job.count)

    @functools.cache
    def open_archive(location: str) -> Archive:
        return Archive(open_files(location), plan.layout, job.identity)

    def archive() -> Archive:
        """The token tells this run's store from one at the same path, and from one that another run has taken."""
        try:
            if job.location and open_archive(job.location).store.read(TOKEN_KEY) == token.encode():
                return open_archive(job.location)
        except (OSError, InputError):
            pass
        raise UnreachableError

    return Setup(plan, system, tuple(diagnostics), archive)
