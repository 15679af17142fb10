"""Editing labels that are larger than memory, while the stored ones stay as they are."""


def is_large(labels: object) -> bool:
    """Return whether these are `LargeLabels`, without the slow import of their module."""
    return hasattr(type(labels), "can_rename_in")
