import numpy as np
import pytest
from moving_nuclei import balls, photographed

import napari_morphology as nm
from napari_morphology._editing import gestures, search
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
    monkeypatch.setattr(search, "_TILE_PIXELS", tile)
    truth = balls((410, 410), [*GRID, (200, 215)], 9)
    image = Watched(photographed(truth, np.random.default_rng(0)))
    document, frame = Document(truth.copy()), (None, None)
    views = FrameView(document.labels, frame), FrameView(image, frame)
    scene = Scene(views[0], document.index, (1, 1), views[1], "bright", 1)
    watch = search.SuspectSearch(scene)
    document.changed.connect(watch.note)
    watch.results(scene)
    for gesture, stroke in (
        (gestures.merge, [(200, 200), (200, 215)]),
        (gestures.delete, [(80, 80)]),
    ):
        document.apply(*gesture(scene, np.array(stroke)).actions)
        image.pixels = 0
        if gesture is gestures.merge:
            watch.follow_edits(scene)
        found = watch.results(scene)
        ranking = found.ranking
        assert 0 < image.pixels < truth.size / 8
        fresh = nm.suspect_objects(document.labels, image=image.data)
        objects = fresh[fresh.label > 0].sort_values("label")
        assert ranking.ids.tolist() == objects.label.tolist()
        np.testing.assert_allclose(ranking.score, objects.score, atol=0.01)
        assert len(found.places) == len(fresh) - len(objects)
    assert found.places.tolist() == [pytest.approx([80, 80], abs=5)]


def test_an_edit_during_the_search_of_its_tile_is_not_lost(monkeypatch):
    monkeypatch.setattr(search, "_TILE_PIXELS", 410 * 205)
    document, frame = Document(balls((410, 410), GRID, 9)), (None, None)
    scene = Scene(FrameView(document.labels, frame), document.index, (1, 1))
    watch, measure = search.SuspectSearch(scene), search.SuspectSearch._measure
    document.changed.connect(watch.note)
    assert watch.results(scene, complete=False).evidence.count == 7 * 13
    assert watch.share_done == 0.5

    def measure_and_edit(*arguments):
        result = measure(watch, *arguments)
        del watch._measure
        document.apply(*gestures.delete(scene, np.array([(380, 380)])).actions)
        watch.results(scene, complete=False)  # Next does not wait for the tile.
        return result

    watch._measure = measure_and_edit
    watch.search_tile(scene)
    assert watch.results(scene).ranking.ids.tolist() == np.unique(document.labels)[1:].tolist()
    assert watch.latest.evidence.count == len(GRID) - 1
