"""A recipe's score on annotated images, beside that of a plain scikit-image pipeline.

    python benchmarks/annotated.py FOLDER [--recipe nuclei] [--part held-out] [--overlays DIR]

FOLDER has `images` and `labels`, whose files have the same names before the ending. Every third
image in the order of the names, from the second on, is held out from tuning. The scores are F1 at
an IoU of 0.5, as a Markdown table with a row for each source, which is a name up to "_".
"""

import argparse
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from skimage import filters, io, segmentation

import napari_morphology as nm
from napari_morphology._recipes.assignments import with_assignments
from napari_morphology._recipes.fitting import labels_output

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))
from nuclei_fields import Field, plain_results

OVERLAYS = 12


def files_by_name(folder: Path) -> dict[str, Path]:
    return {path.stem: path for path in sorted(folder.iterdir()) if not path.name.startswith(".")}


def annotated_files(folder: Path, part: str) -> dict[str, tuple[Path, Path]]:
    if not ((folder / "images").is_dir() and (folder / "labels").is_dir()):
        sys.exit(f"{folder} must hold the folders images and labels.")
    images, labels = files_by_name(folder / "images"), files_by_name(folder / "labels")
    if lacking := images.keys() - labels.keys():
        sys.exit(f"There are no labels for {', '.join(sorted(lacking))}.")
    held_out = set(list(images)[1::3])
    return {
        name: (path, labels[name])
        for name, path in images.items()
        if part == "all" or (name in held_out) == (part == "held-out")
    }


def plain_labels(image: nm.CalibratedImage, truth: np.ndarray) -> np.ndarray:
    """A Gaussian, Otsu's level and a watershed of the distance, told the true median diameter."""
    sides = np.array([image.spacing.get(axis, 1) for axis in image.axes], float)
    spacing = tuple(sides / sides[-1])
    diameters = nm.measure_objects(truth, spacing=spacing)["equivalent_diameter"]
    field = Field(np.asarray(image.data), truth, diameters.median() if truth.any() else 12, spacing)
    return next(plain_results(field, [0.06], [None], [filters.threshold_otsu], [0.3]))


def counts(labels: np.ndarray, truth: np.ndarray) -> dict[str, float]:
    table = nm.compare_labels(labels, truth)
    found, errors = (table["outcome"] == "found").sum(), table["error"][table["outcome"] != "found"]
    true, own = np.count_nonzero(table["label"]), np.count_nonzero(table["match"])
    f1 = 2 * found / (true + own) if true + own else 1
    kinds = {kind: (errors == kind).sum() for kind in ("merged", "split", "missed", "spurious")}
    return {"f1": f1, "found": found, "true": true, "own": own} | kinds


def summary(name: str, rows: pd.DataFrame) -> str:
    total = rows.sum(numeric_only=True)
    cells = [
        name,
        len(rows),
        f"{total['true']:,.0f}",
        f"{rows['f1'].mean():.3f}",
        f"{2 * total['found'] / (total['true'] + total['own']):.3f}",
        (rows["f1"] < 0.5).sum(),
        *(f"{total[kind]:,.0f}" for kind in ("merged", "split", "missed", "spurious")),
    ]
    return f"| {' | '.join(map(str, cells))} |"


def save_overlay(path: Path, pixels: np.ndarray, labels: np.ndarray, truth: np.ndarray) -> None:
    """Right outlines are blue, wrong ones red, and those that they should have had green."""
    low, high = np.nanpercentile(pixels, [1, 99.5])
    gray = np.nan_to_num((pixels - low) / (high - low or 1)).clip(0, 1) ** 0.7
    picture = np.repeat(np.uint8(255 * gray)[..., np.newaxis], 3, axis=-1)
    middle = (len(pixels) // 2,) * (pixels.ndim - 2)
    for objects, colour in [
        (labels, (0, 130, 255)),
        (nm.unmatched_objects(truth, labels), (0, 255, 0)),
        (nm.unmatched_objects(labels, truth), (255, 0, 0)),
    ]:
        picture[middle][segmentation.find_boundaries(objects[middle], mode="inner")] = colour
    io.imsave(path, picture[middle], check_contrast=False)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--recipe", default="nuclei")
    parser.add_argument("--set", action="append", default=[], metavar="STEP.KEY=VALUE")
    parser.add_argument("--channel", type=int, help="the channel to work on, from 0")
    parser.add_argument("--part", choices=["all", "tuning", "held-out"], default="all")
    parser.add_argument("--overlays", type=Path, help="a folder for pictures of the worst images")
    parser.add_argument("--csv", type=Path, help="a file for the score of each image")
    parser.add_argument("--no-plain", action="store_true", help="leave out the plain pipeline")
    options = parser.parse_args()
    warnings.simplefilter("ignore", nm.MorphologyWarning)
    recipe = with_assignments(nm.Recipe.load(options.recipe), options.set)
    files, output, rows = annotated_files(options.folder, options.part), labels_output(recipe), []

    def run(name: str) -> tuple[nm.CalibratedImage, np.ndarray, np.ndarray]:
        image, truth = map(nm.read_image, files[name])
        image = image if options.channel is None else image.channel(options.channel)
        return image, np.asarray(recipe.run(image)[output.name].data), np.asarray(truth.data)

    started = time.perf_counter()
    for name in files:
        image, labels, truth = run(name)
        results = {options.recipe: labels}
        if not options.no_plain:
            results["plain"] = plain_labels(image, truth)
        rows += [
            {"image": name, "method": by} | counts(each, truth) for by, each in results.items()
        ]
    table = pd.DataFrame(rows)
    print("| Images | Count | Objects | Mean F1 | Pooled F1 | Below 0.5 ", end="")
    print("| Merged | Split | Missed | Spurious |\n|---" + "|--:" * 9 + "|")
    for method, own in table.groupby("method", sort=False):
        sources = own.groupby(own["image"].str.partition("_")[0])
        for source, group in sources if 1 < len(sources) < len(own) else ():
            print(summary(f"{method}, {source}", group))
        print(summary(f"{method}, all", own))
    worst = table[table["method"] == options.recipe].nsmallest(OVERLAYS, "f1")
    print("\nWorst:", ", ".join(f"{row.image} {row.f1:.2f}" for row in worst.itertuples()))
    print(f"Took {time.perf_counter() - started:.0f} s.")
    if options.csv:
        nm.write_csv(table, options.csv)
    if options.overlays:
        options.overlays.mkdir(parents=True, exist_ok=True)
        for name in worst["image"]:
            image, labels, truth = run(name)
            save_overlay(options.overlays / f"{name}.png", np.asarray(image.data), labels, truth)


if __name__ == "__main__":
    main()
