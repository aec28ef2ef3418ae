"""The variables of a Dataset, before it is known which of them have a value for each sample."""

import contextlib
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from ergoq import Array, InputError
from ergoq_plugins.data.conventions.limits import check_size
from ergoq_plugins.data.conventions.missing import read_valid
from ergoq_plugins.data.tracks.table import Table

_SURELY_SMALL = 2**16


@dataclass
class Arrays:
    """A Dataset's variables, which the layouts may replace and add to."""

    place: str
    dataset: xr.Dataset
    """Unpacked and masked, and otherwise as the file has it."""
    variables: dict[str, xr.Variable]
    unnamed: bool
    """Whether the dimensions are named by their lengths, so that a shared one may be a coincidence."""
    matlab: bool
    notes: list[str]

    @classmethod
    def of(cls, dataset: xr.Dataset, place: str) -> "Arrays":
        """The variables unpacked and masked, with each field of a record as a variable of its own."""
        decoded = xr.decode_cf(dataset, decode_times=False, decode_timedelta=False)
        notes = dataset.attrs.get("notes")
        notes = [note.rstrip(".") for note in notes] if isinstance(notes, list) else []
        is_matlab = dataset.attrs.get("format") == "matlab"
        arrays = cls(place, decoded, {}, unnamed="unnamed" in dataset.attrs, matlab=is_matlab, notes=notes)
        for name, variable in decoded.variables.items():
            if variable.dtype.names is None:
                arrays.variables[str(name)] = variable
                continue
            records = arrays.values(variable)
            for field in variable.dtype.names:
                inner = [f"dim_{size}" for size in records[field].shape[variable.ndim :]]
                arrays.variables[f"{name}.{field}"] = xr.Variable([*variable.dims, *inner], records[field])
        return arrays

    def values(self, variable: xr.Variable) -> Array:
        if variable.nbytes > _SURELY_SMALL:
            check_size(variable.nbytes, self.place, f"an array of shape {variable.shape} would take")
        with self._reporting_damage():
            return variable.values

    def mask_invalid(self, names: Iterable[str], *, flags: bool) -> dict[str, Counter[str]]:
        """Put NaN where the file rules out values of these variables, and count them by name and cause."""
        counts = {}
        for name in names:
            if self.variables[name] is self.dataset.variables.get(name):
                with self._reporting_damage():
                    variable = self.variables[name]
                    valid, counts[name] = read_valid(self.dataset, name, flags=flags)
                self.variables[name] = xr.Variable(variable.dims, valid.values, variable.attrs)
        return counts

    @contextlib.contextmanager
    def _reporting_damage(self) -> Iterator[None]:
        """Variables are read lazily, so damage may show long after the file was opened."""
        try:
            yield
        except InputError:
            raise
        except (OSError, RuntimeError, ValueError) as error:
            cause = f"the file is truncated or damaged ({error})"
            raise InputError(f"{self.place}: {cause}. Copy it again.") from None

    def table(self, names: Iterable[str] | None = None, sizes: Mapping[Hashable, int] | None = None) -> Table:
        """Variables as columns: spread over the dimensions `sizes`, or else each of its own length."""
        variables = {name: self.variables[name] for name in (self.variables if names is None else names)}

        def fetch(name: str) -> pd.Series:
            variable = xr.Variable(variables[name].dims, self.values(variables[name]))
            if sizes:
                variable = variable.set_dims(sizes).transpose(*sizes)
            values = variable.values.ravel()
            if values.dtype.kind == "S":
                values = np.char.decode(values, "utf-8", "replace")
            return pd.Series(values.astype(values.dtype.newbyteorder("="), copy=False), copy=False)

        attributes = {name: each.attrs | {"matlab": self.matlab} for name, each in variables.items()}
        ids_per_file = bool(self.dataset.attrs.get("ids_per_file"))
        return Table(self.place, dict(attributes), fetch, notes=self.notes, ids_per_file=ids_per_file)
