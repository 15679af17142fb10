"""The recipe `fibres` on annotated images, beside a plain threshold of the ridge filter.

    python benchmarks/fibres.py FOLDER [--retinas]

The folder has images/ and labels/, and perhaps second_observer/, with the same file names. With
--retinas, each image is inverted and gets NaN outside its field of view. Lengths and widths are
given over those of the labels, whose centre lines are not pruned.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import napari_morphology as nm

#: Outside the field of view, a retina's image is no brighter than this.
BLACK = 5


def scores(mask: np.ndarray, skeleton: np.ndarray, truth: np.ndarray) -> dict[str, float]:
    own, true = (
        nm.summarize_skeleton(lines, mask=objects, together=True).sum()
        for lines, objects in ((skeleton, mask), (nm.skeletonize(truth), truth))
    )
    return {
        "Dice": 2 * (mask & truth).sum() / (mask.sum() + truth.sum()),
        "length": own["length"] / true["length"],
        "width": own["radius_mean"] / true["radius_mean"],
        "on a label": nm.dilation(truth, nm.disk(2))[skeleton].mean(),
    }


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("--retinas", action="store_true")
    options, recipe, rows = parser.parse_args(), nm.Recipe.load("fibres"), {}
    for path in sorted((options.folder / "images").iterdir()):
        image = nm.read_image(path)
        if options.retinas:
            in_view = nm.fill_holes(image.data > BLACK)
            image = replace(image, data=np.where(in_view, -image.data.astype(np.float32), np.nan))
        results, truth = recipe.run(image), nm.read_image(options.folder / "labels" / path.name)
        plain = nm.threshold(nm.ridge_filter(image.data, [4, 8, 16]))
        plain = nm.fill_holes(nm.filter_by_size(plain, min_size=100), max_size=30)
        found = {
            "fibres": (results["mask"].data, results["skeleton"].data),
            "Otsu's threshold of the ridge filter": (plain, nm.skeletonize(plain)),
        }
        if (second := options.folder / "second_observer" / path.name).exists():
            mask = nm.read_image(second).data > 0
            found["second observer"] = mask, nm.skeletonize(mask)
        rows |= {(name, path.stem): scores(*each, truth.data > 0) for name, each in found.items()}
    table = pd.DataFrame(rows).T
    print(table.loc["fibres"].round(2), table.groupby(level=0).mean().round(3), sep="\n\n")


if __name__ == "__main__":
    main()
