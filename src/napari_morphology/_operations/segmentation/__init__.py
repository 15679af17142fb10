"""The family Segmentation and colour."""

MODULES = (
    "regions",
    "colour",
    "edges",
    "threshold",
    "threshold_blobs",
    "threshold_levels",
    "threshold_adaptive",
    "watershed",
    "zones",
    "label_editing",
    "interpolation",
    "propagation",
    "tracking",
)
