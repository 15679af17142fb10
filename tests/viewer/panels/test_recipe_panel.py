import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tifffile
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QFileDialog
from scipy import ndimage
from typer.testing import CliRunner
from viewer_tools import applied, click, dock, live_layer, set_values

import napari_morphology as nm
from napari_morphology._cli import app
from napari_morphology._viewer.demo import settle
from napari_morphology._viewer.docks.reports import reports_in
from napari_morphology._viewer.layers.opening import file_layers
from napari_morphology._viewer.panels.index import show_panel
from napari_morphology._viewer.panels.recipe import RecipePanel
from napari_morphology._viewer.panels.widgets import widget_for

SPACING = {"Z": 2.0, "Y": 0.828643212749173, "X": 0.828643212749173}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def nuclei():
    """Two that touch and one apart, with noise."""
    z, y, x = np.indices((9, 40, 48)) * np.reshape(list(SPACING.values()), (3, 1, 1, 1))
    centres = [(10, 10), (10, 19), (24, 30)]
    inside = np.any([(z - 8) ** 2 + (y - cy) ** 2 + (x - cx) ** 2 < 30 for cy, cx in centres], 0)
    return (inside * 120 + np.random.default_rng(0).integers(20, 50, inside.shape)).astype(np.uint8)


def opened(viewer, data, axes="ZYX"):
    nm.write_image("in.tif", nm.CalibratedImage(data, axes, SPACING, "µm"))
    return [viewer.add_layer(each) for each in file_layers(nm.read_image("in.tif"), Path("in.tif"))]


def step(viewer, operation, **values):
    widget = set_values(widget_for(operation)(viewer), **values)
    layer = applied(viewer, widget)
    widget.native.deleteLater()
    return layer


def panel_for(viewer, result=None):
    panel = RecipePanel(viewer)
    viewer.window.add_dock_widget(panel, name=f"recipe {id(panel)}")
    if result is not None:
        panel.result.value = result
    settle(panel)
    return panel


def rerun(viewer, panel):
    count = len(viewer.layers)
    click(panel, "run")
    assert len(viewer.layers) == count + 1, panel.status.value
    return viewer.layers[-1]


def saved(panel):
    panel.save_recipe("r.yaml")
    settle(panel)
    assert "Saved r.yaml" in panel.status.value
    return nm.Recipe.load("r.yaml")


def by_command_line(*options):
    result = CliRunner().invoke(app, ["run", "r.yaml", "in.tif", "--out", "cli", *options])
    assert result.exit_code == 0, result.stderr
    (path,) = Path("cli").glob("in_*.tif")
    return nm.read_image(path).data


def by_script(panel, monkeypatch):
    panel.export_script("s.py")
    settle(panel)
    monkeypatch.setattr("sys.argv", ["s.py", "--out", "script"])
    runpy.run_path("s.py", run_name="__main__")
    (path,) = Path("script").glob("*.tif")
    return nm.read_image(path).data


@pytest.fixture
def repeated(viewer, monkeypatch):
    """Checks that a layer comes out the same in all three ways, and gives its saved recipe."""

    def repeated(layer, *options):
        panel = panel_for(viewer, layer)
        recipe = saved(panel)
        assert " ".join(options) in panel.status.value
        assert len(np.unique(layer.data)) > 1
        np.testing.assert_array_equal(by_command_line(*options), layer.data)
        np.testing.assert_array_equal(by_script(panel, monkeypatch), layer.data)
        again = rerun(viewer, panel)
        np.testing.assert_array_equal(again.data, layer.data)
        np.testing.assert_array_equal(again.scale, layer.scale)
        assert type(again) is type(layer)
        return recipe

    return repeated


def test_a_chain_gives_the_same_pixels_from_viewer_command_line_and_script(viewer, repeated):
    (layer,) = opened(viewer, nuclei())
    layer = step(viewer, "white_tophat", image=layer, footprint=nm.disk(9))
    layer = step(viewer, "threshold", image=layer)
    layer = step(viewer, "fill_holes", image=layer, scope="each slice")
    layer = step(viewer, "clear_border", image=layer, sides=(1, 2))
    layer = step(viewer, "dilation", image=layer, unit="pixels", footprint=nm.disk(1))
    layer = step(viewer, "split_touching", image=layer, depth=0.5)
    assert layer.data.max() == 3
    recipe = repeated(layer)
    assert [each.unit for each in recipe.steps if each.operation != "clear_border"] == [
        "µm",
        "µm",
        "µm",
        None,
        "µm",
    ]
    assert recipe.step("fill_holes").space == "YX"
    assert recipe.step("clear_border").settings == {"sides": "YX"}
    assert not list(Path().glob("[rs].*.tif"))
    # A result of the recipe remembers its steps as well.
    assert saved(panel_for(viewer, viewer.layers[-1])) == recipe


