"""Erosion and dilation by a footprint with heights, one shifted row at a time.

This is the definition itself (Gonzalez and Woods, *Digital Image Processing*, 3rd edition, section
9.6.1), with saturation for integers. Ours uses the symmetry of the footprint: where rows or pixels
have the same heights, the minimum of what they meet is taken before the height is subtracted.
Neighbours in a row that have one height are taken together in the same way.
It also starts from a bound that the flat erosion gives, and skips each segment of a row whose
lowest pixel and highest point together could not lower the result.
"""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from ..._core.arrays import Array, as_volume, invert, limits
from ..._core.footprints.elements import Element
from ..._core.jobs import CancelFlag, cancel_flag
from ..._core.threads import run_bands
from ..jit import inner_kernel, kernel
from ..simd.casts import any_lane
from ..simd.intrinsics import Pointer, is_set, pointer
from ..simd.lanes import CACHE_LINE, Lanes, filled, higher, lanes_in, load, lower, store, where
from ..simd.strip import aligned
from .flat import flat_filter

_BYTES_AT_ONCE = 256
# A segment has so many pixels on each side. Their minimum takes two passes of `_TAPS`.
_TAPS = 4
_SEGMENT = _TAPS**2
# The rows of a band's scratch: the image's pixels and the minimum of `_TAPS` of them; for those
# two, whether any lies in the image; the minimum of a segment; and the result so far.
_PIXELS, _WINDOWS, _INSIDE, _WINDOW_INSIDE, _FLOOR, _LOWEST = range(6)


class _Profiles(NamedTuple):
    """The distinct rows of a footprint."""

    #: (profiles + 1, 2), where each starts among the `rows` and among the `segments`.
    bounds: Array
    #: (n, 2), the offsets along Z and Y of the rows that have each profile.
    rows: Array
    #: (s, 4), the range of each among the `pairs`, and the offsets at which its two sides start.
    segments: Array
    #: (s, 3), the least of the `terms` of each segment.
    least: Array
    #: (m, 2), the offsets along X of two pixels of one height, or of one pixel twice. Those of two
    #: windows have the length of a row of the scratch added.
    pairs: Array
    #: (m, 3), for each pair a range to which a value is clipped, and then what is added to it.
    terms: Array
    #: Whether a term would lower the highest integer, which stands for the outside.
    lowers: bool


@inner_kernel
def _widen(source: Pointer, stride: int, target: Pointer, length: int) -> None:
    """Write the minimum of `_TAPS` pixels, `stride` apart. It runs on to whole lanes."""
    lanes = lanes_in(source, _BYTES_AT_ONCE)
    for x in range(0, length, lanes):
        least = load(source, x, lanes)
        for k in range(1, _TAPS):
            least = lower(least, load(source, x + k * stride, lanes))
        store(target, x, least)


@inner_kernel
def _lowest_pair(line: Pointer, offsets: Pointer, terms: Array, row: int) -> Lanes:
    """Return the lower of two shifted values of `line`, plus a row of the `terms`."""
    lanes = lanes_in(line, _BYTES_AT_ONCE)
    values = lower(load(line, offsets[0], lanes), load(line, offsets[1], lanes))
    if terms.dtype.type(-1) > 0 and terms[row, 0] == 0:
        # For unsigned pixels, the compiler makes one saturating addition of this.
        term = filled(values, terms[row, 2])
        return lower(values, filled(term, -1) - term) + term
    if not terms.dtype.type(0.5):
        values = lower(higher(values, terms[row, 0]), terms[row, 1])
    return values + terms[row, 2]


