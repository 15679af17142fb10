"""From the release of the mouse to the corrected labels, in a real viewer.

    python benchmarks/proofreading.py

On Linux without a display, put `xvfb-run -a` before it. Drawing the canvas is not counted.
"""

import statistics
import time
from collections.abc import Callable, Iterator
from types import SimpleNamespace
from typing import Any

import napari
import numpy as np
from napari.utils._proxies import ReadOnlyWrapper
from napari.utils.interactions import mouse_press_callbacks, mouse_release_callbacks
from qtpy.QtCore import QEventLoop
from scipy import ndimage

from napari_morphology._viewer.demo import settle
from napari_morphology._viewer.panels.proofread.panel import ProofreadPanel

SHAPE, TILE, RADIUS, COUNT = (256, 512, 512), (21, 21, 42), 8.5, 5000
TARGET_MS, REPEATS = 50, 15
#: Of the two touching balls in a tile.
LEFT, RIGHT = np.array([(10, 10, 13), (10, 10, 28)])


def volume() -> tuple[np.ndarray, np.ndarray, list[np.ndarray]]:
    """An image and its labels, of pairs of touching balls, and the corner of each pair's tile."""
    places = np.moveaxis(np.indices(TILE), 0, -1)
    away = np.stack([np.linalg.norm(places - centre, axis=-1) for centre in (LEFT, RIGHT)])
    pair = np.where(away.min(0) <= RADIUS, away.argmin(0) + 1, 0)
    light = ndimage.gaussian_filter(100.0 * (pair > 0), 1).astype(np.uint8)
    rng = np.random.default_rng(0)
    image, labels = rng.integers(0, 30, SHAPE, np.uint8), np.zeros(SHAPE, np.uint32)
    tiles = rng.permutation(list(np.ndindex(*np.floor_divide(SHAPE, TILE))))[: COUNT // 2]
    for number, corner in enumerate(tiles * TILE):
        box = tuple(map(slice, corner, corner + TILE))
        image[box] += light
        labels[box] = (pair + 2 * number) * (pair > 0)
    return image, labels, list(tiles * TILE)


def actions(
    viewer: Any, panel: ProofreadPanel, corner: np.ndarray
) -> Iterator[tuple[str, Callable]]:
    """Each with the start of the sentence that it ends in. What comes before it is not timed."""
    layer = panel.layer.value

    def event(kind: str, point: np.ndarray) -> Any:
        facts = {"button": 1, "modifiers": (), "pos": (0, 0), "view_direction": None}
        return ReadOnlyWrapper(SimpleNamespace(type=kind, position=corner + point, **facts))

    def stroke(tool: str, start: np.ndarray, end: np.ndarray) -> Callable[[], None]:
        if panel.tool != tool:
            panel.tool = tool
        mouse_press_callbacks(layer, event("mouse_press", start))
        return lambda: mouse_release_callbacks(layer, event("mouse_release", end))

    viewer.dims.set_point(0, corner[0] + LEFT[0])
    yield "Merged", stroke("merge", LEFT, RIGHT)
    stroke("cut", LEFT, LEFT)()
    yield "Split", stroke("cut", RIGHT, RIGHT)
    stolen = (corner + RIGHT)[:, None] + np.indices((5, 5, 5)).reshape(3, -1) - [[2], [2], [8]]
    stolen = stolen[:, layer.data[tuple(stolen)] > 0]
    layer.data_setitem(tuple(stolen - [[0], [0], [3]]), layer.data[tuple(corner + RIGHT)])
    yield "took", stroke("boundary", LEFT, LEFT + np.array([0, 0, 5]))
    yield "Deleted", stroke("delete", RIGHT, RIGHT)
    yield "Added", stroke("add", RIGHT, RIGHT)
    yield "is checked", panel.correct.native.click


def main() -> None:
    image, labels, corners = volume()
    viewer = napari.Viewer(show=False)
    viewer.add_image(image)
    viewer.add_labels(labels)
    viewer.screenshot(flash=False)  # Until it has been drawn, napari sends each slice whole.
    panel, loop = ProofreadPanel(viewer), QEventLoop()
    panel._worker.failed.connect(loop.quit)
    panel._reader.said.connect(lambda: loop.quit())
    times: dict[str, list[float]] = {}
    for corner in corners[: REPEATS + 1]:
        for words, act in actions(viewer, panel, corner):
            settle(panel)
            start = time.perf_counter()
            act()
            loop.exec()
            times.setdefault(words, []).append(1e3 * (time.perf_counter() - start))
            assert words in panel.status.value, panel.status.value
    print(f"| Gesture, {COUNT:,} objects in 256×512×512 | Median, ms | Slowest, ms | Target, ms |")
    print("|---|--:|--:|--:|")
    names = "Merge", "Split", "Move a boundary", "Delete", "Add", "Mark as correct, and go on"
    # The first of each loads its kernels.
    for name, (_, *own) in zip(names, times.values(), strict=True):
        verdict = " (missed)" * (statistics.median(own) >= TARGET_MS)
        print(f"| {name} | {statistics.median(own):.0f} | {max(own):.0f} | {TARGET_MS}{verdict} |")
    viewer.close()


if __name__ == "__main__":
    main()
