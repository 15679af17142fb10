"""Skeletons in physical space, held to shapes of known size."""

import warnings

import numpy as np
import phantoms
import pytest
from numpy.testing import assert_array_equal
from scipy import ndimage
from shape_samples import blobs, cells, ids_of, topology

import napari_morphology as nm

SPACINGS = [(1, 1), (3, 0.7), (1, 1, 1), (2, 0.5, 0.5), (0.3, 2.4, 0.7)]


def shape_for(spacing):
    return (50, 70) if len(spacing) == 2 else (14, 20, 22)


def traced(phantom):
    """The skeleton, and its row of the summary."""
    lines = nm.skeletonize(phantom.mask, spacing=phantom.spacing)
    (row,) = nm.summarize_skeleton(lines, mask=phantom.mask, spacing=phantom.spacing).itertuples()
    return lines, row


@pytest.mark.parametrize("ratio", phantoms.RATIOS)
@pytest.mark.parametrize("ndim", [2, 3])
@pytest.mark.parametrize("maker", phantoms.TUBULAR)
def test_the_phantoms_have_their_length_and_no_spur(maker, ndim, ratio):
    # A band of three pixels in a plane leaves each end in doubt by a whole pixel, which is 4 µm.
    tolerance = 0.085 if (ndim, ratio) == (2, 8) else 0.05
    for phantom in phantoms.series(maker, ratios=[ratio], ndim=ndim):
        lines, row = traced(phantom)
        counts = (len(phantom.curves), phantom.ends, phantom.junctions, phantom.loops)
        assert (row.branches, row.ends, row.junctions, row.loops) == counts, phantom
        assert row.length == pytest.approx(phantom.length, rel=tolerance), phantom
        assert row.longest_path == pytest.approx(phantom.longest_path, rel=tolerance), phantom
        side = max(phantom.spacing)
        assert row.radius_mean == pytest.approx(phantom.thickness / 2, abs=max(side / 2, 0.5))
        assert phantom.distance_to_centre_line(np.argwhere(lines)).max() < side + 1, phantom


@pytest.mark.parametrize("direction", [(1, 0, 0), (0, 1, 0), (0, 0, 1), (1, 1, 0), (1, 1, 1)])
def test_a_short_tube_is_as_long_in_any_direction(direction):
    for seed in range(3):
        _, row = traced(phantoms.tube(30, 5, ratio=4, seed=seed, direction=direction))
        assert row.branches == 1
        assert row.length == pytest.approx(30, abs=2)  # A voxel's depth.


@pytest.mark.parametrize("ratio", [1, 4])
def test_a_tube_of_three_voxels_keeps_its_length(ratio):
    for phantom in phantoms.series(phantoms.tube, 50, 0.75 * ratio, ratios=[ratio]):
        _, row = traced(phantom)
        assert (row.branches, row.length) == (1, pytest.approx(50, rel=0.05)), phantom


