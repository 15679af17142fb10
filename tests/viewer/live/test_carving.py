"""The brush's ids, how regions are shown, the automatic watershed, and a box of a large volume."""

import dask.array as da
import numpy as np
import pytest
import zarr
from numpy.testing import assert_array_equal
from qtpy.QtCore import Qt
from qtpy.QtTest import QTest
from scipy import ndimage
from viewer_tools import applied, click, dock, drag, find, live_layer, open_workbench

import napari_morphology as nm
from napari_morphology._viewer.demo import settle
from napari_morphology._viewer.layers.readings import IS_MASK
from napari_morphology._viewer.layers.view import camera_of


@pytest.fixture
def viewer(viewer):
    viewer.window._qt_window.setUpdatesEnabled(False)  # Drawing without a graphics card takes long.
    return viewer


def rooms(viewer):
    """Three rooms of 30 pixels side by side, behind walls 100 and 200 high."""
    walls = np.zeros((30, 90), np.uint8)
    walls[:, 30], walls[:, 60] = 100, 200
    return viewer.add_image(walls, name="rooms", contrast_limits=(0, 200)).data


def in_rooms(layer):
    return layer.data[25, [15, 45, 75]].tolist()


def dab(viewer, widget, *places):
    viewer.reset_view()
    for place in places:
        drag(viewer, widget.markers.value, place)
        settle(widget)


def press_g(viewer):
    QTest.keyClick(viewer.window._qt_viewer.canvas.native, Qt.Key.Key_0)


def test_the_background_brush_is_a_key_away_and_its_region_is_0(viewer):
    rooms(viewer)
    widget = dock(viewer, "watershed")
    click(widget, "new_marker")
    markers = widget.markers.value
    dab(viewer, widget, (5, 45))
    press_g(viewer)
    assert widget.background_brush.value
    dab(viewer, widget, (5, 15), (15, 15))
    press_g(viewer)
    dab(viewer, widget, (5, 75))
    assert markers.data[[5, 5, 15, 5], [45, 15, 15, 75]].tolist() == [1, 2, 2, 3]
    assert in_rooms(live_layer(viewer, widget)) == in_rooms(applied(viewer, widget)) == [0, 1, 3]

    # Among other markers, 2 is an object.
    click(widget, "edit_seeds")
    assert in_rooms(live_layer(viewer, widget)) == [1, 2, 3]
    widget.markers.value = markers
    assert in_rooms(live_layer(viewer, widget)) == [0, 1, 3]
    assert viewer.layers[-1] is markers


@pytest.mark.parametrize("kind", ["labels", "mask", "full"])
def test_new_ids_in_markers_from_elsewhere(viewer, kind):
    rooms(viewer)
    seeds = np.zeros((30, 90), np.uint8)
    seeds[25, 15], seeds[25, 45] = {"labels": (1, 7), "mask": (1, 1), "full": (1, 254)}[kind]
    markers = viewer.add_labels(seeds, name="nuclei", metadata={IS_MASK: kind == "mask"})
    widget = dock(viewer, "watershed", image=viewer.layers[0], markers=markers)
    markers.mode, markers.brush_size = "paint", 2
    dab(viewer, widget, (5, 65), (5, 75), (5, 85))
    last = {"labels": 7, "mask": 2, "full": 254}[kind]
    assert markers.data[5, [65, 75, 85]].tolist() == [last + 1, last + 2, last + 3]
    assert in_rooms(live_layer(viewer, widget))[:2] == [1, last]
    widget.next_id.value = False
    dab(viewer, widget, (20, 65), (20, 85))
    assert markers.data[20, [65, 85]].tolist() == [last + 4] * 2


def test_the_picker_gives_the_region_beside_a_stroke(viewer):
    rooms(viewer)
    widget = dock(viewer, "watershed")
    click(widget, "new_marker")
    markers = widget.markers.value
    dab(viewer, widget, (5, 15), (5, 45))
    widget.background_brush.value = True
    dab(viewer, widget, (5, 75))
    markers.mode, picked = "pick", []
    for place in [(25, 50), (25, 80), (5, 15)]:
        dab(viewer, widget, place)
        picked.append((markers.selected_label, widget.background_brush.value))
    assert picked == [(2, False), (3, True), (1, False)]
    applied(viewer, widget)
    dab(viewer, widget, (25, 50))
    assert markers.selected_label == 2


def test_the_image_and_the_markers_stay_in_sight(viewer):
    rooms(viewer)
    widget = dock(viewer, "watershed")
    click(widget, "new_marker")
    markers = widget.markers.value
    markers.paint((5, 15), 1)
    click(widget, "new_region")
    mask = widget.mask.value
    mask.fill((0, 0), 1)
    live, first = live_layer(viewer, widget), applied(viewer, widget)
    assert (live.contour, first.contour, viewer.layers[-1]) == (1, 1, markers)
    assert viewer.layers.selection.active is mask
    widget.outlines.value = False
    markers.paint((5, 45), 2)
    settle(widget)
    assert (live.visible, first.visible) == (True, False)
    live.opacity = 0.2
    second = applied(viewer, widget)
    assert (second.contour, second.opacity, viewer.layers[-1]) == (0, 0.2, markers)


