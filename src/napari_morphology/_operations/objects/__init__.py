"""The family Sizes and objects."""

MODULES = (
    "label",
    "label_cleanup",
    "label_splitting",
    "measure_objects",
    "object_filtering",
    "object_relations",
    "measure_skeleton",
    "sholl",
    "size_distribution",
    "size_summary",
    "size_map",
)
