import numpy as np
import pytest
from numpy.testing import assert_array_equal
from skimage import morphology

import napari_morphology as nm
from napari_morphology._core.footprints import patterns


@pytest.mark.parametrize("radius", [0, 1, 5, 13])
def test_shapes_equal_scikit_image(radius):
    assert_array_equal(nm.disk(radius).to_array(2), morphology.disk(radius))
    assert_array_equal(nm.disk(radius).to_array(3), morphology.ball(radius))
    assert_array_equal(nm.diamond(radius).to_array(3), morphology.octahedron(radius))
    assert_array_equal(nm.box(radius).to_array(2), np.ones((2 * radius + 1,) * 2))


def test_worked_shapes():
    assert_array_equal(nm.octagon(3).to_array(2), morphology.octagon(3, 2))
    assert nm.ring(1, 2).to_array(1).tolist() == [1, 1, 0, 1, 1]
    assert nm.ring(5, 5).to_array(2).sum() == 12
    assert nm.disk((0, 2)).to_array(2).shape == (1, 5)


def test_the_rim_is_not_lost_to_rounding():
    assert_array_equal(nm.disk(0.3).to_array(2, 0.1), morphology.disk(3))
    assert nm.disk(4).to_array(3, (4, 0.8, 0.8)).shape == (3, 11, 11)


def test_lines_turn_anticlockwise_as_displayed():
    assert nm.line(5, 0).to_array(2).shape == (1, 5)
    assert nm.line(4, 90).to_array(2).shape == (4, 1)
    assert_array_equal(nm.line(7, 45).to_array(2), np.eye(5)[::-1])
    assert nm.line(6, 0, elevation=90).to_array(3, (2, 1, 1)).shape == (3, 1, 1)


@pytest.mark.parametrize(
    "shape",
    [
        nm.line(6, 30),
        nm.line(4, 0).reflect(),
        nm.disk(1).translate((2, -3)),
        nm.Footprint([[1, 1], [0, 1]], origin=(0, 3)),
    ],
    ids=repr,
)
def test_an_impulse_dilates_to_the_footprint(shape):
    pixels = shape.to_array(2)
    impulse = np.zeros_like(pixels)
    impulse[tuple(np.array(pixels.shape) // 2)] = True
    assert_array_equal(nm.dilation(impulse, shape), pixels)


def test_reflect_and_translate_move_the_offsets():
    pair = nm.Footprint([1, 1], origin=(0,))
    assert pair.to_array(1).tolist() == [0, 1, 1]
    assert pair.reflect().to_array(1).tolist() == [1, 1]
    assert pair.translate(1).to_array(1).tolist() == [0, 0, 0, 1, 1]


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: nm.disk(-1), "radius is -1"),
        (lambda: nm.disk(np.nan), "radius is nan"),
        (lambda: nm.ring(3, 2), "inner is 3"),
        (lambda: nm.disk((1, 2)).to_array(3), "each of the 3"),
        (lambda: nm.disk(1e9).to_array(2), "limit"),
        (lambda: nm.Footprint([0, 0]), "no pixel"),
        (lambda: nm.Footprint([1, 1], heights=[1]), "heights"),
        (lambda: nm.erosion(np.eye(3), 3), "footprint is 3"),
        (lambda: nm.erosion(np.eye(3), np.ones((3, 3, 3))), "3 axes"),
        (lambda: nm.Pattern([[1]], [[1]]), "share a pixel"),
        (lambda: patterns.parse_pattern("01/1"), "equally long rows"),
    ],
)
def test_bad_footprints_name_their_cause(make, cause):
    with pytest.raises(nm.MorphologyError, match=cause):
        make()


def test_the_textbook_patterns_come_in_order():
    golay = "000/x1x/111 x00/110/11x 1x0/110/1x0 11x/110/x00 111/x1x/000 x11/011/00x 0x1/011/0x1"
    assert " ".join(map(str, patterns.GOLAY)) == golay + " 00x/011/x11"
    ends = "x00/110/x00 x1x/010/000 00x/011/00x 000/010/x1x 100/010/000 001/010/000 000/010/001"
    assert " ".join(map(str, patterns.END_POINTS)) == ends + " 000/010/100"
