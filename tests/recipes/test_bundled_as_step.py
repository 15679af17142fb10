"""A bundled recipe as one step of another."""

import re
import runpy
from pathlib import Path

import numpy as np
import pytest
import yaml
from scipy import ndimage

import napari_morphology as nm
from napari_morphology._recipes.assignments import with_assignments

RECIPE = """\
format: 1
inputs: {image: {read: gray}}
steps:
  - recipe: nuclei
    image: {from: image, channel: 1}
    set: {split.relative.depth: 0.1, labels.min_size: 30}
  - {name: band, operation: rings, width: 2}
  - {name: cells, operation: measure_objects, labels: nuclei, intensity: {from: image, channel: 0}}
outputs: [nuclei, band, cells]
"""


@pytest.fixture
def load(tmp_path):
    def load(text):
        (tmp_path / "r.yaml").write_text(text, "utf-8")
        return nm.Recipe.load(tmp_path / "r.yaml")

    return load


def two_channels():
    """Spots, and nuclei that are 21 pixels across."""
    centres = np.zeros((120, 120), bool)
    centres[20::40, 20::40] = True
    distance = ndimage.distance_transform_edt(~centres)
    noise = np.random.default_rng(0).integers(0, 5, (2, 120, 120))
    return nm.CalibratedImage(np.uint8(np.stack([distance < 3, distance < 11]) * 99 + noise), "CYX")


def test_it_gives_what_the_bundled_recipe_gives_on_that_channel(load, tmp_path):
    recipe, image = load(RECIPE), two_channels()
    alone = nm.Recipe.load("nuclei").with_setting("split", "relative.depth", 0.1)
    expected = alone.with_setting("labels", "min_size", 30).run(image.channel(1))["labels"].data
    recipe.export(tmp_path / "script.py")
    for results in (recipe.run(image), runpy.run_path(tmp_path / "script.py")["process"](image)):
        labels, band, cells = results.values()
        np.testing.assert_array_equal(labels.data, expected)
        np.testing.assert_array_equal(band.data, nm.rings(expected, 2))
        assert len(cells) == 9


def test_the_diameter_is_that_of_the_image_that_it_gets(load):
    image = two_channels().channel(1)
    recipe = load("format: 1\nsteps: [{operation: complement}, {recipe: nuclei}]")
    results = recipe.run(nm.CalibratedImage(~image.data, "YX"))
    assert list(results) == ["nuclei.labels", "nuclei.nuclei"]
    expected = nm.Recipe.load("nuclei").run(image)["labels"].data
    np.testing.assert_array_equal(results["nuclei.labels"].data, expected)


@pytest.mark.parametrize("every_step", [False, True])
def test_it_is_saved_as_one_step_with_its_changes(load, tmp_path, every_step):
    changes = ["nuclei.background.extrapolate=false", "nuclei.outline.space=ZYX"]
    recipe = with_assignments(load(RECIPE), changes)
    recipe.save(tmp_path / "saved.yaml", every_step=every_step)
    assert nm.Recipe.load(tmp_path / "saved.yaml") == recipe
    steps = yaml.safe_load((tmp_path / "saved.yaml").read_bytes())["steps"]
    assert len(steps) == (len(recipe.steps) if every_step else 3)


@pytest.mark.parametrize(
    ("steps", "message"),
    [
        ("{recipe: nucleus}", "Step 1 .nucleus.: There is no bundled recipe 'nucleus'. Did you"),
        ("{recipe: nuclei, depth: 1}", "no key 'depth'"),
        ("{recipe: nuclei, set: {splitt.depth: 1}}", "Did you mean split"),
        ("{recipe: nuclei, name: image}", "'image' is taken"),
        ("{recipe: nuclei}, {name: nuclei, operation: label}", "'nuclei' is taken"),
        ("{recipe: nuclei}, {recipe: nuclei, image: {from: image, channel: 1}}", "diameter_from"),
    ],
)
def test_a_fault_is_named(load, steps, message):
    with pytest.raises(nm.MorphologyError, match=message):
        load(f"format: 1\nsteps: [{steps}]")


def test_a_recipe_that_holds_another_can_be_a_step_too(load, tmp_path):
    recipe = load("format: 1\nsteps: [{recipe: tracks, set: {nuclei.split.depth: 2}}]")
    assert recipe.step("tracks.nuclei.split").settings["depth"] == 2
    recipe.save(tmp_path / "saved.yaml")
    assert nm.Recipe.load(tmp_path / "saved.yaml") == recipe


def test_the_example_of_the_docs_gives_the_ratio(load):
    page = (Path(__file__).parents[2] / "docs/recipes.md").read_text("utf-8")
    recipe = load(re.search(r"as a step\n.*?```yaml\n(.*?)```", page, re.DOTALL)[1])
    nuclei = two_channels().data[1]
    image = nm.CalibratedImage(np.stack([nuclei, np.where(nuclei > 50, 180, 100)]), "CYX")
    table = recipe.run(image)["cells"]
    np.testing.assert_allclose(table["ratio"], [1.8] * 9, atol=0.1)
    assert table["positive"].all()
