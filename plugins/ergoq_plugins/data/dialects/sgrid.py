"""Staggered grids that describe themselves by SGRID (sgrid.github.io), whose sides need have no positions."""

import re
from typing import Any

import xarray as xr

from ergoq_plugins.data.dialects.midpoints import midpoints

_FACE = re.compile(r"(\w+)\s*:\s*(\w+)\s*\(\s*padding\s*:\s*(\w+)\s*\)")
# Which of the n + 1 places between and beyond n nodes each padding has faces at.
_FACES = {"none": slice(1, -1), "both": slice(None), "low": slice(-1), "high": slice(1, None)}


def recognises(contents: xr.Dataset) -> bool:
    topology = _topology(contents)
    names = str(topology.get("node_coordinates", "")).split()
    faces = _FACE.findall(str(topology.get("face_dimensions", "")))
    return len(faces) == len(names) == 2 and set(names) <= set(contents.variables)


def translate(contents: xr.Dataset) -> xr.Dataset:
    topology = _topology(contents)
    names = topology["node_coordinates"].split()
    faces = _FACE.findall(topology["face_dimensions"])
    order = [node for _, node, _ in faces[::-1]]
    if not all(set(contents[name].dims) <= set(order) for name in names):
        return contents
    sizes = {each: contents.sizes[each] for each in order}
    if contents[names[0]].ndim == 2 and list(contents[names[0]].dims) == order:
        contents.attrs["corner_coordinates"] = " ".join(names)
    for location, (face, node, padding) in zip(("edge2", "edge1"), faces, strict=True):
        for name, axis in zip(names, "XY", strict=True):
            nodes = contents.variables[name].to_base_variable().set_dims(sizes).astype(float)
            along = order.index(node)
            values = nodes.values
            if "deg" in str(nodes.attrs.get("units")) and axis == "X":
                values = values.flat[0] + (values - values.flat[0] + 180) % 360 - 180
            values = midpoints(values, along)[
                (slice(None),) * along + (_FACES.get(padding.lower(), slice(0)),)
            ]
            dimensions = [face if each == node else each for each in order]
            is_given = f"{location}_coordinates" in topology
            if not is_given and values.shape[along] == contents.sizes.get(face):
                attributes = contents[name].attrs | {"axis": axis}
                stem = {"X": "x", "Y": "y"}[axis]
                if name.lower().startswith(("lon", "lat")):
                    attributes["standard_name"] = "longitude" if axis == "X" else "latitude"
                contents = contents.assign({f"{stem} of {location}": (dimensions, values, attributes)})
    return contents


def _topology(contents: xr.Dataset) -> dict[Any, Any]:
    described = (
        each.attrs for each in contents.variables.values() if each.attrs.get("cf_role") == "grid_topology"
    )
    return next(described, {})
