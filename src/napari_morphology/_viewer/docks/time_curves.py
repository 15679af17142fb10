"""Plot one column of a film's table against time, with a curve for each cell."""

from dataclasses import dataclass
from typing import Any

import matplotlib
import napari
import numpy as np
from matplotlib.collections import LineCollection
from psygnal import Signal

from ..._core.arrays import Array
from .plots import CURVE, new_canvas, themed_axes


@dataclass(frozen=True)
class Curves:
    """The data of the plot. Each array has an entry for each row of the table."""

    times: Array
    values: Array
    #: Rows with the same number lie on one curve.
    cells: Array
    #: The colour of the row's cell, as RGBA.
    colours: Array
    #: The titles of the two axes.
    titles: tuple[str, str]

    def rows_of_each(self) -> list[Array]:
        order = np.lexsort((self.times, self.cells))
        return np.split(order, np.flatnonzero(np.diff(self.cells[order])) + 1) if order.size else []


class TimeCurves:
    #: Emitted with the table's row whose point is nearest to a click.
    picked = Signal(int)

    def __init__(self, viewer: napari.Viewer) -> None:
        self._viewer = viewer
        tooltip = "Each curve is one cell. Click on it to go to that cell and frame."
        self.canvas = new_canvas((4, 1.6), (220, 130), tooltip)
        self.canvas.mpl_connect("button_press_event", self._on_click)
        self._curves: Curves | None = None
        self._marked: list[Any] = []

    def draw(self, curves: Curves) -> None:
        self._curves, rows = curves, curves.rows_of_each()
        points = np.column_stack([curves.times, curves.values])
        single = [own[0] for own in rows if own.size == 1]
        with themed_axes(self.canvas, self._viewer) as axes:
            shades = [curves.colours[own[0]] for own in rows]
            axes.add_collection(LineCollection([points[own] for own in rows], colors=shades, lw=1))
            axes.scatter(*points[single].T, 4, curves.colours[single])
            axes.autoscale()
            self._marked = [
                *axes.plot([], [], color=matplotlib.rcParams["text.color"], lw=2),
                *axes.plot([], [], "o", color=CURVE),
            ]
            axes.set_xlabel(curves.titles[0], parse_math=False)
            axes.set_ylabel(curves.titles[1].split(" (")[0], parse_math=False)

    def mark(self, row: int | None) -> None:
        """Highlight the curve and the point of one row."""
        if (curves := self._curves) is None or row is None or row >= len(curves.cells):
            return
        own = np.flatnonzero(curves.cells == curves.cells[row])
        own = own[np.argsort(curves.times[own])]
        for line, rows in zip(self._marked, (own, np.array([row])), strict=True):
            line.set_data(curves.times[rows], curves.values[rows])
        self.canvas.draw_idle()

    def _on_click(self, event: Any) -> None:
        if (curves := self._curves) is None or event.inaxes is None:
            return
        points = event.inaxes.transData.transform(np.column_stack([curves.times, curves.values]))
        order = np.lexsort((curves.times, curves.cells))
        following = np.roll(order, -1)
        following = np.where(curves.cells[following] == curves.cells[order], following, order)
        # The click may lie on the line between two points, and far from both.
        offsets, steps = (event.x, event.y) - points[order], points[following] - points[order]
        steps[~np.isfinite(steps).all(axis=1) | (steps[:, 0] < 0)] = 0
        along = ((offsets * steps).sum(1) / np.maximum(np.square(steps).sum(1), 1e-9)).clip(0, 1)
        distances = np.linalg.norm(offsets - along[:, np.newaxis] * steps, axis=1)
        if np.isfinite(distances).any():
            at = np.nanargmin(distances)
            self.picked.emit(int(following[at] if along[at] > 0.5 else order[at]))
