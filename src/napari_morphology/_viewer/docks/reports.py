"""Show outcomes in the viewer as docked tables and plots."""

from collections.abc import Callable
from typing import Any

import napari
from napari.layers import Layer
from qtpy.QtCore import Qt

from ..._core.catalog.operations import Result
from ..execution.measured import lists_objects
from ..execution.outcome import Outcome
from ..provenance.origins import Provenance


def show_report(
    viewer: napari.Viewer,
    outcome: Outcome,
    layer: Layer | None = None,
    on_pick: Callable[[float], None] | None = None,
    view: Any = None,
) -> Any:
    """Show a table or a curve of `layer` in `view`, or else in a new dock. Return the view."""
    is_table = outcome.kind is Result.TABLE
    if view is None or view.native.parent() is None:
        # matplotlib is slow to import.
        from .curve_view import CurveView
        from .film_table import FilmTable
        from .object_table import ObjectTable
        from .table_view import TableView

        table = ObjectTable if lists_objects(outcome) else TableView
        if table is ObjectTable and _is_of_a_film(outcome):
            table = FilmTable
        view = (table if is_table else CurveView)(viewer)
        taken, name = viewer.window.dock_widgets, outcome.name
        names = (f"{name} [{number}]" if number else name for number in range(len(taken) + 1))
        name = next(each for each in names if each not in taken)
        # Below napari's layer list, which cannot shrink, it would not fit a laptop's screen.
        window = viewer.window.main_menu.window()
        window.setCorner(Qt.Corner.BottomLeftCorner, Qt.DockWidgetArea.LeftDockWidgetArea)
        viewer.window.add_dock_widget(view, name=name, area="bottom", tabify=True)
    view.provenance = outcome.provenance
    if is_table:
        view.show_outcome(outcome, layer)
    else:
        view.show_curve(outcome.data, outcome.space.symbol, on_pick)
    return view


def _is_of_a_film(outcome: Outcome) -> bool:
    made = outcome.provenance
    return made is not None and made.step.entry.is_object_table and "T" in outcome.space.letters


def reports_in(viewer: napari.Viewer) -> list[Provenance]:
    """Return the provenance of each docked table and curve."""
    made = (getattr(view, "provenance", None) for view in viewer.window.dock_widgets.values())
    return [each for each in made if isinstance(each, Provenance)]
