"""From whatever the user gave, a spec file, a data file or a dict, to plain tables."""

import glob
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ergoq.errors import InputError
from ergoq.interfaces.contracts import calling
from ergoq.registry import Registry
from ergoq.spec.formats import SUFFIXES, read_spec

SpecLike = str | os.PathLike[str] | Mapping[str, Any]


@dataclass(frozen=True)
class Source:
    tables: dict[str, Any]
    name: str
    """For messages."""
    folder: Path
    """What relative paths start from."""

    @classmethod
    def read(cls, given: SpecLike) -> "Source":
        if isinstance(given, Mapping):
            return cls(dict(given), "spec", Path.cwd())
        if not isinstance(given, str | os.PathLike):
            raise InputError(f"spec: expected a path or a dict, got {type(given).__name__}")
        path = Path(given)
        if path.suffix.lower() in SUFFIXES:
            return cls(read_spec(path), str(path), path.absolute().parent)
        return cls({"system": system_for_data(str(path), Registry.installed())}, str(path), Path.cwd())


def system_for_data(path: str, registry: Registry) -> dict[str, Any]:
    """The `system` table for a data file, folder or glob that came with no spec."""
    if not os.path.exists(path) and not glob.glob(path):
        raise InputError(f"{path}: no such file. Give a spec ({', '.join(SUFFIXES)}) or a data file.")
    systems: dict[str, Any] = registry.classes["system"]
    claims = {}
    for kind, system in systems.items():
        with calling(system, "claim"):
            claims[kind] = system.claim(path, registry.readers())
    if not any(claims.values()):
        raise InputError(f"{path}: no installed system reads this. A spec ends in {', '.join(SUFFIXES)}.")
    return {"kind": max(claims, key=claims.__getitem__), "path": os.path.abspath(path)}
