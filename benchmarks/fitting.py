"""Whether fitting a recipe on one annotated image improves the others of its kind.

    python benchmarks/fitting.py FOLDER NAME NAME... [--recipe nuclei]

FOLDER is as for annotated.py, and the names are those of images of one kind. The recipe is fitted
on each in turn, and scored on all the others: the mean F1 at an IoU of 0.5 and of 0.7.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
from annotated import annotated_files

import napari_morphology as nm
from napari_morphology._operations.objects.object_relations import score_table
from napari_morphology._recipes.fitting import fit_recipe, labels_output


def scores(recipe: nm.Recipe, image: nm.CalibratedImage, truth: nm.CalibratedImage) -> list[float]:
    labels = recipe.run(image)[labels_output(recipe).name].data
    tables = (nm.compare_labels(labels, truth.data, min_iou=iou) for iou in (0.5, 0.7))
    return [score_table(table)["f1"][0] for table in tables]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="+")
    parser.add_argument("--recipe", default="nuclei")
    options = parser.parse_args()
    warnings.simplefilter("ignore", nm.MorphologyWarning)
    recipe, files = nm.Recipe.load(options.recipe), annotated_files(options.folder, "all")
    pairs = {name: [nm.read_image(path) for path in files[name]] for name in options.names}
    default, rows = {name: scores(recipe, *pair) for name, pair in pairs.items()}, []
    print("| Fitted on | Others at 0.5 | Others at 0.7 | Changes |\n|---|--:|--:|---|")

    def print_row(name: str, before: np.ndarray, after: np.ndarray, changes: str) -> None:
        cells = (f"{old:.3f} → {new:.3f}" for old, new in zip(before, after, strict=True))
        print(f"| {name} | {' | '.join(cells)} | {changes} |", flush=True)

    for name, (image, truth) in pairs.items():
        fitting = fit_recipe(recipe, [({recipe.inputs[0].name: image}, truth)])
        others = [each for each in pairs if each != name]
        before = after = np.mean([default[each] for each in others], axis=0)
        if fitting.changes:
            after = np.mean([scores(fitting.recipe, *pairs[each]) for each in others], axis=0)
        rows.append((before, after))
        changes = ", ".join(f"{key}={new}" for key, (_, new) in fitting.changes.items())
        print_row(name, before, after, changes)
    print_row("Mean", *np.mean(rows, axis=0), "")


if __name__ == "__main__":
    main()
