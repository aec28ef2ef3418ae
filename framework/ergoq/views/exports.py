"""Writes a result, or a portrait of it, in the format that a file's extension names."""

import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Literal, get_args

from ergoq.errors import InputError, suggest
from ergoq.result import Result
from ergoq.store.table import write_table
from ergoq.views.geometry.colours import Colour
from ergoq.views.geometry.selection import Style
from ergoq.views.geometry.tree import Tree
from ergoq.views.portrait import Portrait

if TYPE_CHECKING:
    from ergoq.views.figures.films import Film

Table = Literal["trajectories", "structures", "vortices"]

_TABLES, _FILMS = (".csv", ".geojson", ".nc"), (".gif", ".mp4")
_EXTENSIONS = (*_TABLES, ".png", ".pdf", ".svg", *_FILMS, ".vtp", ".vti")
_NUMBERS_AT_ONCE = 2**22
_SCREENSHOT = [1600, 1400]


def export(
    source: Result | Portrait,
    path: str | os.PathLike[str],
    colour: Colour = None,
    style: Style | None = None,
    *,
    film: "Film | None" = None,
    table: Table | None = None,
) -> None:
    """Write a file, which appears whole or not at all.

    ==============  ======================================================================================
    .csv            the `table`: a row for each trajectory (default), structure, or vortex and time
    .geojson        the paths and outlines of vortices on the Earth
    .nc             the whole result, as netCDF
    .png            the picture; in 3D it needs OpenGL, and raises `OSError` without
    .pdf, .svg      the picture, drawn by matplotlib
    .gif, .mp4      a `film` through time, through the forcing phase, or of a turn about a 3D picture
    .vtp            the points, or with `style` the solids, the tori or the level sets of `colour`
    .vti            the voxels, with the labels and `colour`
    ==============  ======================================================================================
    """
    path, extension = Path(path), Path(path).suffix.lower()
    if extension not in _EXTENSIONS:
        raise InputError(f"{path}: cannot write the format {extension!r}. {suggest(extension, _EXTENSIONS)}")
    if table is not None and extension != ".csv":
        raise InputError(f"table: goes with a .csv file, not with {extension}")
    if film is not None and extension not in _FILMS:
        raise InputError(f"film: goes with a .gif or .mp4 file, not with {extension}")
    if extension in _TABLES:
        if not isinstance(source, Result) or colour is not None or style:
            raise InputError(f"{path}: holds the whole result, so the options for pictures do not apply")
        write_result = _result_writer(extension, table or "trajectories")
        return publish(path, lambda draft: write_result(source, draft))
    portrait = Portrait(source) if isinstance(source, Result) else source
    if extension in _FILMS:
        return publish(path, lambda draft: _write_film(portrait, draft, colour, style, film))
    write = {".vtp": _write_polydata, ".vti": _write_volume}.get(extension, _write_picture)
    return publish(path, lambda draft: write(portrait, draft, colour, style))


def publish(path: Path, write: Callable[[Path], object]) -> None:
    if path.is_dir() or not path.absolute().parent.is_dir():
        problem = "is a folder. Name a file" if path.is_dir() else "its folder does not exist. Make it first"
        raise InputError(f"{path}: {problem}.")
    with tempfile.TemporaryDirectory(prefix=".", dir=path.absolute().parent) as scratch:
        write(draft := Path(scratch, f"draft{path.suffix.lower()}"))
        os.replace(draft, path)


def _result_writer(extension: str, table: Table) -> Callable[[Result, Path], object]:
    if table not in get_args(Table):
        raise InputError(f"table: got {table!r}. {suggest(table, get_args(Table))}")
    if extension == ".nc":
        return _write_netcdf
    if extension == ".csv" and table != "vortices":
        return write_table if table == "trajectories" else _write_structures
    from ergoq.views.vortex_files import write_geojson, write_vortex_table

    return write_vortex_table if extension == ".csv" else write_geojson


def _write_structures(result: Result, path: Path) -> None:
    colours = [node.colour for node in Tree.of(result).nodes[: len(result.structures)]]
    result.structures.assign(colour=colours).to_csv(path)


def _write_film(
    portrait: Portrait, path: Path, colour: Colour, style: Style | None, film: "Film | None"
) -> None:
    from ergoq.views.figures.films import frames
    from ergoq.views.figures.styling import house_style
    from ergoq.views.figures.video import write_gif, write_mp4

    with house_style():
        (write_gif if path.suffix == ".gif" else write_mp4)(
            frames(portrait._selection, film, colour, style), path
        )


def _write_picture(portrait: Portrait, path: Path, colour: Colour, style: Style | None) -> None:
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


def _write_polydata(portrait: Portrait, path: Path, colour: Colour, style: Style | None) -> None:
    import pyvista as pv

    selection = portrait._selection
    style = selection.style(style or "points")
    name = selection.colouring(colour, style).name
    if style in ("solids", "tori"):
        parts = [
            each for each in (portrait.solids() if style == "solids" else portrait.tori()) if each.n_points
        ]
        if not parts:
            raise InputError("style: no structure is shown, so there is no solid to write")
        mesh = portrait._coloured(pv.merge(parts, merge_points=False), colour)
    else:
        mesh = (
            portrait.level_sets(colour)
            if style == "levels"
            else portrait._coloured(portrait.points(), colour)
        )
    mesh.set_active_scalars(name)
    mesh.save(path)


def _write_volume(portrait: Portrait, path: Path, colour: Colour, style: Style | None) -> None:
    if style is not None:
        raise InputError("style: a .vti file holds voxels. For solids or level sets, write a .vtp file.")
    portrait.volume(*[] if colour is None else [colour]).save(path)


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
