"""Loading the time steps of a file that VTK reads, each as one mesh."""

import functools
import re
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyvista as pv

from ergoq import Array, InputError
from ergoq_plugins.data.arrays import mesh_formats
from ergoq_plugins.data.conventions.formats import refuse_if_known
from ergoq_plugins.data.conventions.limits import check_size
from ergoq_plugins.data.tables.markup import read_xml

# VTK reports errors through one window for the whole process.
_LOCK = threading.RLock()
_NATIVE = (*mesh_formats.VTK_SUFFIXES, ".vtm")


@dataclass(frozen=True)
class Steps:
    """The meshes in a file."""

    loaders: list[Callable[[], Any]]
    times: list[float] | None
    """None if the file gives none."""


class _Xdmf:
    """Stands in for pyvista's reader, which fails on a file that has no times."""

    def __init__(self, path: Path) -> None:
        from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline
        from vtkmodules.vtkIOXdmf2 import vtkXdmfReader

        self._reader = vtkXdmfReader()
        self._reader.SetFileName(str(path))
        self._reader.UpdateInformation()
        steps = self._reader.GetOutputInformation(0).Get(vtkStreamingDemandDrivenPipeline.TIME_STEPS())
        self.time_values = list(steps or [])

    def set_active_time_value(self, time: float) -> None:
        self._reader.UpdateTimeStep(time)

    def read(self) -> Any:
        self._reader.Update()
        return pv.wrap(self._reader.GetOutputDataObject(0)).copy()


def identify(path: Path) -> str:
    """The suffix by which pyvista knows a file's format. Refuses one that declares too much data."""
    with path.open("rb") as file:
        head = file.read(4096)
    suffix = mesh_formats.format_of(path, head)
    if suffix is None:
        refuse_if_known(path)
        if b"<VTKFile" in head and len(head) > 200:
            raise InputError(
                f"{path}: pyvista cannot read this kind of VTK file. Save it as VTU with ParaView."
            )
        raise InputError(f"{path}: not a VTK grid or mesh: it starts with {head[:24]!r}. Check the path.")
    check_size(8 * mesh_formats.declared_values(head), path, "the mesh that it declares would take")
    return suffix


def steps_of(path: Path, suffix: str) -> Steps:
    """Only a file with one step is loaded before its loader is called."""
    if suffix == ".pvd":
        return _collection(path)
    with _vtk_errors(path, suffix):
        reader: Any = _Xdmf(path) if suffix == ".xdmf" else pv.get_reader(path, force_ext=suffix)
        times = [float(each) for each in getattr(reader, "time_values", [])] if suffix != ".dat" else []
        if suffix == ".foam" and _is_decomposed(path):
            reader.case_type = "decomposed"
            times = [float(each) for each in reader.time_values]

    def load(time: float | None) -> Any:
        with _vtk_errors(path, suffix):
            if time is not None:
                reader.set_active_time_value(time)
            return reader.read()

    if times:
        return Steps(
            [functools.partial(lambda time: _joined([load(time)], path), each) for each in times], times
        )
    whole = load(None)
    if suffix == ".dat" and (zones := _zones_in_time(path, list(_blocks(whole)))):
        return zones
    mesh = _joined([whole], path)
    return Steps([lambda: mesh], None)


def cell_dimensions(mesh: Any) -> Array:
    """That of each cell of an unstructured mesh."""
    _, examples, kinds = np.unique(mesh.celltypes, return_index=True, return_inverse=True)
    return np.array([mesh.get_cell(int(each)).dimension for each in examples], int)[kinds]


def _is_decomposed(path: Path) -> bool:
    """Whether an OpenFOAM case has its results only in a folder for each processor."""
    case = path.parent.parent if path.name == "controlDict" else path.parent

    def count(folder: Path) -> int:
        return sum(bool(re.fullmatch(r"[-\d.e]+", each.name)) for each in folder.glob("*"))

    return count(case / "processor0") > count(case)


@contextmanager
def _vtk_errors(path: Path, suffix: str) -> Iterator[None]:
    causes = []
    with (
        _LOCK,
        warnings.catch_warnings(),
        pv.vtk_verbosity("off"),
        pv.VtkErrorCatcher(send_to_logging=False) as caught,
    ):
        warnings.simplefilter("ignore")
        try:
            yield
        except (OSError, ValueError, TypeError, RuntimeError, ImportError) as error:
            causes.append(str(error))
    causes += [event.alert for event in caught.events if re.search("err|eof", str(event), re.I)]
    if not causes:
        return
    cause = " ".join(causes[0].split())[:160]
    if suffix in _NATIVE:
        raise InputError(f"{path}: the file is truncated or damaged ({cause}). Copy it again.")
    raise InputError(
        f"{path}: VTK cannot read this ({cause}). If it is truncated or lacks a file that it names, copy it "
        "again; otherwise export it as VTU."
    )


