"""File formats."""

COMPONENT_MODULES = (
    "excel",
    "gpx",
    "grib",
    "hysplit",
    "lagranto",
    "lammps",
    "matlab",
    "netcdf",
    "numpy",
    "openptv",
    "parquet",
    "text",
    "trackmate",
    "vtk",
    "zarr",
)
