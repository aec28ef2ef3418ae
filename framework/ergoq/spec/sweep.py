"""The `[sweep]` table of a spec."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from ergoq.errors import OptionError
from ergoq.space import Options

MAX_VALUES = 1000


class SweepTable(Options):
    """What `ergoq sweep` varies. `ergoq run` ignores it."""

    parameter: str
    """An option or parameter of the system, such as "epsilon", or any dotted key of the spec."""
    values: Annotated[list[float], Field(min_length=2, max_length=MAX_VALUES)] | None = None
    """The values in order, in place of the three options below."""
    start: float | None = None
    """The first of `count` evenly spaced values."""
    stop: float | None = None
    """The last of them."""
    count: Annotated[int, Field(ge=2, le=MAX_VALUES)] = 11
    """How many there are, both ends included."""
    tied: dict[str, str] = {}
    """Other parameters that move with it, as formulas in its name, such as { epsilon = "c" }."""

    @model_validator(mode="after")
    def _list_or_range(self) -> Self:
        if self.values is not None and self.model_fields_set & {"start", "stop", "count"}:
            raise OptionError("values", "cannot go with start, stop or count. Give the list or the range.")
        if self.values is None and (self.start is None or self.stop is None):
            raise OptionError("values", "is required, unless both start and stop are given")
        gaps = np.diff(self.points())
        if not ((gaps > 0).all() or (gaps < 0).all()):
            raise OptionError("values", "must rise throughout or fall throughout, with none repeated")
        return self

    def points(self) -> list[float]:
        """The values. Those of a range are rounded, so that a finer range reuses the same runs."""
        if self.values is not None:
            return self.values
        assert self.start is not None and self.stop is not None
        digits = 12 - int(np.log10(max(abs(self.start), abs(self.stop)) or 1))
        return [round(each, digits) + 0.0 for each in np.linspace(self.start, self.stop, self.count).tolist()]
