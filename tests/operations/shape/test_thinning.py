import numpy as np
import pytest
from numpy.testing import assert_array_equal
from shape_samples import GOLAY, blobs, cells, drawn, fits, ids_of, one_by_one, steps, topology
from skimage import morphology

import napari_morphology as nm
from napari_morphology._core.jobs import Cancelled, Job

# Wider than a word and taller than a tile, with objects on every border.
MASKS = [blobs((70, 131), 0, 3), blobs((33, 64), 1, 0.6), blobs((130, 9), 2, 1, 0.7)]
SWAPPED = [text.translate(str.maketrans("01", "10")) for text in GOLAY]
ODD_PATTERNS = ["11/0x", "0x1x0", "x0x/x0x/111", "1" + "x" * 70 + "1" + "x" * 70 + "0"]


def in_turn(step, image, patterns, iterations):
    for _ in range(image.size if iterations is None else iterations):
        before = image
        for pattern in patterns:
            image = step(image, pattern)
        if np.array_equal(before, image):
            break
    return image


def thinned(image, patterns, iterations=None):
    return in_turn(lambda a, b: a & ~fits(a, b), image, patterns, iterations)


def thickened(image, patterns, iterations=None):
    return in_turn(lambda a, b: a | fits(a, b), image, patterns, iterations)


@pytest.mark.parametrize("pattern", [*GOLAY[:2], *ODD_PATTERNS, "000/000/000"])
def test_hit_or_miss_equals_its_equation(pattern):
    for mask in MASKS:
        assert_array_equal(nm.hit_or_miss(mask, pattern), fits(mask, pattern))


@pytest.mark.parametrize(("rotations", "turns"), [(4, GOLAY[::2]), (8, GOLAY)])
def test_rotations_are_united(rotations, turns):
    expected = np.any([fits(MASKS[0], each) for each in turns], axis=0)
    assert_array_equal(nm.hit_or_miss(MASKS[0], GOLAY[0], rotations=rotations), expected)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("corners", [[0, 6], [0, 8], [2, 6], [2, 8]]),
        ("ends", [[0, 0], [0, 4], [2, 2]]),
        ("isolated", [[3, 0]]),
    ],
)
def test_named_patterns(name, expected):
    image = drawn("#####.### ..#...### ..#...### #........")
    assert np.argwhere(nm.hit_or_miss(image, name)).tolist() == expected


def test_the_named_junction_is_the_crossing():
    image = drawn("##### ..#.. ..#..")
    assert np.argwhere(nm.hit_or_miss(image, "junctions")).tolist() == [[0, 2]]


@pytest.mark.parametrize("pattern", [GOLAY[1], *ODD_PATTERNS[:3]])
def test_a_match_has_the_id_of_its_object(pattern, any_threads):
    labels = cells((40, 70))
    expected = sum(
        (fits(labels == each, pattern) & np.isin(labels, [0, each])) * each
        for each in ids_of(labels)
    )
    assert_array_equal(nm.hit_or_miss(labels, pattern), expected)


def test_a_pixel_that_two_objects_match_goes_to_the_lower_id():
    assert nm.hit_or_miss([[7, 0, -3]], ["10x", "x01"]).tolist() == [[0, -3, 0]]


@pytest.mark.parametrize("iterations", [None, 1, 2, 5])
def test_guo_hall_equals_scikit_image(iterations):
    for mask in MASKS:
        result = nm.thin(mask, "guo_hall", iterations=iterations)
        assert_array_equal(result, morphology.thin(mask, iterations))


def test_zhang_suen_follows_the_paper():
    def step(image, first):
        padded, result = np.pad(image, 1).astype(int), image.copy()
        for y, x in np.argwhere(image):
            ring = padded[y : y + 3, x : x + 3].ravel()[[1, 2, 5, 8, 7, 6, 3, 0]]
            n, e, s, w = ring[::2]
            barred = n * e * s + e * s * w if first else n * e * w + n * s * w
            rises = np.sum(np.roll(ring, -1) > ring)
            result[y, x] = not (2 <= ring.sum() <= 6 and rises == 1 and not barred)
        return result

    for mask in MASKS[1:]:
        assert_array_equal(nm.thin(mask, "zhang_suen"), in_turn(step, mask, [True, False], None))


@pytest.mark.parametrize("iterations", [None, 0, 1, 3])
def test_golay_thinning_and_thickening_equal_their_equations(iterations):
    for mask in MASKS:
        assert_array_equal(nm.thin(mask, iterations=iterations), thinned(mask, GOLAY, iterations))
        result = nm.thicken(mask, iterations=iterations, drop_isolated=False)
        assert_array_equal(result, thickened(mask, SWAPPED, iterations))


def test_resting_tiles_wake_when_the_front_arrives():
    square = np.ones((200, 200), bool)
    assert_array_equal(nm.thin(square, "guo_hall"), morphology.thin(square))
    seed = np.zeros((150, 150), bool)
    seed[-1, -1] = True
    assert nm.thicken(seed, ["x01", "x/0/1"]).all()


def test_a_sequence_of_ones_own():
    mask, patterns = MASKS[0], ["01x", "11/01", ODD_PATTERNS[-1]]
    assert_array_equal(nm.thin(mask, patterns, iterations=4), thinned(mask, patterns, 4))
    adding = thickened(mask, ["10x"], 2)
    for pattern in ("01x", "10x"):
        assert_array_equal(nm.thicken(mask, pattern, iterations=2), adding)


