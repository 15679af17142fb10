"""Fitting a recipe to corrected labels, in Python and on the command line."""

from dataclasses import replace

import numpy as np
import pytest
from nuclei_fields import f1, field
from typer.testing import CliRunner

import napari_morphology as nm
from napari_morphology._cli import app
from napari_morphology._core.jobs import Cancelled, Job
from napari_morphology._recipes.fitting import fit_recipe

NUCLEI = nm.Recipe.load("nuclei")


def with_debris(seed):
    """Nuclei of 20 pixels, and specks of 10 that the user does not count."""
    made = field(20, seed, across=8, cover=0.1, dim=0)
    y, x = np.indices(made.truth.shape)
    room = nm.distance_transform(made.truth == 0) > 9
    specks = nm.dilation(room & (y % 45 == 20) & (x % 45 == 20), nm.disk(5))
    return replace(made, pixels=made.pixels + 800 * specks.astype(np.uint16))


def score(recipe, made):
    return f1(recipe.run(made.image())["labels"].data, made.truth)


@pytest.fixture
def level_recipe(tmp_path):
    path = tmp_path / "level.yaml"
    path.write_text("format: 1\nsteps: [{operation: threshold, value: 10}]")
    return path


def test_fitting_on_one_image_improves_others_of_its_kind():
    first, others = with_debris(0), [with_debris(seed) for seed in (1, 2, 3)]
    fitted = NUCLEI.fitted(first.image(), first.truth)
    assert np.mean([score(NUCLEI, each) for each in others]) < 0.85
    assert np.mean([score(fitted, each) for each in others]) > 0.93
    assert (fitted.outputs, fitted.diameter) == (NUCLEI.outputs, None)


def test_a_recipe_that_gives_the_labels_already_stays_as_it_is():
    image = field(12, 0, across=6).image()
    assert NUCLEI.fitted([image], [NUCLEI.run(image)["labels"]]) == NUCLEI


def test_a_mask_is_fitted_by_its_pixels_and_unlabelled_frames_do_not_count(level_recipe):
    film = np.tile(np.arange(100), (2, 3, 1))
    wanted = (film > 40) & np.array([True, False])[:, None, None]
    fitted = nm.Recipe.load(level_recipe).fitted(nm.CalibratedImage(film, "TYX"), wanted)
    assert fitted.steps[0].settings["value"] == 40


@pytest.mark.parametrize(
    ("labels", "message"),
    [(np.zeros((8, 8), int), "empty"), (np.ones((8, 9), int), "shape"), (np.eye(8) / 2, "gray")],
)
def test_labels_that_cannot_serve_are_refused(level_recipe, labels, message):
    with pytest.raises(nm.MorphologyError, match=message):
        nm.Recipe.load(level_recipe).fitted(nm.CalibratedImage(np.eye(8), "YX"), labels)


def test_it_can_be_cancelled():
    made, job = with_debris(0), Job()
    job.cancel()
    with job.running(), pytest.raises(Cancelled):
        NUCLEI.fitted(made.image(), made.truth)


@pytest.mark.parametrize("in_folders", [False, True])
def test_the_command_saves_the_recipe_and_tells_both_scores(tmp_path, level_recipe, in_folders):
    ramp = np.tile(np.arange(100, dtype=np.uint8), (3, 1))
    paths = [tmp_path / "images" / "a.tif", tmp_path / "results" / "a_labels.tif"]
    for path, pixels in zip(paths, (ramp, ramp > 40), strict=True):
        path.parent.mkdir()
        nm.write_image(path, nm.CalibratedImage(pixels, "YX"))
    given = [str(path.parent if in_folders else path) for path in paths]
    out = tmp_path / "fitted.yaml"
    result = CliRunner().invoke(app, ["fit", str(level_recipe), *given, "--out", str(out)])
    # 59 true pixels within 89 give 2 · 59 / (59 + 89).
    assert "was 0.797 and is now 1.000" in result.output
    assert nm.Recipe.load(out).steps[0].settings["value"] == 40
    refused = CliRunner().invoke(app, ["fit", str(level_recipe), *given, "--out", str(paths[0])])
    assert refused.exit_code == 2
    assert nm.read_image(paths[0]).data.shape == ramp.shape


def test_the_diameter_is_measured_where_the_recipe_says(tmp_path):
    (path := tmp_path / "dark.yaml").write_text(
        "format: 1\ndiameter_from: bright\nsteps: [{name: bright, operation: complement},"
        " {operation: opening, relative: {footprint: disk(0.4)}},"
        " {name: mask, operation: threshold}]"
    )
    recipe, bright = nm.Recipe.load(path), field(24, 0, across=5).image()
    dark = replace(bright, data=nm.complement(bright.data))
    fitting = fit_recipe(recipe, [({"image": dark}, recipe.run(dark)["mask"])])
    assert (fitting.before.f1, fitting.changes) == (1, {})
