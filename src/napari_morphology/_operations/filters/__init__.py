"""The family Filters."""

MODULES = (
    "basic",
    "compound",
    "area",
    "contrast",
    "denoising",
    "lines",
    "sets",
)