@inner_kernel
def _lower_to_profile(
    lines: Array, at: int, profiles: _Profiles, number: int, is_edge: bool, lowest: Pointer
) -> None:
    """Lower one value of lanes at `lowest` by a profile, which is laid on the `lines` at `at`."""
    line, lanes = pointer(lines, at), lanes_in(lines, _BYTES_AT_ONCE)
    inside, floor = pointer(line, _INSIDE * lines.shape[1]), pointer(line, _FLOOR * lines.shape[1])
    best = load(lowest, 0, lanes)
    for segment in range(profiles.bounds[number, 1], profiles.bounds[number + 1, 1]):
        own = pointer(profiles.segments, 4 * segment)
        bound = _lowest_pair(floor, pointer(own, 2), profiles.least, segment)
        if not any_lane(bound < best):
            continue
        for k in range(own[0], own[1]):
            pair = pointer(profiles.pairs, 2 * k)
            values = _lowest_pair(line, pair, profiles.terms, k)
            if is_edge:
                is_met = higher(load(inside, pair[0], lanes), load(inside, pair[1], lanes)) != 0
                values = where(is_met, values, best)
            best = lower(values, best)
    store(lowest, 0, best)


@kernel
def _erode_rows(
    image: Array,
    profiles: _Profiles,
    margin: int,
    top: Any,
    lines: Array,
    result: Array,
    start: int,
    stop: int,
    cancel: CancelFlag,
) -> None:
    """Erode the rows from `start` to `stop`, counted through all slices, of the volume `image`.

    margin: how far the `profiles` reach along X, and at least a segment more.
    top: the highest value of the type.
    lines: (6, width + 2 · margin + 3 · lanes). `_PIXELS` is full of `top`, and the two rows that
        tell the inside are set.
    result: holds values that the erosion does not exceed.

    Requires terms whose sums cannot wrap.
    """
    (depth, height, width), bounds, rows = image.shape, profiles.bounds, profiles.rows
    line, lanes = pointer(lines, margin), lanes_in(image, _BYTES_AT_ONCE)
    stride = lines.shape[1]
    windows, floor = pointer(lines, _WINDOWS * stride), pointer(lines, _FLOOR * stride)
    lowest = pointer(lines, _LOWEST * stride)
    for row in range(start, stop):
        out = pointer(result, row * width)
        for x in range(width):
            lowest[x] = out[x]
        for number in range(len(bounds) - 1):
            if is_set(cancel):
                return
            is_met = False
            for k in range(bounds[number, 0], bounds[number + 1, 0]):
                z, y = row // height + rows[k, 0], row % height + rows[k, 1]
                if 0 <= z < depth and 0 <= y < height:
                    source = pointer(image, (z * height + y) * width)
                    for x in range(width):
                        # False for NaN, which so takes no part.
                        so_far = line[x] if is_met else top
                        line[x] = source[x] if source[x] < so_far else so_far
                    is_met = True
            if not is_met:
                continue
            _widen(pointer(lines, 0), 1, windows, width + 2 * margin + lanes)
            _widen(windows, _TAPS, floor, width + 2 * margin)
            for x in range(0, width, lanes):
                is_edge = profiles.lowers and (x < margin or x + lanes + margin > width)
                _lower_to_profile(lines, margin + x, profiles, number, is_edge, pointer(lowest, x))
        for x in range(width):
            out[x] = lowest[x]


def _terms(heights: Array, dtype: np.dtype) -> Array:
    low, high = limits(dtype)
    if dtype.kind == "f":
        largest = np.finfo(dtype).max
        return np.array([(low, high, -h) for h in np.clip(heights, -largest, largest)], dtype)
    terms = [max(low - high, min(high - low, -round(h))) for h in heights.tolist()]
    span = high - low + 1
    rows = [(low - min(0, s), high - max(0, s), (s - low) % span + low) for s in terms]
    return np.array(rows, dtype)


def _windows(table: Array) -> tuple[Array, Array]:
    """Find the pixels of the profiles that start a window, and those that a window stands for.

    `table` has the rank of each pixel's height, and −1 outside. A window may also take in higher
    pixels, since their own terms are lower.
    """
    columns, symmetric = np.arange(table.shape[1]), np.where(table == table[:, ::-1], table, -1)
    padded = np.pad(symmetric, ((0, 0), (0, _TAPS - 1)), constant_values=-1)
    lowest = np.minimum.reduce([padded[:, k : k + columns.size] for k in range(_TAPS)])
    is_new = (np.diff(table, prepend=-1) != 0) | (columns % _SEGMENT == 0)
    passed = (columns - np.maximum.accumulate(columns * is_new, axis=1)) % _TAPS
    fits = np.take_along_axis((lowest == table) & (table >= 0), columns - passed, axis=1)
    return fits & (passed == 0), fits & (passed > 0)


