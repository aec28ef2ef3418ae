"""The files of a field, opened as Datasets on grids."""

from __future__ import annotations

import functools
import hashlib
import threading
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from ergoq import Floats, InputError
from ergoq_plugins.data.conventions import files
from ergoq_plugins.data.fields import components, lattice
from ergoq_plugins.data.fields.dimensions import Layout, name_coordinates

if TYPE_CHECKING:
    from ergoq_plugins.systems.velocity import Velocity


# The netCDF and HDF5 libraries are not thread-safe.
_LOCK = threading.Lock()


class Sources:
    """Opens files by number, and keeps only the last few. In-memory data count as one file."""

    def __init__(self, options: Velocity) -> None:
        self.options = options
        self.files = files.expand(options.path, options.readers) if options.path else [Path("system.data")]
        self.raw = functools.lru_cache(1)(self._raw)
        self.open = functools.lru_cache(6)(self._open)

    @functools.cached_property
    def components(self) -> tuple[list[str], str]:
        """The variables that hold the velocity, and a note on that choice."""
        given, variables = self.options.components, dict[Any, xr.Variable]()
        for number in range(len(self.files)):
            variables = dict(self.raw(number).variables) | variables
            # Each component may have files of its own, so only a first file that has a pair settles it.
            if set(given) <= set(variables) if given else number == 0 and components.candidates(variables):
                break
        return components.find_components(variables, given, self.options.path or "system.data")

    def read(self, number: int, layout: Layout, index: int) -> Floats:
        """One slice of one component."""
        try:
            with _LOCK:
                return layout.read(self.open(number)[0], index)
        except InputError:
            raise
        except (OSError, RuntimeError, ValueError, EOFError) as error:
            raise InputError(
                f"{self.files[number]}: cannot read slice {index} of {layout.name} ({error}). "
                "The file is truncated or damaged; copy it again."
            ) from None

    def fingerprint(self) -> str:
        if self.options.path:
            return files.fingerprint(self.files)
        digest = hashlib.sha256()
        for name, variable in self.open(0)[0].variables.items():
            digest.update(repr((name, variable.sizes, variable.attrs)).encode())
            for part in variable if variable.ndim > 2 else [variable]:
                values = part.values
                digest.update(repr(values.tolist()).encode() if values.dtype.hasobject else values.tobytes())
        return digest.hexdigest()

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
        return contents

    def _open(self, number: int) -> tuple[xr.Dataset, list[str | None]]:
        """The contents, and the name in them of each component that they hold."""
        wanted, place = self.components[0], str(self.files[number])
        contents = self.raw(number)
        if len(wanted) == 1 and wanted[0] in contents.variables:
            contents, wanted = components.split_vectors(contents, wanted[0], place)
        present = [name for name in wanted if name in contents.variables]
        if present and contents[present[0]].ndim == 1:
            found = name_coordinates(contents, present[0], self.options, place)
            if not (found["x"] and found["y"]):
                known = ", ".join(map(str, contents.variables))
                raise InputError(f"{place}: found no x and y among {known}. Name them with system.axes.")
            names = [each[0] for each in found.values() if each]
            # Tecplot's zones are the frames of a recording, unless the file gives them times.
            names += ["zone"] * ("zone" in contents.variables and not found["time"])
            single = {name: np.ravel(contents[name]) for name in names if contents[name].size == 1}
            varying = [name for name in names if name not in single]
            grid = lattice.to_grid(contents, present, varying, place)
            contents = grid.assign(
                {name: ((), value[0], contents[name].attrs) for name, value in single.items()}
            )
        return contents, [name if name in present else None for name in wanted]
