import shutil

import numpy as np
import pandas as pd
import pytest
import tifffile
from batch_tools import RECIPE
from moving_nuclei import balls
from numpy.testing import assert_array_equal
from proofreading import gesture, key, open_panel, tick
from qtpy.QtCore import Qt
from viewer_tools import click, drag, set_values, type_key

import napari_morphology as nm
from napari_morphology._recipes.batch import run_batch
from napari_morphology._viewer.demo import settle
from napari_morphology._viewer.layers.adapter import document_of
from napari_morphology._viewer.panels.index import show_panel
from napari_morphology._work.recovery import unsaved_works

CENTRES = [(15, 12), (15, 34), (15, 56)]
TRUTH = {f"day{count}": balls((30, 70), CENTRES[:count], 9) for count in (1, 2, 3)}


@pytest.fixture
def images(tmp_path):
    for name, labels in TRUTH.items():
        image = nm.CalibratedImage(np.uint8(labels > 0) * 99, "YX", {"Y": 0.5, "X": 0.5}, "µm")
        nm.write_image(tmp_path / f"job/images/{name}.tif", image)
    (tmp_path / "job/r.yaml").write_text(RECIPE, "utf-8")
    return tmp_path / "job/images"


def open_folder(viewer, **values):
    proofreading = open_panel(viewer)
    panel = set_values(show_panel(viewer, "Annotate a folder"), **values)
    click(panel, "open")
    return panel, proofreading


def press(viewer, panel, letter):
    type_key(viewer, letter, Qt.KeyboardModifier.ShiftModifier)
    settle(panel)
    return viewer.layers[-1]


def states(panel):
    return [line.partition(": ")[2] for line in panel.files.lines]


def test_one_key_saves_and_goes_on_with_the_same_brush(viewer, images):
    panel, _ = open_folder(viewer, images=images)
    first = viewer.layers["day1 labels"]
    first.mode, first.brush_size, viewer.layers["day1"].colormap = "paint", 3, "magma"
    drag(viewer, first, (3, 3), (3, 30))
    assert states(panel) == ["begun", "untouched", "untouched"]
    second = press(viewer, panel, "N")
    assert [each.name for each in viewer.layers] == ["day2", "day2 labels"]
    assert (second.mode, second.brush_size, viewer.layers[0].colormap.name) == ("paint", 3, "magma")
    drag(viewer, second, (20, 3), (20, 30))
    assert_array_equal(press(viewer, panel, "B").data, first.data)
    assert states(panel) == ["done", "begun", "untouched"]
    for name, layer in (("day1", first), ("day2", second)):
        saved = nm.read_image(images / f"labels/{name}.tif")
        assert (saved.data.any(), saved.spacing["X"], saved.labels) == (True, 0.5, True)
        assert_array_equal(saved.data, layer.data)
    assert not (images / "labels/day3.tif").exists()
    assert unsaved_works() == []


def test_it_goes_on_after_a_crash_with_the_edits_and_the_checks(viewer, images, tmp_path):
    recipe = images.parent / "r.yaml"
    panel, proofreading = open_folder(viewer, images=images, start="recipe", recipe=recipe)
    gesture(viewer, proofreading, "delete", CENTRES[:1])
    labels = press(viewer, panel, "N")
    assert (proofreading.tool, proofreading.image.value.name) == ("delete", "day2")
    drag(viewer, labels, CENTRES[0])
    settle(proofreading)
    labels.selected_label = 2
    key(viewer, proofreading, "correct")
    assert tick(viewer) == "Saved"
    shutil.copytree(images.parent, tmp_path / "as the crash left it")
    viewer.window.remove_dock_widget(panel.native)
    viewer.layers.clear()
    assert_array_equal(tifffile.imread(images / "labels/day2.tif"), labels.data)
    assert show_panel(viewer, "Annotate a folder").images.value == str(images)

    viewer.window.remove_dock_widget("all")
    panel, _ = open_folder(viewer, images=tmp_path / "as the crash left it/images")
    assert (panel.start.value, states(panel)) == ("recipe", ["done", "begun", "untouched"])
    labels = viewer.layers["day2 labels"]
    assert_array_equal(labels.data, (TRUTH["day2"] == 2) * 2)
    assert [mark.label for mark in document_of(labels).checked] == [2]


def test_a_file_that_was_corrected_elsewhere_counts(viewer, images):
    panel, _ = open_folder(viewer, images=images)
    viewer.layers[-1].paint((3, 3), 5)
    press(viewer, panel, "N")
    tifffile.imwrite(images / "labels/day1.tif", TRUTH["day3"])
    assert_array_equal(press(viewer, panel, "B").data, TRUTH["day3"])


def test_an_image_that_cannot_be_saved_stays_open_and_a_bad_one_can_be_passed(viewer, images):
    (images / "day2.tif").write_text("no image")
    panel, _ = open_folder(viewer, images=images)
    (labels := viewer.layers[-1]).paint((3, 3), 5)
    (images / "labels/day1.tif").mkdir()
    assert press(viewer, panel, "N") is labels
    assert "cannot be written" in panel.status.value
    (images / "labels/day1.tif").rmdir()
    press(viewer, panel, "N")
    assert "day2.tif" in panel.status.value
    assert press(viewer, panel, "N").name == "day3 labels"
    assert states(panel) == ["done", "untouched", "untouched"]


def test_a_batch_is_corrected_in_place_and_measured_again(viewer, images):
    out = images.parent / "out"
    run_batch(nm.Recipe.load(images.parent / "r.yaml"), [images], out)
    panel, proofreading = open_folder(viewer, start="batch", results=out)
    press(viewer, panel, "N")
    gesture(viewer, proofreading, "delete", CENTRES[:1])
    click(panel, "renew")
    counts = pd.read_csv(out / "objects.csv")["file"].value_counts().to_dict()
    assert counts == {"day1.tif": 1, "day2.tif": 1, "day3.tif": 3}
    assert states(panel) == ["done", "begun, corrected", "untouched"]
