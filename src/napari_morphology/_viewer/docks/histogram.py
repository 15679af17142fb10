"""The histogram of one column, on which a range can be dragged."""

import math

import matplotlib
import napari
import numpy as np
from matplotlib.backend_bases import MouseButton
from matplotlib.ticker import MaxNLocator
from matplotlib.widgets import SpanSelector
from psygnal import Signal

from ..._core.arrays import Array
from .plots import BARS, CURVE, new_canvas, themed_axes

COLOURMAP = "viridis"
#: The lowest and the highest value to keep; None for no limit.
Range = tuple[float | None, float | None]

_FEWEST_BINS, _MOST_BINS = 10, 64
# Values that differ by less than this share count as equal, since float32 cannot tell them apart.
_ALIKE = 1e-6


def extent_of(values: Array) -> tuple[float, float]:
    """Return the range of the finite values, which is widened if they are all equal."""
    finite = values[np.isfinite(values)]
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 1.0)
    room = (abs(low) / 10 or 0.5) * (high - low <= _ALIKE * abs(low))
    return low - room, high + room


class Histogram:
    #: Emitted with the range while and after the user drags.
    dragged = Signal(object)

    def __init__(self, viewer: napari.Viewer) -> None:
        self._viewer = viewer
        tooltip = (
            "Drag across a range to hide the objects outside it. Click once to show all again."
        )
        self.canvas = new_canvas((3, 1.6), (220, 130), tooltip)
        self._span: SpanSelector | None = None
        self._extent, self._is_whole = (0.0, 1.0), False

    def draw(self, values: Array, title: str, *, is_key: bool) -> None:
        """Draw the histogram. With `is_key`, the bars have the colours of the objects."""
        self._extent, self._is_whole = extent_of(values), values.dtype.kind != "f"
        edges = self._edges(values.size)
        counts, _ = np.histogram(values[np.isfinite(values)].astype(float), edges)
        middles = (edges[:-1] + edges[1:]) / 2
        scale = matplotlib.colors.Normalize(*self._extent)
        shades = matplotlib.colormaps[COLOURMAP](scale(middles)) if is_key else BARS
        if self._span is not None:
            self._span.disconnect_events()
        with themed_axes(self.canvas, self._viewer) as axes:
            ink = matplotlib.rcParams["text.color"]
            axes.bar(middles, counts, np.diff(edges), color=shades, edgecolor=ink, lw=0.3)
            top = max(1, counts.max()) * 1.05
            if is_key:
                box = (*self._extent, -0.12 * top, -0.03 * top)
                axes.imshow([np.arange(256)], COLOURMAP, aspect="auto", extent=box)
            room = (edges[-1] - edges[0]) / 20
            axes.set(xlim=(edges[0] - room, edges[-1] + room), ylim=(-0.12 * top * is_key, top))
            axes.set_xlabel(title, parse_math=False)
            axes.set_ylabel("count")
            axes.xaxis.set_major_locator(MaxNLocator("auto", integer=self._is_whole))
            axes.yaxis.set_major_locator(MaxNLocator(3, integer=True))
        self._span = SpanSelector(
            axes,
            self._on_drag,
            "horizontal",
            onmove_callback=self._on_drag,
            interactive=True,
            useblit=True,
            button=MouseButton.LEFT,
            props={"facecolor": CURVE, "alpha": 0.25},
            handle_props={"color": CURVE},
        )

    def _edges(self, count: int) -> Array:
        low, high = self._extent
        bins = min(max(round(2 * math.sqrt(count)), _FEWEST_BINS), _MOST_BINS)
        if not self._is_whole or max(-low, high) > 2**40:
            return np.linspace(low, high, bins + 1)
        # Each bar has the same number of whole values.
        low, high = math.ceil(low), math.floor(high)
        width = math.ceil((high - low + 1) / _MOST_BINS)
        return low - 0.5 + width * np.arange(math.ceil((high - low + 1) / width) + 1)

    def mark(self, limits: Range) -> None:
        """Show a range that was typed."""
        if self._span is not None:
            (low, high), (left, right) = limits, self._span.ax.get_xlim()
            self._span.set_visible(limits != (None, None))
            self._span.extents = (left if low is None else low, right if high is None else high)

    def _on_drag(self, start: float, stop: float) -> None:
        """Emit the dragged range. An end beyond all values sets no limit, also for other images."""
        if start == stop:
            self.dragged.emit((None, None))
            return
        lowest, highest = self._extent
        digits = 2 - math.floor(math.log10(highest - lowest))
        low, high = round(float(start), digits), round(float(stop), digits)
        if self._is_whole and math.ceil(start) <= math.floor(stop):
            low, high = math.ceil(start), math.floor(stop)
        self.dragged.emit((low if start > lowest else None, high if stop < highest else None))
