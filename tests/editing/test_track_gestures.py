"""Correcting tracks in a document, on small films whose right lineage is plain to see."""

import numpy as np
import pytest
from moving_nuclei import balls
from numpy.testing import assert_array_equal

import napari_morphology as nm
from napari_morphology._editing.actions import SetPixels
from napari_morphology._editing.document import Document
from napari_morphology._editing.edits import Scene
from napari_morphology._editing.frames import FrameView
from napari_morphology._editing.lineage import lineage_of
from napari_morphology._editing.track_gestures import (
    continue_track,
    end_track,
    ended_nearby,
    set_parent,
)
from napari_morphology._editing.track_suspects import track_suspects

PLACES = [(20, 20), (20, 34), (70, 80)]


class Film:
    """Each row has the ids at the three places in one frame."""

    def __init__(self, *rows):
        spots = balls((90, 100), PLACES, 6)
        self.document = Document(np.stack([np.int32([0, *row])[spots] for row in rows]))
        self.lineage = lineage_of(self.document, (0, None, None), (1, 1))

    def scene(self, time):
        return Scene(
            FrameView(self.document.labels, (time, None, None)), self.document.index, (1, 1)
        )

    def make(self, gesture, time, *ids):
        before, parents = self.document.labels.copy(), self.parents
        self.document.apply(*gesture(self.scene(time), self.lineage, *ids).actions)
        self.document.undo()
        assert_array_equal(self.document.labels, before)
        assert self.parents == parents
        self.document.redo()

    @property
    def rows(self):
        return self.document.labels[:, *np.transpose(PLACES)].tolist()

    @property
    def parents(self):
        return self.lineage.tracks().parents


def test_a_broken_track_is_joined_to_its_end():
    film = Film([1, 0, 0], [0, 0, 0], [2, 0, 0], [2, 0, 0])
    film.make(continue_track, 2, 2, 1)
    assert film.rows == [[1, 0, 0], [0, 0, 0], [1, 0, 0], [1, 0, 0]]


def test_two_swapped_tracks_are_mended_by_two_gestures():
    film = Film([1, 2, 0], [2, 1, 0], [2, 1, 0])
    film.make(continue_track, 1, 2, 1)
    assert film.rows == [[1, 2, 0], [1, 3, 0], [1, 3, 0]]
    film.make(continue_track, 1, 3, 2)
    assert film.rows == [[1, 2, 0]] * 3


def test_a_false_division_goes_when_one_daughter_is_the_parent_itself():
    film = Film([1, 0, 9], [2, 3, 9], [2, 3, 9])
    assert film.parents == {2: 1, 3: 1}
    film.make(continue_track, 1, 2, 1)
    assert film.parents == {}


def test_a_track_ends_and_its_children_follow_the_later_cell():
    film = Film([1, 0, 0], [1, 0, 0], [1, 0, 0], [0, 0, 2])
    film.make(set_parent, 3, 2, 1)
    film.make(end_track, 0, 1)
    assert film.rows == [[1, 0, 0], [3, 0, 0], [3, 0, 0], [0, 0, 2]]
    assert film.parents == {2: 3}


def test_a_missed_division_gives_both_daughters_ids_of_their_own():
    film = Film([1, 0, 0], [1, 0, 2], [1, 0, 2])
    film.make(set_parent, 1, 2, 1)
    assert film.rows == [[1, 0, 0], [3, 0, 2], [3, 0, 2]]
    assert film.parents == {2: 1, 3: 1}
    film.make(set_parent, 1, 2, 0)
    assert film.parents == {3: 1}


def test_a_parent_that_is_erased_is_no_parent():
    film = Film([1, 0, 0], [0, 0, 2])
    film.make(set_parent, 1, 2, 1)
    view = film.scene(0).labels
    film.document.apply(
        SetPixels(view.patch(view.whole, pixels := view.read(view.whole), 0 * pixels))
    )
    assert film.parents == {}


@pytest.mark.parametrize(
    ("gesture", "time", "ids", "message"),
    [
        (continue_track, 1, (1, 1), "already"),
        (continue_track, 1, (1, 2), "no earlier frame"),
        (set_parent, 0, (1, 1), "no earlier frame"),
        (end_track, 1, (1,), "ends in this frame already"),
        (end_track, 0, (2,), "not in the shown frame"),
    ],
)
def test_what_makes_no_sense_is_refused(gesture, time, ids, message):
    film = Film([1, 0, 0], [1, 0, 2])
    with pytest.raises(nm.MorphologyError, match=message):
        film.make(gesture, time, *ids)


def test_only_a_track_that_ended_nearby_is_continued():
    film = Film([1, 2, 3], [0, 2, 0])
    near, far = (np.argwhere(balls((90, 100), [at], 6)) for at in [(24, 17), (60, 20)])
    assert [ended_nearby(film.scene(1), each) for each in (near, far)] == [1, None]
    assert ended_nearby(film.scene(0), near) is None


def test_a_jump_in_size_is_suspect_and_a_division_is_not():
    film = Film([1, 0, 9], [2, 3, 9], [2, 3, 9])
    assert track_suspects(film.lineage) == []
    film = Film([1, 0, 9], [1, 1, 9], [1, 0, 9])
    assert [(each.frame[0], each.reason) for each in track_suspects(film.lineage)] == [
        (1, "Track 1 is 2.0 times larger than in the frame before."),
        (2, "Track 1 is 2.0 times smaller than in the frame before."),
    ]
