import numpy as np
import pytest
from moving_nuclei import balls
from planted_errors import agreement
from scipy import ndimage

import napari_morphology as nm

GRID = [(y, x) for y in range(20, 150, 30) for x in range(20, 150, 30)]


def photo(truth, noise=5, seed=0):
    light = ndimage.gaussian_filter(100.0 * (truth > 0), 1) + 20
    return light + np.random.default_rng(seed).normal(0, noise, truth.shape)


def marked(shape, *pixels):
    marker = np.zeros(shape, bool)
    marker[tuple(np.transpose(pixels))] = True
    return marker


@pytest.mark.parametrize("has_neighbours", [True, False])
@pytest.mark.parametrize("look", ["bright", "dark"])
def test_a_click_adds_its_object_and_changes_nothing_else(has_neighbours, look):
    truth = balls((160, 160), [*GRID[:12], (80, 66), (80, 82)], 9)
    labels = truth * (truth != 14) * has_neighbours
    image = photo(truth) * (1 if look == "bright" else -1)
    added = nm.add_label(labels, marked(truth.shape, (81, 83)), image=image, look=look)
    assert agreement(added, truth, 14) > 0.85
    assert {*added[added != labels]} == {labels.max() + 1}
    assert not labels[added != labels].any()


def test_a_ball_is_found_in_noise_as_strong_as_itself():
    z, y, x = np.indices((24, 48, 80))
    truth = sum(
        n * (np.hypot(2 * (z - 12), np.hypot(y - 24, x - at)) < 12) for n, at in [(1, 20), (2, 56)]
    )
    marker, image = marked(truth.shape, (12, 24, 56)), photo(truth, noise=100)
    added = nm.add_label(
        truth * (truth == 1), marker, image=image, look="bright", spacing=(2, 1, 1)
    )
    assert agreement(added, truth, 2) > 0.8


def test_an_object_that_is_far_from_convex_is_added_whole():
    truth = balls((90, 90), [(45, 45)], 35) - balls((90, 90), [(45, 45)], 25)
    truth[:45, 35:55] = 0
    added = nm.add_label(truth * 0, marked(truth.shape, (45, 15)), image=photo(truth))
    assert agreement(added, truth, 1) > 0.85


def test_a_drag_gives_the_extent_and_alternatives_go_by_size():
    outer, inner = (balls((90, 90), [(45, 45)], radius) for radius in (24, 8))
    image, nothing = photo(outer) + photo(inner, seed=1), outer * 0
    for truth, radius in ((outer, 24), (inner, 8)):
        line = marked(outer.shape, *((45, x) for x in range(45 - radius, 46 + radius)))
        assert agreement(nm.add_label(nothing, line, image=image), truth, 1) > 0.8
    click = marked(outer.shape, (45, 45))
    sizes = [
        nm.add_label(nothing, click, image=image, alternative=n).sum() for n in (-20, -1, 0, 1, 20)
    ]
    assert sizes == sorted(sizes)
    assert sizes[1] < sizes[2] < sizes[3]


def test_nothing_is_added_on_the_background():
    truth = balls((160, 160), GRID[:10], 9)
    with pytest.warns(Warning, match="no object"):
        added = nm.add_label(truth, marked(truth.shape, (120, 80)), image=photo(truth))
    np.testing.assert_array_equal(added, truth)


def test_one_error_of_each_kind_heads_the_list():
    truth = balls((160, 190), [*GRID, (20, 157)], 9)
    labels = np.select([truth == 26, truth == 13], [5, 0], truth)
    labels[(truth == 7) & (np.arange(190) > 52)] = 40
    labels[63:68, 33:38] = 41
    table = nm.suspect_objects(labels, image=photo(truth), spacing=(2, 2))
    assert sorted(table.label) == np.unique(labels).tolist()
    assert table.score.is_monotonic_decreasing
    first = table.head(5).set_index("label")
    assert first.kind.to_dict() == {
        0: "missed",
        5: "merged",
        7: "fragment",
        40: "fragment",
        41: "spurious",
    }
    assert first.other.to_dict() == {0: 0, 5: 0, 7: 40, 40: 7, 41: 0}
    assert first.loc[0, ["centroid_0", "centroid_1"]].tolist() == pytest.approx([160, 160], abs=8)
    assert table.score[5] < 0.1


def test_between_walls_a_border_without_a_wall_and_a_wall_without_a_border_are_suspect():
    cells = np.kron(np.arange(1, 26).reshape(5, 5), np.ones((20, 20), int))
    walls = nm.boundary(cells) != 0
    labels = np.where(cells == 8, 7, cells)
    labels[60:80, 70:80] = 30
    table = nm.suspect_objects(labels, image=photo(walls)).head(3).set_index("label")
    assert table.kind.to_dict() == {7: "merged", 19: "fragment", 30: "fragment"}
    assert table.other[30] == 19
