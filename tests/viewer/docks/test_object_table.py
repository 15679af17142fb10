"""The table of objects as a tool: features, histogram, colours, ranges, clicks and edits."""

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from qtpy.QtCore import QPoint, Qt
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QTableView
from viewer_tools import applied, click, dock, drag, reported

import napari_morphology as nm
from napari_morphology._viewer.demo import settle
from napari_morphology._viewer.execution import measured
from napari_morphology._viewer.layers.view import camera_of
from napari_morphology._viewer.provenance.origins import HISTORY
from napari_morphology._viewer.provenance.recording import record

LEFT = Qt.MouseButton.LeftButton
IDS = [3, 70_000, 2_000_000_000]


def squares():
    """Of 16, 64 and 144 pixels, with their centres in row 20."""
    labels = np.zeros((40, 90), np.uint32)
    for label, half, x in zip(IDS, (2, 4, 6), (15, 45, 75), strict=True):
        labels[20 - half : 20 + half, x - half : x + half] = label
    return labels


def table_of(viewer, layer, **values):
    view = reported(viewer, dock(viewer, "measure_objects", labels=layer, **values))
    settle(view)
    return view


def grid_of(view):
    return view.native.findChild(QTableView)


def click_header(view, column):
    header = grid_of(view).horizontalHeader()
    place = header.sectionViewportPosition(view.table.columns.get_loc(column)) + 12
    QTest.mouseClick(header.viewport(), LEFT, pos=QPoint(place, 5))
    settle(view)


