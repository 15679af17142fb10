"""Labels under a small footprint, against shifted copies of the image."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import napari_morphology as nm
from napari_morphology._core.footprints.elements import Element
from napari_morphology._kernels.erosion.label_stencil import suits

RNG = np.random.default_rng(0)
FOOTPRINTS = {
    "box": np.ones((3, 3, 3), bool),
    "flat box": np.ones((1, 3, 5), bool),
    "line longer than the rows": np.ones((1, 1, 33), bool),
    "lopsided": RNG.random((3, 3, 5)) < 0.4,
    "wider than the lanes": np.isin(np.arange(45), [0, 5, 22, 40, 44]).reshape(1, 1, -1),
}


def shifted(labels, footprint, sign, outside):
    """The image at x + sign·s for each offset s, and those offsets."""
    reach = np.array(footprint.shape) // 2
    padded = np.pad(labels.astype(np.int64), reach[:, None], constant_values=outside)
    offsets = np.argwhere(footprint) - reach
    boxes = [tuple(map(slice, at, at + labels.shape)) for at in reach + sign * offsets]
    return np.array([padded[box] for box in boxes]), offsets


@pytest.mark.parametrize("name", FOOTPRINTS)
@pytest.mark.parametrize(("dtype", "width"), [("int32", 16), ("int32", 53), ("uint8", 70)])
def test_erosion_and_dilation_equal_their_definitions(name, dtype, width, any_threads):
    footprint, rng = FOOTPRINTS[name], np.random.default_rng(1)
    footprint[tuple(np.array(footprint.shape) // 2)] = True
    ids, shape = np.array([-7, 3, 90]).astype(dtype), (5, 6, width)
    assert suits(np.zeros(shape, dtype), Element.neighbourhood(3))

    solid = rng.choice(np.append(ids, ids.dtype.type(0)), shape, p=[0.97, 0.01, 0.01, 0.01])
    around, _ = shifted(solid, footprint, 1, 999)
    is_kept = ((around == solid) | (around == 999)).all(axis=0)
    assert_array_equal(nm.erosion(solid, footprint, labels=True), solid * is_kept)

    sparse = rng.choice(ids, shape) * (rng.random(shape) < 0.1)
    around, offsets = shifted(sparse, footprint, -1, 0)
    squares = ((offsets * [3, 1, 1]) ** 2).sum(axis=1).reshape(-1, 1, 1, 1)
    best = np.where(around, 1000 * squares + around, np.inf).argmin(axis=0)
    found = nm.dilation(sparse, footprint, labels=True, spacing=(0.3, 0.1, 0.1))
    assert_array_equal(found, np.take_along_axis(around, best[None], 0)[0])
