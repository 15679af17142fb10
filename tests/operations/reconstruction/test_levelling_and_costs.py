"""The levelling against its iteration, and distances with costs against scikit-image."""

import numpy as np
import pytest
from definitions import random_image, random_shape
from numpy.testing import assert_allclose, assert_array_equal
from skimage import graph
from toolbox_samples import SHAPES, blobs, field, patches, structure

import napari_morphology as nm


@pytest.mark.parametrize("dtype", [bool, "uint8", "float32"])
def test_the_levelling_is_the_limit_of_meyers_iteration(dtype):
    for rng in map(np.random.default_rng, range(30)):
        shape = random_shape(rng)
        image, marker = (random_image(rng, shape, dtype) for _ in range(2))
        touch = int(rng.integers(image.ndim)) + 1
        step = structure(image.ndim, touch)
        levelled = np.where((marker == marker) & (image == image), marker, image)
        for _ in range(image.size):
            risen = np.minimum(image, nm.dilation(levelled, step))
            levelled = np.maximum(risen, nm.erosion(levelled, step))
        assert_array_equal(nm.levelling(image, marker, connectivity=touch), levelled, strict=True)


@pytest.mark.parametrize("shape", SHAPES)
def test_the_laws_of_a_levelling(shape):
    image = field(shape).astype(np.float32)
    marker = nm.gaussian_filter(image, 2)
    levelled = nm.levelling(image, marker)
    assert_array_equal(nm.levelling(-image, -marker), -levelled)
    assert_array_equal(nm.levelling(image, levelled), levelled)
    assert ((levelled - image) * (levelled - marker) <= 0).all()
    rises = np.diff(levelled) > 0  # There the image rises from below it to above it.
    assert (image[..., :-1] <= levelled[..., :-1])[rises].all()
    assert (image[..., 1:] >= levelled[..., 1:])[rises].all()


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("is_full", [False, True])
def test_costs_add_up_as_in_scikit_image(shape, is_full):
    rng, spacing = np.random.default_rng(0), (1.7, 0.5, 0.8)[-len(shape) :]
    cost, mask = np.exp(rng.normal(0, 3, shape)), rng.random(shape) > 0.05
    cost.flat[rng.integers(cost.size, size=4)] = 0, -1, np.inf, np.nan
    walled = np.where(mask & (cost >= 0), cost, np.inf)
    marker = (rng.random(shape) < 0.05) & (walled < np.inf)
    peer = graph.MCP_Geometric(walled, fully_connected=is_full, sampling=spacing)
    settings = {"spacing": spacing, "connectivity": None if is_full else 1}
    found = nm.geodesic_distance(marker, mask, cost=cost, **settings)
    assert_allclose(found, peer.find_costs(np.argwhere(marker))[0])


@pytest.mark.parametrize("shape", SHAPES)
def test_an_even_cost_scales_the_distance_also_within_labels(shape):
    marker, ids = field(shape, 3) > 0.3, patches(shape) * blobs(shape)
    found = nm.geodesic_distance(marker, ids, cost=np.full(shape, 3), labels=True)
    assert_allclose(found, 3 * nm.geodesic_distance(marker, ids, labels=True))
