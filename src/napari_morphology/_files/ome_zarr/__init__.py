"""OME-Zarr, read lazily and written block by block."""

from .containers import is_ome_zarr
from .reading import read_pyramid
from .writing import write_ome_zarr

__all__ = ["is_ome_zarr", "read_pyramid", "write_ome_zarr"]
