"""Paint and proofread with real mouse events, kill the viewer at random moments, and recover.

    python scripts/kills.py IMAGE LABELS [KILLS]

Nobody presses Save. After each kill, a new viewer presses Recover and goes on. Its labels and
checked objects must equal a state that the killed one went through. The script prints how old the
oldest lost edit was. On Linux without a display, put `xvfb-run -a` before it.
"""

import os
import queue
import random
import subprocess
import sys
import tempfile
import threading
import time
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

SUPPORT = Path(__file__).parents[1] / "tests" / "support"


class Kill(NamedTuple):
    edits: int
    recovered_edits: int
    lost_seconds: float


def work_until_killed(image: str, labels: str, seed: int, mode: str) -> None:
    """Print the time and a checksum of each state, the first one as it was opened or recovered."""
    sys.path.insert(0, str(SUPPORT))
    import napari
    from proofreading import gesture, key, open_panel
    from viewer_tools import click, drag

    from napari_morphology._files.images import read_image
    from napari_morphology._viewer.demo import settle
    from napari_morphology._viewer.layers.adapter import document_of
    from napari_morphology._viewer.layers.opening import file_layers
    from napari_morphology._viewer.panels.index import show_panel
    from napari_morphology._viewer.work.keeper import keeper_of

    viewer, rng = napari.Viewer(), np.random.default_rng(seed)
    if mode == "start":
        backdrop = viewer.add_layer(file_layers(read_image(image), Path(image))[0])
        place = {name: getattr(backdrop, name) for name in ("scale", "units", "axis_labels")}
        viewer.add_labels(read_image(labels).data, name="labels", **place)
    else:
        settle(saving := show_panel(viewer, "Save work"))
        click(saving, "recover")
    layer, keeper = viewer.layers["labels"], keeper_of(viewer)
    document = document_of(layer)

    def report(*_: Any) -> None:
        checked = repr(sorted(mark.label for mark in document.checked)).encode()
        print("state", time.time(), zlib.crc32(layer.data, zlib.crc32(checked)), flush=True)

    report()
    if mode == "look":
        os._exit(0)
    document.changed.connect(report)
    viewer.layers.selection.active = layer
    panel = open_panel(viewer)
    while True:
        start = rng.integers(2, np.subtract(layer.data.shape, 1))
        end = np.clip(
            start + rng.integers(-20, 21, len(start)), 2, np.subtract(layer.data.shape, 2)
        )
        stroke = [tuple(start), (*start[:-2], *end[-2:])]
        choice = rng.choice(["paint", "paint", "erase", "merge", "delete", "correct", "undo"])
        if choice in ("paint", "erase"):
            viewer.dims.set_point(0, layer.data_to_world(start)[0])
            layer.mode, layer.selected_label = choice, int(rng.integers(1, 200))
            drag(viewer, layer, *stroke)
        elif choice == "correct":
            key(viewer, panel, "next")
            key(viewer, panel, "correct")
        elif choice == "undo":
            click(panel, "undo")
        else:
            gesture(viewer, panel, choice, stroke if choice == "merge" else stroke[:1])
        if keeper.unnamed and keeper.unnamed.saved_at:
            print("kept", flush=True)


def _run(arguments: list[Any], folder: Path, seconds: float) -> tuple[list[list[str]], float]:
    """Kill the viewer so long after it first kept an edit. Return its states and that moment."""
    command = [sys.executable, __file__, "--viewer", *map(str, arguments)]
    variables = os.environ | {"NAPARI_MORPHOLOGY_RECOVERY": str(folder / "recovery")}
    variables["NAPARI_MORPHOLOGY_WARM_UP"] = "0"
    lines: list[str] = []
    ready: queue.Queue[None] = queue.Queue()
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=variables) as viewer:

        def read() -> None:
            for line in viewer.stdout:
                lines.append(line)
                if line == "kept\n":
                    ready.put(None)
            ready.put(None)

        (reader := threading.Thread(target=read)).start()
        try:
            ready.get(timeout=600)
            time.sleep(seconds)
            assert arguments[-1] == "look" or viewer.poll() is None, "The viewer ended by itself."
        finally:
            killed_at = time.time()
            viewer.kill()
            reader.join()
    return [line.split()[1:] for line in lines if line.startswith("state")], killed_at


def kill_and_recover(
    image: Path, labels: Path, folder: Path, kills: int, longest_seconds: float = 6
) -> Iterator[Kill]:
    moments = random.Random(0)
    before, killed_at = _run(
        [image, labels, 0, "start"], folder, moments.uniform(0, longest_seconds)
    )
    for number in range(1, kills + 1):
        mode, seconds = "recover", moments.uniform(0, longest_seconds)
        if number == kills:
            mode, seconds = "look", 0
        after, next_kill = _run([image, labels, number, mode], folder, seconds)
        matches = [at for at, (_, checksum) in enumerate(before) if checksum == after[0][1]]
        assert matches, f"Kill {number}: the recovered state is none that the viewer had."
        lost = before[matches[-1] + 1 :]
        yield Kill(len(before) - 1, matches[-1], killed_at - float(lost[0][0]) if lost else 0)
        before, killed_at = after, next_kill


if __name__ == "__main__":
    if sys.argv[1] == "--viewer":
        work_until_killed(sys.argv[2], sys.argv[3], int(sys.argv[4]), sys.argv[5])
    with tempfile.TemporaryDirectory() as scratch:
        image, labels, count = *map(Path, sys.argv[1:3]), int([*sys.argv[3:], 20][0])
        for kill in kill_and_recover(image, labels, Path(scratch), count):
            print(f"{kill.recovered_edits} of {kill.edits} edits, {kill.lost_seconds:.1f} s lost")
