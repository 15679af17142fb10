"""What pointers and lanes refuse to compile, and what they catch where bounds are checked."""

import numpy as np
import pytest
from numba import TypingError, njit

from napari_morphology._kernels.jit import CHECKS_BOUNDS
from napari_morphology._kernels.simd.gathering import gather
from napari_morphology._kernels.simd.intrinsics import pointer, prefetch
from napari_morphology._kernels.simd.lanes import as_bits, highest_lane, load, store, united

checked = pytest.mark.skipif(not CHECKS_BOUNDS, reason="in the run with NUMBA_BOUNDSCHECK=1")
VALUES = np.arange(16)
READ_ONLY = np.frombuffer(VALUES.tobytes(), VALUES.dtype)


@njit
def read(values, at):
    return pointer(pointer(values, 5), -1)[at - 4]


@njit
def write(values, at):
    pointer(values, 4)[at - 4] = 99


@njit
def read_lanes(values, at):
    return highest_lane(load(values, at, 4))


@njit
def write_lanes(values, at):
    store(pointer(values, 4), at - 4, load(VALUES, 0, 4) + 99)


@njit
def write_either(one, other, first):
    (pointer(one, 0) if first else pointer(other, 0))[0] = 1


@pytest.mark.parametrize("access", [read, write, read_lanes, write_lanes])
def test_a_strided_array_does_not_compile(access):
    for strided in (VALUES.copy()[::2], VALUES.reshape(4, 4).copy().T):
        with pytest.raises(TypingError, match="C-ordered"):
            access(strided, 0)


def test_a_read_only_array_is_read_but_a_write_does_not_compile():
    assert (read(READ_ONLY, 3), read_lanes(READ_ONLY, 3)) == (3, 6)
    for access in (write, write_lanes, njit(lambda a, at: store(a, at, load(a, 4, 4)))):
        with pytest.raises(TypingError, match="cannot be written"):
            access(READ_ONLY, 0)
    with pytest.raises(TypingError, match="cannot be written"):
        write_either(VALUES.copy(), READ_ONLY, True)


@pytest.mark.parametrize("reduce", [highest_lane, united], ids=["highest_lane", "united"])
def test_a_reduction_that_would_drop_lanes_does_not_compile(reduce):
    assert njit(lambda values: reduce(load(values, 0, 8)))(VALUES) == 7
    with pytest.raises(TypingError, match="power of 2"):
        njit(lambda values: reduce(load(values, 0, 6)))(VALUES)


def test_lanes_that_do_not_fit_their_place_do_not_compile():
    with pytest.raises(TypingError, match="cannot take"):
        write_lanes(VALUES.astype(np.uint8), 0)
    with pytest.raises(TypingError, match="up to 64"):
        njit(lambda values: as_bits(load(values, 0, 128) != 0))(np.zeros(128, np.uint8))


def test_each_lane_is_gathered_from_its_own_place():
    @njit
    def take(values, places, taken):
        store(taken, 0, gather(values, load(places, 0, 4)))

    for dtype in (np.float32, np.float64):
        take(VALUES + 100, np.array([15, 0, 7, 7], dtype), taken := np.zeros(4, VALUES.dtype))
        assert taken.tolist() == [115, 100, 107, 107]
    if CHECKS_BOUNDS:
        with pytest.raises(IndexError, match="out of bounds"):
            take(VALUES, np.array([0.0, 1, 16, 2]), taken)


@checked
@pytest.mark.parametrize(
    ("access", "last"), [(read, 7), (write, 7), (read_lanes, 4), (write_lanes, 4)]
)
def test_an_access_out_of_bounds_is_caught_before_it_happens(access, last):
    memory = VALUES.copy()
    for at in (-1, last + 1):
        with pytest.raises(IndexError, match="out of bounds"):
            access(memory[4:12], at)
    assert (memory == VALUES).all()
    for at in (0, last):
        access(memory[4:12], at)


@checked
def test_a_prefetch_may_lie_anywhere():
    assert njit(lambda values: (prefetch(values, -(2**30)), values[1])[1])(VALUES) == 1
