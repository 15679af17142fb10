"""Sholl analysis on lines whose crossings follow from geometry."""

import numpy as np
import pytest
from skimage import draw

import napari_morphology as nm


def marked(shape, *points):
    marker = np.zeros(shape, np.uint8)
    marker[tuple(np.transpose(points))] = range(1, len(points) + 1)
    return marker


@pytest.mark.parametrize("spacing", [(0.5, 0.5), (2, 0.5, 0.5)])
def test_each_ray_crosses_the_circles_within_its_length(spacing):
    shape = (21, 81, 81)[-len(spacing) :]
    centre, skeleton = np.floor_divide(shape, 2), np.zeros(shape, bool)
    tips = np.array([(0, 40, 79), (10, 3, 20), (19, 70, 9), (12, 62, 57)])[:, -len(spacing) :]
    for tip in tips:
        skeleton[draw.line_nd(centre, tip, endpoint=True)] = True
    lengths = np.linalg.norm((tips - centre) * spacing, axis=1)
    table = nm.sholl_analysis(skeleton, marked(shape, centre), step=4, spacing=spacing)
    radii = np.arange(4, lengths.max(), 4)
    assert table["radius"].tolist() == radii.tolist()
    assert table["crossings"].tolist() == [(lengths >= radius).sum() for radius in radii]


def test_a_slanted_line_that_grazes_the_circles_crosses_each_twice():
    skeleton = np.zeros((200, 400), bool)
    skeleton[draw.line(10, 0, 110, 399)] = True
    nearest = abs(100 * 180 - 399 * (190 - 10)) / np.hypot(100, 399)
    table = nm.sholl_analysis(skeleton, marked((200, 400), (190, 180)), step=0.5)
    crossings = table.set_index("radius")["crossings"]
    assert set(crossings[: nearest - 1]) == {0}
    assert set(crossings[nearest + 1 : 220]) == {2}


def test_each_marker_has_its_rows_and_a_tip_on_a_circle_counts():
    line = np.zeros((3, 31), bool)
    line[1] = True
    table = nm.sholl_analysis(line, marked((3, 31), (1, 0), (1, 15)), step=9.75, spacing=0.64999998)
    assert table.to_numpy().tolist() == [[1, 9.75, 1], [1, 19.5, 1], [2, 9.75, 2]]


def test_a_step_of_zero_is_refused():
    with pytest.raises(nm.MorphologyError, match="step is 0"):
        nm.sholl_analysis(np.eye(5, dtype=bool), marked((5, 5), (0, 0)), step=0)
