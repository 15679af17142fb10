"""The family Segmentation and colour."""

MODULES = (
    "regions",
    "colour",
    "edges",
    "fibres",
    "threshold",
    "threshold_blobs",
    "threshold_levels",
    "threshold_adaptive",
    "watershed",
    "carving",
    "zones",
    "label_editing",
    "proofreading.add_label",
    "proofreading.suspect_objects",
    "interpolation",
    "propagation",
    "tracking",
)
