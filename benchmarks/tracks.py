"""`link_labels` and `measure_tracks` on annotated films, beside laptrack.

    python benchmarks/tracks.py FOLDER

The folder has NAME_labels.tif, with one id for each track, and NAME_parents.csv, with the columns
`label` and `parent`. The ids are shuffled in each frame first. We use no settings. laptrack gets
centroids, and its best of a few limits for each film; its time includes finding the centroids.
"""

import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
import tifffile
from laptrack import LapTrack
from skimage.measure import regionprops_table

import napari_morphology as nm

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))
from lineages import links_and_divisions, parents_in, scores, shuffled

LIMITS = (10, 15, 20)
#: Gives the linked labels and the parents. Its time does not count.
Later = Callable[[], tuple[np.ndarray, dict]]


def ours(film: np.ndarray) -> Later:
    linked = nm.link_labels(film)
    table = nm.measure_tracks(linked)
    return lambda: (linked, parents_in(table))


def theirs(film: np.ndarray, limit: float) -> Later:
    points = pd.concat(
        pd.DataFrame(regionprops_table(frame, properties=["label", "centroid"])).assign(frame=at)
        for at, frame in enumerate(film)
    )
    tracker = LapTrack(cutoff=limit**2, splitting_cutoff=limit**2, gap_closing_cutoff=limit**2)
    tracks, splits, _ = tracker.predict_dataframe(points, ["centroid-0", "centroid-1"])

    def as_labels() -> tuple[np.ndarray, dict]:
        linked = np.zeros_like(film)
        for at, rows in tracks.reset_index(drop=True).groupby("frame"):
            table = np.zeros(film.max() + 1, film.dtype)
            table[rows["label"]] = rows["track_id"] + 1
            linked[at] = table[film[at]]
        pairs = splits[["child_track_id", "parent_track_id"]].to_numpy() + 1 if len(splits) else []
        return linked, dict(map(tuple, pairs))

    return as_labels


def measured(film: np.ndarray, truth: tuple, tracker: Callable, *settings: float) -> tuple:
    start = time.perf_counter()
    result = tracker(film, *settings)
    seconds = time.perf_counter() - start
    return *scores(links_and_divisions(film, *result()), truth), seconds


def main(folder: Path) -> None:
    print("| Film | Tracker | Links, Jaccard | Divisions, F1 | Seconds |")
    print("|---|---|--:|--:|--:|")
    for path in sorted(folder.glob("*_labels.tif")):
        name, labels = path.name.removesuffix("_labels.tif"), tifffile.imread(path)
        parents, film = parents_in(pd.read_csv(folder / f"{name}_parents.csv")), shuffled(labels)
        truth = links_and_divisions(film, labels, parents)
        ours(film[:3])  # Compiles the kernels.
        rows = {"ours": measured(film, truth, ours)}
        with warnings.catch_warnings(action="ignore"):
            tried = {limit: measured(film, truth, theirs, limit) for limit in LIMITS}
        best = max(tried, key=tried.__getitem__)
        rows[f"laptrack, {best} pixels"] = tried[best]
        for tracker, (links, divisions, seconds) in rows.items():
            print(
                f"| {name} | {tracker} | {links:.4f} | {divisions:.3f} | {seconds:.2f} |",
                flush=True,
            )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
