"""`threshold` in a mask, with three classes, by Huang's method and by the robust background."""

import dask.array as da
import numpy as np
import pytest
from lazy_samples import check
from numpy.testing import assert_array_equal
from skimage import filters

import napari_morphology as nm


def three_classes(seed, dtype=np.uint8):
    rng = np.random.default_rng(seed)
    return rng.normal(rng.choice([40, 110, 200], (30, 40), p=[0.6, 0.3, 0.1]), 9).astype(dtype)


@pytest.mark.parametrize("seed", range(3))
def test_three_classes_have_the_levels_of_scikit_image(seed):
    image = three_classes(seed)
    lower, upper = filters.threshold_multiotsu(image)
    assert_array_equal(nm.threshold(image, classes=3), image > lower)
    assert_array_equal(nm.threshold(image, classes=3, middle="background"), image > upper)


@pytest.mark.parametrize("dtype", [np.uint16, np.int64, np.float32])
def test_three_classes_of_any_type_and_of_two_values(dtype):
    image = np.repeat([0, 20_000, 60_000], [50, 30, 20]).astype(dtype)
    assert nm.threshold(image, classes=3).sum() == 50
    assert nm.threshold(image, classes=3, middle="background").sum() == 20
    assert nm.threshold(image[:80], classes=3, middle="background").sum() == 30
    with pytest.raises(nm.MorphologyError, match="only 'otsu'"):
        nm.threshold(image, "li", classes=3)


@pytest.mark.parametrize("seed", range(3))
def test_huang_has_the_least_fuzziness(seed):
    image = three_classes(seed)

    def fuzziness(level):
        means = np.where(image > level, image[image > level].mean(), image[image <= level].mean())
        u = np.minimum(1 / (1 + abs(image - means) / np.ptp(image)), 1 - 1e-15)
        return -(u * np.log(u) + (1 - u) * np.log(1 - u)).sum()

    best = min(np.unique(image)[:-1], key=fuzziness)
    assert_array_equal(nm.threshold(image, "huang"), image > best)


@pytest.mark.parametrize("dtype", [np.uint8, np.float64])
def test_the_robust_background_is_two_deviations_above_the_trimmed_mean(dtype):
    image = three_classes(0, dtype)
    kept = np.sort(image, None)[60:-60]
    expected = image > kept.mean() + 2 * kept.std()
    assert_array_equal(nm.threshold(image, "robust_background"), expected)
    assert not nm.threshold(np.repeat([0, 9], 10), "robust_background").any()


def test_the_level_comes_from_the_mask_and_from_each_label():
    image, labels = three_classes(0), np.zeros((30, 40), np.uint64)
    labels[:, :15], labels[:, 25:] = 2**63 + 5, 3
    image[:, 25:] //= 4
    image[:, 15:25] = 255
    for mask in (labels, labels != 0):
        expected = np.zeros(image.shape, bool)
        for own in (mask == each for each in np.unique(mask)[1:]):
            expected[own] = image[own] > filters.threshold_otsu(image[own])
        assert_array_equal(nm.threshold(image, mask=mask), expected)
        check(nm.threshold, {"image": image, "mask": mask}, np.random.default_rng(0), value=50)
        assert_array_equal(nm.threshold(da.from_array(image, 7), mask=mask), expected)
    assert_array_equal(nm.threshold(image, value=50, mask=labels), (image > 50) & (labels != 0))
    assert not nm.threshold(image, mask=0 * labels).any()


def test_a_pooled_level_comes_from_the_mask_in_all_frames():
    film, mask = np.array([[1, 2, 900], [8, 9, 900]]), [True, True, False]
    assert nm.threshold(film, mask=mask, axes=1).tolist() == [[0, 1, 0], [0, 1, 0]]
    assert nm.threshold(film, mask=mask, axes=1, pooled=True).tolist() == [[0, 0, 0], [1, 1, 0]]


@pytest.mark.parametrize(
    "settings", [{"method": "huang"}, {"method": "robust_background"}, {"classes": 3}], ids=str
)
def test_chunks_give_the_same_mask(settings):
    image = three_classes(1, np.float32)
    check(nm.threshold, {"image": image}, np.random.default_rng(0), **settings)
