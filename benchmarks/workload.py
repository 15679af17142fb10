"""The images that every row of the benchmark uses."""

from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

PLANE = (2048, 2048)
VOLUME = (64, 256, 256)
GRAY_TYPES = ("uint16", "uint8", "float32")

Shape = tuple[int, ...]


@cache
def field(shape: Shape) -> NDArray:
    """Smoothed white noise of unit variance."""
    noise = np.random.default_rng(0).standard_normal(shape, np.float32)
    smooth = ndimage.gaussian_filter(noise, 6 if len(shape) == 2 else 3)
    return smooth / smooth.std()


@cache
def gray(shape: Shape, dtype: str = "uint16") -> NDArray:
    """The field with noise on it. uint8 is the same image divided by 256."""
    noise = np.random.default_rng(1).normal(0, 800, shape)
    values = np.clip(20000 + 6000 * field(shape) + noise, 0, 65535)
    return (values / 256 if dtype == "uint8" else values).astype(dtype)


@cache
def mask(shape: Shape) -> NDArray:
    return field(shape) > 0.2


@cache
def markers(shape: Shape, count: int = 2000) -> NDArray:
    """Single pixels with the ids 1 to `count`."""
    seeds = np.zeros(shape, np.int32)
    seeds.flat[np.random.default_rng(2).choice(seeds.size, count, replace=False)] = range(
        1, count + 1
    )
    return seeds


@cache
def labels(shape: Shape) -> NDArray:
    """Round objects that touch here and there: 10,000 on the plane, and as dense elsewhere."""
    seeds = markers(shape, round(10_000 * np.prod(shape) / np.prod(PLANE)))
    distance, nearest = ndimage.distance_transform_edt(seeds == 0, return_indices=True)
    return seeds[tuple(nearest)] * (distance <= 9)


@cache
def spiral(shape: Shape) -> NDArray:
    """One corridor, a pixel wide, that winds from the first pixel of a square to its centre."""
    y, x = np.ogrid[: shape[0], : shape[1]]
    depth = np.minimum(np.minimum(y, shape[0] - 1 - y), np.minimum(x, shape[1] - 1 - x))
    return (depth % 2 == 0) ^ ((y == x + 1) & (depth == x))
