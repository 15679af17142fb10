import numpy as np
import pytest
from moving_nuclei import balls, photographed
from planted_errors import agreement
from proofreading import gesture, key, open_panel, open_work, save_work
from qtpy.QtCore import QEvent, QPointF, Qt
from qtpy.QtGui import QMouseEvent
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QApplication
from viewer_tools import click, dock, drag, reported

from napari_morphology._editing import search
from napari_morphology._viewer.demo import settle
from napari_morphology._viewer.layers.view import camera_of
from napari_morphology._viewer.panels.index import PANELS, WORKBENCH, show_panel
from napari_morphology._viewer.panels.proofread import guide

GRID = [(y, x) for y in range(20, 120, 30) for x in range(20, 120, 30)]


@pytest.fixture
def viewer(viewer):
    viewer.window._qt_window.setUpdatesEnabled(False)  # Drawing without a graphics card takes long.
    return viewer


def field(viewer):
    """One error of each kind."""
    truth = balls((130, 150), [*GRID, (20, 127)], 9)
    labels = np.select([truth == 17, truth == 11], [4, 0], truth)
    labels[(truth == 6) & (np.arange(150) > 52)] = 40
    labels[63:68, 33:38] = 41
    viewer.add_image(photographed(truth, np.random.default_rng(0)))
    return viewer.add_labels(labels), truth


def on_canvas(viewer, world):
    view = viewer.window._qt_viewer.canvas.view
    x, y, _, depth = (view.transform * view.scene.transform).map(np.array(world)[::-1])
    return x / depth, y / depth


def test_accepting_four_proposals_corrects_four_errors(viewer):
    layer, truth = field(viewer)
    panel = open_panel(viewer)
    assert "No fix is proposed" in key(viewer, panel, "accept")
    key(viewer, panel, "next")
    fixes = set()
    for _ in range(4):
        asked, before = panel.question.value, layer.data.copy()
        fixes.add(asked.rsplit("Accept ", 1)[1])
        assert len(panel._display.overlay.segments)
        key(viewer, panel, "accept")
    assert fixes == {"splits it.", "merges the two.", "deletes it.", "adds it."}
    assert min(agreement(layer.data, truth, each) for each in range(1, 18)) > 0.8
    assert len(np.unique(layer.data)) == 18
    assert panel.question.value.endswith("looks like the others.")
    click(panel, "undo")
    np.testing.assert_array_equal(layer.data, before)
    assert panel.question.value == asked


def test_dismissed_suspects_stay_dismissed_in_saved_work(viewer, tmp_path):
    field(viewer)
    panel = open_panel(viewer)
    key(viewer, panel, "next")
    for _ in range(5):
        key(viewer, panel, "correct")
    assert len(panel._display.overlay.ticks) == 4
    save_work(viewer, tmp_path / "cells.nmwork")
    viewer.layers.clear()
    panel = open_work(viewer, tmp_path / "cells.nmwork")["Proofread"]
    click(panel, "next")
    assert panel.question.value.endswith("looks like the others.")


def test_next_follows_the_table(viewer):
    layer, _ = field(viewer)
    panel = open_panel(viewer)
    panel.order.value = "table"
    assert "No table" in key(viewer, panel, "next")
    view = reported(viewer, dock(viewer, "measure_objects"))
    view._grid.sortByColumn(list(view.table).index("pixels"), Qt.SortOrder.AscendingOrder)
    layer.selected_label, visited = 0, []
    for _ in range(3):
        click(panel, "next")
        visited.append(layer.selected_label)
    assert visited == [41, 40, 6]


def test_add_shows_its_outline_and_steps_before_and_after_the_click(viewer):
    layer, truth = field(viewer)
    panel, canvas = open_panel(viewer), viewer.window._qt_viewer.canvas.native
    before, none = layer.data.copy(), Qt.MouseButton.NoButton

    def added_after(code=None):
        if code:
            QTest.keyClick(canvas, code)
            settle(panel)
        return int((layer.data != before).sum())

    gesture(viewer, panel, "add", [(80, 80)])
    first = added_after()
    assert agreement(layer.data, truth, 11) > 0.85
    assert (larger := added_after(Qt.Key.Key_Period)) > first
    assert added_after(Qt.Key.Key_Comma) == first > added_after(Qt.Key.Key_Comma)
    click(panel, "undo")
    assert added_after() == 0

    at = QPointF(*on_canvas(viewer, (80, 80)))
    move = QEvent.Type.MouseMove, at, at, none, none, Qt.KeyboardModifier.NoModifier
    QApplication.sendEvent(canvas, QMouseEvent(*move))
    settle(panel)
    assert panel._display.overlay.segments.mean((0, 1)) == pytest.approx((80, 80), abs=1)
    assert added_after(Qt.Key.Key_Period) == 0
    gesture(viewer, panel, "add", [(80, 80)])
    assert added_after() == larger


