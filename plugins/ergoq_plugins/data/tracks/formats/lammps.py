"""The text dumps of LAMMPS and LIGGGHTS, described at https://docs.lammps.org/dump.html."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ergoq import Floats, InputError
from ergoq_plugins.data.tables.decoding import read_program_output
from ergoq_plugins.data.tables.numbers import note_if_cut, read_rows
from ergoq_plugins.data.tracks.formats.frames import of_tracks

_ITEM = re.compile(rb"ITEM:[ \t]*(TIMESTEP|TIME|UNITS|NUMBER OF \w+|BOX BOUNDS|\w+)(.*)\n?")
# What follows x, y and z in a column's name: u if it is unwrapped, and s if it is a share of the box.
_STYLES = ("u", "su", "", "s")
# The units of length and time in each of LAMMPS's systems of units.
_UNITS = {
    "real": ("Å", "fs"),
    "metal": ("Å", "ps"),
    "si": ("m", "s"),
    "cgs": ("cm", "s"),
    "electron": ("bohr", "fs"),
    "micro": ("µm", "µs"),
    "nano": ("nm", "ns"),
}


@dataclass(frozen=True)
class _Box:
    origin: Floats
    edges: Floats
    """(3, 3) a row for each edge."""
    periodic: tuple[bool, ...]


@dataclass(frozen=True)
class _Snapshot:
    step: float
    time: float | None
    units: str
    box: _Box
    atoms: dict[str, Floats]
    """By column."""


def read(path: Path) -> pd.DataFrame:
    """A row for each atom in each snapshot, with x, y and z as lengths, however they were dumped."""
    notes: list[str] = []
    text = read_program_output(path, notes)
    snapshots = [each for each in _snapshots(text, str(path)) if len(each.atoms["id"])]
    if not snapshots:
        raise InputError(f"{path}: the dump holds no atoms. Check that the run finished.")
    note_if_cut(text[-200:], notes)
    first = snapshots[0]
    if any(list(each.atoms) != list(first.atoms) for each in snapshots):
        raise InputError(f"{path}: the snapshots have different columns. Give each dump a file of its own.")
    style, axes = _position_style(list(first.atoms), path)
    is_wrapped = "u" not in style and any(first.box.periodic[: len(axes)])
    is_plain_box = _is_fixed_and_straight([each.box for each in snapshots])
    unwrap = is_wrapped and not is_plain_box and all(f"i{axis}" in first.atoms for axis in axes)
    positions = np.concatenate([_positions(each, style, axes, unwrap=unwrap) for each in snapshots])

    counts = [len(each.atoms["id"]) for each in snapshots]
    columns = {name: np.concatenate([each.atoms[name] for each in snapshots]) for name in first.atoms}
    table = pd.DataFrame({"id": columns.pop("id")})
    table["timestep"] = np.repeat([each.step for each in snapshots], counts)
    if all(each.time is not None for each in snapshots):
        table["time"] = np.repeat(np.array([each.time for each in snapshots]), counts)
    table = table.assign(**(columns | dict(zip(axes, positions.T, strict=False))))
    length, time = _UNITS.get(first.units, ("", ""))
    # A dump may be cut into a file for each snapshot, so ids go on from file to file.
    of_tracks(
        table, {"timestep": "steps", "time": time} | dict.fromkeys(axes, length), notes, ids_per_file=False
    )
    bounds = _periodic_bounds(first.box, axes) if is_wrapped and is_plain_box else {}
    table.attrs["attributes"] |= {axis: {"axis": axis, "periodic_bounds": bounds.get(axis)} for axis in axes}
    if is_wrapped and not is_plain_box and not unwrap:
        notes.append(
            "the box is tilted or changes, so atoms jump where they cross its sides; dump xu, yu and zu"
        )
    return table


def _snapshots(text: bytes, place: str) -> Iterator[_Snapshot]:
    items = list(_ITEM.finditer(text))
    ends = [each.start() for each in items[1:]] + [len(text)]
    header: dict[str, tuple[list[str], bytes]] = {}
    line, counted = 1, 0
    for item, end in zip(items, ends, strict=False):
        line += text[counted : item.end()].count(b"\n")
        counted = item.end()
        name, words, body = item[1].decode(), item[2].decode().split(), text[item.end() : end]
        if name == "ATOMS":
            yield _snapshot(header, _atoms(words, body, place, line), f"{place}, line {line - 1}")
            header = {key: value for key, value in header.items() if key == "UNITS"}  # They are given once.
        elif name in ("ENTRIES", "GRID", "DIMENSION"):
            raise InputError(
                f"{place}: this LAMMPS dump holds no atoms. Write one with dump custom ... id xu yu zu."
            )
        elif name in header and name != "UNITS":
            raise InputError(
                f"{place}, line {line - 1}: the snapshot before this has no ITEM: ATOMS. Mend or remove it."
            )
        else:
            header[name] = words, body
    if set(header) - {"UNITS"}:
        raise InputError(f"{place}: the last snapshot has no atoms. The file seems truncated: copy it again.")


def _atoms(names: list[str], body: bytes, place: str, line: int) -> dict[str, Floats]:
    if "id" not in names:
        raise InputError(
            f"{place}, line {line - 1}: the atoms have no column id, and LAMMPS lists them in any order. "
            "Dump them with dump custom ... id xu yu zu."
        )
    if "element" in names or "typelabel" in names:  # Words, which nothing here needs.
        body = re.sub(rb"(?<!\S)[A-Za-z]\S*", b"nan", body)
    return dict(zip(names, read_rows(body, len(names), place, line).T, strict=True))


def _snapshot(header: dict[str, tuple[list[str], bytes]], atoms: dict[str, Floats], place: str) -> _Snapshot:
    try:
        step = float(header["TIMESTEP"][1])
        count = int(header["NUMBER OF ATOMS"][1])
        time = float(header["TIME"][1]) if "TIME" in header else None
        box = _box(*header["BOX BOUNDS"])
    except (KeyError, ValueError):
        raise InputError(
            f"{place}: the atoms lack a readable TIMESTEP, NUMBER OF ATOMS or BOX BOUNDS above them. Mend that."
        ) from None
    if len(atoms["id"]) != count:
        raise InputError(
            f"{place}: step {step:.0f} has {len(atoms['id']):,} of its {count:,} atoms. "
            "The file seems truncated: copy it again, or remove that snapshot."
        )
    units = header["UNITS"][1].decode().strip() if "UNITS" in header else ""
    return _Snapshot(step, time, units, box, atoms)


def _box(words: list[str], body: bytes) -> _Box:
    """From the three forms of BOX BOUNDS: straight, tilted ("xy xz yz") and general ("abc origin")."""
    periodic = tuple(word == "pp" for word in words if re.fullmatch("[pfsm]{2}", word))
    width = 4 if "abc" in words else 3 if "xy" in words else 2
    numbers = np.array(body.split(), float).reshape(3, width)
    if not np.isfinite(numbers).all():
        raise ValueError("the box is not finite")
    if width == 4:
        return _Box(numbers[:, 3], numbers[:, :3], periodic)
    xy, xz, yz = numbers[:, 2] if width == 3 else np.zeros(3)
    # The bounds are those of a straight box that holds the tilted one.
    lower = numbers[:, 0] - [min(0, xy, xz, xy + xz), min(0, yz), 0]
    upper = numbers[:, 1] - [max(0, xy, xz, xy + xz), max(0, yz), 0]
    return _Box(lower, np.diag(upper - lower) + np.array([[0, 0, 0], [xy, 0, 0], [xz, yz, 0]]), periodic)


def _position_style(names: list[str], path: Path) -> tuple[str, str]:
    """The ending of the position's columns, and their axes: "xyz" or "xy"."""
    for style in _STYLES:
        if f"x{style}" in names and f"y{style}" in names:
            return style, "xyz" if f"z{style}" in names else "xy"
    raise InputError(f"{path}: the dump has no positions, only {', '.join(names)}. Dump xu, yu and zu too.")


