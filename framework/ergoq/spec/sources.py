"""From whatever the user gave, a spec file, a data file or a dict, to plain tables."""

import glob
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ergoq.errors import InputError
from ergoq.interfaces.contracts import calling
from ergoq.interfaces.system import System
from ergoq.registry import Registry
from ergoq.spec.formats import SUFFIXES, read_spec

SpecLike = str | os.PathLike[str] | Mapping[str, Any]


@dataclass(frozen=True)
class Source:
    """The tables of a spec, not yet checked.

    Attributes:
        tables: By name.
        name: For messages.
        folder: What relative paths start from.
    """

    tables: dict[str, Any]
    name: str
    folder: Path

    @classmethod
    def read(cls, given: SpecLike, overrides: Mapping[str, Any] | None = None) -> "Source":
        """`overrides` are not applied here, but they may say what kind of data a file holds."""
        if isinstance(given, Mapping):
            return cls(dict(given), "spec", Path.cwd())
        if not isinstance(given, str | os.PathLike):
            raise InputError(f"spec: expected a path or a dict, got {type(given).__name__}")
        path = Path(given)
        if path.suffix.lower() in SUFFIXES:
            return cls(read_spec(path), str(path), path.absolute().parent)
        system = system_for_data(str(path), Registry.installed(), overrides)
        return cls({"system": system}, str(path), Path.cwd())


def system_for_data(
    path: str, registry: Registry, overrides: Mapping[str, Any] | None = None
) -> dict[str, Any]:
    """The `system` table for a data file, folder or glob that came with no spec."""
    if not os.path.exists(path) and not glob.glob(path):
        raise InputError(f"{path}: no such file. Give a spec ({', '.join(SUFFIXES)}) or a data file.")
    options = {
        key.split(".")[1]: value for key, value in (overrides or {}).items() if key.startswith("system.")
    }
    kind = options.get("kind") or _choose_kind(path, registry, set(options) - {"kind"})
    return {"kind": kind, "path": os.path.abspath(path)}


def _choose_kind(path: str, registry: Registry, options: set[str]) -> str:
    """The one system that has all the `options` that were set, or else the one with the highest claim."""
    installed: dict[str, Any] = registry.classes["system"]
    systems = {kind: each for kind, each in installed.items() if _reads_data(each)}
    if not systems:
        raise InputError(f"{path}: no installed system reads this. A spec ends in {', '.join(SUFFIXES)}.")
    systems = {kind: each for kind, each in systems.items() if options <= set(each.model_fields)} or systems
    if len(systems) == 1:
        return next(iter(systems))
    claims = {}
    for kind, system in systems.items():
        with calling(system, "claim"):
            claims[kind] = system.claim(path, registry.readers())
    best = [kind for kind, claim in claims.items() if claim == max(claims.values())]
    if len(best) == 1:
        return best[0]
    cause = (
        "it could be read as more than one kind of data"
        if any(claims.values())
        else "what it holds is not clear"
    )
    choices = "".join(f"\n  --set system.kind={kind}  {_summary(systems[kind])}" for kind in best)
    raise InputError(f"{path}: {cause}. Say which it is, as `kind` in a spec or with one of:{choices}")


def _reads_data(system: Any) -> bool:
    return any("claim" in vars(base) for base in system.__mro__ if base is not System)


def _summary(system: Any) -> str:
    return (system.__doc__ or "").strip().partition("\n")[0]
