"""Traces against the curves that were drawn, and the ultimate erosion against its definition."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import ndimage
from scipy.spatial import KDTree
from toolbox_samples import SHAPES, blobs, patches, structure

import napari_morphology as nm


def drawn(curve, shape, spacing):
    """A noisy line on a slope that is higher than the line, and each pixel's distance from it."""
    places = np.moveaxis(np.indices(shape), 0, -1) * spacing
    away = KDTree(curve).query(places)[0]
    light = 100 * np.exp(-(away**2) / 4) + 1.5 * np.indices(shape)[-1]
    return np.random.default_rng(0).normal(light, 25), away


def clicked(shape, points, spacing=1):
    markers = np.zeros(shape, np.uint8)
    markers[tuple(np.rint(np.divide(points, spacing)).astype(int).T)] = range(1, len(points) + 1)
    return markers


@pytest.mark.parametrize(("shape", "spacing"), [((60, 120), (1, 1)), ((14, 60, 120), (2, 1, 1))])
def test_a_trace_follows_a_winding_line_in_noise(shape, spacing):
    x = np.linspace(5, 114, 999)
    curve = np.c_[13 + 8 * np.cos(x / 15), 30 + 22 * np.sin(x / 9), x][:, -len(shape) :]
    image, away = drawn(curve, shape, spacing)
    markers = clicked(shape, curve[[0, -1]], spacing)
    trace = nm.trace_paths(image, markers, spacing=spacing)
    assert away[trace].max() < 2.5
    table = nm.summarize_skeleton(trace, spacing=spacing)
    assert table["ends"].tolist() == [2]
    length = np.linalg.norm(np.diff(curve, axis=0), axis=1).sum()
    assert table["length"][0] == pytest.approx(length, rel=0.05)
    assert_array_equal(nm.trace_paths(9 - 4 * image, markers, dark=True, spacing=spacing), trace)


def test_markers_are_joined_in_the_order_of_their_ids_and_at_their_middles():
    markers, expected = np.zeros((12, 12), int), np.zeros((12, 12), bool)
    markers[1, 1], markers[8:11, 0:3], markers[9, 9] = 70, 5, 2
    expected[1:10, 1] = expected[9, 1:10] = True
    assert_array_equal(nm.trace_paths(np.ones((12, 12)), markers), expected)


def test_nan_is_walked_around_and_a_wall_of_it_is_named():
    image, markers = np.ones((9, 9)), clicked((9, 9), [(4, 0), (4, 8)])
    image[1:, 4] = np.nan
    assert np.flatnonzero(nm.trace_paths(image, markers)[:, 4]).tolist() == [0]
    image[0, 4] = np.nan
    with pytest.warns(nm.MorphologyWarning, match="markers 1 and 2"):
        assert_array_equal(nm.trace_paths(image, markers), markers > 0)


def last_pixels(mask, spacing):
    """The components of each erosion by a disk of which the next erosion leaves nothing."""
    depths, result = ndimage.distance_transform_edt(mask, spacing), np.zeros(mask.shape, bool)
    for radius in np.unique(depths[mask]):
        parts = ndimage.label(depths >= radius, structure(mask.ndim))[0]
        result |= (parts > 0) & ~np.isin(parts, parts[depths > radius])
    return result


@pytest.mark.parametrize("shape", SHAPES)
def test_the_ultimate_erosion_of_masks_and_of_each_label(shape):
    mask, ids, spacing = blobs(shape), patches(shape), (2, 0.5, 1)[-len(shape) :]
    found = nm.ultimate_erosion(mask, spacing=spacing)
    assert_array_equal(found, last_pixels(mask, spacing), strict=True)
    expected = sum(each * last_pixels(ids == each, spacing) for each in np.unique(ids))
    assert_array_equal(nm.ultimate_erosion(ids, spacing=spacing), expected)


def test_each_lobe_keeps_its_centre_unless_its_neck_is_too_wide():
    y, x = np.indices((31, 50))
    pair = (np.hypot(y - 15, x - 15) <= 12) | (np.hypot(y - 15, x - 33) <= 11)
    assert np.argwhere(nm.ultimate_erosion(pair)).tolist() == [[15, 15], [15, 33]]
    assert nm.label(nm.ultimate_erosion(pair, depth=5)).max() == 1
