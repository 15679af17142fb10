"""Measures that mislead if a definition is applied to pixels without care."""

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import napari_morphology as nm


@pytest.mark.parametrize(("ndim", "column"), [(2, "circularity"), (3, "sphericity")])
def test_a_speck_has_no_roundness_and_nothing_is_rounder_than_a_ball(ndim, column):
    def roundness(mask):
        return nm.measure_objects(mask, features="shape")[column].item()

    assert np.isnan([roundness(np.pad(np.ones((n,) * ndim, bool), 1)) for n in (1, 2, 3, 4)]).all()
    balls = [roundness(nm.disk(radius).to_array(ndim)) for radius in np.arange(2, 9, 0.25)]
    assert 0.8 < min(balls) <= max(balls) <= 1
    specks = np.pad(np.eye(2, dtype=bool)[(np.newaxis,) * (ndim - 2)], 1)
    assert not nm.filter_objects(specks, column, min_value=0.8).any()


def tissue(shape, lines, connectivity=1):
    seeds = np.zeros(shape, int)
    places = np.argwhere(np.ones(np.floor_divide(shape, 14))) * 14
    places += np.random.default_rng(0).integers(2, 12, places.shape)
    seeds[tuple(places.T)] = np.arange(1, len(places) + 1)
    distance = nm.distance_transform(seeds == 0)
    return nm.watershed(distance, seeds, lines=lines, connectivity=connectivity)


@pytest.mark.parametrize("connectivity", [1, 2])
def test_cells_with_watershed_lines_have_six_neighbours(connectivity):
    parted, joined = (tissue((168, 168), lines, connectivity) for lines in (True, False))
    table = nm.measure_objects(parted, features="neighbours").query("not touches_border")
    assert table.neighbours.mean() == pytest.approx(6, abs=0.35)
    assert table.contact_fraction.mean() > 0.95
    found, true = (nm.measure_contacts(x).set_index(["label", "other"]) for x in (parted, joined))
    assert true.query("contact > 3").index.isin(found.index).all()
    assert found.query("contact > 3").index.isin(true.index).all()
    assert found.contact.sum() == pytest.approx(true.contact.sum(), rel=0.06)
    assert nm.measure_contacts(parted, across_lines=False).empty


@pytest.mark.parametrize("shape", [(84, 98), (28, 42, 28)], ids=str)
def test_lines_are_closed_alike_in_blocks(shape):
    labels = tissue(shape, lines=True)
    lazy = da.from_array(labels, 15)
    for work in (nm.measure_contacts, lambda x: nm.measure_objects(x, features="neighbours")):
        pd.testing.assert_frame_equal(work(lazy), work(labels))


def test_squares_that_meet_in_a_corner_or_lie_two_pixels_apart_are_no_neighbours():
    grid = np.tile(np.pad(np.ones((5, 5), bool), (0, 1)), (3, 3))
    found = nm.measure_objects(grid, features="neighbours").neighbours
    assert_array_equal(found, [2, 3, 2, 3, 4, 3, 2, 3, 2])
    assert nm.measure_contacts(np.tile(np.pad(np.ones((5, 5), bool), 1), (3, 3))).empty


@pytest.mark.parametrize(
    ("values", "centre"), [((-10, 0, 11), np.nan), ((10, 0, 30), 1.5), ((-10, 0, -30), 1.5)]
)
def test_weights_of_both_signs_have_no_centre(values, centre):
    table = nm.measure_objects(np.ones(3, int), intensity=np.array(values), features="intensity")
    assert_allclose(table.intensity_centroid_0, centre)
