"""The Reader interface: one file format."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, ClassVar

from pydantic import BeforeValidator, SerializeAsAny

from ergoq.errors import InputError
from ergoq.interfaces.component import Component

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

_SURE = 10


class Reader(Component):
    """Opens one file format. What the contents mean (ids, times, velocities) is the system's to work out."""

    section: ClassVar[str] = "reader"

    @classmethod
    @abstractmethod
    def claim(cls, path: Path, head: bytes) -> int:
        """How sure this reader is of a file that starts with `head` (empty for a folder).

        The highest wins: 0 declines, 1 is a last resort, 5 a fitting extension and 10 a magic number.
        An empty file is refused unless a reader claims it with 10.
        """

    @abstractmethod
    def read(self, path: Path) -> pd.DataFrame | xr.Dataset:
        """The contents: a table, or arrays (lazy, unpacked and masked, with times not decoded).

        ``attrs["notes"]`` may list what was skipped or assumed. A damaged file raises `InputError`.
        """


@dataclass(frozen=True)
class Readers:
    """The readers that are installed.

    Attributes:
        classes: In the order in which they win among equal claims.
    """

    classes: Sequence[type[Reader]]

    def choose(self, path: Path) -> Reader | None:
        """The reader with the best claim on a file, or on a folder that is one data set."""
        head = b""
        try:
            if not path.is_dir():
                with path.open("rb") as file:
                    head = file.read(4096)
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}. Check the path.") from None
        claims = [each.claim(path, head) for each in self.classes]
        # Some formats mark a data set with an empty file, as OpenFOAM does with case.foam.
        if not head and not path.is_dir() and max(claims, default=0) < _SURE:
            raise InputError(f"{path}: the file is empty")
        if not any(claims):
            return None
        return self.classes[claims.index(max(claims))].model_validate({})

    def read(self, path: Path, reader: Reader | None = None) -> pd.DataFrame | xr.Dataset:
        """Open `path` with `reader`, or with the one that claims it."""
        reader = reader or self.choose(path)
        if reader is None:
            kinds = ", ".join(sorted(each.model_fields["kind"].default for each in self.classes))
            raise InputError(f"{path}: no installed reader knows this format. There are: {kinds}.")
        try:
            return reader.read(path)
        except MemoryError:
            raise InputError(
                f"{path}: the file does not fit in memory. Save the part that you need."
            ) from None


ReaderChoice = Annotated[
    SerializeAsAny[Reader] | None,
    BeforeValidator(lambda given: {"kind": given} if isinstance(given, str) else given),
]
"""An option that names a reader, or gives a table of its `kind` and options."""
