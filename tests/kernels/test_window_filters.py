"""The quick forms of medians, means, edges and heights, on images wide enough to reach them."""

from collections import Counter
from itertools import product

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage
from skimage import draw, feature
from toolbox_samples import field

import napari_morphology as nm
from napari_morphology._core import pointwise
from napari_morphology._core.footprints.elements import Element
from napari_morphology._kernels.linear import running_box, stencil, tiles, window_sums
from napari_morphology._kernels.linear.eigenvalues import eigenvalues_3d
from napari_morphology._kernels.measures.contacts import count_contacts
from napari_morphology._operations.segmentation import edges
from napari_morphology._primitives.filters.smoothing import gaussian
from napari_morphology._primitives.thresholds import histograms

pytestmark = pytest.mark.usefixtures("any_threads")


def noise(shape, dtype):
    rng = np.random.default_rng(0)
    if np.dtype(dtype).kind == "f":
        return rng.normal(0, 100, shape).astype(dtype)
    return rng.integers(np.iinfo(dtype).min, np.iinfo(dtype).max, shape, dtype, endpoint=True)


def windows(image, footprint):
    """The pixels under the footprint along a last axis, with NaN for the outside."""
    margins = [(n // 2, (n - 1) // 2) for n in footprint.shape]
    padded = np.pad(image.astype(float), margins, constant_values=np.nan)
    return sliding_window_view(padded, footprint.shape)[..., footprint]


@pytest.fixture
def _small_tiles(monkeypatch):
    monkeypatch.setattr(tiles, "_TILE_BYTES", 2**10)
    monkeypatch.setattr(window_sums, "_plan", window_sums._plan.__wrapped__)
    monkeypatch.setattr(stencil, "_tiling", tiles.tiling)


@pytest.mark.parametrize("side", [3, 5])
@pytest.mark.parametrize("dtype", ["uint8", "int16", "float32"])
def test_square_medians(side, dtype):
    for shape in [(5, 37), (6, 64), (11, 99), (2, 8, 70)]:
        image, square = noise(shape, dtype), np.ones((side, side), bool)
        for has_gap in {False, dtype == "float32"}:
            if has_gap:
                image.flat[-1] = np.nan
            values = np.sort(windows(image, square[(None,) * (len(shape) - 2)]))
            middle = np.isfinite(values).sum(axis=-1, keepdims=True) // 2
            expected = np.take_along_axis(values, middle, -1)[..., 0] + image * 0
            assert_array_equal(nm.median_filter(image, square), expected)


def test_the_median_of_a_mask_is_its_majority():
    mask = noise((40, 200), "uint8") > 127
    expected = np.nanmean(windows(mask, np.ones((5, 5), bool)), axis=-1) >= 0.5
    assert_array_equal(nm.median_filter(mask, nm.box(2)), expected, strict=True)


@pytest.mark.usefixtures("_small_tiles")
@pytest.mark.parametrize("dtype", ["uint8", "int16", "float32"])
@pytest.mark.parametrize(
    ("shape", "footprint"),
    [
        ((40, 600), nm.box(1).to_array(2)),
        ((90, 30), nm.box([7, 8]).to_array(2)),
        ((30, 530), nm.disk([2, 17]).to_array(2)),
        ((30, 40), np.ones((4, 6), bool)),
        ((30, 40), np.ones((1, 1), bool)),
        ((15, 16, 17), nm.box(1).to_array(3)),
        ((15, 16, 17), nm.disk(2).to_array(3)),
        ((7, 8, 20), nm.box(5).to_array(3)),
    ],
    ids=range(8),
)
def test_means(shape, footprint, dtype):
    image = noise(shape, dtype)
    if dtype == "float32":
        image.flat[::997] = np.nan
    values = windows(image, footprint)
    expected = np.nansum(values, axis=-1) / np.isfinite(values).sum(axis=-1).clip(1) + image * 0
    assert_allclose(nm.mean_filter(image, footprint), expected, rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize("shape", [(200, 90), (3, 200, 9)], ids=str)
def test_running_sums_of_floats_give_the_same_bits_or_are_not_used(shape, monkeypatch):
    image, redone = noise(shape, "float32").round(2), []
    box = Element(np.ones((3, 5, 5)[-len(shape) :], bool), (1, 2, 2)[-len(shape) :])

    def by_tiles(part, *rest):
        redone.append(part.shape[1])
        return window_sums.window_means(part, *rest)

    monkeypatch.setattr(running_box, "window_means", by_tiles)
    plain = nm.mean_filter(image, box.mask)
    assert not redone
    for odd, row in product((1e30, 1e-30, np.inf, np.nan), (0, 33, 64, 197)):
        changed = image.copy()
        changed[..., row, 0] = odd
        found = nm.mean_filter(changed, box.mask)
        assert 0 < sum(redone) < 100
        assert_array_equal(found, window_sums.window_means(changed, box, np.float32))
        assert_array_equal(found[..., 3:], plain[..., 3:])
        redone.clear()


@pytest.mark.parametrize(("dtype", "radius"), [("uint8", 8), ("int16", 1), ("int32", 3)])
@pytest.mark.parametrize("offset", [0, -2.5, 1e30])
def test_a_pixel_that_equals_its_mean_is_not_above_it(dtype, radius, offset):
    image = noise((20, 70), dtype)
    image[:, 30:] = np.arange(40) * 3
    means = np.nanmean(windows(image, nm.box(radius).to_array(2)), axis=-1)
    assert (means == image).any()
    assert_array_equal(nm.adaptive_threshold(image, radius, offset=offset), image > means - offset)


@pytest.mark.usefixtures("_small_tiles")
@pytest.mark.parametrize("shape", [(600,), (30, 531), (14, 15, 17)], ids=str)
def test_sobel_across_tiles(shape):
    image = noise(shape, "uint8")
    parts = [ndimage.sobel(image.astype(float), axis) for axis in range(image.ndim)]
    assert_allclose(nm.edge_gradient(image), np.linalg.norm(parts, axis=0), rtol=1e-6)


@pytest.mark.parametrize("shape", [(70,), (9, 31), (12, 32), (110, 65), (9, 10, 33)], ids=str)
def test_the_mirrored_gaussian_is_scipys(shape):
    image = noise(shape, "float32")
    found = gaussian(image, 2, (1,) * image.ndim)
    assert_allclose(found, ndimage.gaussian_filter(image, 2), atol=1e-5)


@pytest.mark.parametrize("sigma", [0, 1.5])
def test_canny_settles_ties_as_scikit_image_does(sigma):
    image = np.zeros((70, 90), np.float32)
    image[draw.disk((30, 30), 19)], image[10:40, 60:] = 1, 0.5
    image[np.add.outer(np.arange(70), np.arange(90)) > 125] = 0.25
    smooth = ndimage.gaussian_filter(image, sigma)
    assert_array_equal(nm.canny(image, sigma), feature.canny(smooth, 0, mode="nearest"))


def test_canny_follows_weak_edges_across_its_bands(monkeypatch):
    image = field((400, 60), sigma=5).astype(np.float32)
    image = (image - image.min()) / np.ptp(image)
    monkeypatch.setattr(edges, "_BAND", 1)
    expected = feature.canny(ndimage.gaussian_filter(image, 0.5), 0, 0.02, 0.4, mode="nearest")
    assert_array_equal(nm.canny(image, 0.5, low=0.02, high=0.4), expected)
    assert expected.sum() > 3 * nm.canny(image, 0.5, low=0.4, high=0.4).sum() > 0


def test_eigenvalues_of_three_by_three():
    rng = np.random.default_rng(3)
    for wanted in [
        *np.sort(rng.normal(size=(200, 3))),
        (0, 0, 0),
        (-1, -1, 0),
        (0, 0, 1),
        (2, 2, 2),
    ]:
        turn = np.linalg.qr(rng.normal(size=(3, 3)))[0]
        matrix = turn @ np.diag(wanted) @ turn.T
        found = eigenvalues_3d(*np.diag(matrix), *matrix[np.triu_indices(3, 1)])
        # Two equal eigenvalues lose half of their digits in any closed form.
        assert_allclose(found, wanted, atol=1e-12 if len(set(wanted)) == 3 else 1e-7)


def test_the_hue_is_the_arccosine_of_its_definition():
    colours = np.array(list(product(range(0, 256, 15), repeat=3)), np.uint8)
    red, green, blue = colours.T / 255
    angle = np.arctan2(3**0.5 * (green - blue), (red - green) + (red - blue))
    hue = nm.convert_color(colours, "rgb", "hsi")[:, 0]
    assert_allclose(hue, angle / (2 * np.pi) % 1, rtol=0, atol=1e-15)
    pure = [[1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 1, 1], [1, 0, 1e-30], [1, np.nan, 0]]
    found = nm.convert_color(pure, "rgb", "hsi")
    assert_array_equal(found[:5, 0], [0, 1 / 6, 1 / 3, 1 / 2, 0])
    assert np.isnan(found[5]).all()


@pytest.mark.parametrize("dtype", ["uint8", "int16", "float32"])
@pytest.mark.parametrize("height", [3, -40, 300])
def test_heights_on_long_rows(dtype, height):
    image = np.rint(field((12, 600), sigma=3) * 600 + 120).clip(0, 255).astype(dtype)
    rng, ball = np.random.default_rng(1), nm.disk(10).to_array(2)
    distances = np.hypot(*np.ogrid[-10:11, -10:11]).clip(0, 10)
    round_heights = np.rint(height * np.sqrt(1 - distances**2 / 100))
    for pixels, heights in [
        (ball, round_heights),
        (ball, -round_heights),
        (ball, round_heights - height),
        (ball & (np.arange(21) != 12), round_heights // 2),
        (ball & (rng.random(ball.shape) < 0.5), np.rint(rng.random(ball.shape) * height)),
    ]:
        expected = np.nanmin(windows(image, pixels) - heights[pixels], axis=-1)
        found = nm.erosion(image, nm.Footprint(pixels, heights=heights))
        assert_array_equal(found, expected.clip(0, 255) if dtype == "uint8" else expected)


def test_more_contacts_than_one_call_lists():
    labels = np.random.default_rng(2).integers(-300, 300, (70, 150), np.int32)
    expected, found = Counter(), Counter()
    for y, x, down, right in product(range(5, 60), range(3, 150), (-1, 0, 1), (-1, 0, 1)):
        if x + right < 150 and 0 != labels[y, x] < labels[y + down, x + right] != 0:
            expected[labels[y, x], labels[y + down, x + right], 2 * abs(down) + abs(right)] += 1
    low, high, steps = count_contacts(labels, np.array([(0, 1), (5, 60), (3, 150)]))
    for row, kind in np.argwhere(steps):
        found[low[row], high[row], kind] += steps[row, kind]
    assert len(low) > 2**14
    assert found == expected


def test_single_pixels_in_bands(monkeypatch):
    monkeypatch.setattr(pointwise, "_FEWEST_BYTES", 0)
    image = noise((7, 50), "int16")
    other = np.ascontiguousarray(image[::-1, ::-1])
    assert_array_equal(nm.reflect(image), other)
    assert_array_equal(nm.complement(image), -1 - image)
    assert_array_equal(nm.combine(image, other, "difference"), (image * 1.0 - other).clip(0))
    assert_array_equal(nm.translate(image, (2, -3)), ndimage.shift(image, (2, -3), order=0))
    assert_array_equal(nm.threshold(image, value=7), image > 7)


@pytest.mark.parametrize("dtype", ["uint8", "int8"])
def test_bytes_are_counted_in_pairs(dtype, monkeypatch):
    monkeypatch.setattr(histograms, "_WORTH_PAIRING", 0)
    image = noise((31, 33), dtype)
    found = histograms.Histogram.of(lambda work, join: work(image), image.dtype)
    assert_array_equal(found.counts, np.bincount(image.ravel().astype(int) - image.min()))
