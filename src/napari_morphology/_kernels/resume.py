"""Taking up a reconstruction again when only the margin of a block has changed."""

from collections.abc import Sequence

import numpy as np

from .._core.arrays import Array
from .._core.elements import Element
from .._core.jobs import cancel_flag, checkpoint
from .jit import lean_kernel
from .keys import bits
from .padding import Padding
from .reconstruct import _spread_highest_first, reconstruct

# If more of the margin than one pixel in this many has something to pass on, scans beat a heap.
_FEW = 12


@lean_kernel
def _keep_unstable(level: Array, mask: Array, pixels: Array, steps: Array) -> int:
    """Move the pixels that can raise a neighbour to the front, and count them."""
    count = 0
    for pixel in pixels:
        value, raises = level[pixel], False
        if value:
            for step in steps:
                other = np.uint64(pixel + step)
                raises |= min(value, mask[other]) > level[other]
        pixels[count] = pixel
        count += raises
    return count


def _margin_of(shape: Sequence[int], inner: tuple[slice, ...]) -> list[tuple[slice, ...]]:
    """Boxes that together are all of an array but `inner`. Some may be empty."""
    whole = tuple(slice(0, length) for length in shape)
    return [
        (*inner[:axis], side, *whole[axis + 1 :])
        for axis, cut in enumerate(inner)
        for side in (slice(0, cut.start), slice(cut.stop, shape[axis]))
    ]


def resume(level: Array, mask: Array, element: Element, inner: tuple[slice, ...]) -> Array:
    """The reconstruction by dilation, where the pixels of `inner` have already spread.

    Requires bool or unsigned arrays, with `level` nowhere above `mask`.
    """
    padding = Padding(mask.shape, element.reach)
    steps, origin = padding.flat_offsets(element.offsets), np.dot(element.reach, padding.strides)
    raised, ceiling = padding.padded(level), padding.padded(mask)
    keys, limits = bits(raised).ravel(), bits(ceiling).ravel()
    sides = [
        sum(at * stride for at, stride in zip(np.ogrid[box], padding.strides, strict=True))
        for box in _margin_of(mask.shape, inner)
    ]
    sources = np.concatenate(sides, axis=None, dtype=np.int64) + origin
    count = _keep_unstable(keys, limits, sources, steps)
    if count * _FEW > sources.size:
        return reconstruct(level, mask, element)
    pixels = sources[np.argsort(keys[sources[:count]])[::-1]]
    heap = keys[pixels]
    while count:
        room = 2 * (count + steps.size) + 4096
        heap, pixels = np.resize(heap, room), np.resize(pixels, room)
        count = _spread_highest_first(keys, limits, steps, heap, pixels, count, cancel_flag())
        checkpoint()
    return raised[padding.inner]
