"""The max-tree: the connected components of every upper level set, and which lies within which.

This is the union-find method of Berger et al., "Effective component tree computation with
application to pattern recognition in astronomical imaging" (2007). Pixels take their turns from the
highest down, and each joins its earlier neighbours. Ours differs in two ways:

- Earlier neighbours that touch each other are joined already. A pass in raster order, on many
  pixels at once, leaves one link for each such group. Most pixels then have just one.
- The sets hold peaks and not pixels, so they stay in the cache.
"""

from dataclasses import dataclass

import numpy as np

from ..._core.arrays import Array, missing
from ..._core.errors import MorphologyError
from ..._core.footprints.elements import Element
from ..._core.jobs import CancelFlag, cancel_flag, checkpoint
from ..._core.threads import run_bands
from ..arrays.sorting import counting_order
from ..jit import inner_kernel, kernel
from ..simd.intrinsics import Pointer, as_index, is_set, lowest_bit, pointer, prefetch
from ..simd.keys import bits, to_keys
from ..simd.lanes import Lanes, as_bits, filled, load, lower, store, where
from ..simd.padding import Padding
from ..watershed.ranking import rank_in_place

_MOST_PIXELS = 2**31 - 2
_LANES = 16
_LOOK_AHEAD = 16
# The 3×3×3 pixels around a pixel are the bits of a word, in raster order. These are the bits
# that are not last along X, and those that are not last along Y.
_NOT_LAST_X, _NOT_LAST_Y = 0o333333333, 0o077077077


@inner_kernel
def _grown(group: Lanes, connectivity: int) -> Lanes:
    """The bits of `group` and of their neighbours. Bits beyond the 27 may be set too."""
    x = group | (group & _NOT_LAST_X) << 1 | group >> 1 & _NOT_LAST_X
    first = x if connectivity == 3 else group
    y = first | (first & _NOT_LAST_Y) << 3 | first >> 3 & _NOT_LAST_Y
    if connectivity == 3:
        return y | y << 9 | y >> 9
    if connectivity == 1:
        return x | y | group << 9 | group >> 9
    return x | (x & _NOT_LAST_Y) << 3 | x >> 3 & _NOT_LAST_Y | (x | y) << 9 | (x | y) >> 9


@kernel
def _find_links(
    ranks: Array, offsets: Array, adjacent: int, connectivity: int, links: Array, at: int, stop: int
) -> None:
    """Give each pixel one bit for each connected group of earlier neighbours.

    ranks, links: (n,) int32, with a margin of 1. Requires whole lanes from `at` to `stop`.
    offsets: (27,), the flat offset of each bit, or 0 for one that does not count.
    adjacent: the bits of the neighbours under the `connectivity`.
    """
    for pixel in range(at, stop, _LANES):
        own = load(ranks, pixel, _LANES)
        earlier = found = none = filled(own, 0)
        for bit in range(27):
            if offsets[bit]:
                other = load(ranks, pixel + offsets[bit], _LANES)
                is_earlier = other <= own if offsets[bit] < 0 else other < own
                earlier |= where(is_earlier, filled(own, 1 << bit), none)
        left = earlier & adjacent
        while as_bits(left != 0):
            group, before = left & none - left, none
            found |= group
            while as_bits(group != before):
                group, before = _grown(group, connectivity) & earlier, group
            left ^= left & group
        store(links, pixel, found)


@inner_kernel
def _root(peaks: Pointer, peak: int) -> int:
    """The peak that stands for the set of `peak`. The way there is halved."""
    while peaks[2 * peak] != peak:
        peaks[2 * peak] = peaks[2 * as_index(peaks[2 * peak])]
        peak = as_index(peaks[2 * peak])
    return peak


@kernel
def _join(
    order: Array,
    level_ends: Array,
    offsets: Array,
    links: Array,
    sets: Array,
    merged: Array,
    nodes: Array,
    parents: Array,
    stops: Array,
    examples: Array,
    cancel: CancelFlag,
) -> int:
    """Build the tree level by level, and return the number of its nodes.

    order, level_ends: the flat (n,) pixels by their turns, and the turn after each level.
    links: from `_find_links`. After its turn, a pixel holds a peak of its component there.
    sets: (n, 2) scratch: for each peak, its parent in the union-find and its latest node.
    merged: (n,) scratch for the peaks whose sets have joined others at this level.
    nodes, parents, stops: (n,) results, as `ComponentTree` has them.
    examples: (n,), gets one pixel of each node.
    """
    cells, peaks, turns = pointer(links, 0), pointer(sets, 0), pointer(order, 0)
    node_at, parent, offset = pointer(nodes, 0), pointer(parents, 0), pointer(offsets, 0)
    count = peak_count = start = 0
    last = order.size - 1
    for stop in level_ends:
        first_node, merges = count, 0
        for turn in range(start, stop):
            if is_set(cancel):
                return 0
            prefetch(cells, turns[lower(turn + 2 * _LOOK_AHEAD, last)])
            coming = turns[lower(turn + _LOOK_AHEAD, last)]
            prefetch(cells, coming + offset[lowest_bit(np.uint64(cells[coming] | 1 << 26))])
            pixel = as_index(turns[turn])
            left = as_index(cells[pixel])
            if left:
                root = _root(peaks, as_index(cells[pixel + offset[lowest_bit(np.uint64(left))]]))
            else:
                root, peak_count = peak_count, peak_count + 1
                peaks[2 * root], peaks[2 * root + 1] = root, -1
            left &= left - 1
            while left:
                other = _root(peaks, as_index(cells[pixel + offset[lowest_bit(np.uint64(left))]]))
                left &= left - 1
                # The higher peak stands for both. It mostly has the larger set.
                root, other = lower(root, other), root + other - lower(root, other)
                peaks[2 * other], pointer(merged, 0)[merges] = root, other
                merges += other != root
            cells[pixel] = node_at[turn] = root
        for turn in range(start, stop):
            root = _root(peaks, as_index(node_at[turn]))
            node = as_index(peaks[2 * root + 1])
            if node < first_node:
                parent[count] = parent[node if node >= 0 else count] = count
                pointer(stops, 0)[count], pointer(examples, 0)[count] = stop, turns[turn]
                peaks[2 * root + 1] = node = count
                count += 1
            node_at[turn] = node
        for peak in merged[:merges]:
            if peaks[2 * peak + 1] >= 0:
                parent[peaks[2 * peak + 1]] = peaks[2 * _root(peaks, as_index(peak)) + 1]
        start = stop
    return count