def test_the_depth_slider_counts_regions_and_its_seeds_can_be_corrected(viewer):
    walls = rooms(viewer)
    widget = dock(viewer, "watershed")
    assert (in_rooms(live_layer(viewer, widget)), widget.regions.value) == ([1, 2, 3], "3 regions")
    widget.depth_slider.value = 160
    assert widget.depth.value == 128
    assert (in_rooms(live_layer(viewer, widget)), widget.regions.value) == ([1, 1, 2], "2 regions")
    widget.depth.value = 50
    assert widget.depth_slider.value == 100
    click(widget, "edit_seeds")
    assert_array_equal(live_layer(viewer, widget).data, nm.watershed(walls, depth=50))
    assert widget.regions.value == ""
    widget.markers.value.fill((5, 45), 0)
    assert in_rooms(live_layer(viewer, widget)) == [1, 1, 3]


def test_live_says_what_it_waits_for(viewer):
    rooms(viewer)
    assert "waits for markers" in dock(viewer, "reconstruction").status.value


def stored(shape):
    """Only the chunks that are written to take any room."""
    return zarr.zeros(shape, chunks=(32, 512, 512), dtype=np.uint16)


@pytest.mark.parametrize("multiscale", [False, True])
def test_a_box_of_a_volume_that_does_not_fit(viewer, multiscale):
    volume = stored((1000, 4096, 4096) if multiscale else (60_000, 512, 512))
    noise = ndimage.gaussian_filter(np.random.default_rng(0).random((20, 100, 100)), 2)
    volume[690:710, 190:290, 200:300] = noise * 1000
    data = list(map(da.from_zarr, (volume, stored((1000, 256, 256))))) if multiscale else volume
    place = {"scale": (2, 0.5, 0.5), "translate": (10, 20, 30)}
    source = viewer.add_image(data, contrast_limits=(400, 600), **place)
    widget = dock(viewer, "watershed")
    assert not widget.live.value
    assert "Live is off, since" in widget.status.value
    viewer.dims.set_current_step(0, 700)
    camera = camera_of(viewer)
    camera.center, camera.zoom = source.data_to_world((700, 230, 240)), 8
    widget.box_slices.value = 10
    click(widget, "mark_box")
    drag(viewer, source, (700, 200, 210), (700, 230, 250), (700, 259, 289))
    settle(widget)
    box, markers = widget.image.value, widget.markers.value
    assert_array_equal(box.data, volume[695:705, 200:260, 210:290])
    assert [layer.name for layer in viewer.layers if layer.name == "box"] == []
    for point in [(5, 10, 10), (5, 50, 70)]:
        drag(viewer, markers, point)
        settle(widget)
    for result in (live_layer(viewer, widget), applied(viewer, widget)):
        assert_array_equal(result.data, nm.watershed(box.data, markers.data))
        assert np.unique(result.data).tolist() == [1, 2]
        assert result.data_to_world((0, 0, 0)) == source.data_to_world((695, 200, 210))
        assert_array_equal(result.scale, source.scale)


def test_a_box_beside_the_image_or_too_large_is_refused(viewer):
    levels = [da.from_zarr(stored((1000, side, side))) for side in (4096, 256)]
    source = viewer.add_image(levels, contrast_limits=(0, 1))
    widget = dock(viewer, "watershed", box_slices=1000)
    for corners, said in [([-900, -500], "lies outside"), ([0, 4095], "Mark a smaller box")]:
        click(widget, "mark_box")
        viewer.layers[-1].add_rectangles([[(499, y, x) for y in corners for x in corners]])
        settle(widget)
        assert said in widget.status.value
        assert list(viewer.layers) == [source]


def test_carving_needs_no_stroke_in_the_background(viewer):
    rooms(viewer)
    widget = dock(viewer, "carve")
    click(widget, "new_marker")
    dab(viewer, widget, (5, 45))
    assert in_rooms(live_layer(viewer, widget)) == [0, 1, 0]


def test_one_stroke_merges_regions_whose_seeds_lie_in_other_slices(viewer):
    walls = np.full((5, 30, 90), 50, np.uint8)
    walls[:, :, 30], walls[:, :, 60] = 100, 200
    walls[0, 9:12, 14:17] = walls[4, 9:12, 44:47] = walls[4, 9:12, 74:77] = 0
    viewer.add_image(walls, scale=(2, 1, 1))
    widget = dock(viewer, "watershed")
    click(widget, "merge_regions")
    assert not widget.markers.value.data[2].any()
    viewer.reset_view()
    drag(viewer, widget.markers.value, (2, 20, 20), (2, 20, 40))
    assert live_layer(viewer, widget).data[2, 25, [15, 45, 75]].tolist() == [1, 1, 3]
    widget.markers.value.undo()
    assert live_layer(viewer, widget).data[2, 25, [15, 45, 75]].tolist() == [1, 2, 3]


def test_split_objects_become_the_markers_of_the_watershed(viewer):
    image = viewer.add_image(rooms(viewer))
    viewer.add_labels(nm.erosion(image.data == 0, nm.disk(3)))
    workbench = open_workbench(viewer)
    split = applied(viewer, find(workbench, "split touching"))
    for widget in (find(workbench, "watershed"), dock(viewer, "watershed")):
        assert (widget.image.value, widget.markers.value) == (image, split)
        viewer.layers.selection.active = split
