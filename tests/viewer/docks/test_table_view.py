import numpy as np
import pandas as pd
import pytest
from qtpy.QtCore import QPoint, Qt
from qtpy.QtWidgets import QApplication, QFileDialog, QTableView

import napari_morphology as nm
from napari_morphology._core.space.geometry import Geometry
from napari_morphology._viewer.docks.table_view import TableView
from napari_morphology._viewer.layers.placement import Placement
from napari_morphology._viewer.layers.space import Space
from napari_morphology._viewer.layers.view import camera_of

LEFT = Qt.MouseButton.LeftButton


def docked(viewer, table, layer, space):
    view = TableView(viewer)
    viewer.window.add_dock_widget(view)
    view.show_table(table, layer, Placement.of(layer), space)
    QApplication.processEvents()
    return view, view.native.findChild(QTableView)


def click_row(qtbot, grid, row):
    place = grid.visualRect(grid.model().index(row, 0)).center()
    qtbot.mouseClick(grid.viewport(), LEFT, pos=place)


def click_header(qtbot, grid, column):
    header = grid.horizontalHeader()
    place = QPoint(header.sectionViewportPosition(column) + 12, 5)
    qtbot.mouseClick(header.viewport(), LEFT, pos=place)


def column(grid, number, rows):
    return [grid.model().index(row, number).data() for row in range(rows)]


def test_a_row_leads_to_its_label_frame_and_place(viewer, qtbot):
    labels, large = np.zeros((3, 6, 40, 50), np.int64), 2**53 + 1
    labels[0, 0:3, 4:9, 4:9], labels[2, 4, 30:33, 10:13], labels[1, 1, 0:4, 46:50] = 7, large, 3
    voxel = (1, 4, 0.5, 0.5)
    layer = viewer.add_labels(labels, scale=voxel, translate=(0, 8, 100, 200))
    viewer.add_points(ndim=4)
    table = nm.measure_objects(labels, axes=(1, 2, 3), spacing=voxel[1:])
    view, grid = docked(
        viewer,
        table,
        layer,
        Space(Geometry("TZYX", dict(zip("ZYX", voxel[1:], strict=True)), "µm")),
    )
    headers = [grid.model().headerData(n, Qt.Orientation.Horizontal) for n in range(5)]
    assert headers == [
        "axis_0 (frame)",
        "label",
        "pixels",
        "size (µm³)",
        "equivalent_diameter (µm)",
    ]

    click_header(qtbot, grid, 2)
    assert column(grid, 2, 3) == ["9", "16", "75"]
    click_row(qtbot, grid, 0)
    assert (viewer.layers.selection.active, layer.selected_label) == (layer, large)
    assert viewer.dims.point[:2] == (2, 8 + 4 * 4)
    assert camera_of(viewer).center[1:] == pytest.approx((100 + 31 / 2, 200 + 11 / 2))

    qtbot.keyClick(grid, Qt.Key.Key_Down)
    assert (layer.selected_label, viewer.dims.point[0]) == (3, 1)
    click_header(qtbot, grid, 1)
    assert column(grid, 1, 3) == ["3", "7", str(large)]
    assert grid.selectionModel().selectedRows()[0].row() == 0

    viewer.dims.ndisplay = 3
    click_row(qtbot, grid, 1)
    assert camera_of(viewer).center == pytest.approx((12, 103, 203))

    viewer.layers.clear()
    click_row(qtbot, grid, 2)
    assert view.status.value.startswith("The measured layer is gone")


def test_a_row_of_a_mask_moves_the_view_and_keeps_the_label(viewer, qtbot):
    mask = np.zeros((20, 20), bool)
    mask[2, 2] = mask[15, 11] = True
    layer = viewer.add_labels(mask)
    _, grid = docked(viewer, nm.measure_objects(mask), layer, Space())
    click_row(qtbot, grid, 1)
    assert layer.selected_label == 1
    assert camera_of(viewer).center[1:] == pytest.approx((15, 11))


def test_a_long_table_sorts_and_saves(viewer, qtbot, tmp_path):
    count = 100_000
    lengths = np.random.default_rng(0).permutation(count) / 3
    lengths[5] = np.nan
    table = pd.DataFrame({"label": np.arange(count) + 1, "length": lengths, "kind": "=1+1"})
    layer = viewer.add_image(np.zeros((4, 4)))
    view, grid = docked(viewer, table, layer, Space(Geometry("YX", {"Y": 1, "X": 1}, "nm")))
    click_header(qtbot, grid, 1)
    click_header(qtbot, grid, 1)
    assert column(grid, 0, 1) == [str(np.nanargmax(lengths) + 1)]
    assert view.native.minimumSizeHint().width() <= 450

    view.csv.native.click()
    dialog = view.native.findChild(QFileDialog)
    dialog.fileSelected.emit(str(tmp_path / "branches.csv"))
    dialog.reject()
    qtbot.waitUntil(lambda: not view.busy, timeout=60_000)
    saved = pd.read_csv(tmp_path / "branches.csv")
    np.testing.assert_allclose(saved["length (nm)"], -np.sort(-lengths), rtol=1e-14)
    assert set(saved["kind"]) == {"'=1+1"}

    view.save_csv(tmp_path / "branches.csv" / "inside a file.csv")
    qtbot.waitUntil(lambda: "cannot be written" in view.status.value)

    view.show_table(table[:0], None, Placement.of(layer), Space())
    assert (grid.model().rowCount(), view.summary.value) == (0, "0 rows")