@pytest.mark.parametrize("ratio", phantoms.RATIOS)
@pytest.mark.parametrize("angle", [0, np.pi / 4, np.pi / 2])
@pytest.mark.parametrize("coarse", [0, 2])
def test_a_flat_ribbon_along_the_coarse_axis_is_not_eaten_from_its_ends(ratio, angle, coarse):
    y, x = np.indices((45, 45)) - 21.73
    along, across = x * np.cos(angle) + y * np.sin(angle), y * np.cos(angle) - x * np.sin(angle)
    section = np.hypot(along / 20, across / 4) <= 1
    ribbon = np.stack([section] * (120 // ratio), axis=coarse)
    spacing = np.where(np.arange(3) == coarse, ratio, 1)
    table = nm.measure_skeleton(nm.skeletonize(ribbon, spacing=spacing), spacing=spacing)
    # Its ends are flat, so the line may stop short of each by up to half of the width.
    assert 80 <= table.length.item() <= 120


@pytest.mark.parametrize("ndim", [2, 3])
def test_a_ball_has_no_line_to_speak_of(ndim):
    for phantom in phantoms.series(phantoms.ball, ndim=ndim):
        _, row = traced(phantom)
        assert row.junctions == 0, phantom
        assert row.length <= 1 + max(phantom.spacing) * 1.5, phantom


@pytest.mark.parametrize("spacing", [*SPACINGS, (1e9, 1e-3, 1e-3)])
def test_components_holes_and_tunnels_stay(spacing):
    for seed, (sigma, share) in enumerate([(0, 0.5), (0.7, 0.3), (1, 0.8), (2, 0.5), (3, 1)]):
        mask = blobs(shape_for(spacing), seed, sigma, share)
        lines = nm.skeletonize(mask, spacing=spacing)
        assert topology(lines) == topology(mask)
        assert not (lines > mask).any()


@pytest.mark.parametrize("spacing", SPACINGS)
@pytest.mark.parametrize("as_mask", [False, True])
def test_an_object_cut_out_gives_the_same_to_the_last_digit(spacing, as_mask):
    def results(image):
        lines = nm.skeletonize(image, spacing=spacing)
        pruned = nm.prune(lines, 4, spacing=spacing)
        summary = nm.summarize_skeleton(pruned, mask=image, spacing=spacing)
        return lines, pruned, nm.skeleton_points(pruned), summary

    shape = shape_for(spacing)
    labels = nm.label(blobs(shape, 1, 1.5, 0.6 - len(shape) / 7)) if as_mask else cells(shape)
    *whole, summary = results(labels > 0 if as_mask else labels)
    summary["label"] = ids_of(labels) if not as_mask else labels[first_pixels(whole[1])]
    for each in ids_of(labels):
        (box,) = ndimage.find_objects((labels == each).astype(int))
        own = labels[box] == each
        *alone, row = results(np.pad(own, 1).astype(labels.dtype))
        for together, apart in zip(whole, alone, strict=True):
            assert_array_equal((together[box] != 0) & own, apart[(slice(1, -1),) * own.ndim] != 0)
        assert_array_equal(summary[summary.label == each].iloc[:, 1:], row.iloc[:, 1:])


def first_pixels(mask):
    """Of each connected component, in the order of their numbers."""
    return np.unravel_index(np.unique(nm.label(mask), return_index=True)[1][1:], mask.shape)


@pytest.mark.parametrize("spacing", SPACINGS)
def test_only_the_ratio_of_the_sides_counts(spacing):
    mask = blobs(shape_for(spacing))
    rounded = np.float32(spacing) * np.float32(0.65)
    assert_array_equal(nm.skeletonize(mask, spacing=rounded), nm.skeletonize(mask, spacing=spacing))


def test_the_bundled_recipe_finds_a_tube_along_z():
    phantom = phantoms.tube(30, 5, ratio=4, direction=(1, 0, 0))
    sizes = dict(zip("ZYX", phantom.spacing, strict=True))
    image = nm.CalibratedImage(phantom.mask, "ZYX", sizes, "µm")
    (length,) = nm.Recipe.load("skeleton").run(image)["branches"]["length"]
    assert length == pytest.approx(30, abs=2)


def test_a_saved_recipe_in_pixels_keeps_its_result_and_warns_of_uneven_voxels(tmp_path):
    path, mask = tmp_path / "old.yaml", blobs((14, 20, 22))
    steps = "steps: [{name: lines, operation: skeletonize}]\noutputs: [lines]"
    path.write_text(f"format: 1\nunit: pixels\ninputs: {{image: {{read: objects}}}}\n{steps}")
    uneven, even = (nm.CalibratedImage(mask, "ZYX", {"Z": z, "Y": 1, "X": 1}, "µm") for z in (4, 1))
    with pytest.warns(nm.MorphologyWarning, match="the voxels are not cubes"):
        assert_array_equal(nm.Recipe.load(path).run(uneven)["lines"].data, nm.skeletonize(mask))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        nm.Recipe.load(path).run(even)
