"""Put our panels into tabs. If they were stacked, each would be too short for its settings."""

from qtpy.QtWidgets import QDockWidget, QMainWindow, QWidget

_IS_OURS = "napari_morphology_panel"


def join_tabs(panel: QWidget) -> None:
    """Put the dock of `panel` in front of another of ours on the same side of the window."""
    dock = panel.parentWidget()
    window = dock and dock.parentWidget()
    if not isinstance(dock, QDockWidget) or not isinstance(window, QMainWindow):
        return
    others = [
        other
        for other in window.findChildren(QDockWidget)
        if other is not dock
        and other.property(_IS_OURS)
        and other.widget() is not None
        and not (other.isFloating() or other.isHidden())
        and window.dockWidgetArea(other) == window.dockWidgetArea(dock)
    ]
    dock.setProperty(_IS_OURS, True)
    if others and not dock.isFloating():
        window.tabifyDockWidget(others[-1], dock)
        dock.raise_()
