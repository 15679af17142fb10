"""From the release of the mouse to the corrected labels, in a real viewer.

    python benchmarks/proofreading.py

On Linux without a display, put `xvfb-run -a` before it. Drawing the canvas is not counted. In the
second round, another thread searches for suspects all the time, as the panel does after it opens.
"""

import statistics
import threading
import time
from collections.abc import Callable, Iterator
from types import SimpleNamespace
from typing import Any

import harness  # noqa: F401  It keeps these edits out of the user's recovery folder.
import napari
import numpy as np
from napari.utils._proxies import ReadOnlyWrapper
from napari.utils.interactions import mouse_press_callbacks, mouse_release_callbacks
from qtpy.QtCore import QEventLoop
from scipy import ndimage

from napari_morphology._core.calling.updates import Patch
from napari_morphology._core.threads import thread_count, thread_limit
from napari_morphology._editing.actions import SetPixels
from napari_morphology._editing.edits import Scene
from napari_morphology._editing.search import SuspectSearch
from napari_morphology._viewer.demo import settle
from napari_morphology._viewer.layers.adapter import document_of
from napari_morphology._viewer.panels.proofread.panel import ProofreadPanel

SHAPE, TILE, RADIUS, COUNT = (256, 512, 512), (21, 21, 42), 8.5, 5000
TARGET_MS, REPEATS = 50, 15
NAMES = "Merge", "Split", "Move a boundary", "Delete", "Add", "Mark as correct, and go on"
#: Of the two touching balls in a tile.
LEFT, RIGHT = np.array([(10, 10, 13), (10, 10, 28)])


def volume(
    shape: Any = SHAPE, count: int = COUNT
) -> tuple[np.ndarray, np.ndarray, list[np.ndarray]]:
    """An image and its labels, of pairs of touching balls, and the corner of each pair's tile."""
    places = np.moveaxis(np.indices(TILE), 0, -1)
    away = np.stack([np.linalg.norm(places - centre, axis=-1) for centre in (LEFT, RIGHT)])
    pair = np.where(away.min(0) <= RADIUS, away.argmin(0) + 1, 0)
    light = ndimage.gaussian_filter(100.0 * (pair > 0), 1).astype(np.uint8)
    rng = np.random.default_rng(0)
    image, labels = rng.integers(0, 30, shape, np.uint8), np.zeros(shape, np.uint32)
    tiles = rng.permutation(list(np.ndindex(*np.floor_divide(shape, TILE))))[: count // 2]
    for number, corner in enumerate(tiles * TILE):
        box = tuple(map(slice, corner, corner + TILE))
        image[box] += light
        labels[box] = (pair + 2 * number) * (pair > 0)
    return image, labels, list(tiles * TILE)


def stroke_of(
    panel: ProofreadPanel, tool: str, start: np.ndarray, end: np.ndarray
) -> Callable[[], None]:
    """Press the mouse, and return the function that releases it."""
    layer = panel.layer.value

    def event(kind: str, point: np.ndarray) -> Any:
        facts = {"button": 1, "modifiers": (), "pos": (0, 0), "view_direction": None}
        return ReadOnlyWrapper(SimpleNamespace(type=kind, position=point, **facts))

    if panel.tool != tool:
        panel.tool = tool
    mouse_press_callbacks(layer, event("mouse_press", start))
    return lambda: mouse_release_callbacks(layer, event("mouse_release", end))


def timed(panel: ProofreadPanel, words: str, act: Callable[[], None]) -> float:
    """Return the milliseconds from `act` to the panel's sentence, which must have these words."""
    settle(panel)
    loop = QEventLoop()

    def stop(_: Any) -> None:
        loop.quit()

    for signal in (signals := (panel._worker.failed, panel._editor.said)):
        signal.connect(stop)
    start = time.perf_counter()
    act()
    loop.exec()
    took = 1e3 * (time.perf_counter() - start)
    for signal in signals:
        signal.disconnect(stop)
    assert words in panel.status.value, panel.status.value
    return took


def actions(
    viewer: Any, panel: ProofreadPanel, corner: np.ndarray
) -> Iterator[tuple[str, Callable]]:
    """Each with the start of the sentence that it ends in. What comes before it is not timed."""
    document = document_of(panel.layer.value)

    def stroke(tool: str, start: np.ndarray, end: np.ndarray) -> Callable[[], None]:
        return stroke_of(panel, tool, corner + start, corner + end)

    viewer.dims.set_point(0, corner[0] + LEFT[0])
    yield "Merged", stroke("merge", LEFT, RIGHT)
    stroke("cut", LEFT, LEFT)()
    yield "Split", stroke("cut", RIGHT, RIGHT)
    stolen = (corner + RIGHT)[:, None] + np.indices((5, 5, 5)).reshape(3, -1) - [[2], [2], [8]]
    stolen = stolen[:, document.labels[tuple(stolen)] > 0] - [[0], [0], [3]]
    ids = np.full(stolen.shape[1], document.labels[tuple(corner + RIGHT)])
    document.apply(SetPixels(Patch(tuple(stolen), ids)))
    yield "took", stroke("boundary", LEFT, LEFT + np.array([0, 0, 5]))
    yield "Deleted", stroke("delete", RIGHT, RIGHT)
    yield "Added", stroke("add", RIGHT, RIGHT)
    yield "is checked", panel.correct.native.click


def time_gestures(
    viewer: Any, panel: ProofreadPanel, corners: list[np.ndarray]
) -> list[list[float]]:
    """Return the times of each gesture, but for its first use, which loads its kernels."""
    times: dict[str, list[float]] = {}
    for corner in corners:
        for words, act in actions(viewer, panel, corner):
            times.setdefault(words, []).append(timed(panel, words, act))
    return [each[1:] for each in times.values()]


def search_until(stop: threading.Event, scene: Scene) -> None:
    with thread_limit(max(thread_count() // 2, 1)):
        while not stop.is_set():
            SuspectSearch(scene).search_tile(scene)


def main() -> None:
    image, labels, corners = volume()
    viewer = napari.Viewer(show=False)
    viewer.add_image(image)
    viewer.add_labels(labels)
    viewer.screenshot(flash=False)  # Until it has been drawn, napari sends each slice whole.
    start, panel = time.perf_counter(), ProofreadPanel(viewer)
    settle(panel)
    print(f"The panel has searched the volume {time.perf_counter() - start:.1f} s after it opened.")
    alone = time_gestures(viewer, panel, corners[: REPEATS + 1])
    stop = threading.Event()
    threading.Thread(target=search_until, args=(stop, panel._form.scene(with_image=True))).start()
    try:
        beside = time_gestures(viewer, panel, corners[-REPEATS - 1 :])
    finally:
        stop.set()
    columns = "Median, ms | Slowest, ms | Median during a search, ms | Target, ms"
    print(f"| Gesture, {COUNT:,} objects in 256×512×512 | {columns} |\n|---|--:|--:|--:|--:|")
    for name, own, busy in zip(NAMES, alone, beside, strict=True):
        figures = f"{statistics.median(own):.0f} | {max(own):.0f} | {statistics.median(busy):.0f}"
        verdict = " (missed)" * (statistics.median(own) >= TARGET_MS)
        print(f"| {name} | {figures} | {TARGET_MS}{verdict} |")
    viewer.close()


if __name__ == "__main__":
    main()
