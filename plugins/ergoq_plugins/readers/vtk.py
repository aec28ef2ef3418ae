"""VTK files, and the formats of other solvers that VTK reads."""

from pathlib import Path
from typing import TYPE_CHECKING, Literal

from ergoq import Reader
from ergoq_plugins.data.arrays import mesh_formats

if TYPE_CHECKING:
    import xarray as xr


class VTK(Reader):
    """VTK files and ``.pvd`` series; OpenFOAM, EnSight, XDMF, Exodus, CGNS and Tecplot's finite elements."""

    kind: Literal["vtk"] = "vtk"

    @classmethod
    def claim(cls, path: Path, head: bytes) -> int:
        if path.is_dir():
            return 10 if mesh_formats.entry_of(path) else 0
        if mesh_formats.format_of(path, head) or mesh_formats.is_zipped_case(path, head):
            return 10
        return 5 if head and path.suffix.lower() in mesh_formats.VTK_SUFFIXES else 0

    def read(self, path: Path) -> "xr.Dataset":
        from ergoq_plugins.data.arrays import meshes

        return meshes.read(path)
