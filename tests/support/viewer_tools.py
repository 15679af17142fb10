"""Driving widgets as a user does."""

import time

import numpy as np
from qtpy.QtCore import QEvent, QPointF, Qt
from qtpy.QtGui import QMouseEvent
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QApplication

from napari_morphology._viewer import samples
from napari_morphology._viewer.demo import settle
from napari_morphology._viewer.docks import track_layer
from napari_morphology._viewer.panels.widgets import widget_for


def dock(viewer, name, **values):
    widget = widget_for(name)(viewer)
    viewer.window.add_dock_widget(widget, name=f"{name} {id(widget)}")
    return set_values(widget, **values)


def set_values(widget, **values):
    for name, value in values.items():
        widget[name].value = value
    return widget


def click(widget, button):
    widget[button].native.click()
    settle(widget)


def applied(viewer, widget):
    """Press Apply, and give the one layer that it adds."""
    settle(widget)
    before = list(viewer.layers)
    click(widget, "apply")
    added = [layer for layer in viewer.layers if layer not in before and "(live)" not in layer.name]
    assert len(added) == 1, widget.status.value
    return added[0]


def live_layer(viewer, widget):
    settle(widget)
    layers = [
        layer for layer in viewer.layers if f"{widget.operation.title.lower()} (live)" in layer.name
    ]
    assert layers, widget.status.value
    return layers[0]


def open_sample(viewer, name):
    """The layers of a sample, and what was drawn in it."""
    layers = [
        getattr(viewer, f"add_{kind}")(data, **options)
        for data, options, kind in getattr(samples, name)()
    ]
    return layers, layers[0].metadata.get("truth")


def drag(viewer, layer, *points, held_key=Qt.KeyboardModifier.NoModifier):
    """Real mouse events on the canvas, through these points of the layer's data."""
    view = viewer.window._qt_viewer.canvas.view
    canvas = view.canvas.native
    # After a dock is added, Qt takes several turns to lay the window out, and the image moves.
    for _ in range(5):
        QApplication.processEvents()
    # napari's camera learns of that only as it draws, which some tests switch off.
    viewer.window._qt_viewer.canvas.on_draw(None)
    left, none = Qt.MouseButton.LeftButton, Qt.MouseButton.NoButton
    events = [(QEvent.Type.MouseButtonPress, points[0], left, left)]
    events += [(QEvent.Type.MouseMove, point, none, left) for point in points[1:]]
    events += [(QEvent.Type.MouseButtonRelease, points[-1], left, none)]
    for kind, point, button, held in events:
        world = np.array(layer.data_to_world(point))
        shown = world[np.subtract(viewer.dims.displayed, viewer.dims.ndim)]
        x, y, _, depth = (view.transform * view.scene.transform).map(shown[::-1])
        at = QPointF(x / depth, y / depth)
        event = QMouseEvent(kind, at, canvas.mapToGlobal(at), button, held, held_key)
        QApplication.sendEvent(canvas, event)
        time.sleep(0.02)  # napari drops moves that come faster.
        QApplication.processEvents()


def type_key(viewer, key, held_key=Qt.KeyboardModifier.NoModifier):
    """A real key event on the canvas."""
    code = getattr(Qt.Key, f"Key_{key}")
    QTest.keyClick(viewer.window._qt_viewer.canvas.native, code, held_key)


def open_workbench(viewer):
    return viewer.window.add_plugin_dock_widget("napari-morphology", "Morphology workbench")[1]


def find(workbench, query, **values):
    """Type in the search box, press Enter, and set values in the widget that comes."""
    workbench.search.value = query
    QTest.keyClick(workbench.search.native, Qt.Key.Key_Return)
    return set_values(workbench.widget, **values)


def reported(viewer, widget):
    """Press Apply, and give the table or the curve that it docks."""
    before = set(viewer.window.dock_widgets)
    click(widget, "apply")
    added = set(viewer.window.dock_widgets) - before
    assert len(added) == 1, widget.status.value
    return viewer.window.dock_widgets[added.pop()]


def is_drawing_tracks():
    return any(each.worker.busy for each in track_layer._followers)
