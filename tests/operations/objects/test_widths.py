"""Every measure of width gives the true width of thin, hollow and odd-width shapes."""

import numpy as np
import phantoms
import pytest

import napari_morphology as nm


def widths(mask, spacing):
    """By the skeleton, by the table of objects and by the map, in pixels."""
    lines = nm.prune(nm.skeletonize(mask, spacing=spacing), 8 * spacing[-1], spacing=spacing)
    found = [
        2 * nm.summarize_skeleton(lines, mask=mask, spacing=spacing).radius_mean.item(),
        nm.measure_objects(mask, features="geodesic", spacing=spacing).thickness_mean.item(),
        nm.local_thickness(mask, spacing=spacing)[mask].mean(),
    ]
    return np.array(found) / spacing[-1]


@pytest.mark.parametrize("width", range(1, 7))
@pytest.mark.parametrize("turned", [False, True])
def test_a_bar_along_an_axis_reads_its_width(width, turned):
    mask = np.pad(np.ones((width, 80), bool), 2)
    mask = mask.T if turned else mask
    assert widths(mask, (0.5, 0.5)) == pytest.approx(width, abs=0.03)
    assert nm.measure_objects(mask, features="geodesic").inscribed_radius.item() == width / 2


@pytest.mark.parametrize("width", [3, 4, 5, 8, 11])
def test_a_bar_at_any_angle_reads_its_width(width):
    turns = np.radians(np.arange(2, 90, 6))
    bars = [phantoms.bar(width, 90, direction=(np.cos(a), np.sin(a))) for a in turns]
    errors = np.abs([widths(bar.mask, bar.spacing) - width for bar in bars])
    assert errors.mean(axis=0).max() < 0.2
    assert errors.max() < 0.6


@pytest.mark.parametrize("wall", [3, 4, 5])
def test_a_thin_ring_and_a_hollow_ball_read_their_wall(wall):
    ring, hollow = (phantoms.shell(wall=wall / 2, ndim=ndim) for ndim in (2, 3))
    assert widths(ring.mask, ring.spacing) == pytest.approx(wall, abs=0.3)
    assert nm.local_thickness(hollow.mask)[hollow.mask].mean() == pytest.approx(wall, abs=0.3)


@pytest.mark.parametrize("width", [3, 4, 5])
def test_a_thin_tube_in_a_volume_reads_its_diameter(width):
    tubes = phantoms.series(phantoms.tube, 25, width / 4, ratios=[1])
    assert np.mean([widths(t.mask, t.spacing) for t in tubes], 0) == pytest.approx(width, abs=0.4)


@pytest.mark.parametrize("slices", [1, 2, 3])
def test_a_plate_of_deep_voxels_reads_its_thickness(slices):
    plate = np.pad(np.ones((slices, 40, 40), bool), 1)
    assert nm.local_thickness(plate, spacing=(2, 0.5, 0.5))[1, 20, 20] == 2 * slices


def test_a_gap_of_one_pixel_parts_two_bars():
    mask = np.tile(np.arange(4) > 0, (30, 5))[:, :-4]
    assert set(nm.local_thickness(np.pad(mask, 1))[15]) == {0, 3}
