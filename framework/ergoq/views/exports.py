"""Writes a result, or a portrait of it, in the format that a file's extension names."""

import os
import tempfile
from collections.abc import Callable
from pathlib import Path

from ergoq.errors import InputError, suggest
from ergoq.result import Result
from ergoq.store.table import write_table
from ergoq.views.geometry.selection import Style
from ergoq.views.portrait import Portrait

_EXTENSIONS = (".csv", ".nc", ".png", ".pdf", ".svg", ".vtp", ".vti")
_NUMBERS_AT_ONCE = 2**22
_SCREENSHOT = [1600, 1400]


def export(
    source: Result | Portrait,
    path: str | os.PathLike[str],
    colour: str | None = None,
    style: Style | None = None,
) -> None:
    """Write a file, which appears whole or not at all.

    ==============  ======================================================================================
    .csv            a row for each trajectory
    .nc             the whole result, as netCDF
    .png            the picture; in 3D it needs OpenGL, and raises `OSError` without
    .pdf, .svg      the picture, drawn by matplotlib
    .vtp            the points, or with `style` the solids or the level sets of `colour`
    .vti            the voxels, with the labels and `colour`
    ==============  ======================================================================================
    """
    path, extension = Path(path), Path(path).suffix.lower()
    if extension not in _EXTENSIONS:
        raise InputError(f"{path}: cannot write the format {extension!r}. {suggest(extension, _EXTENSIONS)}")
    if extension in (".csv", ".nc"):
        if not isinstance(source, Result) or colour or style:
            raise InputError(f"{path}: holds the whole result, so the options for pictures do not apply")
        return publish(
            path, lambda draft: (write_table if extension == ".csv" else _write_netcdf)(source, draft)
        )
    portrait = Portrait(source) if isinstance(source, Result) else source
    write = {".vtp": _write_polydata, ".vti": _write_volume}.get(extension, _write_picture)
    return publish(path, lambda draft: write(portrait, draft, colour, style))


def publish(path: Path, write: Callable[[Path], object]) -> None:
    if path.is_dir() or not path.absolute().parent.is_dir():
        problem = "is a folder. Name a file" if path.is_dir() else "its folder does not exist. Make it first"
        raise InputError(f"{path}: {problem}.")
    with tempfile.TemporaryDirectory(prefix=".", dir=path.absolute().parent) as scratch:
        write(draft := Path(scratch, f"draft{path.suffix.lower()}"))
        os.replace(draft, path)


def _write_picture(portrait: Portrait, path: Path, colour: str | None, style: Style | None) -> None:
    from matplotlib.figure import Figure

    from ergoq.views.figures.styling import house_style

    spatial = portrait._selection.frame.dimension == 3
    if spatial and path.suffix == ".png":
        plotter = portrait.plotter(colour, style, off_screen=True, window_size=_SCREENSHOT)
        try:
            plotter.screenshot(path)
        finally:
            plotter.close()
        return
    with house_style():
        figure = Figure(figsize=(7, 6))
        portrait.draw(figure.add_subplot(projection="3d" if spatial else None), colour, style)
        figure.savefig(path, dpi=220, bbox_inches="tight", pad_inches=0.3 if spatial else 0.1)


def _write_polydata(portrait: Portrait, path: Path, colour: str | None, style: Style | None) -> None:
    import pyvista as pv

    selection = portrait._selection
    style = selection.style(style or "points")
    name = selection.colouring(colour, style).name
    if style == "solids":
        solids = [each for each in portrait.solids() if each.n_points]
        if not solids:
            raise InputError("style: no structure is shown, so there is no solid to write")
        mesh = pv.merge(solids, merge_points=False)
    else:
        mesh = portrait.level_sets(name) if style == "levels" else portrait.points()
    mesh.set_active_scalars(name)
    mesh.save(path)


def _write_volume(portrait: Portrait, path: Path, colour: str | None, style: Style | None) -> None:
    if style is not None:
        raise InputError("style: a .vti file holds voxels. For solids or level sets, write a .vtp file.")
    portrait.volume(*[colour] if colour else []).save(path)


def _write_netcdf(result: Result, path: Path) -> None:
    """netCDF has no complex numbers, and the averages need not fit in memory, so they go in parts."""
    import netCDF4

    dataset = result.to_xarray(averages=False)
    dataset.attrs = {
        name: value for name, value in dataset.attrs.items() if name not in ("variables", "complete")
    }
    dataset.to_netcdf(path, engine="netcdf4")
    step = max(1, _NUMBERS_AT_ONCE // len(result.wavevectors))
    precision = "f4" if result._stored["stored_averages"].dtype == "complex64" else "f8"
    with netCDF4.Dataset(path, "a") as file:
        real, imaginary = (
            file.createVariable(f"averages_{part}", precision, ("trajectory", "mode"))
            for part in ("real", "imag")
        )
        for first in range(0, len(result), step):
            rows = slice(first, min(first + step, len(result)))
            averages = result.read_averages(rows)
            real[rows], imaginary[rows] = averages.real, averages.imag