def test_a_painted_marker_and_a_hand_edit_are_inputs(viewer, repeated):
    (image,) = opened(viewer, nuclei())
    mask = step(viewer, "threshold", image=image)
    mask.paint((4, 30, 5), 1)
    seeds = viewer.add_points(
        [[4, 12, 12], [4, 12, 23]], name="=seeds", scale=image.scale, units="µm"
    )
    result = step(viewer, "watershed", image=image, markers=seeds, mask=mask)
    recipe = repeated(result)
    assert recipe.input_names == ["in", "=seeds", mask.name]
    assert [each.pixels is not None for each in recipe.inputs] == [False, True, True]
    np.testing.assert_array_equal(recipe.inputs[2].pixels.data, mask.data)


def test_a_marker_in_2d_serves_every_slice(viewer, repeated):
    (image,) = opened(viewer, nuclei())
    marker = viewer.add_labels(np.zeros((40, 48), np.uint8), scale=image.scale[1:], units="µm")
    marker.data[29, 36] = 1
    mask = step(viewer, "threshold", image=image)
    repeated(step(viewer, "select_objects", image=mask, marker=marker))


def test_an_edit_after_the_last_step_is_told(viewer):
    mask = step(viewer, "threshold", image=opened(viewer, nuclei())[0])
    panel = panel_for(viewer, mask)
    assert not panel.status.value
    mask.paint((4, 30, 5), 1)
    assert "edited by hand" in saved(panel).description
    assert "edited by hand" in panel.status.value


def test_a_live_result_is_saved_with_the_marker_as_it_is_now(viewer):
    mask = viewer.add_labels(np.kron(np.uint8([[1, 0, 2]]), np.ones((9, 9), np.uint8)))
    marker = viewer.add_labels(np.zeros((9, 27), np.uint8))
    marker.brush_size = 1
    marker.paint((4, 4), 1)
    widget = dock(viewer, "select_objects", image=mask, marker=marker, live=True)
    panel = panel_for(viewer, live_layer(viewer, widget))
    marker.paint((4, 22), 1)
    settle(widget)
    np.testing.assert_array_equal(saved(panel).run()["select_objects"].data, mask.data)


def test_a_lazy_chain_stays_lazy(viewer):
    nm.write_image("in.zarr", nm.CalibratedImage(nuclei(), "ZYX", SPACING, "µm"))
    (image,) = file_layers(nm.read_image("in.zarr"), Path("in.zarr"))
    eroded = step(viewer, "erosion", image=viewer.add_layer(image))
    panel = panel_for(viewer, step(viewer, "threshold", image=eroded, value=100))
    assert len(saved(panel).steps) == 2
    again = rerun(viewer, panel).data
    assert hasattr(again, "chunks")
    np.testing.assert_array_equal(again, ndimage.minimum_filter(nuclei(), 3) > 100)


def test_channels_of_one_file_are_found_again(viewer, repeated):
    first, second = opened(viewer, np.stack([nuclei()[:, ::-1], nuclei()], axis=1), "ZCYX")
    recipe = repeated(step(viewer, "combine", image=second, other=first, how="difference"))
    assert [(each.channel, each.same_file_as) for each in recipe.inputs] == [
        (1, None),
        (0, second.name),
    ]


def test_a_scale_that_the_file_lacks_is_named_for_the_command_line(viewer, repeated):
    tifffile.imwrite("in.tif", nuclei())
    (image,) = viewer.open("in.tif", plugin="napari")
    image.scale = (2, 0.5, 0.5)
    result = step(viewer, "erosion", image=image, footprint=nm.disk(2))
    recipe = repeated(result, "--voxel-size", "2,0.5,0.5")
    assert (recipe.inputs[0].axes, recipe.steps[0].unit) == ("ZYX", "image units")


@pytest.mark.parametrize("target", [None, "hsi"])
def test_rgb(viewer, repeated, target):
    (layer,) = opened(viewer, np.moveaxis(nuclei()[2:5], 0, -1), "YXS")
    layer = step(viewer, "opening", image=layer)
    if target:
        layer = step(viewer, "convert_color", image=layer, source="rgb", target=target)
    repeated(step(viewer, "threshold", image=layer))


def test_a_table_ends_a_recipe(viewer):
    (image,) = opened(viewer, nuclei())
    labels = step(viewer, "label", image=step(viewer, "threshold", image=image))
    click(dock(viewer, "measure_objects", labels=labels, intensity=image), "apply")
    panel = panel_for(viewer, reports_in(viewer)[0])
    assert saved(panel).input_names == ["in"]
    np.testing.assert_array_equal(by_command_line(), labels.data)
    means = ndimage.mean(image.data, labels.data, [1, 2])
    np.testing.assert_allclose(pd.read_csv("cli/measure_objects.csv")["intensity_mean"], means)
    rerun(viewer, panel)
    assert len(reports_in(viewer)) == 2


