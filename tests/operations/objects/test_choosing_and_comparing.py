"""`filter_objects`, `map_objects`, `compare_labels` and `unmatched_objects`."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from shape_samples import blobs, cells, ids_of

import napari_morphology as nm
from napari_morphology._core.catalog.columns import FEATURE_COLUMNS, quantity_of


@pytest.mark.parametrize("shape", [(30, 34), (8, 12, 14)], ids=["2D", "3D"])
def test_every_column_of_the_table_filters_and_maps(shape):
    labels, gray = cells(shape), np.random.default_rng(0).integers(1, 99, shape)
    given = {
        "intensity": {"gfp": gray},
        "compartments": {"core": blobs(shape, 1, 1)},
        "contents": blobs(shape, 2, 1, 0.1),
        "parents": cells(shape, 3),
        "spacing": (2, 0.5, 0.5)[-len(shape) :],
    }
    table = nm.measure_objects(labels, features=list(FEATURE_COLUMNS), **given)
    rows = np.searchsorted(table.label, labels)
    for name, column in table.astype(float).items():
        expected = np.where(labels, column.to_numpy()[rows], np.nan)
        assert_array_equal(nm.map_objects(labels, name, **given), expected, name)
        limit = np.nan_to_num(np.sort(column)[2], posinf=1e9)
        kept = nm.filter_objects(labels, name, min_value=limit, **given)
        assert_array_equal(kept, labels * (expected >= limit - 1e-9), name, strict=True)


@pytest.mark.parametrize("shape", [(30, 34), (8, 12, 14)], ids=["2D", "3D"])
def test_each_column_scales_as_its_unit_says(shape):
    labels, ndim = nm.label(cells(shape)), len(shape)
    given = {"features": list(FEATURE_COLUMNS), "intensity": {"length": labels}, "contents": labels}
    tables = [nm.measure_objects(labels, spacing=step, **given) for step in (1, 2)]
    for name in tables[0]:
        power = {"length": 1, "surface": ndim - 1, "size": ndim}.get(quantity_of(name), 0)
        np.testing.assert_allclose(tables[1][name], tables[0][name] * 2**power, err_msg=name)


def test_a_mask_stays_a_mask():
    mask = np.array([1, 0, 1, 1, 0, 1, 1, 1], bool)
    kept = nm.filter_objects(mask, "pixels", min_value=2, max_value=2)
    assert_array_equal(kept, np.array([0, 0, 1, 1, 0, 0, 0, 0], bool), strict=True)


@pytest.mark.parametrize("step", [0.1, 0.1000001, float(np.float32(0.1))])
def test_a_size_on_the_limit_is_kept(step):
    row = np.ones((3, 1), int) * [1, 0, 2, 2]
    kept = nm.filter_objects(row, "size", min_value=0.03, max_value=0.03, spacing=step)
    assert ids_of(kept).tolist() == [1]


def test_nan_lies_in_no_range():
    kept = nm.filter_objects([1, 2], "intensity_mean", max_value=9, intensity=[np.nan, 3])
    assert kept.tolist() == [0, 2]


@pytest.mark.parametrize(
    ("column", "advice"),
    [
        ("Circularty", "there is 'circularity'"),
        ("sphericity", "a 2D image has no such measure. Instead it has perimeter, circularity"),
        ("intensity_mean", "needs the input intensity"),
        ("contents_count", "needs the input contents"),
        ("zzz", "Choose from label, pixels"),
        (3, "name of a column"),
    ],
)
def test_a_wrong_column_gets_advice(column, advice):
    with pytest.raises(nm.MorphologyError, match=advice):
        nm.filter_objects(np.ones((3, 3), int), column, min_value=1)


def test_an_empty_range_is_refused():
    with pytest.raises(nm.MorphologyError, match="Lower min_value, or raise max_value"):
        nm.filter_objects([1], "size", min_value=2, max_value=1)


def greedy_pairs(labels, reference):
    scores = {
        (true, own): ((reference == true) & (labels == own)).sum()
        / ((reference == true) | (labels == own)).sum()
        for true in ids_of(reference)
        for own in ids_of(labels)
    }
    pairs = {}
    for (true, own), iou in sorted(scores.items(), key=lambda item: -item[1]):
        if iou and true not in pairs and own not in [each for each, _ in pairs.values()]:
            pairs[true] = own, iou
    return pairs


@pytest.mark.parametrize("shape", [(40, 44), (9, 14, 15)], ids=["2D", "3D"])
def test_matches_follow_the_definition(shape):
    reference = cells(shape, count=25)
    labels = np.where(blobs(shape, 4, 3, 0.3), cells(shape, 1, 20), np.roll(reference, 1, -1) // 3)
    table, pairs = nm.compare_labels(labels, reference), greedy_pairs(labels, reference)
    paired = table[table.iou > 0]
    assert {row.label: (row.match, row.iou) for row in paired.itertuples()} == pairs
    np.testing.assert_allclose(paired.dice, 2 * paired.iou / (1 + paired.iou))
    assert_array_equal(table.label[table.label != 0], ids_of(reference))
    assert_array_equal(np.sort(table.match[table.match != 0]), ids_of(labels))
    assert {"found", "poor"} <= set(table.outcome)
    lost = table[table.outcome != "found"]
    for one, other, ids in ((labels, reference, lost.match), (reference, labels, lost.label)):
        assert_array_equal(nm.unmatched_objects(one, other), one * np.isin(one, ids))


def test_a_split_object_is_found_once():
    table = nm.compare_labels([8, 8, 3, 3, 0], [1, 1, 1, 1, 2], spacing=2)
    assert table.outcome.tolist() == ["found", "missed", "spurious"]
    assert table.match.tolist() == [3, 0, 8]
    assert table.centroid_0.tolist() == [3, 8, 1]
    assert nm.compare_labels([8, 8, 3, 3], [1] * 4, min_iou=0.6).outcome[0] == "poor"


def test_merges_and_splits_are_told_from_misses():
    reference = [1, 1, 2, 2, 3, 3, 3, 3, 4, 4, 5, 5, 6, 6, 6, 6, 6, 0, 0]
    labels = [9, 9, 9, 9, 7, 7, 7, 8, 0, 0, 2, 2, 4, 0, 0, 0, 0, 0, 11]
    table = nm.compare_labels(labels, reference)
    assert table[["label", "error"]].to_numpy().tolist() == [
        *([1, "merged"], [2, "merged"], [3, "split"], [4, "missed"], [5, "none"], [6, "outline"]),
        *([0, "fragment"], [0, "spurious"]),
    ]
    assert nm.compare_labels([0, 0], [0, 0]).empty
