import dask.array as da
import numpy as np
import pytest
from moving_nuclei import balls, film, overlaps, photographed
from numpy.testing import assert_array_equal

import napari_morphology as nm


def every(labels, step):
    kept = np.zeros_like(labels)
    kept[::step] = labels[::step]
    return kept


def first(labels):
    return every(labels, len(labels))


def test_a_shape_that_moves_beyond_itself_is_carried_whole():
    truth = np.zeros((7, 20, 60), np.uint16)
    for z in range(7):
        truth[z, 2 + z : 9 + z, 8 * z : 8 * z + 2] = truth[z, 8 + z, 8 * z : 8 * z + 6] = 300
    assert_array_equal(nm.interpolate_labels(every(truth, 6)), truth, strict=True)
    assert_array_equal(nm.interpolate_labels(every(truth, 6) > 0), truth > 0, strict=True)
    turned = nm.interpolate_labels(every(truth, 3).transpose(1, 2, 0), along=-1)
    assert_array_equal(turned.transpose(2, 0, 1), truth)


@pytest.mark.parametrize("spacing", [(1, 1), (2, 0.5)])
def test_a_cone_is_restored_from_its_ends(spacing):
    shape = np.divide(50, spacing).astype(int)
    truth = np.stack([balls(shape, [(24, 24)], 6 + 2 * z, spacing) for z in range(9)])
    found = nm.interpolate_labels(every(truth, 8), spacing=(5, *spacing))
    assert min(overlaps(*pair)[0] for pair in zip(found, truth, strict=True)) > 0.88


def test_an_edge_that_stands_still_stays_straight():
    labels = np.zeros((12, 40), int)
    labels[0, 30:] = labels[11, 16:] = 1
    found = nm.interpolate_labels(labels)
    assert found[:, 30:].all()
    assert (np.diff(found.sum(1)) > 0).all()


def test_each_id_has_its_own_slices_and_no_painted_pixel_changes():
    labels = np.zeros((9, 10, 10), np.int8)
    labels[[1, 5], 2:8, 2:8], labels[[3, 7], 4:6, 4:] = 1, -2
    found = nm.interpolate_labels(labels)
    assert_array_equal(found[labels != 0], labels[labels != 0])
    assert (found[1:6, 2, 2] == 1).all()
    assert (found[3:8, 4, 9] == -2).all()
    assert found[4, 4, 4] == 1, "the pixel lies deeper in the wider object"
    assert not found[[0, 8]].any()


def test_the_components_of_one_id_go_their_own_ways():
    mask = np.zeros((5, 12, 60), bool)
    mask[[0, 4], 3:8, 3:8] = mask[0, 3:8, 30:35] = mask[4, 3:8, 50:55] = True
    assert np.flatnonzero(nm.interpolate_labels(mask)[2, 5]).tolist() == [
        *range(3, 8),
        *range(40, 45),
    ]
    mask[4, :, 50:] = False
    ending = nm.interpolate_labels(mask)[:, :, 20:]
    assert ending[:, 5, 12].tolist() == [True] * 4 + [False]
    assert (np.diff(ending.sum((1, 2))) <= 0).all()
    assert not (ending & ~ending[0]).any()


def test_interpolation_along_z_in_each_frame_or_along_time():
    labels = np.zeros((3, 3, 4, 4), int)
    labels[::2, ::2, 1, 1] = 1
    along_z, along_t = (nm.interpolate_labels(labels, along=a, axes=(1, 2, 3)) for a in (1, 0))
    assert along_z[..., 1, 1].tolist() == [[1, 1, 1], [0, 0, 0], [1, 1, 1]]
    assert along_t[..., 1, 1].tolist() == [[1, 0, 1]] * 3
    with pytest.raises(nm.MorphologyError, match="along is"):
        nm.interpolate_labels(labels[0], along=3)


@pytest.mark.parametrize(
    ("shape", "count", "spacing"), [((100, 100), 12, 1), ((16, 48, 48), 5, (2, 1, 1))]
)
def test_moving_nuclei_that_touch_keep_their_ids_for_30_frames(shape, count, spacing):
    image, truth = film(shape, count, 9, spacing=spacing)
    assert sum(nm.label(frame > 0).max() < count for frame in truth) > 15, "they must touch"
    found = nm.propagate_labels(image, first(truth), spacing=spacing)
    scores = np.array([overlaps(*pair) for pair in zip(found, truth, strict=True)])
    assert scores.min() > 0.5
    assert scores.mean() > 0.8


