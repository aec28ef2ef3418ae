"""GRIB files."""

from pathlib import Path
from typing import TYPE_CHECKING, Literal

from ergoq import InputError, Reader

if TYPE_CHECKING:
    import xarray as xr


class Grib(Reader):
    """GRIB 1 and 2, through cfgrib, which the extra `grib` installs."""

    kind: Literal["grib"] = "grib"

    @classmethod
    def claim(cls, path: Path, head: bytes) -> int:
        # A bulletin's heading may come before the first message.
        start = head[:128].find(b"GRIB")
        if start >= 0 and head[start + 7 : start + 8] in (b"\x01", b"\x02"):
            return 10
        return 5 if head and path.suffix.lower() in (".grib", ".grib1", ".grib2", ".grb", ".grb2") else 0

    def read(self, path: Path) -> "xr.Dataset":
        try:
            from ergoq_plugins.data.arrays import messages
        except (ImportError, RuntimeError) as error:
            raise InputError(
                f'{path}: reading GRIB needs cfgrib ({error}). Install the extra: pip install ".[grib]"'
            ) from None
        return messages.read(path)
