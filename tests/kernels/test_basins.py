"""A move of the depth gives the pixels of a fresh run."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import ndimage

import napari_morphology as nm
from napari_morphology._core.calling.calls import Call
from napari_morphology._core.calling.stages import StageCache
from napari_morphology._kernels.watershed import basins, conflicts, descent
from napari_morphology._operations import catalog
from napari_morphology._operations.declare import run


@pytest.fixture
def from_basins(monkeypatch):
    """Use the basins on any image. Gives the results that came from them."""
    results, watershed = [], basins.Basins.watershed

    def recorded(self, brims):
        results.append(watershed(self, brims))
        return results[-1]

    monkeypatch.setattr(basins, "is_worth_trying", lambda *_: True)
    monkeypatch.setattr(basins, "_MOST_PASSES_A_PIXEL", 99)
    monkeypatch.setattr(conflicts, "_MOST_LEFT", 1)
    monkeypatch.setattr(descent, "_EFFORT", 1000)
    monkeypatch.setattr(basins.Basins, "watershed", recorded)
    return results


def reliefs(shape, rng):
    """With many ties and with none, at the top of the type's range, and with gaps."""
    for levels, sigma, dtype, top in [
        (6, 0, np.uint16, 6),
        (40, 1, np.uint16, 65535),
        (60000, 0, np.uint16, 60000),
        (60000, 1.5, np.uint16, 65535),
        (3, 1, np.float32, 1),
    ]:
        field = ndimage.gaussian_filter(rng.random(shape), sigma)
        image = ((field - field.min()) / np.ptp(field) * levels + top - levels).astype(dtype)
        yield image, levels
    yield np.where(rng.random(shape) < 0.1, np.float32("nan"), image), levels


@pytest.mark.parametrize(
    ("shape", "connectivity"), [((700,), 1), ((50, 37), 1), ((50, 37), 2), ((24, 9, 8), 3)], ids=str
)
@pytest.mark.parametrize("relief", ["image", "inverted"])
def test_any_depth_after_any_other(shape, connectivity, relief, from_basins, any_threads):
    rng, runs = np.random.default_rng(len(shape)), 0
    for image, span in reliefs(shape, rng):
        for mask in (None, rng.random(shape) < 0.8):
            given = {"image": image, "mask": mask, "relief": relief, "connectivity": connectivity}
            kept = StageCache()
            kept.versions = {"image": 0, "mask": 0}
            for depth in [1, *span * rng.random(6) ** 2, 2 * span]:
                found = run(Call.bind(catalog()["watershed"], given | {"depth": depth}), kept)
                assert_array_equal(found, nm.watershed(**given, depth=depth), strict=True)
            runs += 7
    assert len(from_basins) == runs
    assert sum(each is not None for each in from_basins) > 0.9 * runs


def test_basins_of_a_few_pixels_take_whole_runs(from_basins, monkeypatch):
    monkeypatch.setattr(basins, "_MOST_PASSES_A_PIXEL", 0.25)
    image, kept = np.random.default_rng(0).random((50, 37)), StageCache()
    kept.versions = {"image": 0}
    for depth in (0.01, 0.02):
        found = run(Call.bind(catalog()["watershed"], {"image": image, "depth": depth}), kept)
        assert_array_equal(found, nm.watershed(image, depth=depth))
    assert from_basins == []
