"""Small images of each usual type, on which the operations are tried."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from .._core.arrays import Array

# Smaller images would not reach the kernels that share their work among threads.
_SHAPES = {2: (384, 384), 3: (24, 96, 96)}
_PITCH, _RADIUS = 24, 11


@cache
def _scene(ndim: int) -> tuple[Array, Array]:
    """Round objects on a lattice, of which some touch: their labels, and their gray values."""
    rng, places = np.random.default_rng(0), np.indices(_SHAPES[ndim])
    cells = np.ravel_multi_index(tuple(places // _PITCH), [n // _PITCH for n in _SHAPES[ndim]])
    radii = rng.choice([0, 0, 0.7, 0.8, 1.2], cells.max() + 1) * _RADIUS
    depths = radii[cells] - np.linalg.norm(places % _PITCH - (_PITCH - 1) / 2, axis=0)
    gray = 30 + 150 * (depths / 2 + 0.5).clip(0, 1) + rng.normal(0, 4, depths.shape)
    return np.where(depths > 0, cells % 255 + 1, 0), gray


@dataclass(frozen=True)
class Sample:
    """A kind of image. Kernels are compiled for each type of pixel, and some for 2D and 3D."""

    ndim: int
    #: As a recipe reads it: "gray", "binary" or "labels".
    reading: str
    dtype: str

    def __str__(self) -> str:
        return (
            f"{self.ndim}D {'mask' if self.reading == 'binary' else f'{self.reading} {self.dtype}'}"
        )

    def pixels(self) -> Array:
        return _scene(self.ndim)[self.reading == "gray"].astype(self.dtype)

    def seeds(self) -> Array:
        """A few pixels with ids, in the type that the widgets give their layers of markers."""
        seeds = np.zeros(_SHAPES[self.ndim], np.uint16)
        lattice = seeds[(slice(_PITCH // 2, None, _PITCH),) * self.ndim]
        lattice[...] = np.arange(lattice.size).reshape(lattice.shape) + 1
        return seeds

    @property
    def mask(self) -> "Sample":
        return Sample(self.ndim, "binary", "bool")

    @property
    def labels(self) -> "Sample":
        """Itself if it is labels; else labels of the type that the operations give."""
        return self if self.reading == "labels" else Sample(self.ndim, "labels", "int32")

    @property
    def gray(self) -> "Sample":
        return self if self.reading == "gray" else Sample(self.ndim, "gray", "uint16")
