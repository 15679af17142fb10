"""The plot of a size distribution."""

import math
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import matplotlib.style
import napari
from matplotlib.figure import Figure

from ..._core.errors import bad_argument
from ..._files.atomic import PathLike, replacing
from ..._operations.objects.size_distribution import Granulometry
from ..controls.plain import ChoiceControl
from .export import ExportPanel
from .panel import text_label
from .plots import CURVE, new_canvas, plot_style, themed_axes
from .table_headers import with_units

_MOST_PEAKS = 4


class CurveView(ExportPanel):
    """A plot of a granulometry in the viewer's theme. A click on it picks a size."""

    _scrolls = False

    def __init__(self, napari_viewer: "napari.viewer.Viewer | None" = None) -> None:
        super().__init__(napari_viewer)
        #: The distribution on show, with all its frames.
        self.curve: Any = None
        self._unit = ""
        self._on_pick: Callable[[float], None] | None = None
        self._picked: float | None = None
        self._frame = ChoiceControl(name="frame", visible=False)
        self._frame.tooltip = "The frame or channel to plot, or the sum of them all."
        self._frame.changed.connect(self._draw)
        self._summary = text_label("summary")
        tooltip = "Click on a size, to get a layer with what is left of the image at that size."
        self._canvas = new_canvas((4, 2.8), (260, 220), tooltip)
        self._canvas.mpl_connect("button_press_event", self._on_click)
        tooltips = {
            "csv": "Save the numbers of all frames as a table.",
            "png": "Save the plot with a white background, at 300 dots per inch.",
            "svg": "Save the plot as a drawing whose lines and text can be edited.",
        }
        self._buttons = [
            self._save_button(
                kind, "sizes", self.save_csv if kind == "csv" else self.save_plot, tip
            )
            for kind, tip in tooltips.items()
        ]
        self._add_row(self._frame)
        self.native.layout().addWidget(self._canvas, 1)
        self._add_row(self._summary)
        self._add_row(*self._buttons)
        self._add_status()
        self._subscribe(self._viewer.events.theme, self._draw)
        self._draw()

    def show_curve(
        self,
        granulometry: Granulometry,
        unit_symbol: str,
        on_pick: Callable[[float], None] | None = None,
    ) -> None:
        """Plot a result. A click calls `on_pick` with the nearest of its radii."""
        self.curve, self._unit, self._on_pick = granulometry, unit_symbol, on_pick
        self._picked = None
        frames = [
            (", ".join(f"{axis} = {at}" for axis, at in position.items()), number)
            for number, (position, _) in enumerate(granulometry.frames)
        ]
        several = len(frames) > 1
        self._frame.offer([(f"sum of all {len(frames)} frames", None), *frames * several])
        self._frame.visible = several
        for button in self._buttons:
            button.enabled = True
        self._say()
        self._draw()

    def save_csv(self, path: PathLike) -> None:
        """Write the table of all frames. The file is complete once the view is not `busy`."""
        self._write_csv(with_units(self.curve.table, self._unit), path)

    def save_plot(self, path: PathLike) -> None:
        """Write the plot on white, as the PNG or SVG that the name asks for."""
        with self._reporting(), matplotlib.style.context(plot_style("black", "white")):
            kind = Path(path).suffix.lower().removeprefix(".")
            if kind not in ("png", "svg"):
                raise bad_argument("path", Path(path).name, "end the name in .png or .svg")
            figure = Figure(figsize=(5, 3.5), layout="constrained")
            self._shown().plot(figure.subplots(), unit=self._unit)
            with replacing(path) as draft:
                figure.savefig(draft, format=kind, dpi=300)
            self._say_saved(path)

    def _shown(self) -> Granulometry:
        frame = self._frame.value
        return (
            self.curve if frame is None else replace(self.curve, frames=[self.curve.frames[frame]])
        )

    def _draw(self, *_: object) -> None:
        with self._reporting(), themed_axes(self._canvas, self._viewer) as axes:
            if self.curve is not None:
                shown = self._shown()
                shown.plot(axes, unit=self._unit)
                if self._picked is not None:
                    axes.axvline(2 * self._picked, color=CURVE, alpha=0.4, linewidth=5)
                self._summary.value = _summary_text(shown, self._unit)

    def _on_click(self, event: Any) -> None:
        if event.xdata is None or event.button != 1 or self._on_pick is None:
            return
        self._picked = radius = min(self.curve.radii, key=lambda each: abs(2 * each - event.xdata))
        self._say(f"Picked the diameter {2 * radius:g} {self._unit} (radius {radius:g}).")
        self._draw()
        with self._reporting():
            self._on_pick(radius)


def _summary_text(curve: Granulometry, unit: str) -> str:
    largest, known = 2 * curve.radii[-1], {q: curve.percentile(q) for q in (10, 50, 90)}
    if curve.unsieved in (0, 1) and math.isnan(known[50]):
        return "Nothing changes within these radii. Try larger ones, or leave the radii empty."
    sizes = ", ".join(
        f"D{q} above {largest:.4g}" if math.isnan(size) else f"D{q} {size:.4g}"
        for q, size in known.items()
    )
    peaks = ", ".join(f"{2 * radius:.4g}" for radius in curve.peaks[:_MOST_PEAKS])
    return f"Diameters: {sizes} {unit}." + f" Most common diameters: {peaks} {unit}." * bool(peaks)
