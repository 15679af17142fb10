"""Whole jobs through the workbench, checked against what was drawn in the samples."""

import numpy as np
import pytest
from scipy import ndimage
from scipy.spatial import KDTree
from viewer_tools import (
    applied,
    click,
    drag,
    find,
    live_layer,
    open_sample,
    open_workbench,
    reported,
)

import napari_morphology as nm
from napari_morphology._viewer.demo import settle


@pytest.fixture
def bench(viewer):
    return open_workbench(viewer)


def at(data, points):
    return data[tuple(np.transpose(points))]


@pytest.mark.parametrize("sample", ["nuclei", "nuclei_3d"])
def test_split_nuclei_correct_the_seeds_and_measure(viewer, bench, sample):
    _, truth = open_sample(viewer, sample)
    centres, radius = np.rint(truth["centres"]).astype(int), truth["radius"]
    if sample == "nuclei":
        applied(viewer, find(bench, "white top-hat", footprint=nm.disk(15)))
        applied(viewer, find(bench, "otsu"))
    split = find(bench, "split touching")
    assert len(set(at(applied(viewer, split).data, centres)) - {0}) == truth["count"]

    click(split, "edit_seeds")
    seeds, parts = split.markers.value, live_layer(viewer, split).data
    assert len(set(at(parts, centres)) - {0}) == truth["count"]
    # Rub out the seed of one of two touching nuclei, and paint it back.
    _, partner = KDTree(centres).query(centres[0], 2)
    pair = centres[partner]
    seeds.data_setitem(np.nonzero(seeds.data == parts[tuple(pair[1])]), 0)
    assert len(set(at(live_layer(viewer, split).data, pair))) == 1
    seeds.paint(pair[1], 500)
    assert at(applied(viewer, split).data, pair)[1] == 500

    table = reported(viewer, find(bench, "regionprops")).table
    size = np.pi * radius**2 if sample == "nuclei" else 4 / 3 * np.pi * radius**3
    assert len(table) == truth["count"]
    np.testing.assert_allclose(table["size"], size, rtol=0.3)


def test_clean_the_labels_of_a_network(viewer, bench):
    _, truth = open_sample(viewer, "network_labels")
    applied(viewer, find(bench, "fill holes", max_size=5))
    applied(viewer, find(bench, "filter by size", min_size=10, max_size=2000, largest_part=True))
    cleaned = applied(viewer, find(bench, "imclearborder", sides=(1, 2)))
    np.testing.assert_array_equal(cleaned.data, truth["clean"])


def test_find_spots_on_an_uneven_background(viewer, bench):
    _, truth = open_sample(viewer, "spots")
    flat = applied(viewer, find(bench, "white top-hat", footprint=nm.disk(1.5)))
    assert np.median(flat.data) < 100
    points = applied(viewer, find(bench, "extended maxima", h=300, as_points=True))
    assert len(points.data) == truth["count"]
    apart = np.array([100, 100, 1, 1])
    assert KDTree(points.data * apart).query(truth["centres"] * apart)[0].max() < 1.5


def test_pick_objects_and_holes_by_clicking(viewer, bench):
    rings = np.zeros((40, 100), bool)
    for left in (5, 35, 65):
        rings[5:35, left : left + 25] = True
        rings[15:25, left + 8 : left + 17] = False
    viewer.add_image(rings, name="rings")
    select = find(bench, "select objects", keep=False)
    click(select, "new_marker")
    viewer.reset_view()
    drag(viewer, select.marker.value, (8, 40))
    kept = rings & (np.abs(np.arange(100) - 47) > 15)
    np.testing.assert_array_equal(applied(viewer, select).data, kept)
    fill = find(bench, "region filling")
    click(fill, "new_marker")
    drag(viewer, fill.marker.value, (20, 77))
    kept[15:25, 73:82] = True
    np.testing.assert_array_equal(applied(viewer, fill).data, kept)


def test_keep_the_tall_letters_of_a_page(viewer, bench):
    (page,), _ = open_sample(viewer, "text")
    applied(viewer, find(bench, "opening by reconstruction", footprint=nm.line(27, 90)))
    applied(viewer, find(bench, "imfill"))
    result = applied(viewer, find(bench, "clear border"))
    eight = np.ones((3, 3))
    stems = ndimage.binary_erosion(page.data, np.ones((27, 1)), border_value=1)
    tall = ndimage.binary_fill_holes(ndimage.binary_propagation(stems, eight, page.data))
    rim = ~np.pad(np.ones(np.subtract(tall.shape, 2), bool), 1)
    expected = tall & ~ndimage.binary_propagation(rim & tall, eight, tall)
    assert 30 < ndimage.label(expected)[1] < ndimage.label(page.data)[1] / 2
    np.testing.assert_array_equal(result.data, expected)


def test_click_a_roof(viewer, bench):
    (heights,), truth = open_sample(viewer, "roofs")
    building, settings = truth["buildings"] == 1, {"tolerance": 4, "footprint": nm.box(1)}
    viewer.add_points([truth["centres"][0]], scale=heights.scale, units=heights.units)
    roof = applied(viewer, find(bench, "tolerant reconstruction", **settings)).data
    np.testing.assert_allclose(roof[building], heights.data[building], atol=0.5)
    assert np.nanmax(roof[~building]) == np.nanmin(heights.data) < 0
    np.testing.assert_array_equal(np.isnan(roof), np.isnan(heights.data))
    region = applied(viewer, find(bench, "tolerant region", mask=heights, **settings))
    np.testing.assert_array_equal(region.data, building)


def test_measure_rings_around_nuclei_in_each_frame(viewer, bench):
    (reporter, _), truth = open_sample(viewer, "cells_in_time")
    applied(viewer, find(bench, "rings", width=3, gap=0.5))
    table = reported(viewer, find(bench, "measure objects", intensity=reporter)).table
    means = table.pivot(index="axis_0", columns="label", values="intensity_mean")
    np.testing.assert_allclose(means, truth["cytoplasm"], atol=6)


def test_prune_a_skeleton_and_list_its_branches(viewer, bench):
    _, truth = open_sample(viewer, "branches")
    applied(viewer, find(bench, "skeletonize"))
    prune = find(bench, "spur", live=True, length=2 * truth["spur_length"])
    watched = live_layer(viewer, prune).data
    pruned = applied(viewer, prune)
    np.testing.assert_array_equal(watched, pruned.data)
    points = applied(viewer, find(bench, "skeleton points"))
    ends = points.data[points.features["kind"] == "end"]
    assert len(ends) == len(truth["tips"])
    assert KDTree(ends).query(truth["tips"])[0].max() < 4
    table = reported(viewer, find(bench, "measure skeleton")).table
    assert (table["length"] > truth["shortest_branch"] * 0.7).sum() == 12 * truth["count"]


def test_a_click_on_a_size_distribution_shows_that_opening(viewer, bench):
    (grains,), truth = open_sample(viewer, "grains")
    view = reported(viewer, find(bench, "pattern spectrum", radii="2:40:2"))
    assert sorted(view.curve.peaks[:2]) == sorted(truth["radii"])
    for radius in (6, 20):
        view._on_pick(radius)
        settle(view)
    assert len(viewer.layers) == 2
    assert "radius 20 µm" in viewer.layers[1].name
    opened = nm.opening(grains.data, nm.disk(20), spacing=grains.scale)
    np.testing.assert_array_equal(viewer.layers[1].data, opened)
