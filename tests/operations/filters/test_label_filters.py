import definitions
import numpy as np
import pytest
from definitions import offsets_of, random_footprint, random_shape, seeds, shifted
from hypothesis import given
from numpy.testing import assert_array_equal
from scipy import ndimage

import napari_morphology as nm

IDS = np.array([-3, 1, 2, 2_000_000_000], np.int32)


def random_labels(rng):
    shape = random_shape(rng, (30, 14, 7))
    blocks = rng.choice(IDS, shape)[np.ix_(*(np.arange(n) // 3 for n in shape))]
    return blocks * (rng.random(shape) < rng.uniform(0.2, 1))


@given(seeds)
def test_erosion_and_opening_treat_each_object_alone(rng):
    labels = random_labels(rng)
    footprint = random_footprint(rng, labels.ndim, with_origin=True)
    eroded = {id_: definitions.erosion(labels == id_, footprint) for id_ in IDS}
    opened = sum(id_ * definitions.dilation(core, footprint) for id_, core in eroded.items())
    cores = sum(id_ * core for id_, core in eroded.items())
    assert_array_equal(nm.erosion(labels, footprint, labels=True), cores)
    assert_array_equal(nm.opening(labels, footprint, labels=True), opened)
    assert_array_equal(nm.white_tophat(labels, footprint, labels=True), labels - opened)
    assert_array_equal(nm.gradient(labels, footprint, kind="internal", labels=True), labels - cores)


@given(seeds)
def test_dilation_gives_background_to_the_nearest_and_ties_to_the_lowest(rng):
    labels = random_labels(rng)
    footprint = random_footprint(rng, labels.ndim, with_origin=True)
    spacing = rng.choice([1, 2, 3], labels.ndim)
    expected = labels.copy()
    for pixel in map(tuple, np.argwhere(labels == 0)):
        sources = [(s, shifted(labels.shape, pixel, -s)) for s, _ in offsets_of(footprint)]
        claims = [
            (((s * spacing) ** 2).sum(), labels[at]) for s, at in sources if at and labels[at]
        ]
        expected[pixel] = min(claims, default=(0, 0))[1]
    assert_array_equal(nm.dilation(labels, footprint, labels=True, spacing=spacing), expected)


def closed_alone(labels, close):
    expected, nearest = labels.copy(), np.full(labels.shape, np.inf)
    for id_ in np.unique(labels[labels != 0]):
        distance = ndimage.distance_transform_edt(labels != id_)
        won = close(labels == id_) & (labels == 0) & (distance < nearest)
        expected[won], nearest[won] = id_, distance[won]
    return expected


@given(seeds)
def test_closing_treats_each_object_alone(rng):
    labels = random_labels(rng)
    by = random_footprint(rng, labels.ndim, with_origin=True)
    expected = closed_alone(
        labels, lambda one: definitions.erosion(definitions.dilation(one, by), by)
    )
    assert_array_equal(nm.closing(labels, by, labels=True), expected)
    assert_array_equal(nm.black_tophat(labels, by, labels=True), expected - labels)


@pytest.mark.parametrize("border", ["ignore", "background"])
def test_closing_has_no_seams(border):
    rng = np.random.default_rng(0)
    labels = rng.choice(IDS, (300, 540)) * (rng.random((300, 540)) < 0.15)
    expected = closed_alone(labels, lambda one: nm.closing(one, nm.disk(3), border=border))
    assert_array_equal(nm.closing(labels, nm.disk(3), labels=True, border=border), expected)


def test_a_tie_survives_rounding_in_the_spacing():
    labels = np.zeros((4, 2), np.int32)
    labels[3, 0], labels[0, 1] = 1, 2
    assert nm.dilation(labels, nm.disk(0.3), labels=True, spacing=(0.1, 0.3))[0, 0] == 1


def test_whole_floats_are_labels_and_other_floats_are_not():
    grown = nm.dilation(np.array([7.0, 0, 0, 0, 2], np.float32), labels=True)
    assert_array_equal(grown, np.array([7, 7, 0, 2, 2], np.float32), strict=True)
    with pytest.raises(nm.MorphologyError, match="Use Threshold first"):
        nm.dilation(np.array([0.5, 0]), labels=True)
