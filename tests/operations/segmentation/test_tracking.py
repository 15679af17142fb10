"""Linking cells through time, on films whose lineage is known because it was drawn."""

import tracemalloc

import dask
import dask.array as da
import numpy as np
import pandas as pd
import pytest
from lineages import links_and_divisions, parents_in, scores, shuffled
from moving_nuclei import balls, film
from numpy.testing import assert_allclose, assert_array_equal

import napari_morphology as nm


def drawn(shape, frames, spacing=1):
    """Each frame is a mapping of ids to a centre and a radius."""
    labels = np.zeros((len(frames), *shape), np.int32)
    for frame, cells in zip(labels, frames, strict=True):
        for label, (centre, radius) in cells.items():
            frame[balls(shape, [centre], radius, spacing) > 0] = label
    return labels


def assert_same_tracks(found, truth):
    assert_array_equal(found > 0, truth > 0)
    pairs = np.unique(np.stack([found[truth > 0], truth[truth > 0]]), axis=1)
    assert pairs.shape[1] == len(set(pairs[0])) == len(set(pairs[1])), pairs


def family(depth=()):
    """1 divides into 4 and 5, 2 is missed in frame 2, 3 leaves and 6 enters."""

    def at(y, x, radius=6):
        return (*depth, y, x), radius

    return [
        {1: at(30, 30, 7), 2: at(70, 30), 3: at(70, 108), 7: at(50, 75)},
        {1: at(31, 31, 7), 2: at(70, 33), 3: at(70, 114), 7: at(51, 75)},
        {4: at(25, 30, 5), 5: at(38, 32, 5), 7: at(51, 77)},
        {4: at(23, 30, 5), 5: at(40, 33, 5), 2: at(70, 38), 6: at(3, 90), 7: at(52, 77)},
        {4: at(22, 31, 5), 5: at(42, 33, 5), 2: at(71, 40), 6: at(7, 91), 7: at(52, 79)},
    ]


@pytest.mark.parametrize(
    ("shape", "depth", "spacing"), [((90, 120), (), 1), ((8, 90, 120), (12,), (3, 1, 1))]
)
def test_cells_divide_enter_leave_and_are_missed(shape, depth, spacing):
    truth = drawn(shape, family(depth), spacing)
    linked = nm.link_labels(shuffled(truth), spacing=spacing)
    assert_same_tracks(linked, truth)
    assert np.unique(linked).tolist() == list(range(8))
    assert parents_in(nm.measure_tracks(truth, spacing=spacing)) == {4: 1, 5: 1}
    assert_array_equal(nm.link_labels(truth > 0, spacing=spacing), linked)


def test_gaps_and_divisions_can_be_turned_off():
    truth = drawn((90, 120), family())
    linked = nm.link_labels(truth, gaps=0)
    assert linked[1, 70, 33] != linked[3, 70, 38]
    linked = nm.link_labels(truth, divisions=False)
    assert [linked[2, 25, 30], linked[2, 38, 32]].count(linked[1, 31, 31]) == 1
    assert not nm.measure_tracks(linked)["parent"].any()


@pytest.mark.parametrize(("spacing", "limit", "count"), [(1, 8, 1), (1, 7.9, 4), (0.5, 4, 1)])
def test_the_farthest_move_is_a_length(spacing, limit, count):
    truth = drawn((20, 60), [{1: ((10, 10 + 8 * t), 3)} for t in range(4)])
    assert nm.link_labels(truth, max_distance=limit, spacing=spacing).max() == count
    assert nm.link_labels(truth).max() == 1


@pytest.mark.parametrize("count", [4, 25])
def test_a_jump_of_the_stage_changes_no_link(count):
    truth = np.pad(film((130, 130), count, 6, frames=8, seed=count)[1], ((0, 0), (0, 40), (0, 60)))
    truth[4:] = np.roll(truth[4:], (37, 55), (1, 2))
    assert_same_tracks(nm.link_labels(shuffled(truth)), truth)


