"""The files of a field, opened as Datasets in the terms of CF and UGRID."""

import functools
import hashlib
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from ergoq import InputError
from ergoq_plugins.data.conventions import files
from ergoq_plugins.data.conventions.fingerprints import fingerprint
from ergoq_plugins.data.conventions.names import unit_of
from ergoq_plugins.data.dialects.translation import translate
from ergoq_plugins.data.fields import components, lattice
from ergoq_plugins.data.fields.options import FieldOptions
from ergoq_plugins.data.fields.topology import Topology

# The netCDF and HDF5 libraries are not thread-safe.
_LOCK = threading.RLock()
_GRID_FILE = re.compile(r"gri?d(?![_.]?[tuvw](?![a-z]))|mesh|coordinates|domain_cfg|static", re.I)


class Sources:
    """Opens files by number, and keeps only the last few. In-memory data count as one file."""

    def __init__(self, options: FieldOptions) -> None:
        self.options = options
        self.files = files.expand(options.path, options.readers) if options.path else [Path("system.data")]
        self.translated = functools.lru_cache(1)(self._translated)
        self.open = functools.lru_cache(6)(self._open)
        self._companions: dict[int, list[str]] = {}

    @functools.cached_property
    def choice(self) -> components.Choice:
        """The variables that hold the velocity."""
        return components.choose(self._variables, self.options)

    @functools.cached_property
    def vertical_unit(self) -> str | None:
        """The unit of the third component, which is empty if it has none; None if there are two."""
        names = self.choice.names
        if len(names) == 1 and not self.choice.derived_from:
            number = next(each for each in range(len(self.files)) if any(self.open(each)[1]))
            contents, split = self.open(number)
            units = [unit_of(name, contents[name].attrs) for name in split]
        else:
            units = [unit_of(name, self._variables[name].attrs) for name in names]
        return (self.options.units or units[2] or units[0]) if len(units) == 3 else None

    @contextmanager
    def reading(self, number: int, what: str) -> Iterator[xr.Dataset]:
        """The contents of a file, for one thread at a time, with failures to read `what` put in plain words."""
        try:
            with _LOCK:
                yield self.open(number)[0]
        except InputError:
            raise
        except (OSError, RuntimeError, ValueError, EOFError) as error:
            raise InputError(
                f"{self.files[number]}: cannot read {what} ({error}). "
                "The file is truncated or damaged; copy it again."
            ) from None

    def fingerprint(self) -> str:
        """A digest of the contents of the files, with those that they refer to, which all have been opened."""
        if self.options.path:
            companions = [Path(name) for _, names in sorted(self._companions.items()) for name in names]
            return fingerprint([*self.files, *companions])
        digest = hashlib.sha256()
        for name, variable in self.open(0)[0].variables.items():
            digest.update(repr((name, variable.sizes, variable.attrs)).encode())
            for part in variable if variable.ndim > 2 else [variable]:
                values = part.values
                digest.update(repr(values.tolist()).encode() if values.dtype.hasobject else values.tobytes())
        return digest.hexdigest()

    @functools.cached_property
    def grid_files(self) -> dict[int, xr.Dataset]:
        """Files that hold a model's grid and no velocity, such as NEMO's mesh_mask.nc, by their number."""
        named = [number for number, file in enumerate(self.files) if _GRID_FILE.search(file.name)]
        if len(named) == len(self.files) or len(named) > 3:  # Then the word is part of a series's name.
            return {}
        opened = {number: self._raw(number) for number in named}
        return {
            number: contents
            for number, contents in opened.items()
            if not components.candidates({str(name): each for name, each in contents.variables.items()})
        }

    @functools.cached_property
    def _variables(self) -> dict[str, xr.Variable]:
        """Those of as many files as it takes to find the velocity."""
        options = self.options
        given = options.components or list(
            filter(None, [options.stream_function, options.sea_surface_height])
        )
        variables: dict[Any, xr.Variable] = {}
        for number in range(len(self.files)):
            variables = dict(self.translated(number).variables) | variables
            # Each component may have files of its own, so only a first file that has a pair settles it.
            if set(given) <= set(variables) if given else number == 0 and components.candidates(variables):
                break
        return variables

    def _raw(self, number: int) -> xr.Dataset:
        options = self.options
        contents = options.readers.read(self.files[number], options.reader) if options.path else options.data
        if isinstance(contents, xr.DataArray):
            contents = contents.to_dataset(name=contents.name or "velocity")
        if isinstance(contents, pd.DataFrame):
            return lattice.from_table(contents, options)
        if not isinstance(contents, xr.Dataset):
            raise InputError(
                f"system.data: expected an xarray Dataset or a DataFrame, got {type(contents).__name__}"
            )
        if options.path:
            self._companions[number] = list(contents.encoding.get("companions", []))
        return contents

    def _translated(self, number: int) -> xr.Dataset:
        contents = self._raw(number)
        for grid in self.grid_files.values():
            contents = _with_grid(contents, grid)
        return translate(contents, str(self.files[number]))

    def _open(self, number: int) -> tuple[xr.Dataset, list[str | None]]:
        """The contents, and the name in them of each component that they hold."""
        wanted, place = self.choice.names, str(self.files[number])
        contents = self.translated(number)
        if len(wanted) == 1 and not self.choice.derived_from and wanted[0] in contents.variables:
            contents, wanted = components.split_vectors(contents, wanted[0], place)
        if len(wanted) == 3 and "plane" in contents.attrs:
            wanted = [wanted["xyz".index(axis)] for axis in contents.attrs["plane"]]
        present = [name for name in wanted if name in contents.variables]
        if present and contents[present[0]].ndim == 1 and not Topology.of(contents, present[0], place):
            contents = lattice.on_lattice(contents, present, self.options, place)
        return contents, [name if name in present else None for name in wanted]


def _with_grid(contents: xr.Dataset, grid: xr.Dataset) -> xr.Dataset:
    """The contents with the two-dimensional variables of a grid file that they lack and that fit them."""
    added = {}
    for name, variable in grid.variables.items():
        squeezed = variable.to_base_variable().squeeze()
        fits = all(contents.sizes.get(key, size) == size for key, size in squeezed.sizes.items())
        if name not in contents.variables and squeezed.ndim == 2 and fits:
            added[name] = squeezed
    return contents.assign(added)
