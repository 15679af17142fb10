import numpy as np
import pytest
from numpy.testing import assert_array_equal

from napari_morphology._core.calling.updates import Patch
from napari_morphology._editing import suspects
from napari_morphology._editing.actions import SetChecked, SetPixels, SetState
from napari_morphology._editing.checked import Mark
from napari_morphology._editing.document import Document
from napari_morphology._editing.edits import Scene
from napari_morphology._editing.frames import FrameView
from napari_morphology._editing.search import SuspectSearch


def set_pixel(at, label):
    return SetPixels(Patch(tuple(np.array(at)[:, np.newaxis]), np.array([label], np.uint8)))


def test_a_step_is_undone_with_all_that_followed_from_it():
    document, heard = Document(np.array([[1, 1, 0, 2]], np.uint8)), []
    view = FrameView(document.labels, (None, None))
    document.apply(SetChecked([Mark.of(view, 1, view.whole)]), SetState("parents", {1: 9, 2: 8}))
    document.changed.connect(heard.append)

    document.apply(set_pixel((0, 1), 3), SetState("parents", {1: None}))
    (change,) = heard
    assert (change.box, change.ids) == ((slice(0, 1), slice(1, 2)), {1, 3})
    assert (len(document.checked), document.state("parents")) == (0, {2: 8})
    assert document.undo().ids == {1, 3}
    assert_array_equal(document.labels, [[1, 1, 0, 2]])
    assert (len(document.checked), document.state("parents")) == (1, {1: 9, 2: 8})
    document.redo()
    assert (len(document.checked), document.state("parents")) == (0, {2: 8})
    assert document.redo() is None


def test_checks_and_dismissals_do_not_hinder_labels_with_other_axes():
    document = Document(np.array([[1, 1, 0, 2]], np.uint8))
    view = FrameView(document.labels, (None, None))
    edit = suspects.delete_and_dismiss(Scene(view, document.index, (1, 1)), np.array([[0, 3]]))
    document.apply(SetChecked([Mark.of(view, 1, view.whole)]), *edit.actions)
    document.replace(np.pad(np.ones((3, 3, 3), np.uint8), 1))
    scene = Scene(FrameView(document.labels, (None,) * 3), document.index, (1, 1, 1))
    assert document.checked.protected(scene.labels.frame) == set()
    found = SuspectSearch(scene).results(scene)
    assert list(suspects.of_places(scene, found, document.state(suspects.DISMISSED))) == []


def test_a_step_that_fails_changes_nothing():
    document = Document(np.zeros((2, 2), np.uint8))
    with pytest.raises(IndexError):
        document.apply(set_pixel((0, 0), 1), SetState("parents", {1: 2}), set_pixel((5, 5), 1))
    assert not document.labels.any()
    assert (document.state("parents"), document.version, document.undo()) == ({}, 0, None)
