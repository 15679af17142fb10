"""Cutting an array into blocks, and choosing their size."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, product
from typing import Any

import dask

from ..._core.space.boxes import Box

Index = tuple[int, ...]

# A few working copies of a block for each thread should fit in any machine.
_BLOCK_PIXELS = 2**23
# Blocks grow until they are this many times as long as their overlap.
_LENGTH_PER_REACH = 32


def block_pixels() -> int:
    return int(dask.config.get("napari-morphology.block-pixels", _BLOCK_PIXELS))


def grow(size: list[int], limits: Sequence[int], pixels: int) -> None:
    """Double the shortest side of `size`, within `limits`, while it has at most so many pixels."""
    while 2 * math.prod(size) <= pixels and size != list(limits):
        short = [axis for axis, n in enumerate(limits) if size[axis] < n]
        axis = min(reversed(short), key=size.__getitem__)
        size[axis] = min(2 * size[axis], limits[axis])


@dataclass(frozen=True)
class Tiling:
    """The lengths of the blocks along each axis, as in a dask array."""

    chunks: tuple[tuple[int, ...], ...]

    @classmethod
    def regular(cls, shape: Sequence[int], size: Sequence[int]) -> "Tiling":
        parts = [(step, *divmod(n, step)) for n, step in zip(shape, size, strict=True)]
        return cls(tuple((step,) * full + (rest,) * (rest > 0) for step, full, rest in parts))

    @classmethod
    def for_memory(cls, shape: Sequence[int], share: float = 1) -> "Tiling":
        """Tile an array that has no chunks, by halving the longest side until a block is small."""
        size = list(shape)
        while math.prod(size) > max(1, share * block_pixels()):
            size[size.index(max(size))] = -(-max(size) // 2)
        return cls.regular(shape, size)

    @classmethod
    def for_reach(cls, array: Any, reach: Sequence[float], looped: Sequence[int] = ()) -> "Tiling":
        """Join or split the chunks of `array`, so that little of the work is overlap."""
        shape = [1 if axis in looped else n for axis, n in enumerate(array.shape)]
        size = [min(n, length) for n, length in zip(array.chunksize, shape, strict=True)]
        axes, pixels = range(array.ndim), block_pixels()

        def overlap(axis: int) -> float:
            return reach[axis] / size[axis]

        def halve(axis: int) -> None:
            size[axis] = -(-size[axis] // 2)

        while math.prod(size) > max(pixels, _BLOCK_PIXELS):
            halve(size.index(max(size)))
        while short := [axis for axis in axes if size[axis] < shape[axis]]:
            worst = max(reversed(short), key=overlap)
            if overlap(worst) * _LENGTH_PER_REACH <= 1:
                break
            if 2 * math.prod(size) > pixels and overlap(worst) <= 1:
                # No room to grow: a flat block can still trade length for thickness.
                spare = [a for a in axes if size[a] > 64 and 4 * overlap(a) <= overlap(worst)]
                if not spare:
                    break
                halve(max(spare, key=size.__getitem__))
            size[worst] = min(2 * size[worst], shape[worst])
        if any(array.chunksize[axis] > 1 for axis in looped):
            # One slice of a chunk is too little work for a task.
            grow(size, shape, pixels // 8)
        return cls.regular(array.shape, size)

    @classmethod
    def for_whole(cls, frame: Any) -> "Tiling":
        """Tile a frame for a global operation, in the largest blocks allowed: seams cost time."""
        blocks = cls.for_reach(frame, (1,) * frame.ndim)
        size = [max(lengths) for lengths in blocks.chunks]
        # The queues of a gray reconstruction take far more memory than the runs of a mask.
        grow(size, frame.shape, block_pixels() // (1 if frame.dtype.kind == "b" else 2))
        return cls.regular(frame.shape, size)

    def filled_along(self, axes: Sequence[int]) -> "Tiling":
        """Return a tiling with as many slices along `axes` in each block as it may hold."""
        size = [max(lengths) for lengths in self.chunks]
        limits = [self.shape[axis] if axis in axes else n for axis, n in enumerate(size)]
        grow(size, limits, block_pixels())
        return self.regular(self.shape, size)

    @cached_property
    def _edges(self) -> list[list[int]]:
        return [[0, *accumulate(lengths)] for lengths in self.chunks]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(edges[-1] for edges in self._edges)

    @property
    def counts(self) -> tuple[int, ...]:
        return tuple(map(len, self.chunks))

    def indices(self) -> Iterator[Index]:
        return product(*map(range, self.counts))

    def box(self, index: Index, depth: Sequence[int] | None = None) -> Box:
        """Return the box of a block, with as much of the `depth` around it as lies in the array."""
        return tuple(
            slice(max(0, edges[at] - margin), min(edges[-1], edges[at + 1] + margin))
            for edges, at, margin in zip(self._edges, index, depth or [0] * len(index), strict=True)
        )

    def index_of(self, box: Box) -> Index:
        """Return the index of the block that contains the corner of `box`."""
        return tuple(
            bisect_right(e, cut.start) - 1 for e, cut in zip(self._edges, box, strict=True)
        )

    def parts(self, box: Box) -> Iterator[tuple[Index, Box]]:
        """Yield each block that `box` meets, with the part that they share."""
        along = [
            [
                (at, slice(max(cut.start, edges[at]), min(cut.stop, edges[at + 1])))
                for at in range(bisect_right(edges, cut.start) - 1, bisect_left(edges, cut.stop))
                if edges[at] < edges[at + 1]
            ]
            for edges, cut in zip(self._edges, box, strict=True)
        ]
        for choice in product(*along):
            index, shared = zip(*choice, strict=True)
            yield index, shared
