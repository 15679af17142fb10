"""A stroke costs its own region, and the layer equals a fresh run whatever was done before."""

import threading
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import ndimage
from viewer_tools import click, dock, drag, live_layer

import napari_morphology as nm
from napari_morphology._editing import tiles
from napari_morphology._kernels.watershed.forest import Forest
from napari_morphology._viewer.demo import settle
from napari_morphology._viewer.execution.request import Request
from napari_morphology._viewer.layers import adapter
from napari_morphology._viewer.provenance.origins import HISTORY, fingerprint
from napari_morphology._viewer.provenance.recording import record


@pytest.fixture
def viewer(make_napari_viewer):
    return make_napari_viewer()  # Drawing without a graphics card takes long.


@pytest.fixture
def whole_runs(monkeypatch):
    """Grows by one whenever all inputs are read."""
    runs, load = [], Request.load
    monkeypatch.setattr(Request, "load", lambda request: runs.append(1) or load(request))
    return runs


def relief(shape):
    noise = ndimage.gaussian_filter(np.random.default_rng(0).standard_normal(shape), 2)
    return np.clip(4 + 2 * noise / noise.std(), 0, 8).astype(np.uint8)


def cells(viewer, side=512):
    """Square cells of 16 pixels with bright walls, each with a marker of its own."""
    y, x = np.indices((side, side)) % 16
    walls = ((y == 0) | (x == 0)).astype(np.uint8)
    viewer.add_image(walls)
    seeds = ndimage.label((y == 8) & (x == 8))[0].astype(np.uint16)
    markers = viewer.add_labels(seeds, name="markers")
    markers.brush_size = 3
    widget = dock(viewer, "watershed")
    return walls, markers, widget, live_layer(viewer, widget)


def edit_at_random(rng, markers):
    place, label = rng.integers(markers.data.shape), int(rng.integers(6))
    markers.brush_size = int(rng.integers(1, 12))
    match rng.choice(["paint", "paint", "paint", "fill", "undo", "undo", "redo", "set", "script"]):
        case "paint":
            markers.paint(place, label)
        case "fill" if markers.data[tuple(place)]:
            markers.fill(place, label)
        case "undo":
            markers.undo()
        case "redo":
            markers.redo()
        case "set":
            markers.data_setitem(tuple(place[:, np.newaxis]), label)
        case "script":
            markers.data[tuple(place)] = label
            markers.undo()  # One redraw for both, so the second hides the first.
            markers.refresh()


@pytest.mark.parametrize(
    ("name", "shape", "dtype", "settings"),
    [
        ("watershed", (50, 60), np.int32, {"lines": True, "background": 2}),
        ("watershed", (7, 20, 30), np.uint16, {}),
        ("reconstruction", (50, 60), np.uint8, {}),
        ("select_objects", (50, 60), np.uint8, {}),
    ],
)
def test_any_history_gives_the_fresh_result(
    viewer, monkeypatch, whole_runs, name, shape, dtype, settings
):
    monkeypatch.setattr(tiles, "_SIDE", 16)
    monkeypatch.setattr(adapter, "_FEW_PIXELS", 100)
    rng, image = np.random.default_rng(1), relief(shape)
    image = image > 4 if name == "select_objects" else image
    viewer.add_image(image, translate=(3,) * len(shape))
    # Larger than the image, which begins three pixels in.
    markers = viewer.add_labels(np.zeros(np.add(shape, 5), dtype), name="markers")
    markers.n_edit_dimensions, on_image = len(shape), tuple(slice(3, 3 + n) for n in shape)
    widget = dock(viewer, name, **settings)
    layer, runs = live_layer(viewer, widget), len(whole_runs)
    for _ in range(40):
        for _ in range(rng.choice([1, 1, 3])):
            edit_at_random(rng, markers)
        settle(widget)
        painted = markers.data[on_image]
        if name == "watershed":
            expected = nm.watershed(image, painted, **settings)
        elif name == "reconstruction":
            expected = nm.reconstruction(painted != 0, image)
        else:
            expected = nm.select_objects(image, painted != 0)
        assert_array_equal(layer.data, expected)
    assert len(whole_runs) == runs


def test_an_edit_reads_writes_and_redraws_only_its_surroundings(viewer, monkeypatch):
    viewer.window.show()
    walls, markers, widget, layer = cells(viewer)
    viewer.screenshot(flash=False)  # napari redraws a part only of what it has drawn once.
    markers.paint((300, 300), 5000)
    settle(widget)
    read, drawn, runs = [], [], tiles._runs
    monkeypatch.setattr(tiles, "_runs", lambda tile: read.append(tile.size) or runs(tile))
    monkeypatch.setattr(adapter, "_SMALL_PIXELS", 0)  # Or all is compared once the brush rests.
    layer.events.labels_update.connect(lambda event: drawn.append(event.data.size))
    layer.events.set_data.connect(lambda: drawn.append(walls.size))
    paint, erase = partial(markers.paint, (100, 100), 5001), partial(markers.paint, (200, 200), 0)
    for edit in (paint, erase, markers.undo, markers.redo):
        del read[:], drawn[:]
        edit()
        settle(widget)
        assert_array_equal(layer.data, nm.watershed(walls, markers.data))
        assert 0 < sum(read) <= 4 * 128**2
        assert 0 < sum(drawn) <= 20**2


