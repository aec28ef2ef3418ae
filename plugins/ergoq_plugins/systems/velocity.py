"""A velocity field given on a grid."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import Field, NonNegativeInt, model_validator

from ergoq import (
    Array,
    Context,
    DataPath,
    Duration,
    Floats,
    Flow,
    InstalledReaders,
    Instant,
    ReaderChoice,
    Readers,
    Samples,
    StateSpace,
)

if TYPE_CHECKING:
    from ergoq_plugins.data.fields.advection import Advection
    from ergoq_plugins.data.fields.field import GriddedField

_SEEDS = 4000


class Velocity(Flow):
    """A 2D or 3D velocity field on a grid, from netCDF, Zarr, MATLAB, NumPy, VTK or PIV text files."""

    rivals = (("path", "data"), ("time", "time_step"))

    kind: Literal["velocity"] = "velocity"
    path: DataPath | None = None
    """A file, a folder or a glob. Files may hold different times or different components."""
    data: Any = None
    """In Python: an xarray Dataset or a DataFrame, in place of `path`."""
    reader: ReaderChoice = None
    """The file format. Default: found from the file."""
    components: Annotated[list[str], Field(min_length=1, max_length=3)] | None = None
    """The variables that hold the velocity along x, y and z, or one that holds vectors. Default: by name."""
    axes: Annotated[list[str], Field(min_length=2, max_length=3)] | None = None
    """The variables that hold x, y and z, or longitude, latitude and depth. Default: by name."""
    time: str | None = None
    """The variable that holds the times. Default: by name."""
    dimensions: list[str] | None = None
    """For arrays without named dimensions, the variable along each, such as ["y", "x", "t"]."""
    select: dict[str, float | tuple[float, float]] = {}
    """By coordinate, the nearest value, such as ``depth = 15``, or a range, such as ``lon = [0, 20]``."""
    units: str | None = None
    """The unit of the velocities, such as "m/s" or "degrees/day". Default: as the file says."""
    time_unit: str | None = None
    """The unit of the file's times, such as "s" or "days since 2000-01-01". Default: as the file says."""
    time_step: Duration | None = None
    """The time from one slice to the next, in place of the file's times."""
    period: Duration | None = None
    """The field repeats after this time. The slices must cover one period."""
    start: Instant | None = None
    """When the particles are released. Default: the first slice."""
    end: Instant | None = None
    """When to stop. Default: the last slice, or never for a steady or periodic field."""
    periodic: list[str] | None = None
    """The axes that wrap round. Default: longitude, if it circles the globe."""
    land: float | Literal["auto", "missing"] = "auto"
    """A value that marks land, as missing values do. `auto` adds areas of zeros in geographic fields."""
    fill_holes: NonNegativeInt = 0
    """Patches of up to this many missing vectors, such as PIV outliers, are filled from their neighbours."""
    smoothing: Annotated[float, Field(ge=0, le=100)] = 0
    """Blur each slice with a Gaussian of this standard deviation, in nodes. Stray vectors can trap particles."""
    interpolation: Literal["cubic", "linear"] = "cubic"
    """In space and in time."""
    solver: Literal["dop853", "dopri5", "radau", "bdf", "lsoda"] = "dopri5"
    """An interpolated field has few smooth derivatives, so `dopri5` is usually the fastest."""
    accuracy: Annotated[float, Field(ge=1e-15, le=1e-2)] = 1e-7
    """The error allowed in one integration step, relative to each axis's range."""
    readers: InstalledReaders

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.path is None and self.data is None:
            raise ValueError("needs a `path` or, from Python, `data`")
        return self

    @classmethod
    def claim(cls, path: str, readers: Readers) -> int:
        from ergoq_plugins.data.fields.recognition import claim

        return claim(cls(path=path, readers=readers))

    def space(self) -> StateSpace:
        return self._field.space

    def dynamics(self) -> Callable[[float, Floats], Floats]:
        return self._advection.velocity

    def advance(self, states: Floats, times: Floats, indices: Array) -> Samples:
        return self._advection.advance(states, times, self.integrate)

    def check(self, context: Context) -> None:
        """Opening the files, which `space` does, is the check."""

    def defaults(self) -> dict[str, dict[str, Any]]:
        grid = self._field.grid
        if grid.is_global:
            return {
                "basis": {"kind": "spherical_harmonics"},
                "initial_conditions": {"kind": "sobol", "count": _SEEDS},
            }
        return {"initial_conditions": {"kind": "grid", "shape": grid.even_shape(_SEEDS)}}

    def fingerprint(self) -> str:
        return self._field.sources.fingerprint()

    def notes(self) -> list[str]:
        return [*self._field.notes, *self._advection.coast.notes]

    def describe(self) -> dict[str, Any]:
        return self._field.describe() | {"notes": self.notes()}

    @functools.cached_property
    def _field(self) -> GriddedField:
        from ergoq_plugins.data.fields.field import GriddedField

        return GriddedField(self)

    @functools.cached_property
    def _advection(self) -> Advection:
        from ergoq_plugins.data.fields.advection import Advection

        return Advection(self._field, self)
