"""The transform that removes shallow extrema, and the extrema that it leaves."""

from .._core.arrays import Array, invert, lowered
from .._core.elements import Element
from .._kernels.plateaus import regional_extrema
from .._kernels.reconstruct import reconstruct


def suppress_extrema(image: Array, h: float, neighbours: Element, *, minima: bool = False) -> Array:
    """The reconstruction from `image − h` (`image + h`), which levels extrema up to `h` deep."""
    marker = invert(lowered(invert(image), h)) if minima else lowered(image, h)
    return reconstruct(marker, image, neighbours, by_erosion=minima)


def extended_extrema(image: Array, h: float, neighbours: Element, *, minima: bool = False) -> Array:
    """The regional extrema that are more than `h` deep, each with its surroundings within `h`."""
    levelled = suppress_extrema(image, h, neighbours, minima=minima) if h else image
    return regional_extrema(levelled, neighbours, minima=minima)
