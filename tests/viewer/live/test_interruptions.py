"""Whatever happens to the layers or the window during a run."""

import threading

import numpy as np
import pytest
from qtpy.QtGui import QOpenGLContext
from scipy import ndimage
from viewer_tools import dock, live_layer

import napari_morphology as nm
from napari_morphology._core.jobs import current_job
from napari_morphology._recipes import step_run
from napari_morphology._viewer.demo import settle

IMAGE = np.random.default_rng(0).integers(0, 255, (30, 30), dtype=np.uint8)


class Gate:
    """Holds an operation's runs on IMAGE until it is opened."""

    def __init__(self, function):
        self._function, self._open, self.jobs = function, threading.Event(), []
        self.open = self._open.set

    def __call__(self, call, *rest):
        if call.operation.name == "erosion" and call.arrays["image"].shape == IMAGE.shape:
            self.jobs.append(current_job())
            assert threading.current_thread() is not threading.main_thread()
            self._open.wait(60)
        return self._function(call, *rest)


@pytest.fixture
def gate(monkeypatch):
    gate = Gate(step_run.run)
    monkeypatch.setattr(step_run, "run", gate)
    yield gate
    gate.open()


def start(viewer, qtbot, gate, live=False):
    source = viewer.add_image(IMAGE, name="cells")
    widget = dock(viewer, "erosion", live=live)
    if not live:
        widget.apply.native.click()
    qtbot.waitUntil(lambda: bool(gate.jobs))
    return source, widget


@pytest.mark.parametrize("change", ["removed", "renamed", "replaced"])
def test_apply_delivers_what_was_asked_for(viewer, qtbot, gate, change):
    source, widget = start(viewer, qtbot, gate)
    if change == "removed":
        viewer.layers.remove(source)
    elif change == "renamed":
        source.name = "other"
    else:
        source.data = np.zeros((3, 5, 5), np.uint8)
    gate.open()
    settle(widget)
    result = viewer.layers["cells erosion"]
    np.testing.assert_array_equal(result.data, ndimage.minimum_filter(IMAGE, 3))
    assert widget.image.value is not result


def test_the_newest_request_wins(viewer, qtbot, gate):
    source, widget = start(viewer, qtbot, gate, live=True)
    widget.iterations.value = 2
    source.name, source.data = "other", IMAGE.T
    qtbot.waitUntil(lambda: gate.jobs[0].cancelled)
    gate.open()
    result = live_layer(viewer, widget)
    assert result.name == "other erosion (live)"
    np.testing.assert_array_equal(result.data, ndimage.minimum_filter(IMAGE.T, 5))
    viewer.layers.remove(result)
    widget.iterations.value = 3
    np.testing.assert_array_equal(
        live_layer(viewer, widget).data, ndimage.minimum_filter(IMAGE.T, 7)
    )


def test_a_live_run_whose_layer_goes_gives_nothing(viewer, qtbot, gate):
    source, widget = start(viewer, qtbot, gate, live=True)
    viewer.layers.remove(source)
    gate.open()
    settle(widget)
    assert gate.jobs[0].cancelled
    assert not viewer.layers


def test_closing_the_dock_stops_the_run_and_the_listening(viewer, qtbot, gate):
    source, widget = start(viewer, qtbot, gate, live=True)
    viewer.window.remove_dock_widget(widget.native)
    gate.open()
    source.data = IMAGE.T
    settle(widget)
    assert [job.cancelled for job in gate.jobs] == [True]
    assert list(viewer.layers) == [source]


def test_closing_the_viewer_stops_the_run(viewer, qtbot, gate):
    start(viewer, qtbot, gate)
    viewer.close()
    qtbot.waitUntil(lambda: gate.jobs[0].cancelled)


def test_a_layer_is_removed_in_the_context_of_the_canvas(viewer):
    viewer.add_image(IMAGE)
    widget = dock(viewer, "erosion", live=True)
    preview, canvas = live_layer(viewer, widget), viewer.window._qt_viewer.canvas.native
    canvas.doneCurrent()
    viewer.layers.remove(preview)
    assert QOpenGLContext.currentContext() is canvas.context()


def test_cancel_stops_a_long_kernel(viewer, qtbot):
    # A non-flat footprint costs its area at each pixel: this would take longer than a test may.
    viewer.add_image(np.random.default_rng(0).random((3000, 3000), np.float32))
    nm.erosion(np.zeros((9, 9), np.float32), nm.hemisphere(2, 1))
    widget = dock(viewer, "erosion", footprint=nm.hemisphere(700, 1))
    widget.apply.native.click()
    qtbot.waitUntil(lambda: widget.cancel.visible and widget.progress.visible, timeout=60_000)
    qtbot.wait(500)
    widget.cancel.native.click()
    settle(widget)
    assert (widget.status.value, len(viewer.layers)) == ("Cancelled.", 1)
    assert not widget.progress.visible
