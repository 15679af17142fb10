"""CZI, ND2 and LIF files, each read by the library that is made for its format."""

from .reading import SUFFIXES, count_scenes, read_scene

__all__ = ["SUFFIXES", "count_scenes", "read_scene"]
