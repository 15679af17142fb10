import numpy as np
import pytest
from lazy_samples import check
from scipy import ndimage
from skimage.filters import threshold_otsu

import napari_morphology as nm
from napari_morphology._primitives.thresholds import blob_levels


def blurred_disks(heights, noise=1):
    y, x = np.indices((60, 60 * len(heights)))
    truth = np.hypot(y - 30, x % 60 - 30) < 12
    image = ndimage.gaussian_filter(truth * np.repeat(np.float64(heights), 60), 2)
    return truth, np.random.default_rng(0).normal(image + 500, noise)


def test_each_object_is_cut_at_half_of_its_own_height():
    truth, image = blurred_disks([100, 25, 60, 100])
    mask = nm.threshold_blobs(image, 12, spacing=0.5)
    areas = mask.reshape(60, 4, 60).sum(axis=(0, 2))
    np.testing.assert_allclose(areas, truth.sum() / 4, rtol=0.06)


def test_a_method_or_a_value_gives_one_level():
    image = blurred_disks([100, 25])[1].astype(np.uint16)
    otsu = nm.threshold_blobs(image, 24, method="otsu")
    np.testing.assert_array_equal(otsu, image > threshold_otsu(image))
    np.testing.assert_array_equal(nm.threshold_blobs(image, 24, value=510), image > 510)


def test_noise_gives_no_object_and_a_warning():
    with pytest.warns(nm.MorphologyWarning, match="stands out"):
        assert not nm.threshold_blobs(blurred_disks([0] * 5)[1], 10).any()


@pytest.mark.parametrize("seed", range(3))
def test_blocks_sample_the_same_lattice_as_the_whole(monkeypatch, seed):
    monkeypatch.setattr(blob_levels, "_SAMPLED_PIXELS", 1000)
    image = blurred_disks([100, 25, 60], noise=25)[1].astype(np.float32)
    image[5, 5], image[30, 30] = np.inf, np.nan
    check(nm.threshold_blobs, {"image": image}, np.random.default_rng(seed), diameter=24)


@pytest.mark.parametrize("dtype", [np.uint8, np.float32])
def test_an_extrapolated_top_hat_leaves_only_the_spot_on_a_tilted_plane(dtype):
    y, x = np.indices((30, 40))
    spot = 50 * ((y == 15) & (x == 20))
    image = (40 + 3 * x - y + spot).astype(dtype)
    assert nm.white_tophat(image, nm.box(5))[:, -1].min() >= 15
    details = nm.white_tophat(image, nm.box(5), extrapolate=True)
    np.testing.assert_array_equal(details[spot == 0], 0)
    assert 45 < details[15, 20] <= 50
    rng = np.random.default_rng(0)
    noisy = image + rng.integers(0, 30, image.shape).astype(dtype)
    check(nm.white_tophat, {"image": noisy}, rng, footprint=nm.disk(3), extrapolate=True)
