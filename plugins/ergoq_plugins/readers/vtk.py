"""VTK files."""

from pathlib import Path
from typing import TYPE_CHECKING, Literal

from ergoq import Reader

if TYPE_CHECKING:
    import xarray as xr

_SUFFIXES = (".vtk", ".vti", ".vtr", ".vts", ".vtu", ".vtp", ".pvti", ".pvtr", ".pvts", ".pvtu", ".pvd")


class VTK(Reader):
    """Legacy and XML VTK files, and ``.pvd`` time series of them."""

    kind: Literal["vtk"] = "vtk"

    @classmethod
    def claim(cls, path: Path, head: bytes) -> int:
        if head.lower().startswith(b"# vtk datafile") or b"<VTKFile" in head[:1024]:
            return 10
        return 5 if head and path.suffix.lower() in _SUFFIXES else 0

    def read(self, path: Path) -> "xr.Dataset":
        from ergoq_plugins.data.arrays import meshes

        return meshes.read(path)
