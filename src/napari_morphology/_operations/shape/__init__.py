"""The family Shape."""

MODULES = (
    "distance",
    "hulls",
    "skeletons",
    "spurs",
    "thinning",
    "tracing",
)
