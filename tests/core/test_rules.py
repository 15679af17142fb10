"""The rules that the catalog applies around every operation."""

import pickle
import subprocess
import sys
import threading

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import napari_morphology as nm
from napari_morphology._core.jobs import Cancelled, Job

STACK = np.random.default_rng(0).integers(0, 99, (3, 6, 2, 7)).astype(np.uint8)


def test_other_axes_are_looped_over():
    result = nm.erosion(STACK, nm.disk(2), axes=(3, 1), spacing=(1, 2))
    for t, c in np.ndindex(3, 2):
        assert_array_equal(result[t, :, c], nm.erosion(STACK[t, :, c], nm.disk((1, 2))))


def test_a_plane_footprint_acts_within_each_slice():
    assert_array_equal(
        nm.dilation(STACK[0], np.eye(3)), nm.dilation(STACK[0], np.eye(3), axes=(1, 2))
    )


def test_an_axis_of_length_one_is_no_border():
    plane = np.ones((5, 5), bool)
    result = nm.erosion(plane[None], nm.disk(1), border="background", spacing=(0.1, 1, 1))
    assert_array_equal(result[0], np.pad(plane[:3, :3], 1))


def test_one_marker_serves_every_frame():
    mask, marker = STACK[:, :, 0] > 40, np.eye(6, 7, dtype=bool)
    expected = [nm.reconstruction(marker, frame) for frame in mask]
    assert_array_equal(nm.reconstruction(marker, mask, axes=(1, 2)), expected)


def test_a_true_byte_of_255_counts_as_1():
    odd = np.array([255, 1, 255, 0], np.uint8).view(bool)
    assert nm.gradient(odd).view(np.uint8).tolist() == [0, 0, 1, 1]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: nm.erosion(STACK), "axes"),
        (lambda: nm.erosion(STACK, axes=(1, 7)), r"axes is \(1, 7\)"),
        (lambda: nm.erosion(STACK, axes=(1, -3)), "once"),
        (lambda: nm.erosion(STACK[0], spacing=(1, 1)), "each of the 3"),
        (lambda: nm.erosion(STACK[0], spacing=0), "spacing is 0"),
        (lambda: nm.erosion(STACK[0], border="wrap"), "border is 'wrap'"),
        (lambda: nm.erosion(STACK[0], iterations=1.5), "whole number"),
        (lambda: nm.erosion(np.ones(3, complex)), "complex"),
        (lambda: nm.erosion(None), "image is None"),
        (lambda: nm.label(STACK[0], connectivity=4), "from 1 to 3"),
        (lambda: nm.label(np.array([1, np.nan, np.nan])), "2 NaN"),
        (lambda: nm.reconstruction(np.eye(3), np.eye(4)), "same shape"),
    ],
)
def test_errors_name_the_cause(call, cause):
    with pytest.raises(nm.MorphologyError, match=cause):
        call()


PLANE = np.zeros((512, 512), np.uint8)
DOTS = np.kron(np.arange(1024).reshape(32, 32), np.eye(16, dtype=int))


@pytest.mark.parametrize(
    ("call", "limit"),
    [
        (lambda: nm.disk(1e6).to_array(2), "268,435,456 pixels"),
        (lambda: nm.erosion(PLANE, nm.hemisphere(1e6, 9)), "262,144"),
        (lambda: nm.opening(PLANE, nm.disk(2000), border="background"), "8,388,608 pixels"),
        (lambda: nm.reconstruction(PLANE, PLANE, footprint=nm.disk(99)), "16,384"),
        (lambda: nm.geodesic_dilation(DOTS, DOTS, footprint=nm.disk(99), labels=True), "16,384"),
        (lambda: nm.tolerant_region(PLANE, PLANE, 1, footprint=nm.disk(99)), "16,384"),
        (lambda: nm.closing(DOTS, nm.disk(1e6), labels=True), "512 labels"),
        (lambda: nm.smooth(PLANE, nm.disk(300), alternating=True), "is 256"),
    ],
)
def test_work_without_end_is_refused_with_its_limit(call, limit):
    with pytest.raises(nm.MorphologyError, match=limit):
        call()


@pytest.mark.parametrize(
    ("args", "keywords", "cause"),
    [
        (([1],), {}, "missing a required argument: 'offset'"),
        (([1], 1, 1), {}, "too many positional"),
        (([1], 1), {"offset": 1}, "multiple values"),
        (([1], 1), {"ofset": 1}, "unexpected keyword argument 'ofset'"),
    ],
)
def test_wrong_arguments_raise_pythons_own_error(args, keywords, cause):
    with pytest.raises(TypeError, match=cause):
        nm.translate(*args, **keywords)


def test_a_flat_footprint_beyond_the_image_gives_its_extreme():
    assert (nm.dilation(DOTS, nm.disk(1e6)) == 1023).all()


def test_cancel_stops_a_running_kernel():
    """Uncancelled, this single kernel call takes hours and the test times out."""
    image, ball, job = np.zeros((4000, 4000)), nm.hemisphere(600, 5), Job()
    nm.erosion(image[:9, :9], ball)
    threading.Timer(1.5, job.cancel).start()
    with pytest.raises(Cancelled), job.running():
        nm.erosion(image, ball)


def test_functions_and_errors_cross_processes():
    assert pickle.loads(pickle.dumps(nm.erosion)) is nm.erosion
    assert type(pickle.loads(pickle.dumps(nm.MorphologyError("x")))) is nm.MorphologyError


@pytest.mark.parametrize(
    ("code", "unwanted"),
    [
        (
            "import npe2; npe2.PluginManifest.from_distribution('napari-morphology')",
            "numba skimage",
        ),
        ("nm.erosion([1, 2])", "napari qtpy dask pandas skimage"),
    ],
)
def test_start_imports_nothing_heavy(code, unwanted):
    script = f"import sys, napari_morphology as nm; {code}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not set(unwanted.split()) & set(loaded)
