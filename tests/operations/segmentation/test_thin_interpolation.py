"""Membranes, walls and fibres between painted slices."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import ndimage

import napari_morphology as nm

Y, X = np.indices((90, 90)) - 45
RADIUS, ANGLE = np.hypot(Y, X), np.arctan2(Y, X)


def ring(outer, width=3, radius=RADIUS):
    return (outer - width < radius) & (radius <= outer)


def bar(degrees, width=3):
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return (np.abs(Y * cos - X * sin) < width / 2) & (np.abs(Y * sin + X * cos) < 40)


def between(first, last, **keywords):
    labels = np.zeros((7, *first.shape), np.uint8)
    labels[0], labels[6] = first * 9, last * 9
    return nm.interpolate_labels(labels, **keywords) == 9


def assert_close(found, truth):
    """Of the same size and topology, and nowhere more than a pixel and a half apart."""
    assert found.sum() == pytest.approx(truth.sum(), rel=0.12)
    assert ndimage.label(~found)[1] == ndimage.label(~truth)[1]
    assert nm.label(found).max() == 1
    for one, other in ((found, truth), (truth, found)):
        assert ndimage.distance_transform_edt(~one)[other].max() < 1.5


@pytest.mark.parametrize("last", [21, 23, 30])
@pytest.mark.parametrize("width", [2, 3, 8])
def test_a_ring_grows_and_stays_closed(width, last):
    for found, outer in zip(
        between(ring(20, width), ring(last, width)), np.linspace(20, last, 7), strict=True
    ):
        assert_close(found, ring(outer, width))


def test_a_bar_turns_and_stays_whole():
    for found, degrees in zip(between(bar(0), bar(20)), np.linspace(0, 20, 7), strict=True):
        assert_close(found, bar(degrees))


def test_an_outline_of_one_pixel_that_changes_its_shape_stays_closed():
    first, last = RADIUS + 4 * np.sin(3 * ANGLE) < 22, RADIUS + 5 * np.cos(4 * ANGLE) < 32
    outlines = (each ^ ndimage.binary_erosion(each) for each in (first, np.roll(last, 5, 1)))
    for found in between(*outlines):
        background = ndimage.label(~found)[0]
        assert background[45, 45] not in (0, background[0, 0])
        assert found.sum() < 300


def test_a_hollow_ball_closes_at_its_cap_without_strands():
    for found, outer in zip(between(ring(30), RADIUS < 8)[1:4], (26, 22.5, 19), strict=True):
        assert ndimage.label(~found)[1] == 2
        assert RADIUS[found].max() == pytest.approx(outer, abs=1.5)
        assert RADIUS[found].min() > outer - 10


def test_a_shell_grows_from_frame_to_frame():
    radius = np.linalg.norm(np.indices((31, 31, 31)) - 15, axis=0)
    film = np.stack([ring(8, 2, radius), radius < 0, ring(14, 2, radius)])
    assert_close(nm.interpolate_labels(film, axes=(1, 2, 3))[1], ring(11, 2, radius))


def test_many_objects_of_many_sizes_each_get_what_they_get_alone():
    rng, labels = np.random.default_rng(0), np.zeros((6, 20, 40 * 20), np.int64)
    for at in range(40):
        for z in rng.choice(6, 3, replace=False):
            (top, left), (height, width) = rng.integers(0, 6, 2), rng.integers(1, 14, 2)
            labels[z, top : top + height, 20 * at + left : 20 * at + left + width] = 2**40 - at
    alone = [nm.interpolate_labels(each) for each in np.split(labels, 40, axis=2)]
    assert_array_equal(nm.interpolate_labels(labels), np.concatenate(alone, axis=2))
