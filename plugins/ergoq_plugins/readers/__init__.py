"""File formats."""

COMPONENT_MODULES = (
    "excel",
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
