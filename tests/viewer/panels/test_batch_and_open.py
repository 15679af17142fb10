import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tifffile
import yaml
from batch_tools import RECIPE, dots, save
from napari.layers import Image, Labels
from qtpy.QtWidgets import QMenu
from viewer_tools import click, dock, reported, set_values

import napari_morphology as nm
from napari_morphology._core.jobs import checkpoint
from napari_morphology._recipes.batch import items
from napari_morphology._viewer.demo import settle
from napari_morphology._viewer.layers.placement import Placement
from napari_morphology._viewer.layers.space import guess_letters
from napari_morphology._viewer.panels.batch import BatchPanel
from napari_morphology._viewer.panels.open_calibrated import OpenPanel
from napari_morphology._viewer.panels.recipe import RecipePanel


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def docked(viewer, kind, **values):
    panel = kind(viewer)
    viewer.window.add_dock_widget(panel)
    return set_values(panel, **values)


@pytest.fixture
def batch(viewer):
    Path("r.yaml").write_text(
        "format: 1\nsteps: [{operation: threshold}, {name: objects, operation: measure_objects}]"
    )
    for name in "abc":
        nm.write_image(f"in/{name}.tif", nm.CalibratedImage(np.uint8([[5, 0, 6, 0, 7]]), "YX"))
    return docked(viewer, BatchPanel, recipe="r.yaml", images="in", out="out")


def test_a_batch_names_a_bad_file_and_goes_on(batch):
    np.save("in/stack.npy", np.zeros((5, 5, 5)))
    set_values(batch, changes="threshold.value=5", voxel_size="2")
    click(batch, "run")
    assert pd.read_csv("out/objects.csv")["file"].tolist() == sorted(
        ["a.tif", "b.tif", "c.tif"] * 2
    )
    assert batch.status.value.startswith("3 done, 1 failed.")
    (failed,) = (line for line in batch.log.lines if line.startswith("failed stack.npy"))
    assert "for each axis with 'axes', for example" in failed


def test_a_folder_of_results_may_start_with_a_tilde(batch):
    set_values(batch, out="~draft of results")
    click(batch, "run")
    click(batch, "load")
    assert Path("~draft of results/objects.csv").exists()
    assert len(batch.log.lines) == 3


def test_a_cancelled_batch_resumes(batch, qtbot, monkeypatch):
    reached, read_image = threading.Event(), items.read_image

    def endless_after_the_first(path, **options):
        while path.name != "a.tif":
            reached.set()
            checkpoint()
        return read_image(path, **options)

    with monkeypatch.context() as patch:
        patch.setattr(items, "read_image", endless_after_the_first)
        batch.run.native.click()
        qtbot.waitUntil(lambda: reached.is_set() and batch.cancel.visible, timeout=120_000)
        assert not batch.run.enabled
        click(batch, "cancel")
    assert batch.status.value.startswith("Cancelled")
    click(batch, "run")
    assert batch.status.value.startswith("2 done, 1 kept")


@pytest.fixture
def plate(batch):
    Path("r.yaml").write_text(RECIPE, encoding="utf-8")
    for well, count in {"A01": 2, "A02": 3, "A03": 4}.items():
        for channel in "12"[well == "A03" :]:
            save(f"plate/{well}_w{channel}.tif", count, spacing={"Y": 0.5, "X": 0.5}, unit="µm")
    click(set_values(batch, images="plate", pattern="{well}_w{channel}.tif", channel=0), "run")
    return batch


def test_a_pattern_names_the_missing_partner_first(plate):
    assert plate.log.lines[0] == "failed A03_w{channel}.tif: A03_w1.tif is missing."
    assert pd.read_csv("out/objects.csv")["well"].tolist() == ["A01"] * 2 + ["A02"] * 3
    assert plate.report.enabled


def test_the_instrument_is_suggested_and_chosen_from_a_menu(batch):
    Path("r.yaml").write_text(RECIPE, encoding="utf-8")
    for column in (1, 2, 3):
        save(f"plate/Images/r02c0{column}f01p01-ch1sk1fk1fl1.tiff", column)
    settle(set_values(batch, images="plate", exclude="B01"))
    assert "With 'pattern' operetta" in batch.status.value
    batch.pattern.native.findChild(QMenu).actions()[1].trigger()
    click(batch, "run")
    wells = pd.read_csv("out/wells.csv")
    assert wells[["well", "objects_count"]].to_numpy().tolist() == [["B02", 2], ["B03", 3]]


