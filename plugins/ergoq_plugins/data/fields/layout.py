"""How one component lies in one file, and reading a slice of it."""

from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any, Literal, Self

import numpy as np
import xarray as xr

from ergoq import Floats
from ergoq_plugins.data.conventions.missing import read_valid
from ergoq_plugins.data.fields import levels
from ergoq_plugins.data.fields.coordinates import Coordinate

# No velocity is this large, and the fill values that files forget to declare are larger.
_ABSURD = 1e19


@dataclass(frozen=True)
class Layout:
    """All that is needed to read a component's slices, without the file itself."""

    name: str
    attributes: dict[Any, Any]
    kind: Literal["straight", "curved", "mesh"]
    axes: list[Coordinate]
    """x, y and perhaps z. On a straight grid each ascends; on a curved one, values are indexed by j and i.
    On a mesh they are those of its nodes."""
    dimensions: list[Hashable]
    """Those of a slice, in the order that `read` gives them: (z,) y, x; or j, i; or the nodes or cells."""
    time: Coordinate | None
    count: int
    """The number of slices."""
    time_dimension: Hashable | None
    picks: dict[Hashable, Any]
    """By dimension: one index, or for a straight axis the indices of its nodes."""
    versions: Hashable | None
    """A dimension along which each slice is in one place and missing in the others, as ERA5's `expver`."""
    use_flags: bool
    notes: list[str]
    square: bool
    """Nothing in the file tells the x dimension from the y dimension."""

    def read(self, contents: xr.Dataset, index: int) -> Floats:
        """One slice, with NaN for missing values."""
        return self.read_and_count(contents, index)[0]

    def read_and_count(self, contents: xr.Dataset, index: int) -> tuple[Floats, Counter[str]]:
        """One slice, and how many of its values each cause marked as missing."""
        selection = self._selection(index)
        part, counts = read_valid(contents, self.name, selection, flags=self.use_flags)
        if self.versions:
            first, *others = (part.isel({self.versions: each}) for each in range(part.sizes[self.versions]))
            for other in others:
                first = first.fillna(other)
            part = first
        mask = self.attributes.get("water_mask")
        if mask in contents.variables and set(contents[mask].dims) <= set(contents[self.name].dims):
            part = part.where(contents.variables[mask].isel(selection, missing_dims="ignore").compute() > 0)
        values = self._arranged(part, self.dimensions)
        values[~(np.abs(values) < _ABSURD)] = np.nan
        return values, counts

    def read_alongside(self, contents: xr.Dataset, name: str) -> Floats:
        """Another variable that varies along x and y alone, at this component's nodes."""
        part = contents.variables[name].isel(self._selection(0), missing_dims="ignore").squeeze().compute()
        return self._arranged(part, self.dimensions[-2:])

    def read_heights(self, contents: xr.Dataset, index: int) -> Floats:
        """The heights in metres of the nodes of one slice, on terrain-following levels."""
        when = {self.time_dimension: index} if self.time_dimension else {}
        heights = levels.heights(self.axes[2], contents, when)
        assert heights is not None
        sizes = {each: contents.sizes[each] for each in self.dimensions}
        whole = heights.set_dims(dict(heights.sizes) | sizes)
        return self._arranged(whole.isel(self._selection(index), missing_dims="ignore"), self.dimensions)

    def transposed(self) -> Self:
        """With the x and y dimensions exchanged."""
        x, y, *others = self.axes
        axes = [replace(x, dimension=y.dimension), replace(y, dimension=x.dimension), *others]
        picks = self.picks | {x.dimension: self.picks[y.dimension], y.dimension: self.picks[x.dimension]}
        return replace(self, axes=axes, picks=picks, dimensions=[axis.dimension for axis in axes[::-1]])

    def _selection(self, index: int) -> dict[Hashable, Any]:
        """A hyperslab, which is far quicker to read than a list of indices."""
        selection = {
            key: slice(each.min(), each.max() + 1) if np.ndim(each) else each
            for key, each in self.picks.items()
        }
        return selection | ({self.time_dimension: index} if self.time_dimension else {})

    def _arranged(self, part: xr.Variable, dimensions: list[Hashable]) -> Floats:
        values = part.transpose(*dimensions).values.astype(float)
        for axis, dimension in enumerate(dimensions):
            indices = self.picks.get(dimension)
            if indices is not None and not np.all(np.diff(indices) == 1):
                values = values.take(indices - indices.min(), axis)
        return values
