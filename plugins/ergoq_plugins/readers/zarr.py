"""Zarr stores."""

from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from ergoq import InputError, Reader

if TYPE_CHECKING:
    import xarray as xr


class Zarr(Reader):
    """A Zarr folder or ``.zarr.zip``, format 2 or 3."""

    kind: Literal["zarr"] = "zarr"

    @classmethod
    def claim(cls, path: Path, head: bytes) -> int:
        if head:
            return 10 if path.name.lower().endswith(".zarr.zip") else 0
        if any((path / name).is_file() for name in (".zgroup", ".zmetadata", "zarr.json")):
            return 10
        return 5 if path.suffix.lower() == ".zarr" else 0

    def read(self, path: Path) -> "xr.Dataset":
        import zipfile

        import zarr

        from ergoq_plugins.data.arrays import groups, unnamed

        if not self.claim(path, b"") > 5 and path.is_dir():
            raise InputError(f"{path}: the Zarr store lacks .zgroup or zarr.json. Copy its hidden files too.")
        try:
            store: Any = path if path.is_dir() else zarr.storage.ZipStore(path, mode="r")
            try:
                return groups.open_flat(store, path, engine="zarr")
            except KeyError:  # Only xarray names the dimensions.
                members = zarr.open_group(store, mode="r").members(max_depth=None)
                return unnamed.dataset(
                    {
                        name.replace("/", "."): unnamed.Deferred(each.shape, each.dtype, each.__getitem__)
                        for name, each in members
                        if isinstance(each, zarr.Array)
                    }
                )
        except InputError:
            raise
        except (OSError, RuntimeError, ValueError, TypeError, KeyError, zipfile.BadZipFile) as error:
            raise InputError(
                f"{path}: cannot open the Zarr store ({error}). If it is truncated or damaged, copy it again. If it "
                "is one bare array, or needs a codec that is not installed, save it anew with xarray's to_zarr."
            ) from None