@pytest.mark.parametrize("is_from_batch", [False, True])
def test_a_recipe_built_on_one_well_gives_the_ratio_of_each(batch, viewer, is_from_batch):
    y, x = np.indices((60, 120))
    nuclei = np.hypot(y - 30, x % 60 - 30) < 10
    for well, level in {"B02": 100, "B03": 250}.items():
        for channel, pixels in {1: nuclei * 0, 2: nuclei * 200 + y % 3, 3: nuclei * level}.items():
            save_as = f"plate/P_{well}_s1_w{channel}.tif"
            nm.write_image(save_as, nm.CalibratedImage(np.uint8(pixels), "YX"))
    set_values(batch, images="plate", pattern="imagexpress")
    if is_from_batch:
        click(batch, "run"), click(batch, "next")
    else:
        paths = sorted(map(str, Path("plate").glob("*B02*")))
        click(docked(viewer, OpenPanel, path=paths), "open")
    _, viewer.layers.selection.active, gfp = viewer.layers[:3]
    panel = docked(viewer, RecipePanel, bundled="nuclei")
    settle(panel), click(panel, "run")
    values = {"labels": viewer.layers[-1], "intensity": gfp, "features": ()}
    view = reported(viewer, dock(viewer, "measure_objects", **values))
    view.formulas.value = "ratio = intensity_max / 50"
    view.formulas.native.returnPressed.emit()
    panel._list_layers()
    set_values(panel, result=view.provenance).save_recipe("ratio.yaml")
    settle(panel)
    assert "--pattern imagexpress" in panel.status.value
    steps = yaml.safe_load(Path("ratio.yaml").read_bytes())["steps"]
    assert [step.get("recipe") for step in steps] == ["nuclei", None]
    click(set_values(batch, recipe="ratio.yaml"), "run")
    assert pd.read_csv("out/wells.csv")["measure_objects_ratio_mean"].tolist() == [2, 5]


def test_an_image_of_an_earlier_run_opens_with_its_results(plate, viewer):
    panel = docked(viewer, BatchPanel, out="out")
    click(panel, "load")
    click(set_values(panel, find="a02"), "next")
    assert list(map(type, viewer.layers)) == [Image, Image, Labels]
    np.testing.assert_array_equal(viewer.layers[0].data, dots(3))
    assert np.unique(viewer.layers[2].data).tolist() == [0, 1, 2, 3]
    assert {tuple(layer.scale) for layer in viewer.layers} == {(0.5, 0.5)}


@pytest.mark.parametrize("is_edited", [False, True])
def test_the_next_image_replaces_the_last_unless_that_was_edited(plate, viewer, is_edited):
    click(plate, "next")
    first = viewer.layers[-1]
    if is_edited:
        first.paint((0, 0), 9)
    click(plate, "next")
    assert (first in viewer.layers) == is_edited
    assert [layer.name for layer in viewer.layers if layer.visible][2:] == ["A02_labels"]


def test_points_open_in_their_place(batch, viewer):
    Path("r.yaml").write_text(RECIPE.replace("[labels, objects]", "[{points: mask}]"), "utf-8")
    save("dots.tif", 2, spacing={"Y": 0.5, "X": 0.5}, unit="µm")
    click(set_values(batch, images="dots.tif"), "run")
    click(batch, "next")
    assert viewer.layers[-1].data.tolist() == [[3, 1], [3, 3]]
    assert tuple(viewer.layers[-1].scale) == (0.5, 0.5)


def test_a_hyperstack_opens_with_its_scale_and_a_layer_for_each_channel(viewer):
    data = np.arange(2 * 3 * 2 * 4 * 5, dtype=np.uint16).reshape(2, 3, 2, 4, 5)
    metadata = {"axes": "TZCYX", "unit": "micron", "spacing": 4}
    tifffile.imwrite("a; é.TIF", data, imagej=True, resolution=(2, 2), metadata=metadata)
    panel = docked(viewer, OpenPanel, path="a; é.TIF")
    click(panel, "open")
    assert len(viewer.layers) == 2
    for channel, layer in enumerate(viewer.layers):
        np.testing.assert_array_equal(layer.data, data[:, :, channel])
        assert tuple(layer.scale) == (1, 4, 0.5, 0.5)
        assert (guess_letters(layer), Placement.of(layer).geometry(guess_letters(layer)).unit) == (
            "TZYX",
            "µm",
        )
    assert "4 × 0.5 × 0.5 µm" in panel.status.value


def test_several_images_open_each_as_its_kind(viewer):
    files = {"mask.tif": bool, "labels.tif": np.int32, "gray.ome.zarr": np.uint8}
    for name, dtype in files.items():
        nm.write_image(
            name, nm.CalibratedImage(np.eye(5, dtype=dtype), "YX", labels="labels" in name)
        )
    click(docked(viewer, OpenPanel, path=list(files)), "open")
    assert list(map(type, viewer.layers)) == [Labels, Labels, Image]
    np.testing.assert_array_equal([layer.data for layer in viewer.layers], [np.eye(5)] * 3)


def test_unknown_axes_are_asked_for(viewer):
    np.save("a.npy", np.zeros((6, 7, 3), np.uint8))
    panel = docked(viewer, OpenPanel, path="a.npy")
    click(panel, "open")
    assert "'axes'" in panel.status.value
    assert not viewer.layers
    click(set_values(panel, axes="ZYX", voxel_size="200,65,65 nm"), "open")
    assert (
        tuple(viewer.layers[0].scale),
        Placement.of(viewer.layers[0]).geometry(guess_letters(viewer.layers[0])).unit,
    ) == ((200, 65, 65), "nm")


@pytest.mark.parametrize(("kind", "button"), [(BatchPanel, "run"), (OpenPanel, "open")])
def test_an_empty_panel_is_narrow_and_says_what_it_needs(viewer, kind, button):
    panel = docked(viewer, kind)
    click(panel, button)
    settle(panel)
    assert panel.status.value.startswith("Choose")
    assert panel.native.minimumSizeHint().width() <= 450
    assert {each.name for each in panel if not each.tooltip} <= {"summary", "status"}
