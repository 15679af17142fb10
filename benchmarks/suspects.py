"""How well `suspect_objects` finds the errors of a segmentation, and how often its fix is right.

    python benchmarks/suspects.py FOLDER RESULTS

FOLDER has `images` and `labels`. RESULTS has the segmentation of some images, as NAME.tif. An
object is wrong if no annotated one matches it at an IoU above 0.5. An annotated object is missed if
three quarters of it have no label. A fix is right if it lowers the number of unmatched objects.
Images in which most objects are wrong are left out: they need other settings, and not proofreading.
"""

import math
import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from annotated_sets import Array, Spacing, ious, mistakes, overlaps, pairs

import napari_morphology as nm
from napari_morphology._editing import suspects
from napari_morphology._editing.document import Document
from napari_morphology._editing.edits import Scene
from napari_morphology._editing.frames import FrameView
from napari_morphology._editing.index import ObjectIndex
from napari_morphology._editing.search import SuspectSearch
from napari_morphology._operations.segmentation.proofreading.looks import chosen_look


def proposals(labels: Array, image: Array, spacing: Spacing, count: int) -> Iterator[tuple]:
    """Yield the first suspects as the panel shows them, each with the labels after its fix."""
    views = [FrameView(each, (None,) * labels.ndim) for each in (labels, image)]
    look = chosen_look("auto", labels, image)
    scene = Scene(views[0], ObjectIndex(labels), spacing, views[1], look, min(spacing))
    findings = SuspectSearch(scene).results(scene)
    found = [*suspects.of_objects(scene, findings.ranking, set())]
    found += suspects.of_places(scene, findings, {})
    for suspect in sorted(found, key=lambda each: -each.score)[:count]:
        if suspect.fix is not None:
            document = Document(labels.copy())
            try:
                document.apply(*suspect.fix(scene).actions)
            except nm.MorphologyError:
                continue
            yield suspect, document.labels


def score(labels: Array, image: Array, truth: Array, spacing: Spacing) -> Counter | None:
    shared = overlaps(labels, truth)
    present, sizes = shared.sum(1) > 0, shared.sum(0)
    is_wrong, is_missed = present & (ious(shared).max(1) <= 0.5), shared[0] > 0.75 * sizes
    is_wrong[0] = is_missed[0] = present[0] = False
    if is_wrong.sum() > present.sum() / 2 and labels.ndim == 2:
        return None
    table = nm.suspect_objects(labels, image=image, spacing=spacing)
    by_solidity = nm.measure_objects(labels).sort_values("solidity").label.to_numpy()
    fifth, places = math.ceil(len(table) / 5), table[table.label == 0].filter(like="centroid")
    under = truth[tuple((places.to_numpy() / spacing).round().astype(int).T)]
    hit, is_large = np.unique(under), is_missed & (sizes >= 50)
    counts = Counter(
        {
            "images": 1,
            "objects": present.sum(),
            "wrong": is_wrong.sum(),
            "wrong, in the first fifth": is_wrong[table.label[:fifth]].sum(),
            "the same by solidity": is_wrong[by_solidity[: math.ceil(present.sum() / 5)]].sum(),
            "missed, of 50 pixels or more": is_large.sum(),
            "of these, with a row": is_large[hit].sum(),
            "false rows for missed objects": len(under) - is_missed[hit].sum(),
        }
    )
    before = mistakes(labels, truth)
    for suspect, fixed in proposals(labels, image, spacing, fifth):
        kind, is_right = suspect.key[0], mistakes(fixed, truth) < before
        counts.update({f"{kind}: proposed": 1, f"{kind}: right": int(is_right)})
        if is_wrong[suspect.label]:
            counts.update({"proposed for a wrong object": 1, "of these, right": int(is_right)})
    return counts


def main(folder: str, results: str) -> None:
    halves = {"for tuning": Counter(), "kept aside": Counter()}
    for number, (name, image, truth, spacing) in enumerate(pairs(Path(folder))):
        if (path := Path(results) / f"{name}.tif").exists():
            labels = np.asarray(nm.read_image(path).data).astype(np.int32)
            counts = score(labels, image, truth, spacing) or {"images left out": 1}
            list(halves.values())[number % 2].update(counts)
    table = pd.DataFrame(halves).fillna(0).astype(int)
    print(table.assign(all=table.sum(axis=1)).to_string())


if __name__ == "__main__":
    main(*sys.argv[1:])
