"""What every operation's widget does with layers."""

import dask.array as da
import numpy as np
import pytest
from napari.layers import Image, Labels, Points
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QLineEdit
from scipy import ndimage
from viewer_tools import applied, click, dock, set_values

import napari_morphology as nm
from napari_morphology._operations import catalog
from napari_morphology._viewer.demo import settle
from napari_morphology._viewer.panels.widgets import widget_for

RNG = np.random.default_rng(0)


def noise(*shape):
    return RNG.integers(0, 200, shape, dtype=np.uint8)


def test_every_widget_has_the_children_of_its_function_and_fits_a_dock(viewer):
    viewer.add_image(noise(4, 70, 70), scale=(2, 0.5, 0.5), units="µm", name="long name " * 20)
    for name, operation in catalog().items():
        widget = widget_for(name)(viewer)
        children = {child.name: child for child in widget}
        wanted = [*operation.function.__signature__.parameters, "live", "apply"]
        assert [widget[each] for each in wanted] == [children[each] for each in wanted]
        assert all(getattr(widget, each) is children[each] for each in wanted)
        assert [n for n, c in children.items() if not c.tooltip] == ["summary", "status"]
        if "more" in children:
            widget.more.value = True
        assert widget.native.minimumSizeHint().width() <= 400, name
        widget._on_close()
        widget.native.deleteLater()


def test_the_plugins_menu_gives_a_working_widget(viewer):
    image = noise(30, 30)
    viewer.add_image(image, name="cells")
    widget = viewer.window.add_plugin_dock_widget("napari-morphology", "Erosion")[1]
    result = applied(viewer, widget)
    assert result.name == "cells erosion"
    np.testing.assert_array_equal(result.data, ndimage.minimum_filter(image, 3))


def test_a_result_lies_on_its_source_and_overwrites_nothing(viewer):
    affine = np.array([[1, 0.1, 3], [0, 1, -2], [0, 0, 1]])
    place = {"scale": (2, 3), "translate": (5, 7), "rotate": 20, "shear": [0.2], "affine": affine}
    source = viewer.add_image(noise(20, 30), name="a", units="nm", axis_labels=("y", "x"), **place)
    own = viewer.add_image(np.ones((4, 4)), name="a erosion", units="nm")
    widget = dock(viewer, "erosion", image=source)
    first, second = applied(viewer, widget), applied(viewer, widget)
    assert len({own.name, first.name, second.name}) == 3
    assert (own.data == 1).all()
    for corner in [(0, 0), (19, 0), (0, 29)]:
        np.testing.assert_allclose(first.data_to_world(corner), source.data_to_world(corner))
    assert (first.units, first.axis_labels) == (source.units, source.axis_labels)


def test_labels_keep_their_ids_and_a_mask_stays_a_mask(viewer):
    labels = np.zeros((9, 12), np.uint32)
    labels[2:7, 1:6], labels[2:7, 6:11] = 7, 2_000_000_000
    viewer.add_labels(labels)
    result = applied(viewer, dock(viewer, "erosion"))
    expected = np.zeros_like(labels)
    expected[3:6, 2:5], expected[3:6, 7:10] = 7, 2_000_000_000
    assert isinstance(result, Labels)
    np.testing.assert_array_equal(result.data, expected)

    viewer.add_image(expected.astype(float))
    mask = applied(viewer, dock(viewer, "threshold", method="manual", value=0))
    assert isinstance(mask, Labels)
    # As labels, its one id would have a single size of 18.
    assert not applied(viewer, dock(viewer, "filter_by_size", min_size=10)).data.any()


def test_sizes_in_the_layers_unit_or_in_pixels_and_by_volume_or_slice(viewer):
    dot = np.zeros((5, 21, 21), np.uint8)
    dot[2, 10, 10] = 9
    viewer.add_image(dot, scale=(2, 0.5, 0.5), units="µm")
    widget = dock(viewer, "dilation", footprint=nm.disk(2))

    def spans():
        return (np.ptp(np.argwhere(applied(viewer, widget).data), axis=0) + 1).tolist()

    assert (widget.unit.value, widget.spacing.value) == ("µm", (2, 0.5, 0.5))
    assert spans() == [3, 9, 9]
    widget.scope.value = "each slice"
    assert spans() == [1, 9, 9]
    set_values(widget, scope="volume", unit="pixels")
    assert spans() == [5, 5, 5]
    widget.axes.value = "TYX"
    assert spans() == [1, 5, 5]
    widget.spacing.value = (1, 2)
    assert spans() == [1, 5, 3]


def test_a_typed_voxel_size_calibrates_all_layers_on_the_grid(viewer):
    source = viewer.add_image(noise(3, 20, 30), axis_labels=("t", "y", "x"))
    points = viewer.add_points([(4, 6)])
    widget = dock(viewer, "erosion", image=source)
    box = widget.spacing.native.findChild(QLineEdit)
    for text, is_refused in [("huge", True), ("200, 100 nm", False)]:
        box.selectAll()
        QTest.keyClicks(box, text + "\r")
        assert ("Z,Y,X" in widget.status.value) == is_refused
    assert (widget.unit.value, widget.spacing.value) == ("nm", (200, 100))
    assert (source.scale.tolist(), points.scale.tolist()) == ([1, 200, 100], [200, 100])


def test_rgb_is_no_volume(viewer):
    image = noise(20, 24, 3)
    source = viewer.add_image(image, rgb=True)
    result = applied(viewer, dock(viewer, "erosion"))
    assert result.rgb
    np.testing.assert_array_equal(result.data, ndimage.minimum_filter(image, (3, 3, 1)))
    assert applied(viewer, dock(viewer, "threshold", image=source)).data.shape == (20, 24)
    cmy = applied(viewer, dock(viewer, "convert_color", image=source, target="cmy"))
    np.testing.assert_allclose(cmy.data, 1 - np.moveaxis(image, -1, 0) / 255, atol=1e-6)
    back = applied(viewer, dock(viewer, "convert_color", image=cmy, source="cmy", target="rgb"))
    assert back.rgb
    np.testing.assert_allclose(back.data, image / 255, atol=1e-6)


