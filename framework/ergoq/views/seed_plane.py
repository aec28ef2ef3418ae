"""The former path of these names, until the sweeps and the scans import the new one."""

from ergoq.views.geometry.seed_plane import seed_plane  # noqa: F401
