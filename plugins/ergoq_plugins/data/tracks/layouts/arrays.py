"""The variables of a Dataset, before it is known which of them have a value for each sample."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from ergoq import Array, InputError
from ergoq_plugins.data.tracks.table import Table


@dataclass
class Arrays:
    place: str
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
        arrays = cls(place, {}, "unnamed" in dataset.attrs, dataset.attrs.get("format") == "matlab", notes)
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
        """Variables are read lazily, so damage may show long after the file was opened."""
        try:
            return variable.values
        except (OSError, RuntimeError, ValueError) as error:
            cause = f"the file is truncated or damaged ({error})"
            raise InputError(f"{self.place}: {cause}. Copy it again.") from None

    def table(self, names: Iterable[str] | None = None, sizes: Mapping[Hashable, int] | None = None) -> Table:
        """Variables as columns: spread over the dimensions `sizes`, or else each of its own length."""
        variables = {name: self.variables[name] for name in (self.variables if names is None else names)}

        def fetch(name: str) -> pd.Series:
            variable = xr.Variable(variables[name].dims, self.values(variables[name]))
            values = (variable.set_dims(sizes).transpose(*sizes) if sizes else variable).values.ravel()
            if values.dtype.kind == "S":
                values = np.char.decode(values, "utf-8", "replace")
            return pd.Series(values.astype(values.dtype.newbyteorder("="), copy=False), copy=False)

        attributes = {name: each.attrs | {"matlab": self.matlab} for name, each in variables.items()}
        return Table(self.place, dict(attributes), fetch, notes=self.notes)
