"""The former path of these names, until the sweeps and the scans import the new one."""

from ergoq.views.figures.styling import house_style, marker_area, name_axes  # noqa: F401
from ergoq.views.geometry.colours import INK  # noqa: F401
