"""Sizes as counts of pixels, where the size of a pixel may have been rounded.

Fiji stores a pixel of 0.65 µm so that it reads 0.6500002, and float32 makes it 0.64999998. A radius
of 0.65 µm must still reach the next pixel. So compare sizes with limits through these.
"""

from collections.abc import Sequence

# The share by which a size may miss a limit and still count as on it.
_ROUNDED = 1e-4
# A size that is given in pixels has only the rounding errors of arithmetic.
_EXACT = 1e-9
# However large the size, the tolerance stays well under a pixel.
_MOST_PIXELS = 0.1


def in_pixels(size: float, pixel_size: float) -> float:
    """Return `size / pixel_size`, snapped to a whole or half number if only rounding differs.

    Both are lengths, areas or volumes. The result is at most ±2⁶², so that it fits an index.
    """
    count = min(max(size / pixel_size, -(2.0**62)), 2.0**62)
    nearest = round(2 * count) / 2
    slack = abs(count) * (_EXACT if pixel_size == 1 else _ROUNDED)
    return nearest if abs(count - nearest) <= min(slack, _MOST_PIXELS) else count


def rim_tolerance(pixels: float, spacing: Sequence[float]) -> float:
    """Return how far a pixel on the rim may lie beyond a radius of `pixels`, as a fraction of it.

    `in_pixels` puts the ends of the axes right; this is for the rim between them.
    """
    if all(side == 1 for side in spacing):
        return _EXACT
    # Squared distances differ by at least 1, and the next one must stay outside.
    return min(max(_MOST_PIXELS / max(pixels, 1) ** 2, _EXACT), _ROUNDED)


def to_the_rim(length: float, spacing: Sequence[float]) -> float:
    """Return the greatest distance that counts as within `length`, as the spacing is rounded."""
    finest = min(spacing)
    pixels = in_pixels(length, finest)
    return pixels * finest * (1 + rim_tolerance(pixels, spacing))