def drag_range(view, start, stop):
    canvas = view._histogram.canvas
    canvas.draw()
    to_screen = canvas.figure.axes[0].transData
    ends = [to_screen.transform((x, 0))[0] / canvas.device_pixel_ratio for x in (start, stop)]
    first, last = (QPoint(round(x), canvas.height() // 3) for x in ends)
    QTest.mousePress(canvas, LEFT, pos=first)
    QTest.mouseMove(canvas, last)
    QTest.mouseRelease(canvas, LEFT, pos=last)
    settle(view)


def selected(view, column="label"):
    settle(view)
    grid = grid_of(view)
    (index,) = grid.selectionModel().selectedRows(view.table.columns.get_loc(column))
    return int(index.data())


def hovered(layer, *place):
    return layer.get_status(place, world=True)["coordinates"]


def test_the_measures_are_features_of_the_right_ids(viewer):
    layer = viewer.add_labels(squares(), features={"index": [IDS[2], 3], "size": ["big", "small"]})
    image = viewer.add_image(np.ones((40, 90)), name="<i>gfp")
    view = table_of(viewer, layer, intensity=image)
    assert "pixels: 144" in hovered(layer, 20, 75)
    assert "size: big" in hovered(layer, 20, 75)
    assert layer.features.set_index("label")["size (measured)"].to_dict() == dict(
        zip(IDS, (16, 64, 144), strict=True)
    )
    model, sideways = grid_of(view).model(), Qt.Orientation.Horizontal
    headers = {model.headerData(n, sideways) for n in range(model.columnCount())}
    assert {"intensity_mean (<i>gfp)", "perimeter (px)", "orientation (°)"} <= headers

    # Without their table they stay, but only until they would be wrong.
    viewer.window.remove_dock_widget(view.native)
    assert "pixels: 144" in hovered(layer, 20, 75)
    layer.paint((20, 75), 0)
    QTest.qWait(20)
    assert layer.features.set_index("label")["size"].to_dict() == {3: "small", IDS[2]: "big"}
    assert "pixels" not in layer.features


def test_a_range_hides_the_others_and_keeping_them_is_a_step(viewer, monkeypatch, tmp_path):
    layer = viewer.add_labels(squares(), scale=(0.5, 0.5), units="µm", opacity=0.6)
    view = table_of(
        viewer, layer, intensity=viewer.add_image(squares(), scale=(0.5, 0.5), units="µm")
    )
    with monkeypatch.context() as patch:
        patch.setattr(view.provenance.step.entry, "body", None)  # Nothing is measured again.
        click_header(view, "size")
        colours = viewer.layers["size (µm²)"]
        assert (colours.colorbar.visible, colours.contrast_limits) == (True, [4, 36])
        np.testing.assert_array_equal(colours.data[20, [0, 15, 45, 75]], [np.nan, 4, 16, 36])
        drag_range(view, 10, 37)
    assert (view.min_value.value, view.max_value.value) == (pytest.approx(10, abs=0.3), None)
    np.testing.assert_array_equal(colours.data[20, [15, 45, 75]], [np.nan, 16, 36])
    assert (layer.opacity, view.summary.value[:11]) == (0, "2 of 3 rows")
    view.save_csv(tmp_path / "some.csv")
    settle(view)
    assert pd.read_csv(tmp_path / "some.csv").label.tolist() == IDS[1:]

    view.max_value.value = 16
    click(view, "keep")
    kept = viewer.layers[-1]
    np.testing.assert_array_equal(kept.data, squares() * (squares() == IDS[1]))
    assert colours not in viewer.layers
    assert layer.opacity == 0.6
    recording = record(kept.metadata[HISTORY])
    (step,) = recording.recipe.steps
    assert (step.operation, step.unit, list(step.inputs)) == ("filter_objects", "µm", ["labels"])
    (again,) = recording.recipe.run(others=recording.images).values()
    np.testing.assert_array_equal(again.data, kept.data)


def test_a_click_on_an_object_selects_its_row(viewer):
    layer = viewer.add_labels(squares(), scale=(2, 2), translate=(50, -30))
    view = table_of(viewer, layer)
    viewer.reset_view()
    centre = camera_of(viewer).center
    click_header(view, "pixels")
    for label, x in zip(IDS[::-1], (75, 45), strict=False):
        drag(viewer, layer, (20, x))
        assert selected(view) == layer.selected_label == label
    assert camera_of(viewer).center == centre


def test_a_click_in_3d_finds_the_nearest_component_of_a_mask(viewer):
    mask = np.zeros((20, 30, 30), bool)
    mask[15:18, 10:20, 10:20] = mask[2:8, 5:25, 5:25] = True
    layer = viewer.add_image(mask)
    view = table_of(viewer, layer)
    viewer.dims.ndisplay = 3
    viewer.reset_view()
    for place, pixels in (((0, 15, 15), 300), ((0, 7, 7), 2400)):
        drag(viewer, layer, place)
        assert selected(view, "pixels") == pixels


def test_the_table_follows_edits_frame_by_frame(viewer):
    frames = np.stack([squares(), np.roll(squares(), 3, 0) * (squares() != 3)])
    layer = viewer.add_labels(frames.copy(), axis_labels=tuple("tyx"))
    settings = {"features": ("shape", "neighbours")}
    view = table_of(viewer, layer, **settings)
    click_header(view, "pixels")

    def check():
        settle(view)
        whole = nm.measure_objects(layer.data, axes=(1, 2), **settings)
        pd.testing.assert_frame_equal(view.table.drop(columns="parent", errors="ignore"), whole)
        shown = whole[whole.axis_0 == viewer.dims.point[0]]
        assert layer.features.pixels.tolist() == shown.pixels.tolist()
        painted = nm.map_objects(layer.data, "pixels", axes=(1, 2))
        np.testing.assert_array_equal(viewer.layers["pixels"].data, painted)

    for time in (1, 0):
        viewer.dims.set_point(0, time)
        check()
        layer.paint((time, 22, 52), 9)
        check()
    assert (view.table.label == 9).sum() == 2
    layer.undo()
    check()
    layer.data = frames * 0
    check()
    layer.data = frames[:, :20]
    settle(view)
    assert view.summary.value.endswith(f"Out of date: {layer.name} has changed")
    assert "pixels" not in layer.features


@pytest.mark.parametrize("lazy", [False, True], ids=["large", "lazy"])
def test_large_objects_are_coloured_slice_by_slice(viewer, monkeypatch, lazy):
    monkeypatch.setattr(measured, "_PAINTED_AT_ONCE", 900)
    frames = np.stack([squares(), squares()[:, ::-1] // 2])
    layer = viewer.add_labels(
        da.from_array(frames, 25) if lazy else frames, axis_labels=tuple("tyx")
    )
    view = table_of(viewer, layer)
    view.show_column("centroid_2")
    view.min_value.value = 40
    settle(view)
    expected = nm.map_objects(frames, "centroid_2", axes=(1, 2))
    colours = viewer.layers["centroid_2 (px)"].data
    assert isinstance(colours, da.Array)
    np.testing.assert_array_equal(colours, np.where(expected >= 40, expected, np.nan))
    click(view, "keep")
    np.testing.assert_array_equal(viewer.layers[-1].data, frames * (expected >= 40))
    assert viewer.layers[-1].metadata[HISTORY].step.settings["column"] == "centroid_x"


def test_every_column_has_a_histogram(viewer):
    labels = squares()
    labels[0, :2], labels[5, 5] = 3, 8
    layer = viewer.add_labels(labels)
    view = table_of(viewer, layer, features=("shape", "geodesic"))
    for column in ("label", "touches_border", "euler_number", "orientation", "tortuosity"):
        view.show_column(column)
        settle(view)
        bars = view._histogram.canvas.figure.axes[0].containers[0]
        finite = np.isfinite(view.table[column]).sum()
        assert sum(bar.get_height() for bar in bars) == finite, column
        assert ("leaves out" in view.summary.value) == (finite < 4)
        assert not view.status.value
    click(view, "show_all")
    assert (list(viewer.layers), layer.opacity) == ([layer], 0.7)
    assert applied(viewer, dock(viewer, "erosion")).name.startswith(layer.name)


def type_formulas(view, text):
    view.formulas.value = text
    QTest.keyClick(view.formulas.native, Qt.Key.Key_Return)
    settle(view)


@pytest.mark.parametrize("name", ["size>20", "is large_1"])
def test_a_column_with_a_name_in_backticks_filters_and_is_in_the_recipe(viewer, name):
    view = table_of(viewer, viewer.add_labels(squares()))
    type_formulas(view, f"`{name}` = size > 20; small = not `{name}`")
    assert view.table["small"].tolist() == [True, False, False]  # Of 16, 64 and 144 pixels.
    assert record(view.provenance).recipe.steps[-1].columns["small"] == f"not `{name}`"
    view.show_column("small")
    view.min_value.value = 1
    click(view, "keep")
    assert np.unique(viewer.layers[-1].data).tolist() == [0, IDS[0]]


def test_a_typed_column_follows_edits_filters_and_is_in_the_recipe(viewer):
    layer = viewer.add_labels(squares())
    view = table_of(viewer, layer)
    type_formulas(view, "side = szie ^ 0.5")
    assert "no column 'szie'. Did you mean size?" in view.status.value
    type_formulas(view, "side = size ^ 0.5; large = side > 6 and centroid_1 > 0")
    assert view.table["side"].tolist() == layer.features["side"].tolist() == [4, 8, 12]
    layer.data_setitem(np.nonzero(np.pad(np.ones((7, 7)), (0, 9))), 5)
    settle(view)
    assert view.table["side"].tolist() == [4, 7, 8, 12]
    columns = record(view.provenance).recipe.steps[-1].columns
    assert columns == {"side": "size ^ 0.5", "large": "side > 6 and centroid_x > 0"}

    view.show_column("large")
    view.min_value.value = 1
    click(view, "keep")
    assert np.unique(viewer.layers[-1].data).tolist() == [0, 5, *IDS[1:]]
    type_formulas(view, "")
    assert "side" not in view.table
