"""The attribute filter against its definition, scikit-image and its laws."""

import numpy as np
import pytest
from definitions import random_image, random_shape
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage
from skimage import morphology
from toolbox_samples import connectivities, field, structure

import napari_morphology as nm
from napari_morphology._core.calling.calls import Call
from napari_morphology._core.calling.stages import StageCache
from napari_morphology._kernels.trees.component_tree import ComponentTree
from napari_morphology._operations import catalog
from napari_morphology._operations.declare import run

SHAPES = ("elongation", "compactness")
RANGES = {
    "size": (3.3, 40.1),
    "extent": (2.9, 9.1),
    "height": (1.5, 4.5),
    "volume": (5.1, 90.1),
    "elongation": (1.53, 2.71),
    "compactness": (0.41, 0.83),
}


def measured(attribute, image, component, below, spacing):
    places, ndim = np.argwhere(component), image.ndim
    size = len(places) * np.prod(spacing)
    covariance = np.cov(places.T, bias=True).reshape(ndim, ndim) + np.eye(ndim) / 12
    variances = np.linalg.eigvalsh(covariance * np.outer(spacing, spacing))
    radius = (size / [2, np.pi, 4 * np.pi / 3][ndim - 1]) ** (1 / ndim)
    return {
        "size": size,
        "extent": ((np.ptp(places, axis=0) + 1) * spacing).max(),
        "height": image[component].max() - below,
        "volume": (image[component] - below).mean() * size,
        "elongation": np.sqrt(variances[-1] / variances[0]),
        "compactness": radius**2 * ndim / (ndim + 2) / variances.sum(),
    }[attribute]


def by_definition(image, attribute, low, high, connectivity, spacing):
    """Each component of each level, from the lowest level up."""
    result, touch = image.copy(), structure(image.ndim, connectivity)
    for level in np.unique(image[image == image]):
        labels, count = ndimage.label(image >= level, touch)
        for component in (labels == each for each in range(1, count + 1)):
            rim = ndimage.binary_dilation(component, touch) & (image < level)
            if image[component].min() > level or not rim.any():
                continue
            below = image[rim].max()
            sunk = result[rim & (image == below)][0]
            if not low <= measured(attribute, image, component, below, spacing) <= high:
                result[component] = sunk
            else:
                result[component] = sunk + level - below if attribute in SHAPES else level
        result[image > level] = image[image > level]
    return result


@pytest.mark.parametrize("attribute", RANGES)
@pytest.mark.parametrize(("shape", "connectivity"), connectivities())
def test_the_definition_with_uneven_voxels_and_nan(attribute, shape, connectivity):
    rng, spacing = np.random.default_rng(connectivity), (1.7, 0.5, 0.8)[-len(shape) :]
    image = np.round(field(shape, 1) * 12 + rng.normal(0, 1, shape))
    image[rng.random(shape) < 0.06] = np.nan
    low, high = RANGES[attribute]
    for bounds in ({"min_value": low}, {"min_value": low, "max_value": high}):
        top = bounds.get("max_value", np.inf)
        expected = by_definition(image, attribute, low, top, connectivity, spacing)
        settings = bounds | {"connectivity": connectivity, "spacing": spacing}
        assert_allclose(nm.attribute_filter(image, attribute, **settings), expected)
        assert_allclose(-nm.attribute_filter(-image, attribute, dark=True, **settings), expected)


@pytest.mark.parametrize("dtype", [bool, "uint8", "int16", "float32", "uint64"])
def test_size_is_the_area_opening_over_the_whole_range_of_a_type(dtype):
    for rng in map(np.random.default_rng, range(25)):
        image = random_image(rng, random_shape(rng), dtype)
        size, touch = int(rng.integers(1, 30)), int(rng.integers(image.ndim)) + 1
        for dark, peer in ((False, nm.area_opening), (True, nm.area_closing)):
            found = nm.attribute_filter(
                image, "size", min_value=size, dark=dark, connectivity=touch
            )
            assert_array_equal(found, peer(image, size, connectivity=touch), strict=True)


@pytest.mark.parametrize("shape", [(60, 70), (12, 14, 16)])
def test_extent_is_the_diameter_opening_of_scikit_image(shape):
    image = (field(shape) * 200 + 128).clip(0, 255).astype(np.uint8)
    expected = morphology.diameter_opening(image, 6, len(shape))
    assert_array_equal(nm.attribute_filter(image, "extent", min_value=6), expected)


@pytest.mark.parametrize("attribute", RANGES)
def test_the_laws(attribute):
    def opened(image, **more):
        return nm.attribute_filter(image, attribute, min_value=RANGES[attribute][0], **more)

    for rng in map(np.random.default_rng, range(15)):
        image = rng.integers(-9, 9, random_shape(rng), np.int16)
        once = opened(image)
        assert (once <= image).all()
        if attribute not in ("height", "volume"):  # These cut off the tops that they measure.
            assert_array_equal(opened(once), once)
        assert_array_equal(opened(image + 100), once + 100)
        assert_array_equal(opened(np.flip(image).T), np.flip(once).T)
        assert_array_equal(~opened(~image, dark=True), once)
        assert_array_equal(nm.attribute_filter(image, attribute), image)
        # It is connected: neighbours that were equal stay equal.
        assert not np.diff(once)[np.diff(image) == 0].any()
        if attribute in ("size", "extent"):
            assert (opened(image + rng.integers(0, 3, image.shape, np.int16)) >= once).all()


def test_a_shape_keeps_its_contrast_when_what_it_stands_on_goes():
    y, x = np.indices((61, 61)) - 30
    image = np.uint8(10 + 50 * (np.hypot(y, x) < 25) + 30 * ((y == 0) & (abs(x) < 9)))
    assert_array_equal(
        nm.attribute_filter(image, "elongation", min_value=17), 10 + 30 * (image > 60)
    )
    assert_array_equal(nm.attribute_filter(image, "compactness", min_value=0.99), image.clip(0, 60))


def test_a_rounded_pixel_size_keeps_what_lies_on_the_bound():
    row = np.uint8([0, 5, 5, 5, 0])
    for side in (0.6500002, 0.64999998):
        bounds = {"min_value": 1.95, "max_value": 1.95, "spacing": side}
        assert_array_equal(nm.attribute_filter(row, "extent", **bounds), row)
        assert_array_equal(nm.attribute_filter(row, "size", **bounds), row)


def test_an_empty_range_is_refused():
    with pytest.raises(nm.MorphologyError, match="min_value is 5 and max_value is 2"):
        nm.attribute_filter([1, 2], "size", min_value=5, max_value=2)


def test_the_tree_is_built_once_for_all_attributes_and_bounds(monkeypatch):
    image, kept, built, build = field((30, 40)), StageCache(), [], ComponentTree.of
    cases = [("size", 5), ("size", 30), ("elongation", 2)]
    expected = [nm.attribute_filter(image, name, min_value=low) for name, low in cases]
    monkeypatch.setattr(ComponentTree, "of", lambda *a, **k: built.append(1) or build(*a, **k))
    kept.versions = {"image": 1}
    for (name, low), fresh in zip(cases, expected, strict=True):
        arguments = {"image": image, "attribute": name, "min_value": low}
        assert_array_equal(run(Call.bind(catalog()["attribute_filter"], arguments), kept), fresh)
    assert len(built) == 1
