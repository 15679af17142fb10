"""The family Filters."""

MODULES = (
    "basic",
    "compound",
    "contrast",
    "denoising",
    "lines",
    "sets",
)
