"""Editing labels that are larger than memory, while the stored ones stay as they are."""
