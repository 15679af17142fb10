"""The family Reconstruction."""

MODULES = (
    "basic",
    "filters",
    "attributes",
    "objects",
    "peaks",
    "surfaces",
)
