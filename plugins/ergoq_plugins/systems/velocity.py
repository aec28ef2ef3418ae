"""A velocity field given on a grid or a mesh."""

from __future__ import annotations

import dataclasses
import functools
import math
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
    System,
)

if TYPE_CHECKING:
    from ergoq_plugins.data.fields.advection import Advection, Integrate
    from ergoq_plugins.data.fields.field import Field as VelocityField
    from ergoq_plugins.data.fields.options import FieldOptions

_SEEDS = 4000
_TURNS_OF_A_TRIAL = 100


class Velocity(Flow):
    """A 2D or 3D velocity field on a grid or a mesh, from netCDF, Zarr, GRIB, MATLAB, NumPy, VTK or PIV text files."""

    rivals = (
        ("path", "data"),
        ("time", "time_step"),
        ("components", "stream_function"),
        ("components", "sea_surface_height"),
        ("stream_function", "sea_surface_height"),
    )

    kind: Literal["velocity"] = "velocity"
    path: DataPath | None = None
    """A file, a folder or a glob. Files may hold different times or different components."""
    data: Any = None
    """In Python: an xarray Dataset or a DataFrame, in place of `path`."""
    reader: ReaderChoice = None
    """The file format. Default: found from the file."""
    components: Annotated[list[str], Field(min_length=1, max_length=3)] | None = None
    """The variables that hold the velocity along x, y and z, or one that holds vectors. Default: by name."""
    stream_function: str | None = None
    """A variable ψ that gives the velocity, as u = −∂ψ/∂y and v = ∂ψ/∂x."""
    sea_surface_height: str | None = None
    """A variable that gives the velocity by geostrophic balance, more than 5° from the equator."""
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
    axis_unit: str | None = None
    """The unit of axes that have none, such as "mm", or "4 km" for axes that count cells of that size."""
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
    quality_flags: bool = True
    """Vectors that fail a quality flag, which the file links to the velocity, count as missing."""
    flip_v: bool = False
    """Change the sign of the second component, for PIV whose y counts rows downward while v is upward."""
    fill_holes: NonNegativeInt = 0
    """Patches of up to this many missing vectors, such as PIV outliers, are filled from their neighbours."""
    smoothing: Annotated[float, Field(ge=0, le=100)] = 0
    """Blur each slice with a Gaussian of this standard deviation, in nodes. Stray vectors can trap particles."""
    interpolation: Literal["cubic", "linear"] = "cubic"
    """In space and in time, on a straight grid. Staggered and curved grids and meshes are of second order."""
    solver: Literal["dop853", "dopri5", "radau", "bdf", "lsoda"] = "dopri5"
    """An interpolated field has few smooth derivatives, so `dopri5` is usually the fastest."""
    accuracy: Annotated[float, Field(ge=1e-15, le=1e-2)] = 1e-7
    """The error allowed in one integration step, relative to each axis's range; through a finite record on a
    staggered or curved grid or a mesh, relative to a thousand typical cells."""
    readers: InstalledReaders

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.path is None and self.data is None:
            raise ValueError("needs a `path` or, from Python, `data`")
        return self

    @classmethod
    def claim(cls, path: str, readers: Readers) -> int:
        from ergoq_plugins.data.fields.recognition import claim

        return claim(cls(path=path, readers=readers)._options())

    def space(self) -> StateSpace:
        return self._field.space

    def dynamics(self) -> Callable[[float, Floats], Floats]:
        return self._advection.velocity

    def velocities(self, states: Floats, times: Floats) -> Floats:
        """The velocities (M, D) at states (M, D) and their times (M,); NaN on land and off the grid."""
        return self._advection.velocities(states, times)

    def advance(self, states: Floats, times: Floats, indices: Array) -> Samples:
        return self._advection.advance(states, times, self._integrate)[0]

    def reversed(self) -> System:
        """The field with time running backward: its time is −t, and it ends at the first slice."""
        from ergoq_plugins.systems.reversed_field import ReversedField

        return ReversedField(
            field=self._field, solver=self.solver, accuracy=self._field.step_error(self.accuracy)
        )

    def contains(self, states: Floats) -> Array | None:
        from ergoq_plugins.data.fields.interpolation.interpolator import WATER

        return self._advection.places(states, self.space().start) == WATER

    def land_mask(self) -> Array | None:
        from ergoq_plugins.data.fields import trials

        return trials.land_raster(self._advection)

    def losses(self, states: Floats, duration: float) -> dict[str, int]:
        from ergoq_plugins.data.fields import trials

        return trials.losses(self._advection, states, duration, self._integrate)

    def check(self, context: Context) -> None:
        """Opening the files, which `space` does, is the check."""

    def resolve(self, context: Context) -> Self:
        """Warn if the particles of a steady field come to rest, or may gather."""
        from ergoq_plugins.data.fields import trials

        space = self.space()
        if not space.autonomous or context.initial_states is None or self._turn_time is None:
            return self
        given = getattr(context.averager, "duration", None) or getattr(context.averager, "max_time", None)
        duration = min(
            space.duration(given, "averager.duration") if given else math.inf,
            _TURNS_OF_A_TRIAL * self._turn_time,
            math.inf if space.end is None else space.end - space.start,
        )
        share = trials.share_at_rest(self._advection, context.initial_states, duration, self._integrate)
        if share >= 0.05:
            context.warn(
                f"About {share:.0%} of the particles come to rest in sinks within "
                f"{f'{duration:.3g} {space.time_unit}'.strip()}, so the structures are the basins of those sinks. "
                "A measured field or a single level has sinks that the real flow lacks: if so, shorten "
                "averager.duration."
            )
        elif not given and space.end is None and trials.has_divergence(self._advection):
            context.warn(
                "The field has divergence, so over many turns particles may gather on attractors. If the flow is "
                "incompressible, those come from its grid or its measurement: set averager.duration to a few turns, "
                f"of about {f'{self._turn_time:.2g} {space.time_unit}'.strip()} each."
            )
        return self

    def defaults(self) -> dict[str, dict[str, Any]]:
        from ergoq_plugins.data.fields import trials

        space = self.space()
        tables: dict[str, dict[str, Any]] = {}
        if (
            space.geographic
            and space.dimension == 2
            and space.periodic[0]
            and space.upper[1] - space.lower[1] >= 120
        ):
            tables["basis"] = {"kind": "spherical_harmonics"}
            tables["initial_conditions"] = {"kind": "sobol", "count": _SEEDS}
        else:
            tables["initial_conditions"] = {
                "kind": "grid",
                "shape": trials.seed_shape(self._advection, _SEEDS),
            }
        if space.end is None and space.autonomous:
            is_passing = trials.is_one_moment(self._advection)
            if is_passing and self._turn_time:
                tables["averager"] = {"duration": trials.snapshot_duration(self._advection, self._turn_time)}
        return tables

    def fingerprint(self) -> str:
        return self._field.sources.fingerprint()

    def notes(self) -> list[str]:
        return [*self._field.notes, *self._advection.interpolator.notes]

    def describe(self) -> dict[str, Any]:
        return self._field.describe() | {"notes": self.notes()}

    def _options(self) -> FieldOptions:
        from ergoq_plugins.data.fields.options import FieldOptions

        return FieldOptions(
            **{each.name: getattr(self, each.name) for each in dataclasses.fields(FieldOptions)}
        )

    @functools.cached_property
    def _field(self) -> VelocityField:
        from ergoq_plugins.data.fields.field import Field as VelocityField

        return VelocityField(self._options())

    @functools.cached_property
    def _advection(self) -> Advection:
        from ergoq_plugins.data.fields.advection import Advection

        return Advection(self._field)

    @functools.cached_property
    def _integrators(self) -> dict[float, Integrate]:
        """By accuracy, since a copy of this system with another accuracy shares its caches."""
        return {}

    @property
    def _integrate(self) -> Integrate:
        if self.accuracy not in self._integrators:
            # The copy shares the field, which has been opened by now.
            step_error = self._field.step_error(self.accuracy)
            self._integrators[self.accuracy] = self.model_copy(update={"accuracy": step_error}).integrate
        return self._integrators[self.accuracy]

    @functools.cached_property
    def _turn_time(self) -> float | None:
        from ergoq_plugins.data.fields import trials

        return trials.turn_time(self._advection)
