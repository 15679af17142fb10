"""The measures of a dask array equal those in memory, whatever its chunks."""

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from lazy_samples import block_pixels, check, chunked, sample
from shape_samples import cells

import napari_morphology as nm
from napari_morphology._core import errors
from napari_morphology._core.catalog.columns import FEATURE_COLUMNS

each_shape = pytest.mark.parametrize(
    "shape", [(90,), (23, 31), (9, 11, 13)], ids=["1D", "2D", "3D"]
)
each_kind = pytest.mark.parametrize("kind", ["labels", "mask"])


@each_shape
@each_kind
def test_every_column(shape, kind):
    rng = np.random.default_rng(len(shape))
    labels = cells(shape, count=14) if kind == "labels" else sample(kind, shape, rng)
    given = {
        "intensity": {"a": sample("uint8", shape, rng), "b": sample("float32", shape, rng)},
        "compartments": {"core": sample("mask", shape, rng)},
        "contents": sample("marks", shape, rng),
        "parents": sample("labels", shape, rng),
    }
    settings = {"features": list(FEATURE_COLUMNS), "spacing": (2, 0.5, 0.7)[-len(shape) :]}
    expected = nm.measure_objects(labels, **given, **settings)
    for share in (3, 25):
        with block_pixels(labels.size // share):
            found = nm.measure_objects(chunked(labels, rng), **given, **settings)
        pd.testing.assert_frame_equal(found, expected, rtol=1e-10)


@each_shape
@each_kind
def test_the_operations_on_objects(shape, kind):
    rng = np.random.default_rng(len(shape))
    one = {"labels": sample(kind, shape, rng)}
    check(nm.measure_contacts, one, rng, connectivity=len(shape))
    check(nm.filter_objects, one, rng, column="feret_max", min_value=8)
    shaded = one | {"intensity": sample("int16", shape, rng)}
    check(nm.map_objects, shaded, rng, column="intensity_median")
    both = one | {"reference": np.roll(one["labels"], 1)}
    check(nm.compare_labels, both, rng)
    check(nm.unmatched_objects, both, rng, min_iou=0.6)


def test_an_empty_frame_has_all_columns():
    labels = np.zeros((12, 12), np.uint8)
    settings = {"features": list(FEATURE_COLUMNS)}
    check(
        nm.measure_objects,
        {"labels": labels, "intensity": labels},
        np.random.default_rng(0),
        **settings,
    )


def test_only_the_measures_from_within_need_an_object_whole(monkeypatch):
    square = da.ones((60, 60), dtype=np.uint8, chunks=20)
    monkeypatch.setattr(errors, "fits_in_memory", lambda size: size < 20 * 60 * 60)
    with block_pixels(800):
        table = nm.measure_objects(square, features=["shape", "feret", "neighbours"])
        assert table.feret_min.tolist() == [60]
        with pytest.raises(nm.MorphologyError, match=r"object 1, .* span \(60, 60\) pixels"):
            nm.measure_objects(square, features="geodesic")
