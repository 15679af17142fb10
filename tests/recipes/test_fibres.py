"""The recipe `fibres` on generated fibres whose outlines and lengths are known."""

import numpy as np
import pytest
from fibre_fields import cell, waves
from numpy.testing import assert_array_equal

import napari_morphology as nm
from napari_morphology._viewer import samples


def run(data, spacing=None, recipe=None):
    axes = "ZYX"[-data.ndim :]
    sizes = dict(zip(axes, spacing, strict=True)) if spacing else {}
    image = nm.CalibratedImage(data, axes, sizes, "µm" if spacing else None)
    return (recipe or nm.Recipe.load("fibres")).run(image)


def dice(one, other):
    return 2 * (one & other).sum() / (one.sum() + other.sum())


@pytest.mark.parametrize(
    ("widths", "look"),
    [
        ([2, 3, 7, 14], {"noise": 0}),
        ([2, 3, 7, 14], {"noise": 0.3, "seed": 1}),
        ([30, 20], {"shape": (300, 400)}),
        ([4] * 20, {"noise": 0.1}),
        ([4, 6, 9], {"shape": (12, 100, 120), "spacing": (3, 1, 1), "blur": (2.5, 0.8, 0.8)}),
    ],
    ids=["clean", "noisy", "wide", "dense", "deep voxels"],
)
def test_fibres_of_any_width_get_their_outlines_and_lengths(widths, look):
    field = waves(widths, **look)
    results = run(field.image, look.get("spacing"))
    assert dice(results["mask"].data, field.mask) > 0.85
    assert results["totals"]["length"].item() == pytest.approx(field.length, rel=0.05)
    assert results["branches"]["length"].sum() == pytest.approx(results["totals"]["length"].item())
    assert results["branches"]["label"].nunique() == len(widths)
    width = 2 * results["totals"]["radius_mean"].item()
    assert width == pytest.approx(np.mean(widths), rel=0.15)


@pytest.mark.parametrize(
    ("radius", "width", "shape", "spacing"),
    [(18, 4, (240, 240), (1, 1)), (45, 10, (460, 460), (1, 1)), (12, 5, (16, 150, 150), (2, 1, 1))],
)
def test_a_soma_is_in_the_mask_and_has_no_branches(radius, width, shape, spacing):
    field = cell(radius, width, shape, spacing, noise=0.1, seed=2)
    results, places = run(field.image, spacing), np.moveaxis(np.indices(shape), 0, -1)
    soma = np.linalg.norm((places - np.divide(shape, 2)) * spacing, axis=-1) < radius - 2
    assert results["mask"].data[soma].all()
    assert not results["skeleton"].data[soma].any()
    totals = results["totals"].iloc[0]
    assert totals[["branches", "junctions", "loops"]].tolist() == [15, 5, 0]
    assert totals["length"] == pytest.approx(field.length, rel=0.06)


@pytest.mark.parametrize(("radius", "change"), [(20, 8000), (20, -400), (11, -800)])
def test_a_bright_soma_a_dim_one_and_one_with_a_dark_nucleus(radius, change):
    field, away = cell(20, 3, noise=0.1), np.hypot(*(np.indices((240, 240)) - 120))
    results = run(field.image + change * nm.gaussian_filter(away < radius, 1))
    assert nm.label(results["mask"].data).max() == 1
    assert not results["skeleton"].data[away < 18].any()
    assert results["totals"]["length"].item() == pytest.approx(field.length, rel=0.06)


def test_specks_are_no_fibres_and_lengths_follow_the_pixel_size():
    image, options, _ = samples.neuron()[0]
    truth, totals = options["metadata"]["truth"], run(image, options["scale"])["totals"].iloc[0]
    assert totals["length"] == pytest.approx(truth["length"] - 3 * 14 * 0.25, rel=0.04)
    assert (totals["ends"], totals["unit"]) == (truth["ends"] + 3, "µm")


def test_dark_fibres_take_one_setting_and_the_gray_scale_does_not_matter():
    image, dark = waves([3, 7]).image, nm.Recipe.load("fibres").with_setting("mask", "dark", True)
    mask = run(image)["mask"].data
    assert dice(run(~image, recipe=dark)["mask"].data, mask) > 0.999
    assert dice(nm.find_fibres(image * 1e-9 - 5), mask) > 0.999


def test_the_rim_of_nan_and_an_edge_are_no_fibres():
    field, (y, x) = waves([3, 7], noise=0.1), np.indices((200, 260))
    in_view = np.hypot(y - 100, x - 130) < 98
    for background in (20.0 * x, 3000.0 * (y > 100)):
        image = np.where(in_view, field.image + background, np.nan)
        assert dice(nm.find_fibres(image), field.mask & in_view) > 0.85


@pytest.mark.parametrize(("shape", "spacing"), [((400, 400), None), ((20, 90, 90), (3, 1, 1))])
def test_noise_gives_nothing_and_says_so(shape, spacing):
    with pytest.warns(nm.MorphologyWarning, match="No fibre stands out"):
        results = run(np.random.default_rng(5).poisson(20, shape).astype(np.uint8), spacing)
    assert not results["mask"].data.any()
    assert results["branches"].empty


def test_a_thick_trunk_is_no_soma_and_labels_keep_their_ids():
    labels = np.zeros((160, 300), np.uint8)
    labels[70:91, 10:290] = labels[:, 30:280:40] = labels[:, 31:280:40] = 7
    skeleton = nm.skeletonize_fibres(labels)
    assert (skeleton[78:83, 25:275] == 7).any(axis=0).all()
    assert_array_equal(nm.skeletonize_fibres(labels, somas=False), skeleton)
