"""Driving the proofreading panel as a user does."""

import numpy as np
from qtpy.QtCore import QMimeData, QPointF, Qt, QUrl
from qtpy.QtGui import QDropEvent
from qtpy.QtWidgets import QApplication
from viewer_tools import click, drag, type_key

from napari_morphology._viewer.demo import settle
from napari_morphology._viewer.panels.index import show_panel
from napari_morphology._viewer.panels.proofread.sections import KEYS
from napari_morphology._viewer.work.keeper import keeper_of
from napari_morphology._work.store import Store


def open_panel(viewer, size=(240, 240)):
    panel = viewer.window.add_plugin_dock_widget("napari-morphology", "Proofread")[1]
    # Without a graphics card, a large canvas is most of a test's time.
    viewer.window._qt_viewer.canvas.native.setMaximumSize(*size)
    settle(panel)
    viewer.reset_view()
    return panel


def key(viewer, panel, name):
    type_key(viewer, KEYS[name])
    settle(panel)
    return panel.status.value


def gesture(viewer, panel, tool, *strokes):
    """Take the tool by its key, and draw each stroke in its slice."""
    layer = panel.layer.value
    if not panel[tool].native.isChecked():
        key(viewer, panel, tool)
    for stroke in strokes:
        start = np.array(layer.data_to_world(stroke[0]))
        for axis in viewer.dims.not_displayed:
            viewer.dims.set_point(axis, start[axis])
        drag(viewer, layer, *stroke)
        settle(panel)
    return panel.status.value


def save_work(viewer, path):
    panel = show_panel(viewer, "Save work")
    panel.path.value = path
    click(panel, "save")
    return panel


def on_disk(path, name="nuclei"):
    store = Store(path)
    (entry,) = [each for each in store.read().layers if each.name == name]
    return store.levels_of(entry)[0][0]


def tick(viewer, count=5):
    """Let `count` seconds pass for the keeping of edits, and give what the status bar says."""
    keeper = keeper_of(viewer)
    for _ in range(count):
        keeper.tick()
        settle(keeper)
    return keeper.button.text()


def open_work(viewer, path):
    """Drop the file on the window, and give the docked widgets by their titles."""
    mime = QMimeData()
    mime.setUrls([QUrl.fromLocalFile(str(path))])
    buttons = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
    drop = QDropEvent(QPointF(9, 9), Qt.DropAction.CopyAction, mime, *buttons)
    viewer.window._qt_viewer.dropEvent(drop)
    QApplication.processEvents()
    widgets = {name.split(" (")[0]: each for name, each in viewer.window.dock_widgets.items()}
    for widget in widgets.values():
        settle(widget)
    return widgets
