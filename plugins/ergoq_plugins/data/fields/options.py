"""What a user may say about a field."""

from dataclasses import dataclass
from datetime import date
from typing import Any

from ergoq import Reader, Readers


@dataclass(frozen=True)
class FieldOptions:
    """Each has the name and the meaning of a key of the system `velocity`, which messages cite."""

    readers: Readers
    path: str | None
    data: Any
    reader: Reader | None
    components: list[str] | None
    stream_function: str | None
    sea_surface_height: str | None
    axes: list[str] | None
    time: str | None
    dimensions: list[str] | None
    select: dict[str, float | tuple[float, float]]
    units: str | None
    axis_unit: str | None
    time_unit: str | None
    time_step: float | str | None
    period: float | str | None
    start: float | str | date | None
    end: float | str | date | None
    periodic: list[str] | None
    land: float | str
    quality_flags: bool
    flip_v: bool
    fill_holes: int
    smoothing: float
    interpolation: str

    @property
    def place(self) -> str:
        """What messages call the field as a whole."""
        return self.path or "system.data"
