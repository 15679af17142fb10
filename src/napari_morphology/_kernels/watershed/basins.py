"""The automatic watershed at any greater depth, from the basins of one run.

Basins merge in the order of their passes, and at each pass the one with the higher bottom ends:
the hierarchy by dynamics of Najman and Schmitt, "Geodesic saliency of watershed contours and
hierarchical segmentation" (1996). For a given depth, that tree says which basins keep a seed, and
how high the water stands in the others. Both are exact, so the seeds and the level at which the
flood takes each pixel need only a table.

Merged basins are not quite the flood's regions, so ours takes them as a guess. `conflicts` then
finds the pixels that may be wrong, and they are left to the flood.

Heights are keys, as in `descent`: a higher key is lower water, and a seed has all bits set. Arrays
of pixels are those of a `Strip`. Tables have an entry for each basin, and entry 0 for no basin.
"""

import numpy as np

from ..._core.arrays import Array
from ..._core.errors import fits_in_memory
from ..._core.footprints.elements import Element
from ..._core.jobs import checkpoint
from ..._core.threads import run_bands
from ..jit import kernel
from ..labels.run_components import find_root
from ..simd.intrinsics import pointer
from ..simd.keys import bits, to_keys
from ..simd.strip import aligned
from .conflicts import unsettled_pixels
from .descent import is_worth_trying, strip_of, water_levels
from .hierarchical_queue import RankedRelief, seeded_watershed, settle, unpadded

# With smaller basins, sorting their passes takes longer than many whole runs.
_MOST_PASSES_A_PIXEL = 1 / 4
_BYTES_A_PIXEL = 32


@kernel
def _merge(ends: Array, bottoms: Array, roots: Array, merges: Array) -> int:
    """Kruskal's algorithm. Returns the count of merges.

    ends: (2, k), the basins on both sides of each pass, the lowest pass first.
    roots: each basin's own number, as scratch.
    merges: (basins, 3), for the pass, the basin that ends there, and the deepest beyond it.
    """
    count = 0
    for index in range(ends.shape[1]):
        one = find_root(pointer(roots, 0), ends[0, index])
        other = find_root(pointer(roots, 0), ends[1, index])
        if one != other:
            younger, elder = (one, other) if bottoms[one] < bottoms[other] else (other, one)
            roots[younger] = elder
            merges[count, 0], merges[count, 1], merges[count, 2] = index, younger, elder
            count += 1
    return count


@kernel
def _overflow(merges: Array, passes: Array, brims: Array, levels: Array, roots: Array) -> None:
    """Join each basin whose pass is no higher than its brim to the one beyond that pass.

    merges: (k, 4), the basin that ends, the deepest beyond, and those on both sides of the pass.
    levels: all bits set. It gets the level of the water in each basin that has no seed.
    roots: each basin's own number. It gets one number for all that are joined.
    """
    parents = pointer(roots, 0)
    for index in range(passes.size - 1, -1, -1):
        younger, elder = merges[index, 0], merges[index, 1]
        if passes[index] >= brims[younger]:
            levels[younger] = min(passes[index], levels[elder])
            parents[find_root(parents, merges[index, 2])] = find_root(parents, merges[index, 3])
    for basin in range(roots.size):
        roots[basin] = find_root(parents, basin)


@kernel
def _raise_water(
    basins: Array, before: Array, levels: Array, brims: Array, water: Array, firsts: Array
) -> None:
    """Write the `water` of some pixels, and in `firsts` the index of each basin's first seed pixel.

    `basins` and `before` have the basin and the water of those pixels in the first run.
    """
    level_of, brim_of, seed = pointer(levels, 0), pointer(brims, 0), water.dtype.type(-1)
    for pixel in range(water.size - 1, -1, -1):
        basin = basins[pixel]
        level = min(before[pixel], level_of[basin])
        if level >= brim_of[basin]:
            level, firsts[basin] = seed, pixel
        water[pixel] = level


@kernel
def _look_up(basins: Array, table: Array, ids: Array) -> None:
    entries = pointer(table, 0)
    for pixel in range(basins.size):
        ids[pixel] = entries[basins[pixel]]