@kernel
def _scatter(values: Array, places: Array, target: Array) -> None:
    """``target[places] = values`` for flat arrays."""
    for i in range(places.size):
        pointer(target, 0)[places[i]] = values[i]


@kernel
def _gather(values: Array, places: Array, target: Array) -> None:
    """``target[:] = values[places]`` for flat arrays."""
    for i in range(places.size):
        target[i] = pointer(values, 0)[places[i]]


def _taken(values: Array, places: Array) -> Array:
    """`values[places]`, without NumPy's copy of the indices and on all threads."""
    result = np.empty(places.shape, values.dtype)
    flat, target = places.ravel(), bits(result).ravel()
    run_bands(lambda a, b: _gather(bits(values), flat[a:b], target[a:b]), flat.size, flat.size)
    return result


def _links(ranks: Array, padding: Padding, connectivity: int) -> tuple[Array, Array]:
    """The result of `_find_links`, and the flat offset of each of its bits."""
    ndim = len(padding.shape)
    around = Element.neighbourhood(3).offsets
    offsets = (around[:, 3 - ndim :] @ padding.strides) * ~around[:, : 3 - ndim].any(axis=1)
    is_adjacent = (offsets != 0) & (np.abs(around).sum(axis=1) <= connectivity)
    adjacent, first = int((1 << np.flatnonzero(is_adjacent)).sum()), int(offsets.max())
    links = np.empty_like(ranks)

    def find(start: int, stop: int) -> None:
        band = first + start * _LANES, first + stop * _LANES
        _find_links(ranks, offsets, adjacent, connectivity, links, *band)

    run_bands(find, (ranks.size - 2 * first) // _LANES, ranks.size)
    return links, offsets


@dataclass(frozen=True, eq=False)
class ComponentTree:
    """A node is a component together with the highest level at which it has just those pixels.

    Nodes are numbered from the highest level down, so a parent comes after its children.
    """

    #: For each node, the next larger one. A root is its own parent. NaN may part several roots.
    parents: Array
    #: For each node its gray value, in the image's type.
    levels: Array
    #: For each pixel of the image the smallest node that holds it, or for NaN the count of nodes.
    node_of: Array
    #: The pixels from the highest down, as flat indices in `padding`, and the node of each.
    order: Array
    nodes: Array
    #: For each node, the place in `order` before which all of its pixels come.
    stops: Array
    padding: Padding
    #: Whether it is the min-tree, in which "higher" means darker.
    is_dark: bool

    @classmethod
    def of(cls, image: Array, connectivity: int, *, dark: bool = False) -> "ComponentTree":
        padding, gaps = Padding(image.shape, (1,) * image.ndim), missing(image)
        size = int(np.prod(padding.shape))
        if size > _MOST_PIXELS:
            raise MorphologyError(
                f"The image has {image.size:,} pixels, and the limit of a component tree is about "
                f"{_MOST_PIXELS:,}: crop it, or work slice by slice."
            )
        keys = to_keys(image, reverse=not dark)
        outside = rank_in_place(keys, None)
        ranks = np.full(size + _LANES, outside, np.int32)
        inner = ranks[:size].reshape(padding.shape)[padding.inner]
        inner[...] = keys
        if gaps is not None:
            inner[gaps] = outside
        links, offsets = _links(ranks, padding, connectivity)
        order, bounds = counting_order(ranks, outside + 1)
        del keys, ranks, inner
        order, ends = order[: bounds[-2]], bounds[1:-1][bounds[1:-1] > bounds[:-2]]
        checkpoint(0.2)
        nodes, parents, stops, examples, merged = (np.empty(order.size, np.int32) for _ in range(5))
        scratch = np.empty((order.size, 2), np.int32), merged
        results = nodes, parents, stops, examples
        count = _join(order, ends, offsets, links, *scratch, *results, cancel_flag())
        checkpoint(0.5)
        run_bands(lambda a, b: _scatter(nodes[a:b], order[a:b], links), order.size, order.size)
        node_of = links[:size].reshape(padding.shape)[padding.inner].copy()
        if gaps is not None:
            node_of[gaps] = count
        levels = _taken(padding.padded(image).ravel(), examples[:count])
        return cls(parents[:count], levels, node_of, order, nodes, stops[:count], padding, dark)

    def painted(self, values: Array) -> Array:
        """The image in which each pixel has the value of its node. One more value is for NaN."""
        return _taken(values, self.node_of)
