"""What an operation prepares is kept for as long as its own arguments stay."""

from collections import Counter

import numpy as np
import pytest
from catalog_samples import PLANE, example

import napari_morphology as nm
from napari_morphology._core.calling import stages
from napari_morphology._core.calling.calls import Call
from napari_morphology._core.calling.stages import StageCache
from napari_morphology._core.catalog.kinds import Role
from napari_morphology._operations import catalog
from napari_morphology._operations.declare import run

PREPARING = [each for each in catalog().values() if each.stages]


@pytest.fixture
def computed(monkeypatch):
    """How often each stage that is held has been computed."""
    counts, value = Counter(), stages.StageCache.value

    def counting(self, stage, key, compute):
        return value(self, stage, key, lambda: counts.update([stage.__name__]) or compute())

    monkeypatch.setattr(stages.StageCache, "value", counting)
    return counts


def again(kept, name, **arguments):
    operation = catalog()[name]
    kept.versions = {n: arguments[n].tobytes() for n in operation.inputs if n in arguments}
    return run(Call.bind(operation, arguments), kept)


@pytest.mark.parametrize("operation", PREPARING, ids=lambda each: each.name)
def test_other_markers_prepare_nothing_again(operation, computed):
    arguments, kept = example(operation, PLANE), StageCache()
    marked = [n for n, role in operation.inputs.items() if role in (Role.MARKER, Role.SEEDS)]
    moved = arguments | {name: arguments[name][::-1] for name in marked}
    again(kept, operation.name, **arguments)
    assert computed
    computed.clear()
    found = again(kept, operation.name, **moved)
    # Carving floods a region that several markers share, which is a call of another operation.
    assert not computed.keys() & {stage.__name__ for stage in operation.stages}
    np.testing.assert_array_equal(found, operation.function(**moved))


def test_a_setting_voids_only_the_stages_that_take_it(computed):
    image, kept = np.zeros((9, 15), bool), StageCache()
    image[1:8, 1:6] = image[1:8, 9:14] = image[4, 6:9] = True
    assert again(kept, "split_touching", image=image, depth=1).max() == 2
    computed.clear()
    assert again(kept, "split_touching", image=image, depth=5).max() == 1
    assert not computed
    again(kept, "split_touching", image=image, depth=5, spacing=(2, 1))
    assert "_distance" in computed
    assert "_masks" not in computed


def test_another_image_gets_its_own_stages():
    kept, markers = StageCache(), np.array([1, 0, 0, 0, 2])
    for image, expected in (([0, 1, 2, 9, 0], [1, 1, 1]), ([0, 9, 2, 1, 0], [1, 1, 2])):
        found = again(kept, "watershed", image=np.array(image), markers=markers)
        assert found[:3].tolist() == expected


def test_frames_do_not_share_their_stages():
    image, markers = np.array([[0, 1, 2, 9, 0], [0, 9, 2, 1, 0]]), np.array([1, 0, 0, 0, 2])
    found = again(StageCache(), "watershed", image=image, markers=markers, axes=1)
    assert found[:, 2].tolist() == [1, 2]
    np.testing.assert_array_equal(found, nm.watershed(image, markers, axes=1))