def test_change_a_setting_and_run_again_or_on_another_layer(viewer):
    ramp = np.tile(np.arange(30, dtype=np.uint8), (20, 1))
    image = viewer.add_image(ramp, name="ramp", translate=(5, 7))
    mask = step(viewer, "threshold", image=image, value=20)
    panel = panel_for(viewer, step(viewer, "dilation", image=mask, footprint=nm.box(2)))
    assert panel.steps.lines == [
        "1. Threshold: value = 20",
        "2. Dilation: footprint = box(2)",
    ]
    panel.settings["value"].value = 10
    panel.steps.value = 1
    panel.settings.footprint.value = nm.box(3)
    result = rerun(viewer, panel)
    np.testing.assert_array_equal(result.data, ramp > 7)
    assert tuple(result.translate) == (5, 7)
    panel.inputs[0].value = viewer.add_image(ramp.T)
    np.testing.assert_array_equal(rerun(viewer, panel).data, ramp.T > 7)


def test_a_setting_that_is_refused_never_runs_as_the_old_one(viewer):
    mask = viewer.add_image(np.pad([[True]], 5))
    panel = panel_for(viewer, step(viewer, "translate", image=mask, offset=(1, 2)))
    panel.settings.offset._text.setText("far")
    panel.settings.offset._text.editingFinished.emit()
    click(panel, "run")
    assert "'far'" in panel.status.value
    assert len(viewer.layers) == 2


def test_a_bundled_recipe_runs_on_a_channel_of_a_layer(viewer):
    panel = panel_for(viewer)
    set_values(panel, bundled="nuclei")
    settle(panel)
    click(panel, "run")
    assert panel.status.value == "Choose a layer as image."
    data = np.stack([nuclei() * 0, nuclei()], axis=1)
    viewer.add_image(
        data, scale=(2, 1, 0.83, 0.83), units=("µm", "pixel", "µm", "µm"), axis_labels=list("ZCYX")
    )
    click(panel, "run")
    assert "2 channels" in panel.status.value
    panel.channel.value = 1
    labels = rerun(viewer, panel)
    assert (labels.data.shape, tuple(labels.translate)) == ((9, 1, 40, 48), (0, 1, 0, 0))
    assert len(np.unique(labels.data)) == 4
    assert len(reports_in(viewer)) == 1
    assert saved(panel).inputs[0].channel == 1


def test_a_relative_setting_is_edited_in_diameters(viewer):
    panel = set_values(panel_for(viewer), bundled="nuclei")
    settle(panel)
    panel.steps.value = [each.name for each in saved(panel).steps].index("split")
    assert "diameters" in panel.settings.depth.label
    panel.settings.depth.value = "0.1"
    assert "depth = 0.1 in diameters" in panel.steps.lines[panel.steps.value]
    assert saved(panel).step("split").relative == {"depth": 0.1, "diameter": 1}


def test_every_step_of_an_opened_recipe_is_shown_and_stays_as_it_is(viewer):
    opened(viewer, nuclei())
    panel = panel_for(viewer)
    for source in (*panel.bundled.choices[1:], Path(__file__).parents[2] / "data/format-1.yaml"):
        panel.open_recipe(source)
        settle(panel)
        for row in range(len(nm.Recipe.load(source).steps)):
            panel.steps.value = row
            settle(panel)
            assert panel.native.minimumSizeHint().width() <= 450
            assert all(each.tooltip for each in (*panel.inputs, *panel.settings))
        assert saved(panel) == nm.Recipe.load(source)


def test_run_stays_in_sight_above_a_table(viewer):
    viewer.window.resize(1280, 860)
    viewer.window.show()
    viewer.add_labels(np.eye(9, dtype=int))
    click(dock(viewer, "measure_objects"), "apply")
    panel = show_panel(viewer, "Recipe")
    panel.bundled.value = "nuclei"
    settle(panel)
    QTest.qWait(100)
    assert panel.run.native.visibleRegion().boundingRect() == panel.run.native.rect()


def test_the_buttons_ask_for_files(viewer, tmp_path):
    panel = panel_for(viewer, step(viewer, "threshold", image=viewer.add_image(np.eye(4))))
    Path("bad.yaml").write_text("format: 1\nsteps: [{operation: nothing}]")
    for button, name in (("yaml", "r.yaml"), ("open", "bad.yaml")):
        panel[button].native.click()
        dialog = panel.native.findChildren(QFileDialog)[-1]
        dialog.selectFile(str(tmp_path / name))
        dialog.hide()
        dialog.selectFile(str(tmp_path / name))
        dialog.accept()
        settle(panel)
    assert nm.Recipe.load("r.yaml").steps[0].operation == "threshold"
    assert "no operation 'nothing'" in panel.status.value
    assert len(panel.steps.lines) == 1
