"""Finding an operation, drawing its footprint, and seeing its steps."""

import numpy as np
import pytest
from qtpy.QtCore import QPoint, Qt
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QTreeWidget
from scipy import ndimage
from viewer_tools import applied, click, dock, find, live_layer, open_sample, open_workbench

import napari_morphology as nm
from napari_morphology._operations import catalog
from napari_morphology._viewer.demo import settle
from napari_morphology._viewer.panels.search import search


@pytest.mark.parametrize(
    ("query", "name"),
    [
        ("imreconstruct", "reconstruction"),
        ("link", "link_labels"),
        ("lineage", "link_labels"),
        ("division", "link_labels"),
        ("track", "link_labels"),
        ("bottom-hat", "black_tophat"),
        ("Bottom hat", "black_tophat"),
        ("bwareaopen", "area_opening"),
        ("region filling", "fill_region"),
        ("rolling ball", "subtract_background"),
        ("spur", "prune"),
        ("pattern spectrum", "granulometry"),
        ("opening", "opening"),
        ("watershead", "watershed"),
    ],
)
def test_search_knows_other_names(query, name):
    assert search(query)[0].name == name


def test_the_list_says_what_does_not_fit_and_follows_the_selection(viewer):
    bench = open_workbench(viewer)
    (coins,), _ = open_sample(viewer, "coins")
    settle(bench)

    def notes():
        return {item.text(0): item.text(1) for item in bench._items()}

    assert len(notes()) == len(catalog())
    assert (notes()["Erosion"], notes()["Prune"]) == ("", "needs a mask or labels")
    assert bench.native.minimumSizeHint().width() <= 450
    widget = bench.choose("erosion")
    mask = viewer.add_labels(coins.data > 100)
    settle(bench)
    assert (notes()["Prune"], widget.image.value) == ("", mask)
    bench.search.value = "qqqqq"
    assert not notes()


def test_each_result_is_the_next_input_and_previews_leave_with_their_widget(viewer):
    image = np.random.default_rng(0).integers(0, 255, (30, 30), dtype=np.uint8)
    viewer.add_image(image)
    bench = open_workbench(viewer)
    live_layer(viewer, find(bench, "closing", live=True))
    erosion = find(bench, "erosion")
    assert len(viewer.layers) == 1
    applied(viewer, erosion)
    applied(viewer, erosion)
    result = applied(viewer, find(bench, "dilation"))
    expected = ndimage.maximum_filter(ndimage.minimum_filter(image, 5), 3)
    np.testing.assert_array_equal(result.data, expected)
    closing = find(bench, "closing")
    np.testing.assert_array_equal(
        live_layer(viewer, closing).data, ndimage.grey_closing(expected, 3)
    )
    viewer.window.remove_dock_widget(bench.native)
    assert not any("(live)" in layer.name for layer in viewer.layers)


def test_a_channel_is_never_added_to_its_own_result(viewer):
    source = viewer.add_image(np.eye(9) * np.arange(9), blending="additive", colormap="green")
    widget = find(open_workbench(viewer), "erosion", live=True)
    assert live_layer(viewer, widget).blending == "translucent"
    result = applied(viewer, widget)
    assert (result.colormap.name, result.blending, source.visible) == ("green", "additive", False)


def tap(view, row, column):
    QTest.mouseClick(
        view, Qt.MouseButton.LeftButton, pos=view.cell_rect(row, column).center().toPoint()
    )


def test_a_drawn_footprint_is_what_dilates(viewer):
    dot = np.zeros((7, 7), np.uint8)
    dot[3, 3] = 100
    viewer.add_image(dot)
    widget = dock(viewer, "dilation", footprint=np.zeros((3, 3)) + np.diag([0, 1, 0]), live=True)

    def reached():
        data = live_layer(viewer, widget).data
        return {(y - 3, x - 3): int(data[y, x]) for y, x in np.argwhere(data > 50).tolist()}

    editor = widget.footprint.open_editor()
    editor.sides[1].setValue(3)
    editor.sides[2].setValue(3)
    tap(editor.view, 1, 2)
    assert reached() == {(0, 0): 100, (0, 1): 100}
    editor.turn()
    assert reached() == {(0, 0): 100, (1, 0): 100}
    editor.reflect()
    assert reached() == {(0, 0): 100, (-1, 0): 100}
    editor.tool.setCurrentText("set the origin")
    tap(editor.view, 0, 1)
    assert reached() == {(0, 0): 100, (1, 0): 100}
    editor.tool.setCurrentText("set heights")
    editor.level.setValue(7)
    tap(editor.view, 1, 1)
    assert reached() == {(0, 0): 100, (1, 0): 107}
    painted = np.zeros((7, 7), np.uint8)
    painted[1, 1] = painted[3, 3] = 1
    editor.take(viewer.add_labels(painted))
    assert reached() == {(-1, -1): 100, (1, 1): 100}


