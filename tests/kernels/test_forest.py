"""The incremental watershed against a fresh flood, after every edit of a random history."""

import numpy as np
import pytest
from edits import random_edit
from numpy.testing import assert_array_equal

from napari_morphology._core.footprints.elements import Element
from napari_morphology._kernels.watershed import forest as forest_module
from napari_morphology._kernels.watershed import wave
from napari_morphology._kernels.watershed.forest import Forest
from napari_morphology._kernels.watershed.hierarchical_queue import RankedRelief, seeded_watershed


@pytest.mark.parametrize("queues", [2**16, 3])
@pytest.mark.parametrize("lines", [None, "same", "all"])
@pytest.mark.parametrize(("ndim", "connectivity"), [(1, 1), (2, 1), (2, 2), (3, 1), (3, 2), (3, 3)])
def test_any_history_gives_the_fresh_flood(ndim, connectivity, lines, queues, monkeypatch):
    monkeypatch.setattr(wave, "_MOST_QUEUES", queues)
    # On images so small, most patches would be whole results, which hide a pixel left out.
    monkeypatch.setattr(forest_module, "LISTED_SHARE", np.inf)
    rng = np.random.default_rng([ndim, connectivity, queues, len(lines or "")])
    neighbours = Element.neighbourhood(ndim, connectivity)
    parted = {None: None, "same": neighbours, "all": Element.neighbourhood(ndim)}[lines]
    for _ in range(25):
        shape = tuple(rng.integers(2, (60, 28, 11)[ndim - 1], ndim))
        heights = rng.integers(0, rng.choice([1, 2, 4, 20, 900]), shape, np.uint16)
        relief = RankedRelief.of(heights, rng.random(shape) < rng.choice([0.5, 0.9, 1]))
        markers = rng.integers(1, 5, shape, np.uint16) * (rng.random(shape) < rng.choice([0, 0.02]))
        forest = Forest(relief, markers, neighbours, lines=parted)
        shown = forest.result()
        for _ in range(12):
            assert_array_equal(shown, seeded_watershed(relief, markers, neighbours, lines=parted))
            edit = random_edit(rng, markers)
            markers[edit.where] = edit.values
            patch = forest.update(edit)
            shown[patch.where] = patch.values
        assert_array_equal(shown, forest.result())
