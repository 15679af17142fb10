import numpy as np
import pytest
from moving_nuclei import balls

import napari_morphology as nm
from napari_morphology._editing import gestures
from napari_morphology._editing.document import Document
from napari_morphology._editing.edits import Scene
from napari_morphology._editing.frames import FrameView
from napari_morphology._editing.index import ObjectIndex
from napari_morphology._operations.segmentation.proofreading.looks import guess_look


def edited(labels, image, gesture, *arguments):
    views = [FrameView(each, (None, None)) for each in (labels, image)]
    scene = Scene(views[0], ObjectIndex(labels), (1, 1), views[1], guess_look(labels, image), 1)
    document = Document(labels.copy())
    document.apply(*gesture(scene, *arguments).actions)
    return document.labels


def test_gestures_follow_bright_walls_where_there_is_no_neck():
    image = np.random.default_rng(0).normal(20, 3, (20, 60))
    image[:, [11, 12, 39, 40]] += 100
    cells = np.tile(np.repeat([1, 2, 3], [12, 28, 20]), (20, 1))
    off_walls = image < 70
    clicks = np.array([[[10, 2]], [[10, 36]]])
    cut = edited(np.maximum(cells, 2), image, gestures.split, 2, clicks)
    np.testing.assert_array_equal(cut[off_walls], np.where(cells == 1, 4, cells)[off_walls])
    added = edited(cells * (cells != 2), image, gestures.add, clicks[1])
    np.testing.assert_array_equal(added, np.where(cells == 2, 4, cells))
    stroke = np.array([(10, x) for x in range(20, 34)])
    wrong = np.where((cells == 2) & (np.arange(60) > 28), 3, cells)
    moved = edited(wrong, image, gestures.move_boundary, stroke)
    np.testing.assert_array_equal(moved[off_walls], cells[off_walls])


def test_the_haze_between_objects_is_not_added():
    labels = balls((120, 120), [(45, 45), (45, 75), (75, 45), (75, 75)], 4)
    image = 100.0 * (labels > 0) + 10 * balls((120, 120), [(60, 60)], 40)
    with pytest.raises(nm.MorphologyError, match="no object"):
        edited(labels, image, gestures.add, np.array([[60, 60]]))
