import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

from napari_morphology._kernels.measures.rays import sample_rays


@pytest.mark.parametrize("shape", [(9,), (7, 9), (5, 7, 9)])
def test_samples_along_rays_are_scipys(shape):
    rng, ndim = np.random.default_rng(0), len(shape)
    image, obstacles = rng.random(shape, np.float32), rng.random(shape) < 0.1
    spacing, along = rng.uniform(0.5, 2, ndim), np.linspace(0, 8, 17)
    start, rays = np.multiply(shape, spacing) / 2, rng.normal(size=(20, ndim))
    found = sample_rays(image, obstacles, start, rays, along, spacing)
    points = ((start + rays * along[:, None, None]) / spacing).T
    values = ndimage.map_coordinates(image, points, order=1, mode="nearest")
    inside = ndimage.map_coordinates(np.ones(shape), points, order=0, mode="grid-constant") > 0
    met = ndimage.map_coordinates(obstacles, points, order=0, mode="nearest").cumsum(axis=1) > 0
    assert_allclose(found.values, values, atol=1e-6)
    assert_array_equal(found.is_inside, inside)
    assert_array_equal(found.is_stopped, met)
    drops = -np.diff(np.minimum.accumulate(values, axis=1)) * inside[:, 1:] * ~met[:, :-1]
    assert_allclose(found.drops, drops, atol=1e-6)
