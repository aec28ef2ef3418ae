"""Whether components point east and north, or along the grid."""

import re

from ergoq_plugins.data.conventions.names import attribute
from ergoq_plugins.data.fields.layout import Layout


def points_east(first: Layout) -> bool | None:
    """True if the first component points east, False if along the grid, and None if the file does not say."""
    relative_to_grid = attribute(first.attributes, "GRIB_uvRelativeToGrid")
    if relative_to_grid is not None:
        return not int(relative_to_grid)
    standard_name = str(attribute(first.attributes, "standard_name", default="")).lower()
    if re.search(r"(^|_)x_|grid_eastward", standard_name):
        return False
    if "eastward" in standard_name:
        return True
    label = f"{first.name} {attribute(first.attributes, 'long_name', default='')}".lower()
    if re.search(r"grid|along|xi\b", label):
        return False
    return True if re.search(r"east|zonal", label) else None


def doubt(first: Layout) -> str:
    """The note for components that are taken along a turned grid, though the file does not say so."""
    return (
        f"The file does not say which way {first.name} points, so it is taken along the grid, as models write "
        'it. If it points east, give it a standard_name such as "eastward_wind".'
    )
