"""Regional extrema, and the transform that removes the shallow ones."""

from .._core.arrays import Array, invert, lowered, missing
from .._core.elements import Element
from .._kernels.flat_erosion import flat_filter
from .._kernels.plateaus import unreached
from .._kernels.reconstruct import reconstruct


def regional_extrema(image: Array, neighbours: Element, *, minima: bool = False) -> Array:
    """The plateaus with no higher (lower) neighbour. NaN is outside."""
    candidates = flat_filter(image, neighbours, highest=not minima) == image
    # A plateau fails as a whole if one of its pixels does.
    failed = flat_filter(candidates, neighbours, highest=True) > candidates
    gaps = missing(image)
    return unreached(image, failed if gaps is None else failed > gaps, candidates, neighbours)


def suppress_extrema(image: Array, h: float, neighbours: Element, *, minima: bool = False) -> Array:
    """The reconstruction from `image − h` (`image + h`), which levels extrema up to `h` deep."""
    marker = invert(lowered(invert(image), h)) if minima else lowered(image, h)
    return reconstruct(marker, image, neighbours, by_erosion=minima)


def extended_extrema(image: Array, h: float, neighbours: Element, *, minima: bool = False) -> Array:
    """The regional extrema that are more than `h` deep, each with its surroundings within `h`."""
    levelled = suppress_extrema(image, h, neighbours, minima=minima) if h else image
    return regional_extrema(levelled, neighbours, minima=minima)
