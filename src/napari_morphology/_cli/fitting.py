"""Fitting a recipe in the terminal."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path

import typer

from .._core.errors import MorphologyError
from .._core.jobs import Job
from .._files.calibrated import CalibratedImage
from .._files.images import image_name, is_store, read_image
from .._recipes.batch.sources import find_files
from .._recipes.fitting import FitResult, fit_recipe
from .._recipes.recipe import Recipe
from .terminal import progress_bar


def fit_and_report(
    recipe: Recipe, images: Path, labels: Path, out: Path, read: Callable[[Path], CalibratedImage]
) -> None:
    if out.is_dir() or out.suffix.lower() not in (".yaml", ".yml") or not out.parent.is_dir():
        raise MorphologyError(f"--out is {out}. Name a .yaml file in a folder that exists.")
    pairs, job = _pairs(images, labels), Job()
    examples = [({recipe.inputs[0].name: read(image)}, read_image(own)) for image, own in pairs]

    def work() -> FitResult[Recipe]:
        with job.running():
            return fit_recipe(recipe, examples)

    with ThreadPoolExecutor(1) as thread, progress_bar("Nothing was saved.") as show:
        running = thread.submit(work)
        try:
            while not wait([running], 0.1).done:
                show(job.progress, "Fitting")
        finally:
            job.cancel()
    result = running.result()
    result.recipe.save(out)
    typer.echo(f"{result.summary}\nSaved {out}.")


def _pairs(images: Path, labels: Path) -> list[tuple[Path, Path]]:
    """Pair each image with its labels, which have its name, perhaps with "_labels" after it."""
    are_folders = [each.is_dir() and not is_store(each) for each in (images, labels)]
    if not any(are_folders):
        return [(images, labels)]
    if not all(are_folders):
        raise MorphologyError("Give one image and its labels, or a folder of each.")
    named = {image_name(path): path for path in find_files([labels])[0]}
    pairs = [
        (path, own)
        for path in find_files([images])[0]
        if (own := named.get(f"{image_name(path)}_labels") or named.get(image_name(path)))
        and not own.samefile(path)
    ]
    if not pairs:
        raise MorphologyError(
            f"No image in {images} has labels in {labels}. Give the labels the name of their "
            "image, such as cells.tif or cells_labels.tif for cells.tif."
        )
    return pairs
