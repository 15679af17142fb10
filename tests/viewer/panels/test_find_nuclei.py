"""Find nuclei, and Fit in the Recipe panel."""

import numpy as np
import pytest
from nuclei_fields import f1, field
from viewer_tools import applied, click

import napari_morphology as nm
from napari_morphology._viewer.demo import settle
from napari_morphology._viewer.panels import find_nuclei
from napari_morphology._viewer.panels.index import show_panel

NUCLEI = nm.Recipe.load("nuclei")


@pytest.fixture(scope="module")
def made():
    return field(16, 0, across=7)


def finder(viewer, pixels, **options):
    viewer.add_image(pixels, name="dapi", **options)
    panel = show_panel(viewer, "Find nuclei")
    settle(panel)
    return panel


def live(viewer, panel):
    settle(panel)
    return viewer.layers["dapi labels (live)"]


def test_live_follows_a_corrected_diameter_and_apply_gives_labels_and_a_table(viewer, made):
    panel = finder(viewer, made.pixels, scale=(0.5, 0.5), units=("µm", "µm"))
    assert panel.diameter.value == pytest.approx(nm.typical_diameter(made.image()) / 2)
    assert f1(live(viewer, panel).data, made.truth) > 0.9
    panel.diameter.value = 24
    expected = NUCLEI.with_diameter(48).run(made.image())["labels"].data
    np.testing.assert_array_equal(live(viewer, panel).data, expected)
    click(panel, "measure")
    layer, expected = applied(viewer, panel), NUCLEI.run(made.image())
    np.testing.assert_array_equal(layer.data, expected["labels"].data)
    assert len(viewer.window.dock_widgets["dapi nuclei"].table) == len(expected["nuclei"])
    assert not panel.live.value
    assert "dapi labels (live)" not in viewer.layers


def test_live_takes_the_frame_on_show_and_one_channel(viewer, made):
    film = np.stack([[0 * each, each] for each in (made.pixels, made.pixels.T)])
    panel = finder(viewer, film)
    panel.axes.value = "TCYX"
    settle(panel)
    assert "'channel'" in panel.status.value
    panel.channel.value = 1
    for frame, truth in enumerate((made.truth, made.truth.T)):
        viewer.dims.set_point(0, frame)
        layer = live(viewer, panel)
        assert f1(layer.data.squeeze(), truth) > 0.9
        assert layer.translate[0] == frame
    assert applied(viewer, panel).data.squeeze().shape == (2, *made.truth.shape)


def test_live_takes_a_part_of_a_large_image(viewer, made, monkeypatch):
    monkeypatch.setattr(find_nuclei, "_LIVE_PIXELS", 80**2)
    panel = finder(viewer, made.pixels)
    layer = live(viewer, panel)
    y, x = layer.translate.astype(int)
    assert layer.data.shape == (80, 80)
    assert f1(layer.data, made.truth[y : y + 80, x : x + 80]) > 0.7
    assert "Apply works on the whole image" in panel.status.value


@pytest.mark.parametrize("route", ["recipe of the layer", "open as a recipe"])
def test_fit_tunes_the_steps_to_the_corrected_layer(viewer, made, route):
    panel = finder(viewer, made.pixels)
    layer = applied(viewer, panel)
    found = layer.data.copy()
    layer.data = wanted = nm.filter_by_size(layer.data, min_size=np.pi * 8**2)
    if route == "open as a recipe":
        click(panel, "as_recipe")
    recipe = show_panel(viewer, "Recipe")
    if route == "recipe of the layer":
        recipe.result.value = layer
    assert recipe.corrected.value is layer
    before = f1(found, wanted)
    click(recipe, "fit")
    assert f"The F1 score was {before:.3f}" in recipe.status.value
    click(recipe, "run")
    after = f1(viewer.layers[-1].data, wanted)
    assert after > before + 0.1
    np.testing.assert_array_equal(layer.data, wanted)


def test_a_cancelled_fit_leaves_the_steps(viewer, made):
    applied(viewer, panel := finder(viewer, made.pixels))
    click(panel, "as_recipe")
    recipe = show_panel(viewer, "Recipe")
    recipe.corrected.value = viewer.add_labels(made.truth * (made.truth < 5))
    lines = recipe.steps.lines
    recipe.fit.native.click()
    click(recipe, "cancel")
    assert (recipe.status.value, recipe.steps.lines) == ("Cancelled.", lines)
