"""Erosion, dilation and their sequences, for binary, gray and label images and both borders."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._core.arrays import Array, are_equal, difference, saturate
from ..._core.errors import MorphologyError, require_memory
from ..._core.footprints.elements import Element
from ..._core.jobs import progress_scope
from ..._core.space.grid import Grid
from ..._kernels.arrays.where import where, where_same
from ..._kernels.erosion.flat import flat_filter
from ..._kernels.erosion.label_closing import close_labels
from ..._kernels.erosion.label_dilation import dilate_labels
from ..._kernels.erosion.label_stencil import filter_labels, suits
from ..._kernels.erosion.nonflat import nonflat_filter
from ..._kernels.simd.padding import Padding

# Each limit is a number of pixels or a multiple of the image, whichever is more.
MAX_HEIGHTS = 2**18
MAX_FIELD, MAX_FIELD_IN_IMAGES = 2**23, 32


def erode(image: Array, element: Element) -> Array:
    """One binary or gray erosion, in which the outside takes no part."""
    return _filter(image, element, highest=False)


def dilate(image: Array, element: Element) -> Array:
    """One binary or gray dilation, in which the outside takes no part."""
    return _filter(image, element.reflected(), highest=True)


def _filter(image: Array, element: Element, *, highest: bool) -> Array:
    if image.dtype == np.bool_:
        require_flat(element, "a binary image")
    if element.heights is None:
        return flat_filter(image, element, highest=highest)
    count, most = np.count_nonzero(element.mask), max(MAX_HEIGHTS, image.size)
    if count > most:
        raise MorphologyError(
            f"footprint has heights on {count:,} pixels, and the limit for this image is {most:,}: "
            "make it smaller, or pass a flat one."
        )
    return nonflat_filter(image, element, highest=highest)


def require_flat(element: Element, use: str) -> None:
    if element.heights is not None:
        raise MorphologyError(
            f"footprint has heights, which mean nothing for {use}: pass a flat one."
        )


@dataclass(frozen=True)
class Filter:
    """A footprint on a grid, with the rule for the border and the reading of the values."""

    element: Element
    spacing: tuple[float, ...]
    on_zeros: bool = False
    labels: bool = False

    @classmethod
    def of(
        cls, footprint: Any, grid: Grid, border: str = "ignore", labels: bool = False
    ) -> "Filter":
        on_zeros = border == "background"
        element = grid.place(footprint, crop=not on_zeros)
        if labels:
            require_flat(element, "labels")
        return cls(element, grid.spacing, on_zeros, labels)

    def erode(self, image: Array, iterations: int = 1) -> Array:
        return self._on_field(image, iterations, lambda f: self._repeat(self._erode, f, iterations))

    def dilate(self, image: Array, iterations: int = 1) -> Array:
        return self._on_field(
            image, iterations, lambda f: self._repeat(self._dilate, f, iterations)
        )

    def open(self, image: Array) -> Array:
        return self._on_field(image, 1 if self._is_plain else 2, self._levelled()._open)

    def open_past_the_border(self, image: Array) -> Array:
        """The opening, with the erosion of a gray image continued by a point reflection."""
        if self.labels or self.on_zeros or image.dtype == np.bool_ or not self._is_plain:
            return self.open(image)
        with progress_scope(0, 2):
            eroded = erode(image, self.element)
        padding = Padding(image.shape, self.element.reach)
        widths = [(reach, reach) for reach in self.element.reach]
        floats = eroded if image.dtype.kind == "f" else eroded.astype(np.float64)
        with np.errstate(all="ignore"):
            wider = saturate(np.pad(floats, widths, "reflect", reflect_type="odd"), image.dtype)
        wider[padding.inner] = eroded
        return np.minimum(dilate(wider, self.element)[padding.inner], image)

    def close(self, image: Array) -> Array:
        return self._on_field(image, 1 if self._is_plain else 2, self._levelled()._close)

    def smooth(self, image: Array) -> Array:
        """The closing of the opening."""
        if self.labels or self.on_zeros or self.element.heights is not None:
            return self.close(self.open(image))
        for index, step in enumerate((erode, dilate, dilate, erode)):  # Two images at a time.
            with progress_scope(index, 4):
                image = step(image, self.element)
        return image

    def subtract(self, upper: Array, lower: Array, out: Array | None = None) -> Array:
        """The difference of two results; of labels, what is in `upper` alone."""
        if self.labels:
            return where_same(upper, lower, same=False, out=out)
        return difference(upper, lower, out)

    @property
    def _is_plain(self) -> bool:
        """Flat and with its origin: then a zero of the margin stands for all those beyond it."""
        return self.element.heights is None and self.element.has_origin

    def _levelled(self) -> "Filter":
        """With its peak at height 0. Openings stay the same, and no step in between saturates."""
        heights, mask = self.element.heights, self.element.mask
        if heights is None:
            return self
        return replace(self, element=replace(self.element, heights=heights - heights[mask].max()))

    def _erode(self, image: Array) -> Array:
        if not self.labels or image.dtype == np.bool_:
            return erode(image, self.element)
        if suits(image, self.element):
            return filter_labels(image, self.element, self.spacing, erodes=True)
        lowest = erode(image, self.element)
        return where_same(lowest, flat_filter(image, self.element, highest=True), out=lowest)

    def _dilate(self, image: Array) -> Array:
        if not self.labels or image.dtype == np.bool_:
            return dilate(image, self.element)
        if suits(image, self.element):
            return filter_labels(image, self.element.reflected(), self.spacing, erodes=False)
        objects = image != 0
        covered = dilate(objects, self.element)
        # Without the origin an object moves off its own pixels, and any object may take them.
        wanted = covered > objects if self.element.has_origin else covered | objects
        return dilate_labels(image, wanted, self.element.reflected(), self.spacing)

    def _open(self, image: Array) -> Array:
        with progress_scope(0, 2):
            eroded = self._erode(image)
        if self.labels:
            return where(dilate(eroded != 0, self.element), image)
        opened = dilate(eroded, self.element)
        # Rounding must not lift a float above where it was.
        return opened if self.element.heights is None else np.minimum(opened, image, out=opened)

    def _close(self, image: Array) -> Array:
        if self.labels and image.dtype != np.bool_:
            objects = image != 0
            return close_labels(image, self._close(objects) > objects, self.element, self.spacing)
        with progress_scope(0, 2):
            dilated = dilate(image, self.element)
        closed = erode(dilated, self.element)
        return closed if self.element.heights is None else np.maximum(closed, image, out=closed)

    def _repeat(self, step: Any, image: Array, iterations: int) -> Array:
        for done in range(iterations):
            with progress_scope(done, iterations):
                previous, image = image, step(image)
            if done % 4 == 3 and are_equal(previous, image):
                break
        return image

    def _on_field(self, image: Array, passes: int, work: Any) -> Array:
        """`work`, of so many erosions and dilations, under the rule for the border."""
        if not self.on_zeros:
            return work(image)
        if self._is_plain:
            # In some order, the offsets stray no further than this (Steinitz's lemma).
            passes = min(passes, 2 * image.ndim + 1)
        padding = Padding(image.shape, [passes * reach for reach in self.element.reach])
        pixels, most = math.prod(padding.shape), max(MAX_FIELD, MAX_FIELD_IN_IMAGES * image.size)
        advice = "use a smaller footprint, fewer iterations or border='ignore'"
        if pixels > most:
            raise MorphologyError(
                f"border is 'background', and with its margin of zeros the image would exceed the "
                f"limit of {most:,} pixels: {advice}."
            )
        require_memory(4 * pixels * image.itemsize, "The margin of zeros", advice)
        return work(padding.padded(image))[padding.inner].copy()