def test_multiscale_data_is_read_at_full_resolution_unless_a_level_is_picked(viewer):
    image = noise(64, 64)
    source = viewer.add_image([image, image[::2, ::2]], multiscale=True)
    widget = dock(viewer, "erosion")
    result = applied(viewer, widget)
    assert isinstance(result.data, da.Array)
    np.testing.assert_array_equal(result.data, ndimage.minimum_filter(image, 3))
    set_values(widget, level=1, unit="pixels")
    coarse = applied(viewer, widget)
    np.testing.assert_array_equal(coarse.data, ndimage.minimum_filter(image[::2, ::2], 3))
    np.testing.assert_allclose(coarse.data_to_world((0, 0)), source.data_to_world((0.5, 0.5)))


def test_a_lazy_layer_gives_a_lazy_result_that_reads_only_what_is_shown(viewer):
    image, read = noise(9, 40, 40), set()

    def frame(block, block_id=None):
        read.add(block_id[0])
        return block

    lazy = da.from_array(image, (1, 40, 40)).map_blocks(frame, meta=image[:0])
    viewer.add_image(lazy, axis_labels=("t", "y", "x"), contrast_limits=(0, 200))
    read.clear()
    result = applied(viewer, dock(viewer, "erosion"))
    assert read <= {0, 4}
    np.testing.assert_array_equal(result.data, ndimage.minimum_filter(image, (1, 3, 3)))


@pytest.mark.parametrize("kind", ["points", "shapes", "labels", "image"])
def test_a_marker_on_another_grid_is_mapped_through_the_world(viewer, kind):
    objects = np.zeros((40, 60), np.uint8)
    objects[5:15, 5:15], objects[20:30, 40:50] = 1, 2
    source = viewer.add_labels(objects, scale=(0.5, 0.5), translate=(10, 0), units="µm")
    # The middle of the second object is at (22.5, 22.5) µm.
    coarse = np.zeros((20, 20), np.uint8)
    coarse[15, 15] = 1
    place = {"scale": (1500, 1500), "units": "nm"}
    data = {"points": [(15, 15)], "shapes": [[(14, 14), (14, 16), (16, 16), (16, 14)]]}
    marker = getattr(viewer, f"add_{kind}")(data.get(kind, coarse), **place)
    result = applied(viewer, dock(viewer, "select_objects", image=source, marker=marker))
    np.testing.assert_array_equal(result.data, np.where(objects == 2, 2, 0))


def test_markers_on_a_lazy_image_are_drawn_block_by_block(viewer):
    bars = np.zeros((2100, 2100), bool)
    bars[5:8], bars[1000:1003], bars[2090:2093] = True, True, True
    source = viewer.add_image(da.from_array(bars, 700))
    points = viewer.add_points([(6, 3), (2091, 2095)])
    widget = dock(viewer, "select_objects", live=False, image=source, marker=points)
    assert widget._form.request().readers["marker"]().image.data.npartitions > 1
    kept = np.asarray(applied(viewer, widget).data)
    assert np.flatnonzero(kept.all(axis=1)).tolist() == [5, 6, 7, 2090, 2091, 2092]


def test_kernels_are_compiled_for_the_layer_before_there_are_markers(viewer, qtbot, monkeypatch):
    watershed, calls = catalog()["watershed"], []
    monkeypatch.setattr(watershed, "function", lambda **arguments: calls.append(arguments))
    viewer.add_image(noise(40, 40).astype(np.float32))
    dock(viewer, "watershed", live=False)
    qtbot.waitUntil(lambda: bool(calls))
    assert (calls[0]["image"].dtype, calls[0]["markers"].dtype) == (np.float32, np.uint16)
    assert len(viewer.layers) == 1


def test_a_mask_comes_as_points_on_request(viewer):
    image = np.zeros((2, 20, 20), np.uint8)
    image[0, 4, 5] = image[1, 10:12, 15] = 50
    viewer.add_image(image, axis_labels=("t", "y", "x"))
    points = applied(viewer, dock(viewer, "extended_extrema", h=10, as_points=True))
    assert isinstance(points, Points)
    assert points.data.tolist() == [[0, 4, 5], [1, 10.5, 15]]


def test_bad_input_is_one_sentence_and_changes_nothing(viewer):
    def complaint(widget):
        before = list(viewer.layers)
        click(widget, "apply")
        assert list(viewer.layers) == before
        assert "unexpectedly" not in widget.status.value
        return widget.status.value

    assert "Choose a layer as image" in complaint(dock(viewer, "erosion"))
    gray = viewer.add_image(noise(5, 30, 30), name="<b>gray</b>")
    assert "New marker layer" in complaint(dock(viewer, "reconstruction"))
    assert "<b>gray</b> is a gray image. Apply Threshold" in complaint(dock(viewer, "label"))
    assert "at most once" in complaint(dock(viewer, "erosion", axes="XXY"))
    assert "Type numbers" in complaint(dock(viewer, "granulometry", radii="1, two"))
    assert "only in 2D" in complaint(dock(viewer, "detect_lines", scope="volume"))
    far = viewer.add_points([(2, 500, 500)])
    widget = dock(viewer, "reconstruction", live=False, marker=far, mask=gray)
    assert "outside the image" in complaint(widget)
    far.data = [(2, 5, 5)]
    settle(widget)
    assert isinstance(applied(viewer, widget), Image)
