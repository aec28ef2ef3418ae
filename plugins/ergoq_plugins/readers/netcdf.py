"""netCDF files."""

from pathlib import Path
from typing import TYPE_CHECKING, Literal

from ergoq import InputError, Reader

if TYPE_CHECKING:
    import xarray as xr

_CLASSIC = (b"CDF\x01", b"CDF\x02", b"CDF\x05")
_HDF5 = b"\x89HDF\r\n\x1a\n"


class NetCDF(Reader):
    """netCDF-3, netCDF-4 and plain HDF5, with the variables of every group."""

    kind: Literal["netcdf"] = "netcdf"

    @classmethod
    def claim(cls, path: Path, head: bytes) -> int:
        if head.startswith((*_CLASSIC, _HDF5)):
            return 10
        return 5 if head and path.suffix.lower() in (".nc", ".nc3", ".nc4", ".cdf", ".h5", ".hdf5") else 0

    def read(self, path: Path) -> "xr.Dataset":
        from ergoq_plugins.data.arrays.groups import open_flat

        _check_whole(path)
        try:
            contents = open_flat(path, engine="netcdf4")
        except (OSError, RuntimeError, ValueError, TypeError, AttributeError) as error:
            cause = getattr(error, "strerror", None) or error
            raise InputError(f"{path}: the file is truncated or damaged ({cause}). Copy it again.") from None
        if any(str(name).startswith("phony_dim") for name in contents.dims):
            contents.attrs["unnamed"] = 1
        return contents


def _check_whole(path: Path) -> None:
    from ergoq_plugins.data.arrays.classic import promised_length

    with path.open("rb") as file:
        head = file.read(4096)
        if not head.startswith(_CLASSIC):
            if _HDF5 not in head:
                raise InputError(
                    f"{path}: not a netCDF file: it starts with {head[:24]!r}. Check the download."
                )
            return
        file.seek(0)
        try:
            promised = promised_length(file)
        except (EOFError, LookupError, OSError, OverflowError, ValueError):
            raise InputError(
                f"{path}: the netCDF header is truncated or damaged. Copy the file again."
            ) from None
    if (actual := path.stat().st_size) < promised:
        raise InputError(
            f"{path}: the file is truncated, with {actual:,} of {promised:,} bytes. Copy it again."
        )