def test_patterns_in_3d():
    volume, pattern = blobs((9, 10, 70)), "xxx/x0x/xxx|xxx/x11/xxx|xxx/x1x/xxx"
    assert_array_equal(nm.hit_or_miss(volume, pattern), fits(volume, pattern))
    assert_array_equal(nm.thin(volume, pattern), thinned(volume, [pattern]))
    labels = cells((9, 10, 20))
    assert_array_equal(
        nm.thin(labels, pattern), one_by_one(lambda m: thinned(m, [pattern]), labels)
    )


def test_only_stray_points_that_thickening_made_are_dropped():
    image = drawn("#.....# .......")
    assert_array_equal(nm.thicken(image, "1x0xx", iterations=1), image)
    stray = nm.thicken(image, "1x0xx", iterations=1, drop_isolated=False)
    assert_array_equal(stray, drawn("#.#...# ......."))


@pytest.mark.parametrize("sequence", ["golay", "guo_hall"])
def test_labels_are_thinned_alone(sequence):
    labels = cells((50, 70))
    alone = morphology.thin if sequence == "guo_hall" else lambda mask: thinned(mask, GOLAY)
    assert_array_equal(nm.thin(labels, sequence), one_by_one(alone, labels))


@pytest.mark.parametrize("iterations", [2, None])
def test_labels_thicken_into_the_background_only(iterations):
    def step(labels, pattern):
        return labels + one_by_one(lambda mask: fits(mask, pattern), labels) * (labels == 0)

    labels = cells((30, 40), count=4)
    expected = in_turn(step, labels, SWAPPED, iterations)
    assert_array_equal(nm.thicken(labels, iterations=iterations), expected)


def test_a_mask_of_255_keeps_its_type_and_value():
    for work in (nm.thin, nm.thicken, nm.to_m_connectivity):
        result = work(MASKS[1] * np.uint8(255))
        assert_array_equal(result, work(MASKS[1]) * np.uint8(255), strict=True)


def test_m_connectivity_cuts_corners_and_leaves_solids():
    image = drawn("###...### ..#...### ..###.### ....#....")
    expected = drawn("##....### ..#...### ...#..### ....#....")
    assert_array_equal(nm.to_m_connectivity(image), expected)


@pytest.mark.parametrize("seed", range(4))
def test_m_connectivity_keeps_topology_and_ends(seed):
    lines = nm.thin(blobs((50, 60), seed, 0.5 + seed / 2))
    result = nm.to_m_connectivity(lines)
    ends = nm.hit_or_miss(lines, "000/110/000", rotations=8)
    assert topology(result) == topology(lines)
    assert result[ends].all()
    assert nm.hit_or_miss(lines, "x1x/011/00x", rotations=4).any()
    assert not nm.hit_or_miss(result, "x1x/011/00x", rotations=4).any()


def test_each_step_is_one_more_pass():
    mask = MASKS[1]
    shown = steps("thin", image=mask)
    assert_array_equal(shown, [thinned(mask, GOLAY, count) for count in range(len(shown))])
    assert_array_equal(shown[-1], thinned(mask, GOLAY))
    shown = steps("thicken", image=MASKS[0], iterations=2)
    assert_array_equal(shown, [thickened(MASKS[0], SWAPPED, count) for count in range(3)])


def test_a_volume_is_refused_or_taken_slice_by_slice():
    volume = blobs((3, 20, 30))
    with pytest.raises(nm.MorphologyError, match="only in 2D"):
        nm.thin(volume)
    assert_array_equal(nm.thin(volume, axes=(1, 2)), [thinned(each, GOLAY) for each in volume])


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: nm.thin(MASKS[0], "guo"), "sequence is 'guo'"),
        (lambda: nm.thin(MASKS[0], []), "sequence is"),
        (lambda: nm.thin(MASKS[0], "0|1|1"), "3 axes"),
        (lambda: nm.thin(MASKS[0] / 2), "Use Threshold"),
        (lambda: nm.hit_or_miss(MASKS[0], "10", rotations=8), "3×3"),
        (lambda: nm.hit_or_miss([[1, 0, 2]], "000"), "only for background"),
    ],
)
def test_errors_name_the_cause(call, cause):
    with pytest.raises(nm.MorphologyError, match=cause):
        call()


def test_a_cancelled_thinning_stops_half_way():
    class Watched(Job):
        @property
        def cancelled(self):
            return 0 < self.progress < 1

    with pytest.raises(Cancelled), Watched().running():
        nm.thin(np.ones((600, 600), bool))


@pytest.mark.parametrize("iterations", [1, 3, None])
def test_bands_of_rows_leave_no_seam(iterations, any_threads):
    mask, labels = blobs((400, 40), sigma=5), cells((400, 20), count=4)
    assert_array_equal(nm.thin(mask, iterations=iterations), thinned(mask, GOLAY, iterations))
    grown = nm.thicken(mask, iterations=iterations)
    assert_array_equal(grown, thickened(mask, SWAPPED, iterations))
    expected = one_by_one(lambda each: morphology.thin(each, iterations), labels)
    assert_array_equal(nm.thin(labels, "guo_hall", iterations=iterations), expected)
    assert_array_equal(nm.hit_or_miss(mask, "1/x/0"), fits(mask, "1/x/0"))


@pytest.mark.parametrize("pattern", ["0x1", "0/x/1", "000/x0x/111", "1"])
def test_no_pixel_flips_back_whatever_the_centre(pattern):
    assert_array_equal(nm.thin(MASKS[1], [pattern, "01x"]), thinned(MASKS[1], [pattern, "01x"]))
    assert_array_equal(nm.thicken(MASKS[1], "0x1"), thickened(MASKS[1], ["1x0"]))
