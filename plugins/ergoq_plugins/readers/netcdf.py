"""netCDF files."""

from pathlib import Path
from typing import TYPE_CHECKING, Literal

from ergoq import InputError, Reader
from ergoq_plugins.data.arrays import mesh_formats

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
            # Some formats for meshes are netCDF or HDF5 within, and mean more than their bare arrays.
            return 9 if mesh_formats.format_of(path, head) else 10
        return 5 if head and path.suffix.lower() in (".nc", ".nc3", ".nc4", ".cdf", ".h5", ".hdf5") else 0

    def read(self, path: Path) -> "xr.Dataset":
        from ergoq_plugins.data.arrays.groups import open_flat

        _check_whole(path)
        try:
            contents = open_flat(path, path, engine="netcdf4")
        except InputError:
            raise
        except (OSError, RuntimeError, ValueError, TypeError, AttributeError) as error:
            raise _failure(path, getattr(error, "strerror", None) or error) from None
        if any(str(name).startswith("phony_dim") for name in contents.dims):
            contents.attrs["unnamed"] = 1
        return contents


def _failure(path: Path, cause: object) -> InputError:
    """A file is called damaged only if HDF5 itself cannot list it either."""
    import h5py

    try:
        if h5py.is_hdf5(path):
            with h5py.File(path) as file:
                file.visit(lambda name: None)
    except (OSError, RuntimeError, KeyError):
        return InputError(f"{path}: the file is truncated or damaged ({cause}). Copy it again.")
    return InputError(
        f"{path}: the file is whole, but cannot be read as netCDF's named arrays ({cause}). "
        "Load the arrays in Python, with h5py or netCDF4, and pass them as an xarray Dataset in system.data."
    )


def _check_whole(path: Path) -> None:
    from ergoq_plugins.data.arrays.classic import promised_length
    from ergoq_plugins.data.conventions.formats import refuse_if_known

    with path.open("rb") as file:
        head = file.read(4096)
        if not head.startswith(_CLASSIC):
            if _HDF5 not in head:
                refuse_if_known(path)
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
