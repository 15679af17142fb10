"""The bundled `nuclei`, on generated fields. benchmarks/nuclei.py has the whole comparison."""

import runpy
from dataclasses import replace
from pathlib import Path

import dask.array as da
import numpy as np
import pytest
from lazy_samples import block_pixels
from nuclei_fields import f1, field, plain_pipeline

import napari_morphology as nm
from napari_morphology._recipes.assignments import with_assignments

DATA = Path(__file__).parents[1] / "data"
NUCLEI = nm.Recipe.load("nuclei")


def labels_of(image, *changes):
    return with_assignments(NUCLEI, changes).run(image)["labels"].data


@pytest.fixture(scope="module")
def usual():
    return field(20, 0)


def test_it_beats_a_plain_pipeline_that_is_tuned_for_each_field():
    fields = [
        field(8, 1, across=20),
        field(14, 2, across=12, noise=0.1),
        field(30, 3, cover=0.3, slope=1),
        field(12, 4, across=8, z_step=3),
    ]
    ours = [f1(labels_of(each.image()), each.truth) for each in fields]
    assert min(ours) >= 0.9
    assert np.mean(ours) > np.mean(list(map(plain_pipeline, fields)))


@pytest.mark.parametrize(
    ("diameter", "options"),
    [
        (120, {"across": 7}),
        (20, {"across": 25, "cover": 0.01, "slope": 1.5}),
        (16, {"pitch": 1.15}),
        (24, {"across": 6, "z_step": 5}),
    ],
)
def test_large_sparse_packed_and_coarsely_sliced_nuclei(diameter, options):
    made = field(diameter, 5, **options)
    assert f1(labels_of(made.image()), made.truth) >= 0.9