def test_packed_cells_are_followed_through_their_divisions():
    rng = np.random.default_rng(1)
    places = np.indices((9, 9)).reshape(2, -1).T * 18 + 9 + rng.normal(0, 3, (81, 2))
    ids, parents, frames = list(range(1, 82)), {}, []
    for _ in range(6):
        frames.append(np.array([0, *ids])[balls((162, 162), places, 99)])
        for row in rng.choice(81, 3, replace=False):
            step, first = 5 * rng.choice([-1, 1], 2), max(ids) + 1
            parents |= {first: ids[row], first + 1: ids[row]}
            ids.append(first + 1)
            ids[row] = first
            places = np.vstack([places, places[row] - step])
            places[row] += step
        places += rng.normal(0, 1, places.shape) + 1
    truth = np.stack(frames)
    objects = shuffled(truth)
    linked = nm.link_labels(objects)
    found = links_and_divisions(objects, linked, parents_in(nm.measure_tracks(linked)))
    links, divisions = scores(found, links_and_divisions(objects, truth, parents))
    assert links > 0.95
    assert divisions > 0.7


def test_a_cell_that_is_cut_in_two_for_one_frame_keeps_its_id():
    truth = drawn((60, 60), [{1: ((30, 28 + t), 8)} for t in range(5)])
    truth[2, :, 32:] *= 2
    linked = nm.link_labels(truth)
    assert linked[0, 30, 28] == linked[4, 30, 32]
    assert not nm.measure_tracks(linked)["parent"].any()


def test_two_cells_that_are_merged_for_one_frame_keep_their_ids():
    truth = drawn((60, 70), [{1: ((30, 25 + t), 6), 2: ((30, 38 + t), 6)} for t in range(5)])
    merged = truth.copy()
    merged[2] = merged[2] > 0
    assert_same_tracks(np.delete(nm.link_labels(merged), 2, 0), np.delete(truth, 2, 0))


def test_empty_frames_and_films():
    truth = drawn((30, 30), [{}, {5: ((9, 9), 4)}, {}, {5: ((10, 9), 4)}, {}, {}])
    assert_array_equal(nm.link_labels(truth), truth // 5)
    assert not nm.link_labels(0 * truth).any()
    assert nm.measure_tracks(0 * truth).empty
    assert nm.link_labels(truth[1:2]).max() == 1


def test_the_table_of_a_worked_case():
    big = 2**40
    labels = np.zeros((4, 20, 20), np.int64)
    labels[0, 0, 0] = labels[1, 3, 2] = labels[3, 3, 0] = big
    labels[2, 15, 15] = 3
    table = nm.measure_tracks(labels, spacing=(1, 2), time_step=10).set_index("label")
    assert table.index.tolist() == [3, big]
    assert_allclose(table.loc[big], [0, 0, 3, 30, 5 + 4, 3, 0.3])
    assert_allclose(table.loc[3], [0, 2, 2, 0, 0, 0, np.nan])


def test_parents_follow_an_edit():
    labels = drawn((90, 120), family())
    labels[labels == 4] = 1
    assert not nm.measure_tracks(labels)["parent"].any()


def test_a_lazy_film_gives_the_same_and_is_never_whole_in_memory():
    short = shuffled(drawn((90, 120), family()))
    lazy = da.from_array(short, (2, 40, 50))
    with dask.config.set({"napari-morphology.block-pixels": 2**12}):
        linked = nm.link_labels(lazy)
        assert_array_equal(linked.compute(), nm.link_labels(short))
        pd.testing.assert_frame_equal(
            nm.measure_tracks(linked), nm.measure_tracks(linked.compute())
        )

    frame = np.kron(short[0], np.ones((4, 4), np.int32))
    long = da.map_blocks(
        lambda: frame[np.newaxis].copy(), chunks=((1,) * 80, *frame.shape), dtype="i4"
    )
    with dask.config.set({"napari-morphology.block-pixels": frame.size}):
        tracemalloc.start()
        table = nm.measure_tracks(nm.link_labels(long))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert table["last_frame"].tolist() == [79] * 4
    assert peak < long.nbytes / 3
