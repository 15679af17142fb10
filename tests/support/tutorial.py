"""The steps of docs/tutorial.md, with real keys and clicks. It checks what the page says."""

from proofreading import key
from qtpy.QtCore import Qt
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QTabBar
from viewer_tools import click, open_workbench, settle


def click_tab(viewer, title):
    bars = viewer.window.main_menu.window().findChildren(QTabBar)
    tabs = [(bar, at) for bar in bars if bar.isVisible() for at in range(bar.count())]
    bar, at = next((bar, at) for bar, at in tabs if bar.tabText(at).startswith(title))
    QTest.mouseClick(bar, Qt.MouseButton.LeftButton, pos=bar.tabRect(at).center())


def docked(viewer, title):
    widgets = viewer.window.dock_widgets
    widget = next(each for name, each in widgets.items() if name.startswith(title))
    settle(widget)
    QTest.qWait(50)
    return widget


def follow(viewer, csv):
    """Yields the name of each picture when the window shows it."""
    (image,) = viewer.open_sample("napari-morphology", "hard_nuclei")
    bench = open_workbench(viewer)
    yield "start"

    click(bench, "find_nuclei")
    finder = docked(viewer, "Find nuclei")
    assert finder.status.value == "Found 29 nuclei."
    assert round(finder.diameter.value) == 11
    yield "find"
    click(finder, "apply")
    labels, table = viewer.layers["sample labels"], docked(viewer, "sample nuclei")
    assert len(table.table) == 29

    click_tab(viewer, "Morphology workbench")
    click(bench, "proofread")
    panel = docked(viewer, "Proofread")
    key(viewer, panel, "next")
    assert "may be no object" in panel.question.value
    key(viewer, panel, "accept")
    assert "may be several objects" in panel.question.value
    yield "proofread"
    key(viewer, panel, "accept")
    assert "may be missed" in panel.question.value
    key(viewer, panel, "accept")
    key(viewer, panel, "correct")
    assert panel["count"].value == "1 of 30 checked."
    truth = image.metadata["truth"]
    (y, x), pixels = truth["pair"], labels.data
    assert 0 != pixels[y, x - 9] != pixels[y, x + 9] != 0
    assert pixels[tuple(truth["faint"])]
    assert not pixels[tuple(truth["dirt"])]

    viewer.reset_view()
    settle(table)
    assert len(table.table) == truth["count"] == 30
    table.show_column("size")
    settle(table)
    yield "table"
    table.save_csv(csv)
    settle(table)
    assert "size (µm²)" in csv.read_text("utf-8-sig").splitlines()[0]
