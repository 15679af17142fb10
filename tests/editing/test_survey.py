import numpy as np
import pytest
from moving_nuclei import balls, photographed

import napari_morphology as nm
from napari_morphology._editing import gestures, survey
from napari_morphology._editing.document import Document
from napari_morphology._editing.edits import Scene
from napari_morphology._editing.frames import FrameView

GRID = [(y, x) for y in range(20, 400, 30) for x in range(20, 400, 30)]


class Watched:
    """An array that counts the pixels that are read from it."""

    def __init__(self, data):
        self.data, self.shape, self.pixels = data, data.shape, 0

    def __getitem__(self, box):
        self.pixels += self.data[box].size
        return self.data[box]


@pytest.mark.parametrize("tile", [2**24, 2**15])
def test_the_ranking_follows_edits_and_reads_only_around_them(monkeypatch, tile):
    monkeypatch.setattr(survey, "_TILE_PIXELS", tile)
    truth = balls((410, 410), [*GRID, (200, 215)], 9)
    image = Watched(photographed(truth, np.random.default_rng(0)))
    document, frame = Document(truth.copy()), (None, None)
    views = FrameView(document.labels, frame), FrameView(image, frame)
    scene = Scene(views[0], document.index, (1, 1), views[1], "bright", 1)
    watch = survey.Survey(scene)
    document.changed.connect(watch.note)
    watch.ranking(scene)
    for gesture, stroke in (
        (gestures.merge, [(200, 200), (200, 215)]),
        (gestures.delete, [(80, 80)]),
    ):
        document.apply(*gesture(scene, np.array(stroke)).actions)
        image.pixels = 0
        if gesture is gestures.merge:
            watch.follow_edits(scene)
        ranking = watch.ranking(scene)
        assert 0 < image.pixels < truth.size / 8
        fresh = nm.suspect_objects(document.labels, image=image.data)
        objects = fresh[fresh.label > 0].sort_values("label")
        assert ranking.ids.tolist() == objects.label.tolist()
        np.testing.assert_allclose(ranking.score, objects.score, atol=0.01)
        assert len(watch.places) == len(fresh) - len(objects)
    assert watch.places.tolist() == [pytest.approx([80, 80], abs=5)]