def test_the_picture_shows_the_footprint_on_the_layers_voxels(viewer):
    viewer.add_image(np.zeros((5, 70, 70)), scale=(4, 1, 0.5), units="µm")
    control = dock(viewer, "erosion", footprint=nm.box(4)).footprint
    assert control.picture.cells.shape == (9, 17)
    assert control.side_picture.cells.shape == (3, 17)


def test_a_drawn_pattern_and_its_rotations_are_a_thinning_sequence(viewer):
    blobs = ndimage.gaussian_filter(np.random.default_rng(1).random((40, 40)), 2) > 0.5
    viewer.add_image(blobs)
    widget = dock(viewer, "thin", sequence="000/010/111")
    dialog = widget.sequence.open_editor()
    for column in (0, 0, 2, 2):  # From off, through on, to either.
        tap(dialog.editor.view, 1, column)
    dialog.add_rotations()
    assert dialog.list.count() == 8
    np.testing.assert_array_equal(applied(viewer, widget).data, nm.thin(blobs, "golay"))


def test_the_last_step_of_each_iterative_operation_is_its_result(viewer, qtbot):
    shapes = np.zeros((2, 24, 24), bool)
    shapes[1, 3:20, 4:18] = True
    shapes[1, 8:12, 8:12] = shapes[1, 14:16, 9:] = False
    source = viewer.add_image(shapes, axis_labels=("t", "y", "x"), scale=(1, 2, 2))
    marker = viewer.add_points([(5, 5), (9, 9)], scale=(2, 2), name="markers")
    names = ["geodesic_dilation", "reconstruction", "fill_region", "thin", "thicken", "watershed"]
    for name in names:
        viewer.dims.set_point(0, 1)
        widget = dock(viewer, name, live=False)
        result = applied(viewer, widget)
        click(widget, "steps")
        steps = viewer.layers[f"{result.name} steps"]
        assert (viewer.dims.ndim, viewer.dims.point[:2]) == (4, (0, 1))
        assert not isinstance(steps.data, np.ndarray)
        np.testing.assert_array_equal(steps.data[-1, 0], result.data[1], name)
        assert (steps.data[0] != steps.data[-1]).any().compute(), name
        np.testing.assert_array_equal(steps.data_to_world((0, 0, 5, 5))[1:], (1, 10, 10))
        viewer.window.remove_dock_widget(widget.native)
        with qtbot.capture_exceptions() as errors:
            for layer in set(viewer.layers) - {source, marker}:
                viewer.layers.remove(layer)
            qtbot.wait(10)
        # Without any plugin too, napari 0.8 reports this whenever the viewer loses an axis.
        assert all("not defined for dimensionality" in str(error) for _, error, _ in errors)


def test_the_common_jobs_come_first_and_the_list_gives_its_room_to_the_form(viewer):
    open_sample(viewer, "coins")
    bench = open_workbench(viewer)
    tree = bench.native.findChild(QTreeWidget)
    settle(bench)
    assert bench.paint_markers.native.isVisible()
    assert tree.isVisible()

    click(bench, "paint_markers")
    assert bench.widget.operation.name == "watershed"
    assert viewer.layers.selection.active.mode == "paint"
    assert not tree.isVisible()
    assert not bench.paint_markers.native.isVisible()

    bench.search.value = "opening"
    QTest.qWait(50)
    assert tree.isVisible()
    QTest.mouseClick(
        tree.viewport(),
        Qt.MouseButton.LeftButton,
        pos=tree.visualItemRect(tree.topLevelItem(0)).topLeft() + QPoint(20, 5),
    )
    assert bench.widget.operation.name == "opening"
    assert not tree.isVisible()

    click(bench, "browse")
    assert bench.measure.native.isVisible()
    assert tree.isVisible()