@pytest.mark.parametrize(("diameter", "pitch"), [(8, 10), (12, 16), (20, 20), (20, 24)])
@pytest.mark.parametrize("noise", [0, 5])
def test_a_dense_regular_grid_gives_its_disks(diameter, pitch, noise):
    y, x = np.indices((8 * pitch, 8 * pitch))
    inside = np.hypot(y % pitch - pitch // 2, x % pitch - pitch // 2) < diameter / 2
    pixels = np.random.default_rng(0).normal(100 + 150 * inside, noise)
    truth = inside * (1 + y // pitch * 8 + x // pitch)
    assert f1(labels_of(nm.CalibratedImage(pixels, "YX")), truth) == 1


def test_bright_specks_do_not_change_the_diameter():
    made = field(40, 1, across=8)
    specks = np.zeros(made.pixels.shape, bool)
    specks.flat[np.random.default_rng(0).choice(np.flatnonzero(made.truth == 0), 6)] = True
    image = replace(made.image(), data=made.pixels + 15000.0 * nm.dilation(specks, nm.disk(3)))
    assert nm.typical_diameter(image) == pytest.approx(40, rel=0.15)
    outcomes = nm.compare_labels(labels_of(image), made.truth)["outcome"]
    assert (outcomes == "found").sum() >= 0.8 * made.truth.max()


def test_a_few_bright_nuclei_do_not_hide_the_ordinary_ones():
    made = field(20, 2, across=12, cover=0.12, dim=0, clumped=0, noise=0.01, slope=0)
    bright = nm.gaussian_filter((made.truth > 0) & (made.truth <= 5), 1)
    assert f1(labels_of(replace(made.image(), data=made.pixels + 10000 * bright)), made.truth) > 0.9


def test_a_steep_ramp_leaves_no_false_nuclei_at_its_upper_end(usual):
    image = replace(usual.image(), data=usual.pixels + np.linspace(0, 2000, usual.pixels.shape[1]))

    def false_nuclei(*changes):
        labels = labels_of(image, *changes)
        return np.setdiff1d(labels, np.append(labels[usual.truth > 0], 0)).size

    assert f1(labels_of(image), usual.truth) >= 0.9
    assert false_nuclei() == 0 < false_nuclei("background.extrapolate=false")


def test_neither_the_pixel_size_nor_the_gain_matters(usual):
    expected = labels_of(usual.image())
    faint = nm.CalibratedImage(usual.pixels / np.float32(2**16), "YX")
    for image in (usual.image(0.01), usual.image(40), faint):
        assert f1(labels_of(image), expected) == 1


def test_hot_pixels_and_missing_data_do_not_mislead_it(usual):
    pixels = usual.pixels.astype(np.float32)
    pixels.flat[np.flatnonzero(usual.truth == 0)[::9000]] = 65535
    pixels[:2] = np.nan
    assert f1(labels_of(replace(usual.image(), data=pixels)), usual.truth) >= 0.9


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "options",
    [{"slope": 0}, {"slope": 1}, {"slope": 0, "across": 3}, {"z_step": 3, "across": 6}],
    ids=str,
)
def test_a_field_of_noise_has_no_nuclei_and_a_warning(options, seed):
    empty = field(20, seed, cover=0, **{"across": 15, **options})
    with pytest.warns(nm.MorphologyWarning) as caught:
        assert len(NUCLEI.run(empty.image())["nuclei"]) == 0
    assert any("stands out from the noise" in str(each.message) for each in caught)


def test_an_empty_frame_of_a_film_stays_empty(usual):
    film = np.stack([usual.pixels, field(20, 1, cover=0).pixels])
    with pytest.warns(nm.MorphologyWarning, match="stands out from the noise"):
        labels = labels_of(nm.CalibratedImage(film, "TYX"))
    assert f1(labels[0], usual.truth) >= 0.9
    assert not labels[1].any()


def test_the_settings_of_the_first_release_keep_their_meaning(usual):
    old = nm.Recipe.load(DATA / "nuclei-0.1.0.yaml")
    changes = [
        "grain.sigma=0",
        "blurred.sigma=0",
        "denoised.footprint=disk(1)",
        "background.footprint=box(50)",
        "background.extrapolate=false",
        "threshold.method=otsu",
        "holes.max_size=none",
        "outline.footprint=disk(1.5)",
        "split.depth=0.5",
        "split.intensity=",
        "labels.min_size=15",
    ]
    image = replace(usual.image(), data=np.float32(usual.pixels))
    for more in ([], ["threshold.value=400"], ["labels.max_size=150", "split.depth=2"]):
        expected = with_assignments(old, more).run(image)["labels"].data
        assert expected.any()
        np.testing.assert_array_equal(labels_of(image, *changes, *more), expected)
    for step in old.steps:
        assert set(step.entry.parameters) - {"sigma", "pooled", "mask", "classes", "middle"} <= set(
            NUCLEI.step(step.name).entry.parameters
        )
    assert (old.inputs, old.outputs) == (NUCLEI.inputs, NUCLEI.outputs)


@pytest.mark.parametrize("name", ["plane", "volume"])
def test_a_recipe_saved_from_the_first_release_gives_the_pixels_of_that_release(name):
    with np.load(DATA / "nuclei-0.1.0.npz") as saved:
        pixels, expected = saved[name], saved[f"{name}_labels"]
    axes = "ZYX"[-pixels.ndim :]
    image = nm.CalibratedImage(pixels, axes, {a: 1.5 if a == "Z" else 0.5 for a in axes}, "µm")
    labels = nm.Recipe.load(DATA / "nuclei-0.1.0.yaml").run(image)["labels"].data
    np.testing.assert_array_equal(labels, expected)


def test_a_lazy_volume_gives_the_labels_in_memory():
    image = field(10, 6, across=6, z_step=2).image()
    with block_pixels(image.data.size // 4):
        lazy = labels_of(replace(image, data=da.from_array(image.data, (5, 25, 31)))).compute()
    np.testing.assert_array_equal(lazy, labels_of(image))


@pytest.mark.parametrize("changes", [[], ["diameter=31", "split.relative.depth=0.2"]])
def test_it_is_saved_and_exported_with_its_relative_settings(usual, tmp_path, changes):
    recipe = with_assignments(NUCLEI, changes)
    recipe.save(tmp_path / "saved.yaml")
    assert nm.Recipe.load(tmp_path / "saved.yaml") == recipe
    recipe.export(tmp_path / "script.py")
    exported = runpy.run_path(tmp_path / "script.py")["process"](usual.image())["labels"].data
    np.testing.assert_array_equal(exported, labels_of(usual.image(), *changes))