def test_a_change_that_hides_behind_an_undo_is_found(viewer):
    walls, markers, widget, layer = cells(viewer)
    markers.paint((20, 20), 5000)
    settle(widget)
    markers.data[404, 404] = 5001
    markers.undo()
    settle(widget)
    assert_array_equal(layer.data, nm.watershed(walls, markers.data))


def test_the_result_follows_during_a_drag(viewer, qtbot):
    viewer.window.show()
    walls, markers, widget, layer = cells(viewer, 64)
    markers.paint((60, 60), 50)  # Any kernel is compiled by now.
    settle(widget)
    markers.mode, markers.selected_label, at_release = "paint", 99, []
    viewer.layers.selection.active = markers
    viewer.reset_view()
    markers.events.paint.connect(lambda: at_release.append(np.count_nonzero(layer.data == 99)))
    drag(viewer, markers, (20, 20), (20, 30), (20, 36), (20, 37), (20, 38))
    settle(widget)
    assert at_release[0] > 0
    assert_array_equal(layer.data, nm.watershed(walls, markers.data))


def test_points_are_followed_without_a_whole_run(viewer, whole_runs):
    image = viewer.add_image(relief((300, 200)), scale=(2, 2)).data
    points = viewer.add_points([(20, 20), (400, 300)])
    widget = dock(viewer, "watershed")
    layer, runs = live_layer(viewer, widget), len(whole_runs)

    def check():
        settle(widget)
        seeds = np.zeros(image.shape, np.int32)
        seeds[tuple((points.data // 2).astype(int).T)] = np.arange(1, len(points.data) + 1)
        assert_array_equal(layer.data, nm.watershed(image, seeds))

    points.add([(500, 40), (100, 380)])
    check()
    points.data = points.data + np.array([(0, 0), (60, -80), (0, 0), (0, 0)])
    check()
    points.selected_data = {0}
    points.remove_selected()
    check()
    assert len(whole_runs) == runs


def test_shapes_and_markers_on_another_grid_are_followed(viewer):
    viewer.add_image(relief((40, 60)))
    coarse = viewer.add_labels(np.zeros((20, 30), np.uint8), scale=(2, 2), name="markers")
    widget = dock(viewer, "watershed")
    layer = live_layer(viewer, widget)
    coarse.paint((5, 5), 3)
    coarse.paint((15, 25), 4)
    assert live_layer(viewer, widget).data[[10, 30], [10, 50]].tolist() == [3, 4]
    widget.markers.value = shapes = viewer.add_shapes(ndim=2)
    settle(widget)
    shapes.add_lines([[(5, 5), (5, 20)], [(30, 40), (30, 55)]])
    settle(widget)
    assert (layer.data[5, 10], layer.data[30, 50], layer.data.min()) == (1, 2, 1)


@pytest.mark.parametrize("ending", ["cancelled", "failed"])
def test_an_update_that_is_cut_short_leaves_nothing_half_done(viewer, monkeypatch, qtbot, ending):
    walls, markers, widget, layer = cells(viewer, 64)
    before, begun, go_on = layer.data.copy(), threading.Event(), threading.Event()

    def halfway(*_):
        begun.set()
        go_on.wait(60)
        raise MemoryError

    with monkeypatch.context() as patched:
        patched.setattr(Forest, "_redraw", halfway)
        markers.paint((20, 20), 99)
        qtbot.waitUntil(begun.is_set)
        if ending == "cancelled":
            widget.cancel.native.click()
        go_on.set()
        settle(widget)
    assert_array_equal(layer.data, before)
    assert not layer.visible
    assert widget.status.value
    markers.paint((40, 40), 98)
    settle(widget)
    assert layer.visible
    assert_array_equal(layer.data, nm.watershed(walls, markers.data))


def test_an_edit_of_the_image_starts_anew_and_a_redraw_does_not(viewer):
    walls, markers, widget, layer = cells(viewer, 64)
    image, pixels = viewer.layers[0], layer.data
    markers.paint((20, 20), 99)
    image.refresh()
    assert live_layer(viewer, widget).data is pixels
    assert_array_equal(pixels, nm.watershed(walls, markers.data))
    walls[:, 16], walls[:, 19] = 0, 5
    image.refresh()
    assert_array_equal(live_layer(viewer, widget).data, nm.watershed(walls, markers.data))


def test_the_layer_keeps_a_true_history_and_no_undo_of_ours(viewer):
    walls, markers, widget, layer = cells(viewer, 64)
    markers.paint((20, 20), 99)
    settle(widget)
    made, painted = layer.metadata[HISTORY], markers.data.copy()
    layer.undo()
    assert made.fingerprint == fingerprint(layer.data) == fingerprint(nm.watershed(walls, painted))
    markers.paint((40, 40), 98)
    settle(widget)
    assert_array_equal(record(made).images["markers"].data, painted, strict=True)


def test_a_hidden_result_and_one_off_the_slice_follow_too(viewer):
    viewer.add_image(np.zeros((20, 30, 30), np.uint8))
    image = viewer.add_image(relief((6, 30, 30))).data
    widget = dock(viewer, "watershed")
    click(widget, "new_marker")
    markers, layer = widget.markers.value, live_layer(viewer, widget)
    markers.brush_size = 2
    for label, place in enumerate([(2, 5, 5), (3, 20, 20), (4, 10, 25)], 1):
        layer.visible = label < 3
        viewer.dims.order = (0, 1, 2) if label < 3 else (2, 0, 1)
        viewer.dims.set_point(0, 15)
        markers.paint(place, label)
        settle(widget)
        assert_array_equal(layer.data, nm.watershed(image, markers.data))