@pytest.mark.parametrize("labelled", [(1, 2, 3), (2,)])
def test_a_train_of_touching_nuclei_keeps_its_borders(labelled):
    centres = np.array([(15, 15), (15, 30), (15, 45)])
    truth = np.stack([balls((30, 150), centres + np.array([0, 3 * t]), 9) for t in range(30)])
    image = np.stack([photographed(each, np.random.default_rng(t)) for t, each in enumerate(truth)])
    truth *= np.isin(truth, labelled)
    assert overlaps(nm.propagate_labels(image, first(truth))[-1], truth[-1]).min() > 0.75


def test_cells_follow_their_bright_walls():
    image, labels = np.zeros((6, 8, 40)), np.zeros((6, 8, 40), np.uint8)
    image[range(6), :, range(14, 26, 2)] = 1
    labels[0, :, :14], labels[0, :, 14:] = 200, 100
    found = nm.propagate_labels(image, labels, relief="image")
    assert found.dtype == np.uint8
    assert (found[5, :, :24] == 200).all()
    assert (found[5, :, 25:] == 100).all()


def test_a_corrected_frame_stays_and_is_carried_on():
    image, truth = film((60, 60), 3, 9, frames=6)
    labels = np.zeros_like(truth)
    labels[1], labels[3] = truth[1], 10 * truth[3]
    found = nm.propagate_labels(image, labels)
    assert_array_equal(found[[0, 1, 3]], labels[[0, 1, 3]])
    assert overlaps(found[2], truth[2]).min() > 0.8 < overlaps(found[5], 10 * truth[5]).min()
    assert_array_equal(nm.propagate_labels(da.from_array(image, 20), labels).compute(), found)
    with pytest.raises(nm.MorphologyError, match="Give images of the same shape"):
        nm.propagate_labels(image, truth[0])


def test_a_nucleus_that_vanishes_leaves_no_ghost_and_is_named():
    truth = np.stack([balls((40, 70), [(20, 18), (20, 50)], 9)] * 5)
    truth[3:][truth[3:] == 2] = 0
    image = np.stack([photographed(each, np.random.default_rng(t)) for t, each in enumerate(truth)])
    with pytest.warns(nm.MorphologyWarning, match="end there: 2 at frame 3"):
        found = nm.propagate_labels(image, first(truth))
    assert np.unique(found[3:]).tolist() == [0, 1]


def test_nuclei_are_found_after_a_move_of_more_than_their_diameter():
    places = [[(12 + 14 * t, 15), (60, 90 - 16 * t), (20, 70)] for t in range(4)]
    truth = np.stack([balls((80, 110), each, 6) for each in places])
    image = np.stack([photographed(each, np.random.default_rng(t)) for t, each in enumerate(truth)])
    assert overlaps(nm.propagate_labels(image, first(truth))[-1], truth[-1]).min() > 0.7


@pytest.mark.parametrize("labelled", [(1, 2), (2,)])
def test_a_vanished_nucleus_does_not_jump_to_its_neighbour(labelled):
    truth = np.stack([balls((40, 70), [(20, 24), (20, 44)], 7)] * 3)
    truth[1:][truth[1:] == 2] = 0
    image = np.stack([photographed(each, np.random.default_rng(t)) for t, each in enumerate(truth)])
    with pytest.warns(nm.MorphologyWarning, match="end there: 2 at frame 1"):
        found = nm.propagate_labels(image, first(truth * np.isin(truth, labelled)))
    assert 2 not in found[1:]


def test_a_label_ends_when_its_nucleus_has_slowly_faded():
    nucleus, rng = balls((40, 40), [(20, 20)], 7), np.random.default_rng(0)
    image = np.stack([100 * 0.6**t * nucleus + rng.normal(20, 4, (40, 40)) for t in range(16)])
    with pytest.warns(nm.MorphologyWarning):
        found = nm.propagate_labels(image, first(np.stack([nucleus] * 16)))
    assert found[4].any()
    assert not found[13:].any()
