"""A sum under a flat footprint as a short program of passes, each of which adds shifted arrays.

A box is summed along one axis after another, and any other footprint by its chords, each of which
lengthens the one before. Every window is summed in the same order, wherever it lies.
"""

import numpy as np

from ..._core.arrays import Array
from ..._core.jobs import CancelFlag
from ..erosion.chords import chords
from ..jit import inner_kernel
from ..simd.intrinsics import Pointer, is_set, pointer
from ..simd.lanes import lanes_in, load, store

#: A buffer has room for so many bytes more than its values.
BYTES_AT_ONCE = 256
#: The buffers of a program, one after another. The first holds the values, and is overwritten.
_VALUES, _SPANS, _SUMS, BUFFERS = range(4)
# Up to so many taps, one pass is quicker than two with fewer.
_FEW_TAPS = 13

#: The buffer that is written, and the buffer and the offset of each tap that is added.
_Pass = tuple[int, list[tuple[int, int]]]


def _window(length: int, stride: int, target: int, source: int = _VALUES) -> list[_Pass]:
    """Return the passes that sum `length` values of `source` that lie `stride` apart."""
    if length <= _FEW_TAPS:
        return [(target, [(source, k * stride) for k in range(length)])]
    span = min(range(2, length), key=lambda span: span + sum(divmod(length, span)))
    whole = length - length % span
    partial = target if whole == length else _SPANS
    spans = [(partial, k * stride) for k in range(0, whole, span)]
    rest = [(source, k * stride) for k in range(whole, length)]
    return [(partial, [(source, k * stride) for k in range(span)]), (target, spans + rest)]


def _passes(mask: Array, strides: Array) -> list[_Pass]:
    """Return the passes for a mask. A pass may read its own target, since all taps look ahead."""
    passes: list[_Pass] = []
    if mask.all():
        for axis in np.flatnonzero(np.array(mask.shape) > 1):
            passes += _window(mask.shape[axis], int(strides[axis]), _VALUES)
        return passes
    if np.count_nonzero(mask) <= _FEW_TAPS:
        return [(_VALUES, [(_VALUES, at) for at in (np.argwhere(mask) @ strides).tolist()])]
    runs, covered = chords(mask), 0
    for length in np.unique(runs[:, 3]).tolist():
        if covered and length - covered <= _FEW_TAPS:
            passes.append((_SPANS, [(_SPANS, 0), *((_VALUES, x) for x in range(covered, length))]))
        else:
            passes += _window(length, 1, _SPANS)
        starts = (runs[runs[:, 3] == length, :3] @ strides).tolist()
        passes.append((_SUMS, [(_SUMS, 0)] * (covered > 0) + [(_SPANS, at) for at in starts]))
        covered = length
    return passes


def summation_program(mask: Array, strides: Array, size: int, room: int) -> Array:
    """Return the program for a 3D `mask` on `size` flat values, in buffers of `room` each."""
    return _assemble(_passes(mask, strides), {_VALUES: size}, room)


def row_program(length: int, size: int, room: int, source: int) -> Array:
    """Return the program for runs of `length` in the buffer `source`, which it leaves as it is."""
    return _assemble(_window(length, 1, _VALUES, source), {source: size}, room)


def _assemble(passes: list[_Pass], known: dict[int, int], room: int) -> Array:
    """Write each pass as its target, its length, its count of taps and the taps, as flat indices.

    `known` has the number of valid values in each buffer.
    """
    program = []
    for target, taps in passes:
        known[target] = min(known[buffer] - offset for buffer, offset in taps)
        program += [target * room, known[target], len(taps)]
        program += [buffer * room + offset for buffer, offset in taps]
    return np.array(program, np.int64)


@inner_kernel
def run_program(program: Array, buffers: Pointer, cancel: CancelFlag) -> Pointer:
    """Run the passes and return the sums. Each stands at the first corner of its window."""
    lanes, at, target = lanes_in(buffers, BYTES_AT_ONCE), 0, buffers
    while at < program.size and not is_set(cancel):
        target, count = pointer(buffers, program[at]), program[at + 2]
        taps = pointer(program, at + 3)
        for x in range(0, program[at + 1], lanes):
            here = pointer(buffers, x)
            total = load(here, taps[0], lanes)
            for k in range(1, count):
                total += load(here, taps[k], lanes)
            store(target, x, total)
        at += 3 + count
    return target
