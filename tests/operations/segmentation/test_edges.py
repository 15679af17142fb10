"""Points, lines, edges and adaptive thresholds."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage
from skimage import feature, filters
from toolbox_samples import SHAPES, field

import napari_morphology as nm
from napari_morphology._operations.segmentation import edges


def gray(shape):
    return np.random.default_rng(0).integers(0, 256, shape).astype(np.uint8)


@pytest.mark.parametrize("shape", SHAPES)
def test_points_answer_to_the_point_mask(shape, any_threads):
    image = gray(shape)
    around = ndimage.correlate(image.astype(int), np.ones((3,) * len(shape)), mode="nearest")
    response = 3 ** len(shape) * image.astype(int) - around
    assert_array_equal(nm.detect_points(image, 200), abs(response) > 200)


@pytest.mark.parametrize(
    ("angle", "mask"),
    [
        (0, [[-1, -1, -1], [2, 2, 2], [-1, -1, -1]]),
        (45, [[-1, -1, 2], [-1, 2, -1], [2, -1, -1]]),
        (90, [[-1, 2, -1], [-1, 2, -1], [-1, 2, -1]]),
        (135, [[2, -1, -1], [-1, 2, -1], [-1, -1, 2]]),
        (-45, [[2, -1, -1], [-1, 2, -1], [-1, -1, 2]]),
    ],
)
def test_lines_answer_to_the_line_masks(angle, mask):
    image = gray((19, 23))
    expected = ndimage.correlate(image.astype(float), mask, mode="nearest")
    assert_array_equal(nm.detect_lines(image, angle), expected)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("operator", ["sobel", "prewitt"])
def test_gradients_equal_scipy(shape, operator):
    image, spacing = gray(shape), (4, 0.5, 2)[-len(shape) :]
    derive = getattr(ndimage, operator)
    parts = [derive(image.astype(float), axis) / step for axis, step in enumerate(spacing)]
    found = nm.edge_gradient(image, operator, spacing=spacing)
    assert_allclose(found, np.linalg.norm(parts, axis=0), rtol=1e-6)


def test_roberts_takes_the_diagonal_differences():
    image = gray((19, 23)).astype(float)
    expected = np.hypot(image[1:, 1:] - image[:-1, :-1], image[1:, :-1] - image[:-1, 1:])
    assert_allclose(nm.edge_gradient(image, "roberts")[:-1, :-1], expected)
    with pytest.raises(nm.MorphologyError, match="on each slice"):
        nm.edge_gradient(np.zeros((3, 3, 3)), "roberts")


def test_nan_makes_no_edge_and_large_integers_lose_none():
    flat = np.where(np.eye(5), np.nan, 7.0)
    assert_array_equal(nm.edge_gradient(flat), flat * 0)
    assert nm.edge_gradient(2**62 + np.array([0, 0, 1, 1])).tolist() == [0, 1, 1, 0]


def test_worked_zero_crossings():
    step, ramp = np.repeat([0, 10], 8), np.array([0] * 7 + [5] + [10] * 8)
    assert np.flatnonzero(nm.zero_crossings(step, 1)).tolist() == [8]
    assert np.flatnonzero(nm.zero_crossings(ramp, 1)).tolist() == [7]
    # The second derivative of the bare step goes from 10 to −10.
    assert nm.zero_crossings(step, 0, threshold=19).any()
    assert not nm.zero_crossings(step, 0, threshold=20).any()


@pytest.mark.parametrize("shape", SHAPES)
def test_zero_crossings_are_the_sign_changes_of_scipys_laplacian(shape):
    image = field(shape)
    curvature = ndimage.laplace(ndimage.gaussian_filter(image, 1.5))
    expected = np.zeros(shape, bool)
    for axis in range(len(shape)):
        values, marks = np.moveaxis(curvature, axis, 0), np.moveaxis(expected, axis, 0)
        crossing = values[1:] * values[:-1] < 0
        marks[1:] |= crossing & (abs(values[1:]) < abs(values[:-1]))
        marks[:-1] |= crossing & (abs(values[1:]) > abs(values[:-1]))
    assert_array_equal(nm.zero_crossings(image, 0.3, spacing=0.2), expected)


def test_canny_equals_scikit_image_whatever_the_range(any_threads, monkeypatch):
    monkeypatch.setattr(edges, "_BAND", 0)
    image = field((170, 70), sigma=3)
    image = (image - image.min()) / np.ptp(image)
    expected = feature.canny(image, 2, mode="reflect")
    assert expected.sum() > 100
    assert_array_equal(nm.canny(image, 2), expected)
    assert_array_equal(nm.canny(image * 1000 - 300, 1, spacing=0.5), expected)
    with pytest.raises(nm.MorphologyError, match=r"low is 0\.5"):
        nm.canny(image, 2, low=0.5)


def test_canny_finds_no_edge_around_nan():
    image = np.repeat([[0.0, 0, 0, 1]], 10, axis=1).repeat(20, axis=0)
    image[8:12, 8:12] = np.nan
    assert set(np.nonzero(nm.canny(image, 1))[1]) in ({29}, {30}, {29, 30})


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(
    ("method", "typical"),
    [("mean", np.nanmean), ("midrange", lambda box: (np.nanmin(box) + np.nanmax(box)) / 2)],
)
def test_adaptive_levels_leave_out_nan_and_the_outside(shape, method, typical, any_threads):
    whole = gray(shape)
    for image in (whole, np.where(whole % 11, whole, np.nan)):
        levels = ndimage.generic_filter(image * 1.0, typical, 5, mode="constant", cval=np.nan)
        found = nm.adaptive_threshold(image, 0.2, method=method, offset=-3, spacing=0.1)
        assert_array_equal(found, image > levels + 3)


def test_the_gaussian_level_equals_scikit_image():
    image = field((30, 31))
    levels = filters.threshold_local(image, 13, "gaussian", offset=0.01, param=2)
    assert_array_equal(
        nm.adaptive_threshold(image, 6, method="gaussian", offset=0.01), image > levels
    )


@pytest.mark.parametrize("method", ["mean", "gaussian", "midrange"])
def test_rounding_gives_a_flat_image_no_foreground(method):
    for image in (np.full((9, 30), 0.1), np.full((9, 30), 201, np.uint8)):
        assert not nm.adaptive_threshold(image, 3, method=method).any()


@pytest.mark.parametrize("centre", [(0, 0), (0, 20), (13, 17), (19, 9), (39, 39)])
def test_a_single_flat_window_in_noise_is_not_above_its_level(centre):
    """The Gaussian reaches beyond the window, where the pixels are darker."""
    image = np.random.default_rng(0).integers(0, 100, (40, 40), np.uint8)
    image[tuple(slice(max(0, at - 6), at + 7) for at in centre)] = 200
    expected = image > ndimage.gaussian_filter(image.astype(np.float32), 2)
    assert expected[centre]
    expected[centre] = False
    assert_array_equal(nm.adaptive_threshold(image, 6, method="gaussian"), expected)