def _profiles(element: Element, dtype: np.dtype, stride: int) -> _Profiles:
    """Sort the rows of a 3D element into profiles, for a scratch whose rows are `stride` long."""
    assert element.heights is not None
    own = element.heights[element.mask]
    heights, which = np.unique(own if dtype.kind == "f" else np.rint(own), return_inverse=True)
    levels = np.full(element.mask.shape, -1)
    levels[element.mask] = which
    alike = defaultdict(list)
    for z, y in np.argwhere(element.mask.any(axis=2)).tolist():
        alike[levels[z, y].tobytes()].append((z, y))
    places = sorted(alike.values(), key=lambda rows: -levels[rows[0]].max())
    table = levels[tuple(np.transpose([rows[0] for rows in places]))]
    columns = np.arange(table.shape[1])
    partners = np.where(table == table[:, ::-1], columns[::-1], columns)
    is_window, is_taken = _windows(table)
    is_used = (table >= 0) & (columns <= partners) & ~is_taken
    owners, lefts = np.nonzero(is_used)
    firsts = np.flatnonzero(np.diff(owners * columns.size + lefts // _SEGMENT, prepend=-1))
    sides = np.column_stack([lefts[firsts], columns.size - _SEGMENT - lefts[firsts]])
    counts = np.column_stack([list(map(len, places)), np.bincount(owners[firsts])])
    terms, x, shift = _terms(heights, dtype), element.origin[2], (stride, stride - _TAPS + 1)
    return _Profiles(
        np.pad(counts.cumsum(axis=0), ((1, 0), (0, 0))),
        np.concatenate(places) - element.origin[:2],
        np.column_stack([firsts, np.append(firsts[1:], lefts.size), sides - x]),
        terms[np.maximum.reduceat(table[is_used], firsts)],
        np.column_stack([lefts, partners[is_used]]) - x + np.outer(is_window[is_used], shift),
        terms[table[is_used]],
        dtype.kind != "f" and bool(heights.max() > 0),
    )


def _upper_bound(image: Array, element: Element) -> Array:
    """Return the flat erosion less the lowest height, or less 0. It has the image's NaN."""
    assert element.heights is not None
    low, high, term = _terms(element.heights[element.mask].min(initial=0)[None], image.dtype)[0]
    bound = flat_filter(image, element, highest=False)
    with np.errstate(over="ignore"):
        return np.add(bound.clip(low, high, out=bound), term, out=bound)


def nonflat_filter(image: Array, element: Element, *, highest: bool) -> Array:
    """Return the lowest of `image[x + s] − b(s)`, or the `highest` of `image[x + s] + b(s)`.

    For integers the heights are rounded and the result saturates. Requires a clean gray image.
    """
    if highest:
        return invert(nonflat_filter(invert(image), element, highest=False))
    element = element.cropped(np.subtract(image.shape, 1).tolist()).with_ndim(3)
    if not element.mask.any():
        return flat_filter(image, element, highest=False)
    top, volume = image.dtype.type(limits(image.dtype)[1]), as_volume(image)
    result, cancel = _upper_bound(volume, element), cancel_flag()
    width, margin = image.shape[-1], int(element.reach[2]) + _SEGMENT
    # With these, the stores into the scratch start on cache lines.
    margin += -margin % (CACHE_LINE // image.itemsize)
    stride = width + -width % CACHE_LINE + 2 * margin + 3 * _BYTES_AT_ONCE

    def work(start: int, stop: int) -> None:
        lines = aligned(6 * stride, image.dtype).reshape(6, stride)
        lines[_PIXELS], lines[_WINDOWS:] = top, 0
        lines[_INSIDE, margin : margin + width] = 1
        lines[_WINDOW_INSIDE, margin - _TAPS + 1 : margin + width] = 1
        _erode_rows(volume, profiles, margin, top, lines, result, start, stop, cancel)

    profiles = _profiles(element, image.dtype, stride)
    run_bands(work, image.size // width, image.size * len(profiles.segments))
    return result.reshape(image.shape)
