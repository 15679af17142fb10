"""The phantoms' formulas, against a count of their voxels and scikit-image's measures."""

import numpy as np
import phantoms
import pytest
from scipy import ndimage
from skimage import measure


@pytest.mark.parametrize("ndim", [2, 3])
@pytest.mark.parametrize("maker", phantoms.ALL)
def test_a_phantom_has_its_stated_measures(maker, ndim):
    phantom = maker(ndim=ndim, pixel=0.125 if ndim == 2 else 0.75)
    mask, pixel = phantom.mask, phantom.spacing[-1]
    assert mask[(slice(2, -2),) * ndim].sum() == mask.sum()
    assert mask.sum() * pixel**ndim == pytest.approx(phantom.size, rel=0.004)
    assert measure.euler_number(mask) == phantom.euler_number
    if ndim == 2 and phantom.surface:
        perimeter = measure.perimeter_crofton(mask) * pixel
        assert perimeter == pytest.approx(phantom.surface, rel=0.03)
    if ndim == 3 and phantom.surface and maker is not phantoms.slab:
        smooth = ndimage.gaussian_filter(np.pad(mask, 2).astype(float), 0.8)
        area = measure.mesh_surface_area(*measure.marching_cubes(smooth, 0.5)[:2]) * pixel**2
        assert area == pytest.approx(phantom.surface, rel=0.03)
    if phantom.axis_lengths:
        variances = np.linalg.eigvalsh(np.cov(np.argwhere(mask).T * pixel))[::-1]
        assert 2 * np.sqrt((ndim + 2) * variances) == pytest.approx(phantom.axis_lengths, rel=0.01)
    if phantom.curves:
        steps = [np.linalg.norm(np.diff(curve, axis=0), axis=1).sum() for curve in phantom.curves]
        assert sum(steps) == pytest.approx(phantom.length, rel=1e-4)
        farthest = phantom.distance_to_centre_line(np.argwhere(mask)).max()
        assert farthest == pytest.approx(phantom.thickness / 2, abs=0.02)


@pytest.mark.parametrize("ndim", [2, 3])
@pytest.mark.parametrize("maker", phantoms.THIN)
def test_a_thin_phantom_has_its_stated_size_and_holes(maker, ndim):
    phantom = maker(ndim=ndim)
    assert phantom.mask.sum() * 0.5**ndim == pytest.approx(phantom.size, rel=0.02)
    assert measure.euler_number(phantom.mask) == phantom.euler_number


def test_the_ratio_and_the_direction_are_kept():
    phantom = phantoms.tube(30, 5, ratio=4, direction=(1, 0, 0))
    assert phantom.spacing == (2, 0.5, 0.5)
    extent = (np.ptp(np.argwhere(phantom.mask), axis=0) + 1) * phantom.spacing
    assert extent == pytest.approx((40, 10, 10), abs=0.5)
