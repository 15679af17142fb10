import gc
import threading
import weakref

from qtpy.QtCore import QEvent, QObject
from qtpy.QtWidgets import QApplication

from napari_morphology._viewer.execution import worker


def test_a_result_does_not_wait_for_a_tick(qtbot, monkeypatch):
    monkeypatch.setattr(worker, "_TICK_MS", 10**7)
    parent, results = QObject(), []
    jobs = worker.Worker(parent)
    for number in range(3):
        jobs.submit(lambda n=number: n, lambda n: results.append((n, threading.current_thread())))
    qtbot.waitUntil(lambda: not jobs.busy)
    assert results == [(number, threading.main_thread()) for number in range(3)]


def test_a_widget_may_be_destroyed_while_its_job_runs(qtbot):
    parent, results, started, release = QObject(), [], threading.Event(), threading.Event()
    jobs = worker.Worker(parent)
    jobs.submit(lambda: (started.set(), release.wait(60)), results.append)
    assert started.wait(60)
    job = jobs._waiting[0][0]
    parent.deleteLater()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    assert job.cancelled
    release.set()
    jobs._thread.shutdown()
    QApplication.processEvents()
    assert not results


def test_a_closed_panel_may_be_collected_on_another_thread(qtbot):
    """Qt then destroys it later, when Python has already cleared the functions that it held."""

    class Panel(QObject):
        def __init__(self):
            super().__init__()
            self.jobs, self.cycle = worker.Worker(self), [self]

    panels = [Panel() for _ in range(20)]
    references = list(map(weakref.ref, panels))
    (thread := threading.Thread(target=lambda: (panels.clear(), gc.collect()))).start()
    thread.join()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    assert not any(reference() for reference in references)
