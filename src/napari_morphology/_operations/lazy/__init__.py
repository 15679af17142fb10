"""The exact forms of global operations on dask frames."""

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
