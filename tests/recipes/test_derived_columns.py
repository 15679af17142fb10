"""Derived columns: their formulas, in recipes, in scripts and in filter_objects."""

import runpy

import dask.array as da
import numpy as np
import pandas as pd
import pytest

import napari_morphology as nm
from napari_morphology._core.formulas import Formula

COLUMNS = {"a": np.uint8([1, 2, 200]), "b": np.array([4, 0, np.nan]), "488_mean": np.ones(3)}
COLUMNS |= {"GFP-A mean": np.full(3, 5.0), "in": np.array([True, False, True])}
LABELS = np.array([[3, 3, 0, 8, 8, 8, 0, 9]])
GFP, DAPI = np.array([[6, 6, 0, 2, 2, 2, 0, 5]]), np.array([[2, 2, 0, 4, 4, 4, 0, 0]])
RECIPE = """\
format: 1
inputs: {cells: {read: labels}, gfp: {read: gray}, dapi: {read: gray}}
steps:
  - name: table
    operation: measure_objects
    intensity: {gfp: gfp, dapi: dapi}
    columns: %s
"""


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a / b", [0.25, np.nan, np.nan]),
        ("a + a - 3", [-1, 1, 397]),
        ("-a^2 × (1 + 1e1)", [-11, -44, -440_000]),
        ("b > 1", [1, 0, np.nan]),
        ("1 < a ≤ 2", [0, 1, 0]),
        ("a > 1 & a < 100 OR not in", [0, 1, 0]),
        ("488_mean+`GFP-A mean`", [6, 6, 6]),
        ("007", [7, 7, 7]),
    ],
)
def test_what_a_formula_gives(text, expected):
    np.testing.assert_array_equal(Formula(text).values(COLUMNS), expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("print(a)", "Use only columns"),
        ("a.real", "Use only columns"),
        ("a[0]", "Use only columns"),
        ("'a'", "Use only columns"),
        ("a > 1,5", "with a point"),
        ("a = 1", "Write =="),
        ("my image_mean", "backticks"),
        ("a (µm²) * 2", "without its unit"),
        ("a /", "cannot be read"),
        ("(" * 249 + "a" + ")" * 249, "cannot be read"),
        ("a + " * 200, "at most 500"),
        ("488_maen * 2", "no column '488_maen'. Did you mean 488_mean"),
        ("circularity > 0.8", "the feature 'shape'"),
    ],
)
def test_a_faulty_formula_says_why(text, message):
    with pytest.raises(nm.MorphologyError, match=message):
        Formula(text).values(COLUMNS)


def images():
    given = {"cells": LABELS, "gfp": GFP, "dapi": DAPI}
    return {name: nm.CalibratedImage(each, "YX") for name, each in given.items()}


@pytest.mark.parametrize(
    "columns",
    [
        "{ratio_1: gfp_mean / dapi_mean, high: ratio_1 > 1, right: centroid_x > 2}",
        "ratio_1 = gfp_mean/dapi_mean; high = ratio_1>1; right = centroid_x>2",
        "[ratio_1 = gfp_mean / dapi_mean, high = ratio_1 > 1, right: centroid_1 > 2]",
    ],
)
def test_a_recipe_its_saved_copy_and_its_script_give_the_columns(columns, tmp_path):
    (tmp_path / "r.yaml").write_text(RECIPE % columns)
    recipe = nm.Recipe.load(tmp_path / "r.yaml")
    recipe.save(tmp_path / "saved.yaml"), recipe.export(tmp_path / "script.py")
    assert nm.Recipe.load(tmp_path / "saved.yaml") == recipe
    table = recipe.run(others=images())["table"]
    np.testing.assert_array_equal(table["ratio_1"], [3, 0.5, np.nan])
    assert table["high"].tolist() == [True, False, pd.NA]
    assert table["right"].tolist() == [False, True, True]
    by_script = runpy.run_path(tmp_path / "script.py")["process"](**images())["table"]
    pd.testing.assert_frame_equal(by_script, table)


def test_a_column_replaces_no_measure_and_needs_a_table(tmp_path):
    (tmp_path / "r.yaml").write_text(RECIPE % "{double: size * 2}")
    recipe = nm.Recipe.load(tmp_path / "r.yaml")
    changed = recipe.with_setting("table", "columns.double", "pixels * 4")
    assert changed.run(others=images())["table"]["double"].tolist() == [8, 12, 4]
    with pytest.raises(nm.MorphologyError, match="a column 'size' already"):
        recipe.with_setting("table", "columns.size", "1").run(others=images())
    with pytest.raises(nm.MorphologyError, match="gives no table"):
        nm.apply(nm.erosion, images()["gfp"], columns="a = 1")


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize(
    ("column", "limits", "kept"),
    [
        ("gfp_mean / dapi_mean", {"min_value": 1}, {3}),
        ("gfp_mean / dapi_mean < 1", {}, {8}),
        ("gfp_mean > 4", {"max_value": 0}, {8}),
        ("ratio = gfp_mean / dapi_mean; ratio > 1 and axis_major > 0", {}, {3}),
        ("GFP-A_mean", {"min_value": 5}, {3, 9}),
    ],
)
def test_objects_are_filtered_by_a_formula(column, limits, kept, lazy):
    labels = da.from_array(LABELS, 4) if lazy else LABELS
    intensity = {"gfp": GFP, "dapi": DAPI, "GFP-A": GFP}
    result = nm.filter_objects(labels, column, intensity=intensity, **limits)
    assert set(np.unique(np.asarray(result))) - {0} == kept


def test_a_mistyped_column_of_a_filter_is_named():
    with pytest.raises(nm.MorphologyError, match=r"'gfp_maen'.*there is 'gfp_mean'"):
        nm.filter_objects(LABELS, "gfp_maen / size > 1", intensity={"gfp": GFP})
