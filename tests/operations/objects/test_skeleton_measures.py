import math

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.sparse.csgraph import shortest_path
from shape_samples import blobs, cells, drawn
from skimage import draw, measure

import napari_morphology as nm
from napari_morphology._primitives.objects.components import connected
from napari_morphology._primitives.skeletons.longest_paths import longest_paths

LOLLIPOP = drawn(".###...... #...#..... #...###### #...#..... .###......")


def digitized(points, spacing):
    """The thin line of the pixels that a finely sampled curve passes through."""
    indices = np.rint((points - points.min(axis=0)) / spacing + 0.3).astype(int)
    image = np.zeros(indices.max(axis=0) + 1, bool)
    image[tuple(indices.T)] = True
    return nm.skeletonize(image)


@pytest.mark.parametrize("spacing", [(2, 0.5, 0.5), (1, 1, 1), (4, 0.5, 0.5), (1, 1), (4, 0.5)])
def test_a_straight_line_is_as_long_as_its_ends_are_apart(spacing):
    ends = [(20, 41, 100), *np.random.default_rng(0).integers(1, 60, (20, 3))]
    for end in np.array(ends)[:, -len(spacing) :]:
        image = np.zeros(end + 1, bool)
        image[draw.line_nd(0 * end, end, endpoint=True)] = True
        (row,) = nm.measure_skeleton(image, spacing=spacing).itertuples()
        assert row.length == pytest.approx(math.hypot(*end * spacing), rel=0.03)
        assert 1 <= row.tortuosity < 1.03
        steps = np.diff(draw.line_nd(0 * end, end, endpoint=True)).T * spacing
        assert row.step_length == pytest.approx(np.linalg.norm(steps, axis=1).sum())


@pytest.mark.parametrize("spacing", [(0.5, 0.5, 0.5), (2, 0.5, 0.5), (0.5, 0.5), (2, 0.5)])
@pytest.mark.parametrize("pitch", [0, 15])
def test_a_circle_and_a_helix(spacing, pitch):
    turn, pitch = np.linspace(0, 1, 2000), pitch * (len(spacing) == 3)
    curve = np.transpose([pitch * turn, *(20 * f(2 * np.pi * turn) for f in (np.cos, np.sin))])
    tilt = [[0.8, 0.6, 0], [-0.6, 0.8, 0], [0, 0, 1]]
    image = digitized(curve @ tilt if len(spacing) == 3 else curve[:, 1:], spacing)
    (row,) = nm.measure_skeleton(image, spacing=spacing).itertuples()
    assert row.kind == ("end-end" if pitch else "loop")
    assert row.length == pytest.approx(math.hypot(40 * math.pi, pitch), rel=0.03)


def test_the_summary_of_worked_cases():
    comb = drawn("..#....... ..#...#... ########## .......... ..........")
    labels = np.concatenate([comb * 2_000_000_000, LOLLIPOP * 7, np.eye(1, 10, 9, int) * 3])
    labels[4, 7:] = 7  # A second piece of the lollipop.
    table = nm.summarize_skeleton(labels)
    counts = table[["label", "branches", "ends", "junctions", "loops"]].values.tolist()
    assert counts == [[3, 0, 0, 0, 0], [7, 3, 3, 1, 1], [2_000_000_000, 5, 4, 2, 0]]
    (loop,) = nm.measure_skeleton(LOLLIPOP).query("kind == 'loop'").length
    assert_allclose(table.length, [0, loop + 5 + 2, 12])
    assert_allclose(table.longest_path, [0, loop / 2 + 5, 9])


@pytest.mark.parametrize("shape", [(70, 80), (16, 20, 22)])
def test_the_summary_adds_up_the_branches_and_the_points(shape):
    labels, spacing = cells(shape), (2, 0.5, 0.7)[: len(shape)]
    lines = nm.skeletonize(labels, spacing=spacing)
    table = nm.summarize_skeleton(lines, spacing=spacing).set_index("label")
    branches = nm.measure_skeleton(lines, spacing=spacing)
    assert_allclose(table.length, branches.groupby("label").length.sum())
    marks = nm.skeleton_points(lines)
    for row in table.itertuples():
        assert row.branches == np.sum((branches.label == row.Index) & (branches.kind != "point"))
        assert [row.ends, row.junctions] == [np.sum(marks[lines == row.Index] == k) for k in (1, 2)]


def test_loops_are_the_holes_of_a_plane():
    labels = nm.label(blobs((120, 130), 0, 2.5, 0.6))
    holes = [1 - each.euler_number for each in measure.regionprops(labels)]
    assert max(holes) > 5
    assert nm.summarize_skeleton(nm.skeletonize(labels)).loops.tolist() == holes