def _blocks(mesh: Any) -> Iterator[Any]:
    if isinstance(mesh, pv.MultiBlock | pv.PartitionedDataSet):
        for block in mesh:
            yield from _blocks(block)
    elif mesh is not None and mesh.n_points:
        yield mesh


def _joined(meshes: list[Any], path: Path) -> Any:
    """The parts that fill the domain, as one mesh. Those of fewer dimensions are its boundaries."""
    blocks = [block for mesh in meshes for block in _blocks(mesh)]
    blocks = [each for each in blocks if each.array_names or isinstance(each, pv.PolyData)]
    if not blocks:
        raise InputError(
            f"{path}: the file holds no values. If it is not truncated, save it with the velocity."
        )
    if len(blocks) > 1:
        blocks = [each.cast_to_unstructured_grid() for each in blocks]
        dimensions = [cell_dimensions(each).max(initial=0) for each in blocks]
        blocks = [each for each, own in zip(blocks, dimensions, strict=True) if own == max(dimensions)]
    if len(blocks) == 1:
        return blocks[0]
    # A solid part has no velocity, and merging keeps only the arrays that all parts have.
    most = max(len(each.array_names) for each in blocks)
    vectors = {name for each in blocks if len(each.array_names) == most for name in vector_names(each)}
    return pv.merge([each for each in blocks if vectors <= set(each.array_names)], merge_points=True)


def vector_names(mesh: Any) -> list[str]:
    """Those of the arrays of vectors, on points and then in cells."""
    return [
        name
        for data in (mesh.point_data, mesh.cell_data)
        for name in data
        if data[name].shape[1:] in [(2,), (3,)]
    ]


def _zones_in_time(path: Path, zones: list[Any]) -> Steps | None:
    """Tecplot's zones as steps, if they have several times, or all lie in one place."""
    text = path.read_bytes()
    declared = [int(each) for each in re.findall(rb"\b(?:E|ELEMENTS)\s*=\s*(\d+)", text, re.I)]
    meshes = [each for each in zones if isinstance(each, pv.UnstructuredGrid)]
    if declared != [int((cell_dimensions(each) > 0).sum()) for each in meshes]:
        raise InputError(
            f"{path}: VTK did not find all the cells that the zones declare. If the file is truncated, copy it "
            "again. If its zones share variables or cells, export it without that, or as VTU."
        )
    times = [
        float(each) for each in re.findall(rb"SOLUTIONTIME\s*=\s*([-+]?[\d.]*\d(?:e[-+]?\d+)?)", text, re.I)
    ]
    if len(times) == len(zones) and len(set(times)) > 1:
        distinct = sorted(set(times))
        parts = [[zone for zone, own in zip(zones, times, strict=True) if own == time] for time in distinct]
        return Steps([functools.partial(_joined, each, path) for each in parts], distinct)
    if len(zones) > 1 and all(np.array_equal(each.points, zones[0].points) for each in zones):
        return Steps([functools.partial(_joined, [each], path) for each in zones], None)
    return None


def _collection(path: Path) -> Steps:
    parts: dict[float, list[Path]] = {}
    try:
        for entry in read_xml(path, []).iter("DataSet"):
            parts.setdefault(float(entry.get("timestep", 0)), []).append(path.parent / entry.attrib["file"])
    except InputError:
        raise
    except (KeyError, ValueError) as error:
        raise InputError(f"{path}: an entry lacks its file or its time ({error}). Mend that entry.") from None
    if not parts:
        raise InputError(f"{path}: the collection lists no files")
    if missing := [file for files in parts.values() for file in files if not file.is_file()]:
        raise InputError(f"{path}: it lists {missing[0]}, which does not exist. Copy that file too.")

    def load(files: list[Path]) -> Any:
        suffixes = [identify(file) for file in files]
        if ".pvd" in suffixes:
            raise InputError(f"{path}: it lists another collection. List that one's files instead.")
        return _joined([steps_of(*each).loaders[0]() for each in zip(files, suffixes, strict=True)], path)

    return Steps([functools.partial(load, files) for files in parts.values()], list(parts))
