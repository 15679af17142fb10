"""F1 against key presses in the Proofread panel, going by suspects and going by id.

    python benchmarks/guided.py FOLDER RESULTS

FOLDER and RESULTS are as for `suspects.py`. It takes the first ten images that were not used for
tuning, have 30 objects or more, and have an F1 from 0.6 to 0.95. A script that knows the annotation
sends real key and mouse events to a window of 1366×768. It accepts a fix that is right, makes a
gesture if one helps, and else marks the object as correct. A click or a stroke counts as a press.
"""

import itertools
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import harness  # noqa: F401  It keeps these edits out of the user's recovery folder.
import napari
import numpy as np
import pandas as pd
from annotated_sets import Array, ious, middle, mistakes, overlaps, pairs

import napari_morphology as nm
from napari_morphology._editing.document import Document
from napari_morphology._viewer.demo import settle
from napari_morphology._viewer.panels.index import PROOFREADING, show_panel

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))
from proofreading import key
from viewer_tools import drag

PRESSES = 0, 5, 10, 20, 40


def f1(labels: Array, truth: Array) -> float:
    found = 2 * np.count_nonzero(ious(overlaps(labels, truth)) > 0.5)
    return found / (found + mistakes(labels, truth))


def gesture_for(label: int, labels: Array, truth: Array) -> tuple[str, list[list[Array]]] | None:
    """Return the tool and the strokes that correct an object, if it needs any."""
    shared, own = overlaps(labels, truth), labels == label
    held = np.flatnonzero(shared[label, 1:] > shared[:, 1:].sum(0) / 2) + 1
    if len(held) > 1:
        return "cut", [[middle(own & (truth == each))] for each in held[:2]]
    if ious(shared)[label].max() > 0.5:
        return None
    if (true := shared[label].argmax()) == 0:
        return "delete", [[middle(own)]]
    others = np.setdiff1d(np.flatnonzero(shared.argmax(1) == true), [0, label])
    return ("merge", [[middle(own), middle(labels == others[0])]]) if len(others) else None


def presses(viewer: napari.Viewer, panel: Any, truth: Array) -> Iterator[None]:
    """Proofread, and yield after each press."""
    layer, guide = panel.layer.value, panel._editor.guide
    yield key(viewer, panel, "next")
    while guide.current is not None:
        labels, label, trial = layer.data, guide.current.label, Document(layer.data.copy())
        trial.apply(*(guide.fix.actions if guide.fix else ()))
        if mistakes(trial.labels, truth) < mistakes(labels, truth):
            yield key(viewer, panel, "accept")
        elif label and (needed := gesture_for(label, labels, truth)):
            if panel.tool != needed[0]:
                yield key(viewer, panel, needed[0])
            for stroke in needed[1]:
                drag(viewer, layer, *stroke)
                yield settle(panel)
            yield key(viewer, panel, "next")
        else:
            yield key(viewer, panel, "correct")


def chosen_images(folder: Path, results: Path) -> Iterator[tuple[str, Array, Array, Array]]:
    for name, image, truth, _ in itertools.islice(pairs(folder), 1, None, 2):
        labels = np.asarray(nm.read_image(results / f"{name}.tif").data).astype(np.int32)
        if len(np.unique(truth)) > 30 and 0.6 <= f1(labels, truth) <= 0.95:
            yield name, image, truth, labels


def main(folder: str, results: str) -> None:
    viewer, rows = napari.Viewer(), {}
    viewer.window.resize(1366, 768)
    panel, window = show_panel(viewer, PROOFREADING.title), viewer.window.main_menu.window()
    window.setUpdatesEnabled(False)  # Without a graphics card, drawing would take most of the time.
    for name, image, truth, labels in itertools.islice(
        chosen_images(Path(folder), Path(results)), 10
    ):
        for order in ("suspects", "ids"):
            viewer.layers.clear()
            viewer.add_image(image)
            layer = viewer.add_labels(labels.copy())
            layer.selected_label, panel.order.value = 0, order
            settle(panel)
            steps = itertools.islice(presses(viewer, panel, truth), PRESSES[-1])
            scores = [f1(labels, truth), *(f1(layer.data, truth) for _ in steps)]
            rows[order, name] = [scores[min(count, len(scores) - 1)] for count in PRESSES]
            print(name, order, np.round(rows[order, name], 3), flush=True)
    print(f"Mean F1 after so many presses, in a window of {window.width()}×{window.height()}:")
    print(pd.DataFrame(rows, PRESSES).T.groupby(level=0).mean().round(3).to_string())
    viewer.close()


if __name__ == "__main__":
    main(*sys.argv[1:])