class Basins:
    """The regions of a watershed from extended minima, and the tree of their passes."""

    @classmethod
    def of(
        cls, relief: RankedRelief, seeds: Array, neighbours: Element, heights: Array, reverse: bool
    ) -> "Basins | None":
        """None where whole runs are quicker.

        `seeds` are the extended minima of `heights`, numbered from 1, or with `reverse` its maxima.
        """
        padding, cells = relief.padding, relief.cells
        offsets = padding.flat_offsets(neighbours.offsets)
        regions = seeded_watershed(relief, seeds, neighbours)
        basins = strip_of(cells)[0].padded(regions.astype(cells.dtype, copy=False))
        del regions
        count = sum(np.count_nonzero(basins[:-by] != basins[by:]) for by in offsets[offsets > 0])
        if not 0 < count <= _MOST_PASSES_A_PIXEL * seeds.size:
            return None
        found = water_levels(cells, np.flatnonzero(padding.padded(seeds != 0)), offsets)
        return found and cls(relief, seeds, offsets, heights, reverse, basins, found[0])

    @staticmethod
    def may_suit(relief: RankedRelief, neighbours: Element) -> bool:
        cells, offsets = relief.cells.ravel(), relief.padding.flat_offsets(neighbours.offsets)
        return is_worth_trying(cells, offsets) and fits_in_memory(_BYTES_A_PIXEL * cells.size)

    def __init__(
        self,
        relief: RankedRelief,
        seeds: Array,
        offsets: Array,
        heights: Array,
        reverse: bool,
        basins: Array,
        water: Array,
    ) -> None:
        cells, self._relief, self._reverse = relief.cells, relief, reverse
        self._offsets, self._basins, self._water = offsets, basins, water
        self._strip, self._frame = strip_of(cells)
        self._type, own = seeds.dtype, cells[relief.padding.inner]
        # Level 0 is the seeds', and the last entry takes the pixels outside.
        by_level = np.zeros(relief.levels + 1, heights.dtype)
        by_level[~own] = heights
        used = np.flatnonzero(relief.counts)
        self._heights = to_keys(by_level[used], reverse=reverse)
        self._keys = bits(~used.astype(cells.dtype))
        is_seed, bottoms = seeds != 0, np.zeros(int(seeds.max()) + 1, water.dtype)
        np.maximum.at(bottoms, seeds[is_seed], bits(own[is_seed]))
        #: The height of the lowest pixel of each basin, from basin 1 on.
        self.bottoms = by_level[~bottoms[1:]]
        self._passes, self._merges = self._tree(bottoms)

    def _tree(self, bottoms: Array) -> tuple[Array, Array]:
        basins, pairs = self._basins, []
        for offset in self._offsets[self._offsets > 0]:
            checkpoint()
            near = np.flatnonzero(basins[:-offset] != basins[offset:])
            pairs.append(near[(basins[near] > 0) & (basins[near + offset] > 0)] + [[0], [offset]])
        pixels = np.concatenate(pairs, axis=1)
        passes = self._water[pixels].min(axis=0)
        order = np.argsort(~passes)
        ends, merges = basins[pixels[:, order]], np.empty((bottoms.size, 3), np.int64)
        ends = np.ascontiguousarray(ends)
        merges = merges[: _merge(ends, bottoms, np.arange(bottoms.size), merges)]
        chosen = merges[:, 0]
        return passes[order[chosen]], np.column_stack([merges[:, 1:], *ends[:, chosen]])

    def watershed(self, brims: Array) -> Array | None:
        """The regions whose seeds fill the basins up to `brims`; None where the flood is quicker.

        Requires `bottoms` raised by one depth, no less than that of the first seeds.
        """
        basins, cells, seed = self._basins, self._relief.cells, np.iinfo(self._water.dtype).max
        places = np.searchsorted(self._heights, to_keys(brims, reverse=self._reverse), "right")
        brims = np.insert(self._keys[places - 1], 0, seed)
        levels, roots = np.full_like(brims, seed), np.arange(brims.size)
        _overflow(self._merges, self._passes, brims, levels, roots)
        # Each set of joined basins has one that keeps its seed.
        owners, kept = np.empty_like(roots), np.flatnonzero(levels == seed)
        owners[roots[kept]] = kept
        owners = owners[roots]
        water, ids = aligned(basins.size, levels.dtype), aligned(basins.size, basins.dtype)

        def raise_water(start: int, stop: int) -> Array:
            own, firsts = slice(start, stop), np.full(brims.size, basins.size)
            _raise_water(basins[own], self._water[own], levels, brims[owners], water[own], firsts)
            return firsts + start

        firsts = np.full(brims.size, basins.size)
        np.minimum.at(firsts, owners, np.min(run_bands(raise_water, basins.size, basins.size), 0))
        # Seeds are numbered in raster order.
        numbers, kept = np.zeros(brims.size, ids.dtype), kept[1:]
        numbers[kept[np.argsort(firsts[kept])]] = np.arange(1, kept.size + 1)
        table = numbers[owners]
        run_bands(lambda a, b: _look_up(basins[a:b], table, ids[a:b]), ids.size, ids.size)
        unsettled = unsettled_pixels(self._strip, water, ids, self._offsets, np.empty_like(ids))
        if unsettled is None:
            return None
        water, ids = water[self._frame], ids[self._frame]
        own = np.where(water[unsettled] == seed, ids[unsettled], cells.ravel()[unsettled])
        settle(ids, unsettled, own, self._offsets)
        return unpadded(ids.reshape(cells.shape), self._relief.padding, self._type)
