import threading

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
    parent.deleteLater()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    release.set()
    jobs._thread.shutdown()
    QApplication.processEvents()
    assert not results
