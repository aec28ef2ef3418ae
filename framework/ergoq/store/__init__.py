"""A run on disk: `result.zarr`, which is also its checkpoint, and the folder round it."""