def _is_fixed_and_straight(boxes: list[_Box]) -> bool:
    first = boxes[0]
    is_straight = np.array_equal(first.edges, np.diag(first.edges.diagonal()))
    # A side that is not periodic may follow the atoms.
    kept = np.flatnonzero(first.periodic[:3])
    return is_straight and all(
        np.array_equal(box.edges[kept], first.edges[kept])
        and np.array_equal(box.origin[kept], first.origin[kept])
        for box in boxes
    )


def _positions(snapshot: _Snapshot, style: str, axes: str, *, unwrap: bool) -> Floats:
    """(atoms, 3) as lengths. With `unwrap`, moved by the counts ix, iy and iz of crossed sides."""
    atoms, box = snapshot.atoms, snapshot.box
    zeros = np.zeros(len(atoms["id"]))
    positions = np.column_stack([atoms[axis + style] if axis in axes else zeros for axis in "xyz"])
    if "s" in style:
        positions = box.origin + positions @ box.edges
    if unwrap:
        positions += np.column_stack([atoms.get(f"i{axis}", zeros) for axis in "xyz"]) @ box.edges
    return positions


def _periodic_bounds(box: _Box, axes: str) -> dict[str, tuple[float, float]]:
    upper = box.origin + box.edges.diagonal()
    return {
        axis: (float(low), float(high))
        for axis, low, high, periodic in zip(axes, box.origin, upper, box.periodic, strict=False)
        if periodic and low < high
    }
