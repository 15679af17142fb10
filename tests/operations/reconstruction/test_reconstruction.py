import definitions
import numpy as np
import pytest
from definitions import random_footprint, random_image, random_shape, seeds, serpentine
from hypothesis import given
from numpy.testing import assert_array_equal
from scipy import ndimage
from skimage import morphology
from toolbox_samples import connectivities, field, structure

import napari_morphology as nm
from napari_morphology._primitives.reconstruction import geodesic

STEPS = {
    "dilation": (nm.geodesic_dilation, definitions.dilation, np.minimum),
    "erosion": (nm.geodesic_erosion, definitions.erosion, np.maximum),
}


@pytest.mark.parametrize("method", STEPS)
@pytest.mark.parametrize("dtype", ["bool", "int8", "uint64", "float32"])
@given(seeds)
def test_steps_and_their_limit_follow_the_definition(method, dtype, rng):
    shape = random_shape(rng, (14, 7, 4))
    mask, marker = random_image(rng, shape, dtype), random_image(rng, shape, dtype)
    marker[marker != marker] = 0
    footprint = random_footprint(rng, len(shape), with_origin=True)
    geodesic, step, clip = STEPS[method]
    course = [clip(marker, mask)]
    while len(course) < 4 or not np.array_equal(*course[-2:], equal_nan=True):
        course.append(clip(step(course[-1], footprint), mask))
    for size in range(3):
        assert_array_equal(geodesic(marker, mask, size, footprint=footprint), course[size])
    result = nm.reconstruction(marker, mask, method=method, footprint=footprint)
    assert_array_equal(result, course[-1], strict=True)


@pytest.mark.usefixtures("any_threads")
@pytest.mark.parametrize("method", STEPS)
@pytest.mark.parametrize(
    ("shape", "connectivity"), [((150, 170), 1), ((150, 170), 2), ((20, 30, 25), 2)]
)
def test_reconstruction_equals_scikit_image(method, shape, connectivity):
    mask = np.random.default_rng(0).integers(3000, 9000, shape).astype(np.uint16)
    marker = mask - 3000 if method == "dilation" else mask + 3000
    neighbours = ndimage.generate_binary_structure(len(shape), connectivity)
    result = nm.reconstruction(marker, mask, method=method, connectivity=connectivity)
    assert_array_equal(result, morphology.reconstruction(marker, mask, method, neighbours))


@pytest.mark.usefixtures("any_threads")
@pytest.mark.parametrize(("shape", "connectivity"), connectivities())
@pytest.mark.parametrize("pixels_per_run", [0, 10**6], ids=["by runs", "by pixels"])
def test_a_mask_is_reconstructed_as_by_scipy(shape, connectivity, pixels_per_run, monkeypatch):
    monkeypatch.setattr(geodesic, "_PIXELS_PER_RUN", pixels_per_run)
    mask, marker = field(shape, sigma=0.5) > 0.15, field(shape, 1) > 0.2
    expected = ndimage.binary_propagation(marker & mask, structure(len(shape), connectivity), mask)
    assert_array_equal(nm.reconstruction(marker, mask, connectivity=connectivity), expected)
    dual = nm.reconstruction(~marker, ~mask, method="erosion", connectivity=connectivity)
    assert_array_equal(dual, ~expected)


def test_a_maze_with_rising_markers_ends_at_the_highest():
    corridor = serpentine(201)
    marker = np.zeros(corridor.shape, np.uint16)
    marker[100] = np.arange(201)
    result = nm.reconstruction(marker, corridor * np.uint16(999), connectivity=1)
    assert_array_equal(result, corridor * 200)


def test_a_painted_marker_stands_for_the_values_under_it():
    mask, painted = np.array([2, 9, 4, 7, 1, 8], np.int8), np.arange(6) == 3
    assert nm.reconstruction(painted, mask).tolist() == [2, 4, 4, 7, 1, 1]
    assert nm.reconstruction(painted, mask, method="erosion").tolist() == [9, 9, 7, 7, 7, 8]


def test_a_marker_of_another_type_is_clipped_and_never_wraps():
    mask = np.array([5, 200, 5, 0, 90], np.uint8)
    result = nm.reconstruction(np.array([-1, 300, 0, 0, -200]), mask)
    assert_array_equal(result, np.array([5, 200, 5, 0, 0], np.uint8), strict=True)


def test_nan_is_a_wall_that_stays():
    result = nm.reconstruction(np.array([5, 0, 0, 0, np.nan]), np.array([5, 6, np.nan, 7, 7]))
    assert_array_equal(result, [5, 5, np.nan, 0, 0])


def test_labels_spread_only_within_their_object():
    labels, painted = np.array([4, 4, 4, 9, 9, 0, 4]), np.arange(7) == 2
    assert nm.reconstruction(painted, labels, labels=True).tolist() == [4, 4, 4, 0, 0, 0, 0]
    assert nm.geodesic_dilation(painted, labels, labels=True).tolist() == [0, 4, 4, 0, 0, 0, 0]


def test_connectivity_and_footprint_exclude_each_other():
    with pytest.raises(nm.MorphologyError, match="Set only one of them"):
        nm.reconstruction(np.eye(3), np.eye(3), connectivity=1, footprint=nm.disk(1))
