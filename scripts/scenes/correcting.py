"""Scenes in which labels are cleaned and proofread."""

import tempfile
from pathlib import Path

import numpy as np

import napari_morphology as nm
from napari_morphology._viewer import demo, samples

from .desk import Desk


def clean_labels(desk: Desk) -> None:
    desk.open("network_labels")
    desk.apply("fill_holes", max_size=5)
    desk.apply("filter_by_size", min_size=10, largest_part=True)
    desk.apply("clear_border", sides=(1, 2))


def proofread(desk: Desk) -> None:
    (image,) = desk.open("nuclei")
    # Touching nuclei are left as one object each.
    labels = nm.label(nm.threshold(nm.white_tophat(image.data, nm.disk(30))))
    place = {"scale": image.scale, "units": image.units, "name": "labels", "opacity": 0.5}
    desk.viewer.add_labels(labels, **place)
    panel = desk.panel("Proofread")
    desk.keep_view()
    panel.order.value = "ids"
    for _ in range(60):  # Only the ordinary objects are checked, so that the suspects are left.
        panel["correct" if "like the others" in panel.question.value else "next"].native.click()
        demo.settle(panel)
    panel.order.value = "suspects"
    panel["next"].native.click()
    demo.settle(panel)


def annotate_folder(desk: Desk) -> None:
    pixels, folder = samples.nuclei()[0][0], Path(tempfile.mkdtemp())
    for number in range(1, 9):
        turned = np.rot90(pixels[:, :384], number)
        image = nm.CalibratedImage(turned, "YX", {"Y": 0.5, "X": 0.5}, "µm")
        nm.write_image(folder / f"images/day{number}.tif", image)
    panel = desk.panel("Annotate a folder")
    panel.start.value, panel.recipe.value, panel.images.value = (
        "recipe",
        "nuclei",
        folder / "images",
    )
    for button in ("open", "done", "done", "done"):
        panel[button].native.click()
        demo.settle(panel)
    desk.viewer.layers[-1].paint((5, 5), 99)
    desk.viewer.layers[-1].undo()
    panel.images.suggest("images")
    panel.out.suggest("images/labels")
    desk.panel("Annotate a folder")
