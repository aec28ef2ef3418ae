"""The former path of these names, until the sweeps and the scans import the new one."""

from ergoq.views.geometry.colours import NONE, PALETTE, RAMP, chi  # noqa: F401
