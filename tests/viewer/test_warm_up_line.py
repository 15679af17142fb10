"""The workbench says how far the warm-up has come."""

from napari_morphology._viewer.docks import warm_up_line
from napari_morphology._viewer.panels.workbench import Workbench
from napari_morphology._warm_up.progress import WarmUpProgress


def test_the_line_is_there_while_the_warm_up_runs(viewer, monkeypatch):
    states = [None, WarmUpProgress(30, 40), WarmUpProgress(10, 40)]
    monkeypatch.setattr(warm_up_line, "current_progress", states.pop)
    workbench = Workbench(viewer)
    viewer.window.add_dock_widget(workbench)
    line = workbench.native.findChild(warm_up_line.WarmUpLine)
    assert line.text().endswith("25%")
    line.refresh()
    assert line.text().endswith("75%")
    assert not line.isHidden()
    line.refresh()
    assert line.isHidden()
