"""This package edits labels that are larger than memory. The stored labels stay unchanged."""


def is_large(labels: object) -> bool:
    """Return whether these are `LargeLabels`, without the slow import of their module."""
    return hasattr(type(labels), "can_rename_in")
