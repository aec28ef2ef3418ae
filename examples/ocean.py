"""Writes 90 days of a made-up sea, as an altimetry product would have it. Run as ``python examples/ocean.py [FILE]``.

Three eddies drift away from a coast, through weak waves that stir the water between them. docs/ocean.md finds them.
"""

import sys

import numpy as np
import xarray as xr

DAYS = 90
KM_PER_DEGREE = 111.2
# Height in metres, radius in kilometres, and the centre's (longitude, latitude) on the first day and on the last.
EDDIES = [
    (0.30, 60, (12.0, -35.5), (9.0, -34.6)),
    (-0.22, 50, (8.0, -37.2), (5.5, -37.0)),
    (0.18, 45, (7.5, -32.6), (5.2, -32.4)),
]


def sea():
    field = xr.Dataset(
        coords={
            "time": np.datetime64("2024-01-01", "ns") + np.arange(DAYS + 1) * np.timedelta64(1, "D"),
            "lat": ("lat", np.linspace(-40, -30, 81), {"units": "degrees_north"}),
            "lon": ("lon", np.linspace(2, 16, 113), {"units": "degrees_east"}),
        }
    )
    day, lat, lon = np.meshgrid(np.arange(DAYS + 1), field.lat, field.lon, indexing="ij")
    height = 0.05 * np.sin(1.3 * lon + 0.17 * day) * np.sin(1.1 * lat + 0.07 * day)
    height += 0.03 * np.sin(0.8 * lon - 1.7 * lat + 0.23 * day)
    for amplitude, radius, first, last in EDDIES:
        centre_lon, centre_lat = (a + (b - a) * day / DAYS for a, b in zip(first, last, strict=True))
        east = KM_PER_DEGREE * (lon - centre_lon) * np.cos(np.radians(centre_lat))
        north = KM_PER_DEGREE * (lat - centre_lat)
        height += amplitude * np.exp(-(east**2 + north**2) / (2 * radius**2))

    # Water flows along lines of equal height, so a height that fades at the coast and the edges keeps it in.
    offshore = np.hypot(lon - 17, lat + 29) - 4.5
    for distance in (offshore, lon - 2, 16 - lon, lat + 40, -30 - lat):
        height *= np.tanh(np.maximum(distance, 0) / 0.8) ** 2
    attributes = {"standard_name": "sea_surface_height_above_geoid", "units": "m"}
    field["adt"] = ("time", "lat", "lon"), np.where(offshore < 0, np.nan, height).astype("f4"), attributes
    return field


if __name__ == "__main__":
    sea().to_netcdf(sys.argv[1] if len(sys.argv) > 1 else "ocean.nc")
