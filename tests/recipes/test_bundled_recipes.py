import numpy as np
import pytest
from scipy import ndimage

import napari_morphology as nm


def balls(shape, spacing, centres, radius):
    grid = np.moveaxis(np.indices(shape), 0, -1) * spacing
    return np.any([np.linalg.norm(grid - each, axis=-1) <= radius for each in centres], axis=0)


def calibrated(data, spacing=None):
    axes = "ZYX"[-data.ndim :]
    sizes = dict(zip(axes, spacing, strict=True)) if spacing else {}
    return nm.CalibratedImage(data, axes, sizes, "µm" if spacing else None)


@pytest.mark.parametrize("is_calibrated", [True, False])
@pytest.mark.parametrize("spacing", [(0.65, 0.65), (0.2, 0.2), (1.5, 0.65, 0.65)])
def test_nuclei_that_touch_and_have_a_nucleolus_on_a_sloping_background(spacing, is_calibrated):
    centres = np.array([(12, 12, 12), (12, 12, 21), (12, 34, 14), (12, 30, 38)])[:, -len(spacing) :]
    shape = (np.array([24, 48, 52])[-len(spacing) :] / spacing).astype(int)
    truth = balls(shape, spacing, centres, 5)
    signal = ndimage.gaussian_filter(
        100.0 * (truth & ~balls(shape, spacing, centres[2:3], 1.5)), 0.7
    )
    noise = np.random.default_rng(1).normal(0, 6, shape)
    data = (signal + np.linspace(40, 80, shape[-1]) + noise).astype(np.uint8)
    results = nm.Recipe.load("nuclei").run(calibrated(data, spacing if is_calibrated else None))
    labels = results["labels"].data
    at_centres = labels[tuple(np.rint(centres / spacing).astype(int).T)]
    assert sorted(at_centres) == results["nuclei"]["label"].tolist()
    assert (truth & (labels > 0)).sum() / (truth | (labels > 0)).sum() > 0.8
    assert set(results["nuclei"]["unit"]) == {"µm" if is_calibrated else "pixel"}


@pytest.mark.parametrize(("ids", "dtype"), [((7, 300), np.float32), ((255, 255), np.uint8)])
def test_clean_labels(ids, dtype):
    clean = np.zeros((30, 40), dtype)
    clean[3:13, 3:13], clean[15:25, 20:30] = ids
    clean[[3, 3, 12, 12, 15, 15, 24, 24], [3, 12, 3, 12, 20, 29, 20, 29]] = 0
    dirty = clean.copy()
    dirty[6, 6], dirty[20:24, 3:7], dirty[3:12, 35] = 0, *ids
    results = nm.Recipe.load("clean-labels").run(calibrated(dirty, (0.5, 0.5)))
    np.testing.assert_array_equal(results["labels"].data, clean > 0 if dtype is np.uint8 else clean)
    assert results["objects"]["size"].tolist() == [24, 24]


@pytest.mark.parametrize(("value", "dtype"), [(7, np.uint8), (1, np.uint16), (300, np.float32)])
def test_clean_labels_keeps_the_only_id(value, dtype):
    labels = np.zeros((20, 20), dtype)
    labels[3:13, 3:13] = value
    results = nm.Recipe.load("clean-labels").run(calibrated(labels))
    assert results["labels"].labels
    assert np.unique(results["labels"].data).tolist() == [0, value]
    assert results["objects"]["label"].tolist() == [value]


@pytest.mark.parametrize("value", [1, 2, 128])
def test_one_value_in_several_pieces_is_a_mask(value):
    mask = np.zeros((20, 40), np.int64)
    mask[3:13, 3:13] = mask[3:13, 20:30] = value
    assert len(nm.Recipe.load("clean-labels").run(calibrated(mask))["objects"]) == 2


def test_skeleton_of_a_cross_with_a_spur():
    mask = np.zeros((41, 41), np.uint8)
    mask[20], mask[:, 20], mask[17:20, 8] = 255, 255, 255
    branches = nm.Recipe.load("skeleton").run(calibrated(mask, (2, 2)))["branches"]
    assert branches["kind"].tolist() == ["junction-end"] * 4
    np.testing.assert_allclose(branches["length"], 40, atol=2.1)


@pytest.mark.parametrize("pixel", [0.01, 1, 10])
def test_pore_sizes_at_any_scale(pixel):
    pores = balls((40, 40), 1, [(20, 20)], 11)
    results = nm.Recipe.load("pore-sizes").run(calibrated(pores, (pixel, pixel)))
    assert np.median(results["thickness"].data[pores]) == pytest.approx(22 * pixel, rel=0.02)
    sizes = results["sizes"]
    # The disk goes at the first radius above its own.
    assert sizes["diameter"][sizes["loss"].idxmax()] == pytest.approx(24 * pixel)
    assert sizes["radius"].tolist() == pytest.approx(np.arange(13) * pixel)


def test_pore_sizes_gives_the_porosity_and_percentiles_of_each_frame():
    small, large = (balls((70, 70), 1, [(35, 35)], radius) for radius in (12, 30))
    film = np.stack(
        [np.hstack([small, large]), np.hstack([small, small]), np.zeros((70, 140), bool)]
    )
    image = nm.CalibratedImage(film, "TYX", {"Y": 2, "X": 2}, "µm")
    summary = nm.Recipe.load("pore-sizes").run(image)["sizes_summary"]
    assert summary["porosity"].tolist() == film.mean(axis=(1, 2)).tolist()
    # The small disk is 14% of the first frame's pores. Each is right to within a pixel and a sieve.
    expected = [[48, 120, 120], [48, 48, 48], [np.nan] * 3]
    np.testing.assert_allclose(summary[["d10", "d50", "d90"]], expected, rtol=0.06, atol=2)


def test_gray_values_are_not_taken_for_labels():
    gray = np.random.default_rng(0).integers(1, 200, (30, 30), np.uint8)
    with pytest.raises(nm.MorphologyError, match="Threshold the image first"):
        nm.Recipe.load("skeleton").run(calibrated(gray))
