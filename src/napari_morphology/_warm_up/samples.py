"""Small images of each usual type, on which the operations are tried."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from .._core.arrays import Array

# Only the large ones reach the kernels that share their work among threads.
_LARGE, _SMALL = {2: (528, 528), 3: (24, 72, 96)}, {2: (72, 96), 3: (24, 48, 48)}
_PITCH = 24
# These objects lie in the first cells of a lattice. The first two touch.
_RADII = {2: (13, 13, 0, 8, 9, 0, 10, 0, 9, 8, 0, 10), 3: (13, 13, 0, 8)}


@cache
def _scene(shape: tuple[int, ...]) -> tuple[Array, Array]:
    """Return the labels of a few round objects, and their gray values with noise."""
    places, radii = np.indices(shape), np.array([*_RADII[len(shape)], 0])
    cells = np.ravel_multi_index(tuple(places // _PITCH), [n // _PITCH for n in shape])
    distances = np.linalg.norm(places % _PITCH - (_PITCH - 1) / 2, axis=0)
    depths = radii.take(cells, mode="clip") - distances
    gray = 30 + 150 * (depths / 2 + 0.5).clip(0, 1) + np.random.default_rng(0).normal(0, 4, shape)
    labels = np.where(depths > 0, cells + 1, 0)
    # Two objects in the last corner cross, so that their hulls overlap.
    labels[..., -9:, -5], labels[..., -5, -9:] = radii.size, radii.size + 1
    labels[..., -1, -9], labels[..., -1, -1] = radii.size, radii.size + 1
    return labels, gray


@dataclass(frozen=True)
class Sample:
    """A kind of image. Kernels are compiled for each type of pixel, and some for 2D and 3D."""

    ndim: int
    #: As a recipe reads it: "gray", "binary" or "labels".
    reading: str
    dtype: str
    is_small: bool = False

    def __str__(self) -> str:
        return (
            f"{self.ndim}D {'mask' if self.reading == 'binary' else f'{self.reading} {self.dtype}'}"
        )

    @property
    def shape(self) -> tuple[int, ...]:
        return (_SMALL if self.is_small else _LARGE)[self.ndim]

    def pixels(self) -> Array:
        labels, gray = _scene(self.shape)
        # With many levels, equal neighbours are rare, and the watershed takes another method.
        gray = gray if self.dtype == "uint8" else 200 * gray + 10_000
        return (gray if self.reading == "gray" else labels).astype(self.dtype)

    def seeds(self) -> Array:
        """Return a few pixels with ids, in the type that the widgets give a layer of markers."""
        seeds = np.zeros(self.shape, np.uint16)
        lattice = seeds[(slice(_PITCH // 2, None, _PITCH),) * self.ndim]
        lattice.flat[:4] = range(1, 5)
        return seeds

    @property
    def mask(self) -> "Sample":
        return replace(self, reading="binary", dtype="bool")

    @property
    def labels(self) -> "Sample":
        """Return this sample if it is labels, or else labels of the type that operations give."""
        return self if self.reading == "labels" else replace(self, reading="labels", dtype="int32")

    @property
    def gray(self) -> "Sample":
        return self if self.reading == "gray" else replace(self, reading="gray", dtype="uint16")