def test_cuts_go_through_the_selected_object_and_a_click_moves_the_view(viewer):
    truth = balls((30, 40, 60), [(10, 20, 15), (20, 20, 45)], 7)
    layer = viewer.add_labels(truth, scale=(2, 1, 1))
    panel = open_panel(viewer)
    layer.selected_label = 2
    settle(panel)
    view = panel._display.cuts
    assert view.cuts.voxel.tolist() == [20, 20, 45]
    assert [cut.own.sum() for cut in view.cuts.planes] == [(truth[20] == 2).sum()] * 3
    area, box = view.area_of(1), view.cuts.box
    shares = [
        (at + 0.5 - box[a].start) / (box[a].stop - box[a].start) for a, at in [(0, 24), (2, 41)]
    ]
    at = area.topLeft() + QPointF(shares[1] * area.width(), shares[0] * area.height())
    QTest.mouseClick(view, Qt.MouseButton.LeftButton, pos=at.toPoint())
    settle(panel)
    assert (viewer.dims.point[0], *camera_of(viewer).center[1:]) == pytest.approx((48, 20, 41))
    assert view.cuts.voxel.tolist() == [24, 20, 41]

    key(viewer, panel, "correct")
    overlay = panel._display.overlay
    viewer.dims.set_point(0, 48)
    for ndisplay, place in ((2, (20, 45)), (3, (40, 20, 45))):
        viewer.dims.ndisplay = ndisplay
        camera_of(viewer).angles = (10, 25, 30) if ndisplay == 3 else (0, 0, 0)
        settle(panel)
        viewer.window._qt_viewer.canvas.on_draw(None)
        assert overlay.ticks.tolist() == [list(place)]
        assert overlay.on_canvas(overlay.ticks)[0] == pytest.approx(on_canvas(viewer, place), abs=2)


def test_the_image_follows_the_labels_and_a_channel_can_be_pinned(viewer):
    truth = balls((40, 80), [(20, 20), (20, 60)], 9)
    channels = np.stack(
        [photographed(truth * (truth == n), np.random.default_rng(0)) for n in (1, 2)]
    )
    first, own = viewer.add_image(channels[0]), viewer.add_labels(truth * 0)
    panel = open_panel(viewer)
    second = viewer.add_image(channels, axis_labels=("C", "Y", "X"))
    layer = viewer.add_labels(truth * 0)
    for labels, image in ((own, first), (layer, second)) * 2:
        panel.layer.value = labels
        assert panel.image.value is image
    viewer.dims.set_point(0, 0)
    assert panel.channel._combo.currentText() == "the one on show (channel 0)"
    key(viewer, panel, "add")
    for channel in (None, 1):
        panel.channel.value = channel
        drag(viewer, layer, (20, 60))
        settle(panel)
        assert (agreement(layer.data, truth, 2) > 0.85) == (channel == 1)


def test_no_panel_makes_the_window_taller_than_a_laptop_screen(viewer):
    film = np.tile(balls((40, 80), [(20, 20), (20, 60)], 9), (3, 4, 1, 1))
    for add in (viewer.add_image, viewer.add_labels):
        add(film, axis_labels=tuple("TZYX"), scale=(1, 2, 0.5, 0.5))
    window, tall = viewer.window._qt_window, {}

    def measure(name):
        for _ in range(5):
            QApplication.processEvents()
        if (height := window.minimumSizeHint().height()) > 700:  # Less the bars of the desktop.
            tall[name] = height

    for title in (*(each.title for each in (*PANELS, WORKBENCH)), "Watershed", "Measure objects"):
        widget = show_panel(viewer, title)
        measure(title)
    show_panel(viewer, WORKBENCH.title).choose("watershed")
    table = reported(viewer, widget)
    table.show_column("size")
    measure("table")
    assert tall == {}


def test_suspects_are_found_before_next_is_pressed(viewer, monkeypatch):
    monkeypatch.setattr(guide, "_SEARCHED_AT_A_PRESS", 0)
    monkeypatch.setattr(search, "_TILE_PIXELS", 130 * 75)
    field(viewer)
    panel = open_panel(viewer)
    monkeypatch.setattr(search.SuspectSearch, "_measure", None)
    assert key(viewer, panel, "next") == ""  # A part of the frame would have its percentage here.
    assert "Accept" in panel.question.value
