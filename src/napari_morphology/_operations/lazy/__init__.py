"""The exact forms of global operations on dask frames.

Each form imports `_chunked` only when it is called, because dask is slow to import.
"""

MODULES = (
    "blobs",
    "measures",
    "objects",
    "reconstruction",
    "shapes",
    "sizes",
    "splitting",
    "tracking",
)
