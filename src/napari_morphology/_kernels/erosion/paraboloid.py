"""The opening by a paraboloid, in a time that does not depend on its width.

An erosion by a paraboloid is one by a parabola along each axis in turn (van den Boomgaard et al.,
"Quadratic structuring functions in mathematical morphology", 1996). Along a line it is the lower
envelope of one parabola for each pixel, as in Felzenszwalb and Huttenlocher, "Distance transforms
of sampled functions" (2012). A dilation is the erosion of the negative.
"""

import math
from collections.abc import Sequence

import numpy as np

from ..._core.arrays import Array
from ..._core.jobs import CancelFlag, cancel_flag, checkpoint
from ..._core.threads import run_bands
from ..jit import inner_kernel, kernel
from ..simd.intrinsics import Pointer, as_index, is_set, pointer
from ..simd.lanes import higher, lower

# So many lines that lie side by side are copied at once, and share their cache lines.
_LINES = 16
_MARGIN = 4


@inner_kernel
def _erode_line(line: Pointer, length: int, curve: float, work: Array) -> None:
    """``min f(q) + curve · (x − q)²`` in place. NaN gives no parabola, and gets a value.

    line: has `_MARGIN` values of inf before and after it.
    work: (4, length + 1) scratch.
    """
    size = work.shape[1]
    places, values, starts = pointer(work, 0), pointer(work, size), pointer(work, 2 * size)
    owners, count, half = pointer(work, 3 * size), 0, 0.5 / curve
    # A parabola is nowhere the lowest if it lies above the mean of two at equal distances from it.
    # That rules out most of a noisy line, without the branches of the loop that follows.
    for x in range(length):
        is_candidate = line[x] < math.inf
        for step in range(1, _MARGIN + 1):
            mean = 0.5 * line[x - step] + 0.5 * line[x + step] + curve * step * step
            is_candidate &= not line[x] > mean
        owners[x] = is_candidate
    candidates = 0
    for x in range(length):
        places[candidates], candidates = x, candidates + as_index(owners[x])
        owners[x] = 0
    for candidate in range(candidates):
        x = as_index(places[candidate])
        own, start = line[x], -math.inf
        while count:
            before = places[count - 1]
            start = (own - values[count - 1]) * half / (x - before) + 0.5 * (x + before)
            if start > starts[count - 1]:
                break
            count, start = count - 1, -math.inf
        places[count], values[count], starts[count] = x, own, start
        count += 1
    if not count:
        places[0], values[0] = 0, math.inf
    # Each parabola marks its first pixel, since a walk along them would branch at random.
    for k in range(1, count):
        start = starts[k] if starts[k] > -1 else -1.0
        owners[as_index((start if start < length - 1 else length - 1) + 1)] = k
    k = 0
    for x in range(length):
        k = higher(k, as_index(owners[x]))
        line[x] = values[k] + curve * (x - places[k]) * (x - places[k])


@kernel
def _erode_along(
    volume: Array,
    curve: float,
    sign: float,
    lines: Array,
    work: Array,
    start: int,
    stop: int,
    cancel: CancelFlag,
) -> None:
    """Erode along the middle axis of `volume` in place, or with a `sign` of −1 dilate.

    start, stop: count through the bundles of lines.
    lines: scratch of inf, with a row for each line of a bundle and its margins.
    """
    _, length, width = volume.shape
    bundles, stride, line = (width + _LINES - 1) // _LINES, lines.shape[1], pointer(lines, _MARGIN)
    for bundle in range(start, stop):
        if is_set(cancel):
            return
        first = bundle % bundles * _LINES
        pixels = pointer(volume, bundle // bundles * length * width + first)
        count = lower(_LINES, width - first)
        for x in range(length):
            for k in range(count):
                line[k * stride + x] = sign * pixels[x * width + k]
        for k in range(count):
            _erode_line(pointer(line, k * stride), length, curve, work)
        for x in range(length):
            for k in range(count):
                pixels[x * width + k] = sign * line[k * stride + x]


def _along(values: Array, axis: int, curve: float, sign: float) -> None:
    length, cancel = values.shape[axis], cancel_flag()
    volume = values.reshape(math.prod(values.shape[:axis]), length, -1)

    def work(start: int, stop: int) -> None:
        lines = np.full((min(_LINES, volume.shape[2]), length + 2 * _MARGIN), np.inf)
        _erode_along(volume, curve, sign, lines, np.empty((4, length + 1)), start, stop, cancel)

    run_bands(work, len(volume) * -(-volume.shape[2] // _LINES), values.size)


def open_by_paraboloid(values: Array, curves: Sequence[float], gaps: Array | None) -> None:
    """Open the float64 `values` in place, by ``−Σ curve · step²`` with the steps in pixels.

    The apex lies on a pixel of the image that is not among the `gaps`, which are NaN.
    """
    for done, sign in enumerate((1.0, -1.0)):
        for axis, curve in enumerate(curves):
            _along(values, axis, min(max(curve, 1e-200), 1e200), sign)
            checkpoint((done + (axis + 1) / values.ndim) / 2)
        if gaps is not None:
            values[gaps] = np.nan
