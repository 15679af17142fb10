"""How many strokes `carve` needs for each large cell of an annotated volume.

    python benchmarks/carving.py FOLDER NAME

FOLDER has `images` and `labels`. Each stroke is a line of up to 9 pixels in one slice, through the
deepest point of the largest error: with the object's id where the result lacks pixels, and with the
background's where it has too many.
"""

import sys
from pathlib import Path

import numpy as np
from annotated_sets import iou, pairs

import napari_morphology as nm

LEAST_VOXELS, GOAL, MOST_STROKES = 5000, 0.85, 10


def strokes_needed(image: np.ndarray, cell: np.ndarray, spacing: tuple[float, ...]) -> int:
    markers, found = np.zeros(cell.shape, np.uint8), np.zeros(cell.shape, bool)
    for count in range(1, MOST_STROKES + 1):
        errors = cell & ~found, found & ~cell
        depths = [nm.distance_transform(e, spacing=spacing, border="background") for e in errors]
        kind = int(depths[1].max() > depths[0].max())
        *row, x = np.unravel_index(depths[kind].argmax(), cell.shape)
        line = (*row, slice(max(x - 4, 0), x + 5))
        markers[line][depths[kind][line] >= depths[kind].max() / 2] = kind + 1
        found = nm.carve(image, markers, background=2, spacing=spacing) == 1
        if iou(found, cell) >= GOAL:
            return count
    return MOST_STROKES + 1


def main(folder: str, name: str) -> None:
    _, image, truth, spacing = next(each for each in pairs(Path(folder)) if each[0] == name)
    ids = np.flatnonzero(np.bincount(truth.ravel()) >= LEAST_VOXELS)
    counts = np.array([strokes_needed(image, truth == each, spacing) for each in ids[ids > 0]])
    print(f"{len(counts)} cells of {LEAST_VOXELS:,} voxels or more, to an IoU of {GOAL}:")
    for most in (1, 2, 3, MOST_STROKES):
        print(f"  within {most} strokes: {np.count_nonzero(counts <= most)}")


if __name__ == "__main__":
    main(*sys.argv[1:])