@pytest.mark.parametrize("edges", [40, 70, 150])
def test_longest_paths_equal_a_search_from_every_vertex(edges):
    for seed in range(20):
        rng = np.random.default_rng(seed)
        vertices, pairs = np.unique(rng.integers(0, 90, (edges, 2)), return_inverse=True)
        pairs, lengths = pairs.reshape(-1, 2), rng.integers(1, 9, edges).astype(float)
        matrix = np.full((vertices.size,) * 2, np.inf)
        np.minimum.at(matrix, tuple(pairs.T), lengths)
        farthest = (shortest_path(matrix, directed=False)[:, pairs].sum(axis=2) + lengths) / 2
        farthest = np.where(np.isfinite(farthest), farthest, 0).max(axis=1)
        owners = connected(pairs, vertices.size)
        expected = pd.Series(farthest).groupby(owners).max()
        assert_allclose(longest_paths(pairs, lengths, owners), expected)


def test_touching_labels_each_have_their_own_radius():
    labels = np.repeat([4, 9], [5, 9])[:, None] * np.ones(40, int)
    lines = np.zeros_like(labels)
    lines[2, 10:30], lines[9, 10:20], lines[9, 25] = 4, 9, 9
    assert nm.measure_skeleton(lines, mask=labels, spacing=2).radius_mean.tolist() == [5, 9, 9]
    assert nm.summarize_skeleton(lines, mask=labels, spacing=2).radius_mean.tolist() == [5, 9]


def test_the_radius_is_a_mean_over_the_length_and_not_over_the_pixels():
    # 8 units along the coarse axis at the radius 0.5, and 8 along the fine one at the radius 2.
    lines, mask = np.zeros((2, 9, 30), int)
    lines[1:4, 2] = mask[:5, 2] = lines[7, 10:19] = mask[7] = 1
    assert nm.summarize_skeleton(lines, mask=mask, spacing=(4, 1)).radius_mean.item() == 1.25


def test_a_mask_that_misses_the_skeleton_is_named():
    lines, mask = np.zeros((2, 7, 9), bool)
    lines[1, 2:7] = lines[5, 2:7] = mask[:3] = True
    with pytest.warns(nm.MorphologyWarning, match="5 of the skeleton's 10 pixels lie outside"):
        assert_allclose(nm.measure_skeleton(lines, mask=mask).radius_mean, [1.5, np.nan])


@pytest.mark.parametrize("work", [nm.measure_skeleton, nm.summarize_skeleton])
@pytest.mark.parametrize("size", [(2, 2), (3, 3), (2, 9), (12, 9)], ids=str)
def test_a_solid_has_one_row_of_nan_and_the_line_beside_it_is_measured(work, size):
    image = np.zeros((16, 12), bool)
    image[0, :11] = image[3 : 3 + size[0], : size[1]] = True
    with pytest.warns(nm.MorphologyWarning, match="solids or sheets"):
        table = work(image, mask=image)
    assert table.label.tolist() == [1, 2]
    assert_allclose(table[["length", "radius_mean"]], [[10, 0.5], [np.nan, np.nan]])
    assert table.filter(["branches", "ends", "loops", "tortuosity"]).iloc[1].isna().all()
    assert "kind" not in table or table.kind.tolist() == ["end-end", "solid"]


@pytest.mark.filterwarnings("error")
def test_a_shell_is_no_line_and_a_network_or_a_crossing_is():
    hollow = np.pad(np.zeros((5, 5, 5), bool), 3, constant_values=True)
    with pytest.warns(nm.MorphologyWarning, match="solids or sheets"):
        assert nm.summarize_skeleton(nm.skeletonize(hollow, spacing=1)).length.isna().all()
    crossing = np.eye(4, dtype=bool) | np.eye(4, dtype=bool)[::-1]
    for mask in (blobs((150, 150), 0, 1), nm.fill_holes(blobs((30, 40, 40), 0, 1.5)), crossing):
        assert nm.summarize_skeleton(nm.skeletonize(mask, spacing=1)).length.notna().all()


def test_an_empty_image_has_the_columns_and_no_row():
    empty = np.zeros((4, 5), bool)
    for work in (nm.measure_skeleton, nm.summarize_skeleton):
        table = work(empty, mask=empty)
        assert (len(table), table.length.dtype, table.columns[-1]) == (0, float, "radius_mean")


def test_a_hundred_thousand_objects():
    tile = np.pad(drawn("##### ..#.. ..#.."), (0, 1))
    image = np.tile(tile, (400, 250))
    table = nm.summarize_skeleton(image, mask=image)
    assert table.label.tolist() == list(range(1, 100_001))
    (row,) = table.iloc[:, 1:].drop_duplicates().values.tolist()
    assert row == [6, 3, 3, 1, 0, 4, pytest.approx(0.5, abs=0.25)]
