"""Several images as one input, a channel as a source, and several results of one step."""

import runpy

import dask.array as da
import numpy as np
import pandas as pd
import pytest

import napari_morphology as nm

LABELS = np.array([[1, 1, 0, 2], [0, 0, 0, 2]])
CHANNELS = np.array([[[2, 4, 9, 10], [9, 9, 9, 20]], [[1, 1, 0, 5], [0, 0, 0, 7]]], np.uint8)
RECIPE = """
format: 1
inputs:
  image: {read: gray}
steps:
  - {name: mask, operation: threshold, image: {from: image, channel: 1}, value: 0.5}
  - name: table
    operation: measure_objects
    intensity:
      dapi 1.5: {from: image, channel: 0}
      from: {from: image, channel: 1}
outputs: [table, {points: mask}]
"""


@pytest.mark.parametrize("form", [np.asarray, lambda each: da.from_array(each, 2)])
def test_each_named_image_gets_its_columns(form):
    images = {"dapi": form(CHANNELS[0]), "gfp": CHANNELS[1]}
    table = nm.measure_objects(form(LABELS), intensity=images)
    assert table["dapi_mean"].tolist() == [3, 15]
    assert table["gfp_max"].tolist() == [1, 7]
    assert "intensity_mean" not in table


def test_a_bad_image_among_several_is_named():
    with pytest.raises(nm.MorphologyError, match=r"intensity\.gfp has the shape"):
        nm.measure_objects(LABELS, intensity={"dapi": CHANNELS[0], "gfp": np.zeros((3, 3))})
    with pytest.raises(nm.MorphologyError, match="Give each image a name"):
        nm.measure_objects(LABELS, intensity={0: CHANNELS[0]})


def test_a_recipe_its_saved_file_and_its_script_agree(tmp_path):
    (tmp_path / "a.yaml").write_text(RECIPE)
    recipe, image = nm.Recipe.load(tmp_path / "a.yaml"), nm.CalibratedImage(CHANNELS, "CYX")
    results = recipe.run(image)
    assert results["table"]["dapi 1.5_mean"].tolist() == [3, 15]
    assert results["table"]["from_mean"].tolist() == [1, 6]
    assert results["mask_points"][["y", "x"]].to_numpy().tolist() == [[0, 0.5], [0.5, 3]]
    recipe.save(tmp_path / "b.yaml")
    assert nm.Recipe.load(tmp_path / "b.yaml") == recipe
    recipe.export(tmp_path / "script.py")
    for name, table in runpy.run_path(str(tmp_path / "script.py"))["process"](image).items():
        pd.testing.assert_frame_equal(table, results[name])


def test_one_of_several_images_can_be_set(tmp_path):
    (tmp_path / "a.yaml").write_text(RECIPE)
    recipe = nm.Recipe.load(tmp_path / "a.yaml").with_setting("table", "intensity.from", "mask")
    table = recipe.run(nm.CalibratedImage(CHANNELS, "CYX"))["table"]
    assert table["from_mean"].tolist() == [1, 1]


def test_apply_gives_a_further_result_by_its_name():
    image = nm.CalibratedImage(LABELS > 0, "YX")
    assert nm.apply(nm.label, image, output="points")["x"].tolist() == [0.5, 3]
    with pytest.raises(nm.MorphologyError, match="no further result 'pionts'"):
        nm.apply(nm.label, image, output="pionts")
