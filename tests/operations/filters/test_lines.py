"""Path openings and the ridge filter against their definitions and their laws."""

import itertools

import numpy as np
import pytest
from definitions import random_image, random_shape, range_of, shifted
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage
from toolbox_samples import field

import napari_morphology as nm


def cones(ndim):
    """The steps within each cone: they share a move with its middle, and oppose none."""
    steps = [np.array(each) for each in itertools.product((-1, 0, 1), repeat=ndim) if any(each)]
    for middle in steps[len(steps) // 2 :]:
        yield middle, [step for step in steps if (step * middle).min() >= 0 and step @ middle > 0]


def by_every_path(image, length, gaps=0, spacing=1):
    result = np.full_like(image, range_of(image.dtype)[0])
    sides = np.broadcast_to(spacing, image.ndim)

    def walk(path, covered, cone):
        if covered >= length:
            level = sorted(image[pixel] for pixel in path)[min(gaps, len(path) - 1)]
            for pixel in path:
                result[pixel] = max(result[pixel], min(level, image[pixel]))
        # A pixel may lie anywhere on a longer path, which unequal steps do not cut down to size.
        if covered >= length + sides.max() - sides.min():
            return
        middle, steps = cone
        for step in steps:
            pixel = shifted(image.shape, path[-1], step)
            if pixel is not None and image[pixel] == image[pixel]:
                walk([*path, pixel], covered + (step * middle * sides).max(), cone)

    for cone, pixel in itertools.product(cones(image.ndim), np.argwhere(image == image)):
        walk([tuple(pixel)], sides.min(), cone)
    return np.where(image == image, result, image)


@pytest.mark.parametrize("dtype", [bool, "int16", "float32", "uint64"])
def test_the_path_opening_is_the_best_of_all_paths(dtype):
    for rng in map(np.random.default_rng, range(10)):
        image = random_image(rng, random_shape(rng, (30, 7, 3)), dtype)
        length, gaps = int(rng.integers(3, [0, 25, 6, 4][image.ndim])), int(rng.integers(3))
        expected = by_every_path(image, length, gaps)
        assert_array_equal(nm.path_opening(image, length, gaps=gaps), expected, strict=True)


@pytest.mark.parametrize(
    ("shape", "spacing", "length"), [((7, 9), (1.5, 1), 4.5), ((3, 3, 4), (2, 0.5, 0.5), 2)]
)
def test_steps_have_their_physical_length(shape, spacing, length):
    image = np.random.default_rng(0).integers(1, 99, shape, np.uint8)
    expected = by_every_path(image, length, spacing=spacing)
    assert_array_equal(nm.path_opening(image, length, spacing=spacing), expected)


@pytest.mark.parametrize("shape", [(70, 90), (14, 20, 22)])
def test_the_path_opening_of_diplib_agrees_away_from_the_border(shape):
    dip, length = pytest.importorskip("diplib"), 20 if len(shape) == 2 else 5
    image, inner = np.uint16(field(shape) * 999 + 9999), (slice(length, -length),) * len(shape)
    expected = np.asarray(dip.PathOpening(image, None, length))
    assert_array_equal(nm.path_opening(image, length)[inner], expected[inner])


def test_the_laws_of_an_opening():
    for rng in map(np.random.default_rng, range(15)):
        image = rng.integers(0, 200, random_shape(rng, (90, 40, 12)), np.uint8)
        length, gaps = int(rng.integers(2, 40)), int(rng.integers(3))
        spacing = rng.choice([1, 1, 2.4], image.ndim)

        def opened(image, length=length, gaps=gaps, spacing=spacing):
            return nm.path_opening(image, length, gaps=gaps, spacing=spacing)

        once = opened(image)
        assert (once <= image).all()
        assert_array_equal(opened(once), once)
        assert (opened(image + rng.integers(0, 50, image.shape, np.uint8)) >= once).all()
        assert (opened(image, length + 3) <= once).all()
        assert (opened(image, gaps=gaps + 1) >= once).all()
        assert_array_equal(opened(image > 60), once > 60)
        assert_array_equal(opened(np.flip(image, 0).T, spacing=spacing[::-1]), np.flip(once, 0).T)
        assert_array_equal(~nm.path_closing(~image, length, gaps=gaps, spacing=spacing), once)


def test_a_path_crosses_a_dark_gap_but_no_nan():
    row = np.array([0, 0, 5, 5, 5, 0, 5, 5, 5, 0, 0], float)
    assert not nm.path_opening(row, 7).any()
    assert_array_equal(nm.path_opening(row, 7, gaps=1), row)
    row[5] = np.nan
    assert not (nm.path_opening(row, 7, gaps=1) > 0).any()


@pytest.mark.parametrize("spacing", [(0.5, 0.4), (0.8, 0.5, 0.5)])
def test_the_ridge_filter_follows_the_hessian_of_scipy(spacing):
    ndim, width = len(spacing), 8
    image, sigma = field((56,) * ndim, 0, 3), width / (2 if ndim == 2 else 8**0.5)
    hessian = np.empty((*image.shape, ndim, ndim))
    for i, j in itertools.combinations_with_replacement(range(ndim), 2):
        order = np.bincount([i, j], minlength=ndim)
        second = ndimage.gaussian_filter(image, np.divide(sigma, spacing), order, truncate=6)
        hessian[..., i, j] = hessian[..., j, i] = second * sigma**2 / spacing[i] / spacing[j]
    inner = (slice(22, -22),) * ndim
    across, along = np.moveaxis(np.linalg.eigvalsh(hessian[inner]), -1, 0)[-2:]
    expected = np.maximum(-across + np.minimum(along, -along / 4), 0)
    expected *= np.e if ndim == 3 else (np.pi * np.e / 2) ** 0.5
    found = nm.ridge_filter(image, width, spacing=spacing)[inner]
    assert_allclose(found, expected, atol=0.1 * expected.max())


@pytest.mark.parametrize("axis", [(1, 0, 0), (0, 0, 1), (1, 1, 1), (0, 1, 2)])
def test_a_tube_gives_its_contrast_in_any_direction_and_a_ball_or_a_sheet_gives_none(axis):
    spacing, middle = (1.5, 0.5, 0.5), (9, 27, 27)
    places = (np.moveaxis(np.indices((19, 55, 55)), 0, -1) - middle) * spacing
    along = places @ axis / np.linalg.norm(axis)
    from_centre = np.linalg.norm(places, axis=-1)
    shapes = (from_centre**2 - along**2 <= 4**2, from_centre <= 4, abs(along) <= 4)
    tube, ball, sheet = (nm.ridge_filter(100 * f, [4, 8], spacing=spacing)[middle] for f in shapes)
    assert tube == pytest.approx(100, rel=0.12)
    assert max(ball, sheet) < 12


def test_the_laws_of_the_ridge_filter():
    image = field((40, 50))
    image[5:9, 7:20] = np.nan
    found = nm.ridge_filter(image, [2, 5])
    assert_allclose(nm.ridge_filter(3 * image + 50, [2, 5]), 3 * found, atol=1e-9)
    assert_array_equal(nm.ridge_filter(-image, [2, 5], dark=True), found)
    assert_allclose(nm.ridge_filter(np.float32(image), [2, 5]), found, atol=1e-5)
    assert_allclose(nm.ridge_filter(np.rot90(image), [2, 5]), np.rot90(found), atol=1e-9)
    assert_allclose(nm.ridge_filter(image, [1, 2.5], spacing=0.5), found, atol=1e-9)
    assert_array_equal(np.maximum(nm.ridge_filter(image, 2), nm.ridge_filter(image, 5)), found)
    assert np.nanmax(nm.ridge_filter(image * 0 + 7, [2, 5])) < 1e-9  # No line along NaN.
