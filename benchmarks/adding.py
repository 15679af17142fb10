"""How often one click of Add gives an annotated object.

    python benchmarks/adding.py FOLDER [--each N] [--half 0|1]

FOLDER has `images` and `labels`. An object is taken from the annotation and clicked at its centre.
The others stay labelled, or in a second run none does. `--each` draws so many objects from each
image. `--half 0` takes the first, third… image, which were used for tuning.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from annotated_sets import Array, Spacing, middle, pairs

from napari_morphology._operations.segmentation.proofreading.candidates import find_candidates
from napari_morphology._operations.segmentation.proofreading.crops import Crops
from napari_morphology._operations.segmentation.proofreading.looks import chosen_look

#: By the number of axes: the least size of an object, and the IoU that counts as found.
GOALS = {2: (50, 0.8), 3: (2000, 0.7)}


def ious_by_step(
    labels: Array, image: Array, own: Array, spacing: Spacing, steps: tuple
) -> list[float]:
    look = chosen_look("auto", labels, image)
    crops = Crops(labels.__getitem__, image.__getitem__, labels.shape, spacing, look, min(spacing))
    if (candidates := find_candidates(crops, middle(own)[np.newaxis])) is None:
        return [0]
    found = [candidates.at(step) for step in steps]
    shared = [own[each.box][each.mask].sum() for each in found]
    return [n / (own.sum() + each.pixels - n) for n, each in zip(shared, found, strict=True)]


def main(folder: Path, each: int, half: int | None, name: str) -> None:
    rng, rows = np.random.default_rng(0), []
    for number, (stem, image, truth, spacing) in enumerate(pairs(folder)):
        least, goal = GOALS[truth.ndim]
        ids = np.setdiff1d(np.flatnonzero(np.bincount(truth.ravel()) >= least), [0])
        chosen = rng.permutation(ids)[:each]
        for label in chosen if half in (None, number % 2) and name in stem else ():
            own = truth == label
            among = ious_by_step(truth * ~own, image, own, spacing, (0, -2, -1, 1, 2))
            alone = ious_by_step(truth * 0, image, own, spacing, (0,))
            rows.append(
                {
                    "first": among[0] > goal,
                    "within two steps": max(among) > goal,
                    "first, with no other label": alone[0] > goal,
                    "weight": len(ids) / len(chosen),
                    "is_cut": own.sum() != own[(slice(1, -1),) * own.ndim].sum(),
                }
            )
    table = pd.DataFrame(rows)
    weight, is_cut = table.pop("weight"), table.pop("is_cut")
    shares = {
        "of the drawn objects": table.mean(),
        "of those away from the border": table[~is_cut].mean(),
        "weighted by the objects in each image": table.mul(weight, axis=0).sum() / weight.sum(),
    }
    print(f"{len(table)} objects", pd.DataFrame(shares).T.round(3).to_string(), sep="\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--each", type=int, default=6)
    parser.add_argument("--half", type=int, choices=(0, 1))
    parser.add_argument("--name", default="", help="Take only the files with this in their name.")
    main(**vars(parser.parse_args()))
