import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import ndimage, spatial
from shape_samples import blobs, cells, ids_of

import napari_morphology as nm
from napari_morphology._kernels.distance import ball_painting, thickness


def by_definition(mask, spacing, margin=0):
    """The diameter of the largest covering ball that reaches to the centre of an outer pixel."""
    inner = tuple(slice(margin, margin + n) for n in mask.shape)
    radii = ndimage.distance_transform_edt(np.pad(mask, margin), spacing)[inner][mask]
    points = np.argwhere(mask) * spacing
    result = np.zeros(mask.shape)
    result[mask] = 2 * ((spatial.distance.cdist(points, points) < radii - 1e-9) * radii).max(axis=1)
    return result


@pytest.mark.parametrize("shape", [(60,), (40, 50), (5, 90), (12, 14, 16)])
@pytest.mark.parametrize("spacing", [(1, 1, 1), (2.5, 0.3, 0.7), (0.1, 0.3, 0.1)])
@pytest.mark.parametrize("border", ["ignore", "background"])
def test_thickness_is_within_a_voxel_of_the_largest_ball(shape, spacing, border, any_threads):
    mask, spacing = blobs(shape, sigma=4, share=0.6), spacing[: len(shape)]
    expected = by_definition(mask, spacing, int(border == "background"))
    excess = nm.local_thickness(mask, border=border, spacing=spacing) - expected
    # On each side, the outline lies up to a voxel's diagonal before the nearest outer centre.
    assert -1.5 * np.linalg.norm(spacing) <= excess.min() <= excess.max() <= 0.26 * max(spacing)
    assert not excess[~mask].any()


def test_touching_labels_are_measured_alone():
    labels = cells((40, 50))
    expected = sum(nm.local_thickness(labels == each) for each in ids_of(labels))
    assert_allclose(nm.local_thickness(labels), expected, rtol=1e-6)


def test_a_disk_reads_the_diameter_that_granulometry_finds():
    image = np.pad(nm.disk(9).to_array(2), 2)
    assert nm.granulometry(image, range(12)).peaks[0] == 9
    assert_allclose(nm.local_thickness(image)[image], 18, atol=0.5)


def test_full_and_empty_images():
    assert np.isposinf(nm.local_thickness(np.ones((4, 5), bool))).all()
    assert not nm.local_thickness(np.zeros((4, 5), bool)).any()


@pytest.mark.parametrize("shape", [(40, 50), (12, 14, 19)], ids=str)
@pytest.mark.parametrize("small", [0, 3])
def test_large_and_small_balls_are_painted_alike(shape, small, monkeypatch, any_threads):
    mask, spacing = blobs(shape, sigma=4, share=0.6), (1.3, 1, 1.1)[: len(shape)]
    expected = nm.local_thickness(mask, spacing=spacing)
    monkeypatch.setitem(ball_painting._SMALL, len(shape), small)
    monkeypatch.setattr(thickness, "_TABULATED", 5)
    assert_allclose(nm.local_thickness(mask, spacing=spacing), expected, 1e-6)


@pytest.mark.parametrize("shape", [(40, 70), (12, 14, 19)], ids=str)
@pytest.mark.parametrize("spacing", [(2, 1, 1), (1.3, 1, 1.1)], ids=str)
def test_the_balls_that_are_dropped_change_nothing(shape, spacing, monkeypatch, any_threads):
    def twice_the_distance(labels, squares, places, *_, **__):
        return 2 * np.sqrt(squares.ravel()[places])

    monkeypatch.setattr(thickness, "widths_at", twice_the_distance)
    monkeypatch.setattr(thickness, "_SLAB_PIXELS", 0)
    monkeypatch.setattr(thickness, "_SLAB_ROWS", 5)
    mask, spacing = blobs(shape, sigma=4, share=0.6), spacing[: len(shape)]
    found = nm.local_thickness(mask, spacing=spacing)
    assert_allclose(found, by_definition(mask, spacing), atol=1 / 500)
