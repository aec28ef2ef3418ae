"""The former path of these names, until the sweeps and the scans import the new one."""

from ergoq.views.geometry.quotient_points import padded  # noqa: F401
