"""The canvas, the colours and the style of our plots."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib.style
import napari
from matplotlib.backends.backend_qtagg import FigureCanvasQTAgg
from matplotlib.figure import Figure
from napari.utils.theme import get_theme
from qtpy.QtCore import Qt

# Both can be read on a dark and on a light ground, and with any colour vision.
BARS, CURVE = "#3d9be0", "#e07b00"
_FONT_SIZE = 8.5


def new_canvas(inches: tuple[float, float], least: tuple[int, int], tooltip: str) -> Any:
    """Return a canvas to click on, which is at least `least` pixels wide and high."""
    canvas: Any = FigureCanvasQTAgg(Figure(figsize=inches, layout="constrained"))
    canvas.setMinimumSize(*least)
    canvas.setCursor(Qt.CursorShape.CrossCursor)
    canvas.setToolTip(tooltip)
    return canvas


@contextmanager
def themed_axes(canvas: Any, viewer: napari.Viewer) -> Iterator[Any]:
    """Clear the canvas, yield new axes in the colours of the viewer's theme, and redraw."""
    theme = get_theme(viewer.theme)
    ink, ground = theme.text.as_hex(format="long"), theme.background.as_hex(format="long")
    with matplotlib.style.context(plot_style(ink, ground)):
        canvas.figure.clear()
        canvas.figure.set_facecolor(ground)
        yield (axes := canvas.figure.subplots())
        # Ticks that a resize adds are made outside this style.
        axes.tick_params(colors=ink, labelsize=_FONT_SIZE)
    canvas.draw_idle()


def plot_style(ink: str, ground: str) -> list[Any]:
    inked = ("text.color", "axes.edgecolor", "axes.labelcolor", "xtick.color", "ytick.color")
    own = {
        "axes.prop_cycle": f"cycler(color={[BARS, CURVE]})",
        "axes.spines.right": False,
        "axes.spines.top": False,
        "font.size": _FONT_SIZE,
        "legend.edgecolor": "none",
        "svg.fonttype": "none",
    }
    grounds = dict.fromkeys(("axes.facecolor", "figure.facecolor"), ground)
    return ["default", own | grounds | dict.fromkeys(inked, ink)]
