import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import napari_morphology as nm
from napari_morphology._core.catalog import kinds
from napari_morphology._operations import catalog
from napari_morphology._recipes.model import STEP_KEYS, Input, Source, Step

FORMAT_1 = Path(__file__).parents[1] / "data" / "format-1.yaml"


@pytest.fixture
def load(tmp_path):
    def load(text):
        path = tmp_path / "recipe.yaml"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return nm.Recipe.load(path)

    return load


def one_step(step, head=""):
    return f"format: 1\n{head}\nsteps:\n  - {{{step}}}\n"


def two_channels():
    """A block to keep, one under the stored marker, one at the top edge, and a speck."""
    data = np.zeros((2, 12, 20), np.uint8)
    data[0, 4:7, 2:5] = data[0, 4:7, 8:11] = data[0, 0:3, 14:17] = data[0, 9, 15] = 100
    data[1] = np.arange(20)
    return nm.CalibratedImage(data, "QYX", {"Y": 500, "X": 500}, "nm")


def check_format_1_results(results):
    expected = np.zeros((12, 20), int)
    expected[3:8, 1:6] = 1
    np.testing.assert_array_equal(results["labels"].data, expected)
    row = results["table"][["size", "centroid_y", "intensity_mean", "unit"]]
    assert row.to_numpy().tolist() == [[25 * 0.25, 2.5, 3, "µm"]]
    assert results["labels_points"].to_dict("list") == {"y": [5], "x": [3], "value": [1]}


def test_format_1_means_what_it_always_meant():
    check_format_1_results(nm.Recipe.load(FORMAT_1).run(two_channels()))


def test_a_saved_copy_and_a_script_take_the_stored_marker_along(tmp_path):
    recipe = nm.Recipe.load(FORMAT_1)
    recipe.save(tmp_path / "copy.yaml")
    recipe.export(tmp_path / "script.py")
    assert nm.Recipe.load(tmp_path / "copy.yaml") == recipe
    check_format_1_results(nm.Recipe.load(tmp_path / "copy.yaml").run(two_channels()))
    marker = nm.read_image(next(tmp_path.glob("script.*.tif")))
    process = runpy.run_path(tmp_path / "script.py")["process"]
    check_format_1_results(process(two_channels(), marker))


@pytest.mark.parametrize("entry", catalog().values(), ids=catalog())
def test_every_operation_is_saved_and_exported_with_its_settings(entry, tmp_path, monkeypatch):
    assert not set(STEP_KEYS) & set(entry.parameters)
    sources = {name: Source("image") for name in entry.inputs}
    recipe = nm.Recipe([Input("image")], [Step("step", entry.name, sources, entry.example)])
    recipe.save(tmp_path / "recipe.yaml")
    assert nm.Recipe.load(tmp_path / "recipe.yaml") == recipe

    recipe.export(tmp_path / "script.py")
    monkeypatch.setattr(nm, "apply", lambda *call, **keys: (*call, keys), raising=False)
    image = nm.CalibratedImage(np.zeros((2, 2), bool), "YX")
    function, keys = runpy.run_path(tmp_path / "script.py")["process"](image)["step"]
    assert function is entry.function
    written = {name: value for name, value in keys.items() if name not in entry.inputs}
    assert Step("step", entry.name, sources, written) == recipe.steps[0]
    assert {n for n in keys if isinstance(entry.parameters[n].kind, kinds.Input)} == set(sources)


@pytest.mark.parametrize(
    "footprint",
    [
        nm.disk((1, 2.5, 2.5)),
        nm.line(9, 30).translate((0, 1, -2)),
        nm.hemisphere(3, 7.5).reflect(),
        nm.Footprint([[0, 1, 1]]),
        nm.Footprint([1, 1], origin=[3], heights=[0.1, -2]),
        nm.Footprint(np.eye(3)[:, np.newaxis]),
    ],
    ids=repr,
)
def test_footprints_survive_saving(load, tmp_path, footprint):
    recipe = load(one_step("operation: erosion")).with_setting("erosion", "footprint", footprint)
    recipe.save(tmp_path / "saved.yaml")
    again = nm.Recipe.load(tmp_path / "saved.yaml").steps[0].settings["footprint"]
    np.testing.assert_array_equal(again.to_array(3), footprint.to_array(3))
    dot = np.pad([[[100.0]]], 6)  # Its dilation is the footprint, with any heights.
    np.testing.assert_array_equal(nm.dilation(dot, again), nm.dilation(dot, footprint))


@pytest.mark.parametrize(
    ("unit", "spacing", "own_unit", "width"),
    [
        ("µm", 0.5, "µm", 9),
        ("micron", 1, "µm", 5),
        ("um", 250, "nm", 17),
        ("pixels", 0.5, "µm", 5),
        ("µm or pixels", 0.5, "µm", 9),
        ("µm or pixels", None, None, 5),
        ("image units", 0.5, "mm", 9),
        ("image units", 0.5, None, 9),
    ],
)
def test_lengths_adapt_to_the_voxel_size(load, unit, spacing, own_unit, width):
    recipe = load(one_step("operation: dilation, footprint: box(2)", f"unit: {unit}"))
    dot = np.pad([[True]], 10)
    image = nm.CalibratedImage(dot, "YX", dict.fromkeys("YX" * bool(spacing), spacing), own_unit)
    assert recipe.run(image)["dilation"].data.sum() == width**2


def test_micrometres_need_a_voxel_size(load):
    recipe = load(one_step("operation: dilation, footprint: box(2)", "unit: µm"))
    with pytest.raises(nm.MorphologyError, match=r"Step 1 \(dilation\).*--voxel-size"):
        recipe.run(nm.CalibratedImage(np.zeros((3, 3), bool), "YX"))


def test_time_and_channels_are_looped_over_and_named_in_tables(load):
    data = np.zeros((2, 3, 2, 4, 4), bool)
    data[:, :2, 1, 1, 1] = True
    table = load(one_step("operation: measure_objects")).run(nm.CalibratedImage(data, "TZCYX"))
    rows = table["measure_objects"][["t", "c", "pixels", "centroid_z"]]
    assert rows.to_numpy().tolist() == [[0, 1, 2, 0.5], [1, 1, 2, 0.5]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "'format: 1' is missing"),
        ("format: 2\nsteps: []", "format is '2'.*Update"),
        ("format: 1\nstep: []", "no key 'step'.*Did you mean steps"),
        ("format: 1\nsteps: []", "steps is"),
        ("format: 1\nformat: 1", "Line 2.*twice"),
        ("format: 1\nsteps:\n\t- operation: label", "Line 3.*spaces"),
        (one_step("operation: openning"), r"Step 1 \(openning\).*Did you mean opening"),
        (one_step("operation: read_image"), "no operation 'read_image'"),
        (one_step("operation: opening, radius: 3"), r"Step 1 \(opening\).*no key 'radius'"),
        (one_step("operation: opening, footprint: 3"), r"Step 1.*footprint is '3'.*disk\(3\)"),
        (one_step("operation: opening, footprint: disk(-1)"), "Step 1.*footprint.*radius"),
        (one_step("operation: opening, footprint: 'disk(1 + 1)'"), "Step 1.*footprint is"),
        (one_step("operation: opening, footprint: 'print(1)'"), "Step 1.*footprint is"),
        (one_step("operation: opening, image: later"), "Step 1.*image.*'later'"),
        (one_step("operation: rings, name: band"), r"Step 1 \(band\): width is missing"),
        (one_step("operation: rings, width: '1,5'"), "Step 1.*width is '1,5'"),
        (one_step("operation: select_objects"), "Step 1.*marker is missing"),
        (one_step("operation: label, name: image"), "Step 1.*'image' is taken"),
        (one_step("operation: label", "outputs: [other]"), "Outputs.*no step 'other'"),
        (one_step("operation: label", "unit: kg"), "unit is 'kg'"),
        (one_step("operation: label", "inputs: {a: {file: gone.tif}}"), "Input 'a'.*no such file"),
        (one_step("operation: !!python/name:builtins.print ''"), "Line 4 cannot be read"),
    ],
)
def test_a_fault_is_named_with_its_step_and_key(load, text, message):
    with pytest.raises(nm.MorphologyError, match=message):
        load(text)


PLAIN = "format: 1\nunit: µm\ninputs:\n  image:\n    read: gray\nsteps:\n  - operation: opening\n"


@pytest.mark.parametrize(
    "text",
    [
        PLAIN.replace("\n", "\r\n").encode("utf-8-sig"),
        PLAIN.encode("utf-16"),
        PLAIN.encode("cp1252"),
        PLAIN.encode("utf-32"),
        "\ufeff".encode("utf-16-be") + PLAIN.encode("utf-16-be"),
        # Bytes that cp1252 has no letters for.
        "# 核の数、\n".encode("shift-jis") + PLAIN.encode("cp1252"),
        PLAIN.replace(" ", "\N{NO-BREAK SPACE}"),
        PLAIN.replace("gray", "GRAY").replace("opening", "Opening"),
        f"```yaml\n{PLAIN}```\n",
    ],
)
def test_a_recipe_as_editors_save_it_and_people_paste_it(load, text):
    step = Step("opening", "opening", {"image": Source("image")}, unit="µm")
    assert load(text) == nm.Recipe([Input("image", "gray")], [step])


def test_unnamed_steps_are_numbered_and_follow_each_other(load):
    recipe = load("format: 1\nsteps: [{operation: dilation}, {operation: dilation}]")
    results = recipe.run(nm.CalibratedImage(np.pad([[True]], 5), "YX"))
    assert results["dilation_2"].data.sum() == 25


@pytest.mark.parametrize(
    "name",
    [
        *("no", "007", "1e3", "null", "=SUM(A1)", "a: b # c", "../up", "class", "nm", "channel"),
        *('it\'s "x" \\', '"""\n1 / 0', "{braces}", "noyau é\N{NO-BREAK SPACE}核"),
    ],
)
def test_names_stay_text(tmp_path, monkeypatch, name):
    step = Step(f"{name} ", "dilation", {"image": Source(name)})
    recipe = nm.Recipe([Input(name)], [step], description=name)
    recipe.save(tmp_path / "recipe.yaml")
    assert nm.Recipe.load(tmp_path / "recipe.yaml") == recipe
    assert list(yaml.safe_load((tmp_path / "recipe.yaml").read_bytes())["inputs"]) == [name]

    path = tmp_path / "it's {é}.tif"
    nm.write_image(path, nm.CalibratedImage(np.pad([[True]], 3), "YX"))
    recipe.export(tmp_path / "script.py", image_path=path)
    monkeypatch.setattr("sys.argv", ["script.py", "--out", str(tmp_path / "out")])
    runpy.run_path(tmp_path / "script.py", run_name="__main__")
    (written,) = (tmp_path / "out").iterdir()
    assert nm.read_image(written).data.sum() == 9


@pytest.mark.parametrize("channel", [None, "one", 0])
def test_the_script_takes_a_channel(tmp_path, monkeypatch, channel):
    recipe = nm.Recipe(
        [Input("image", channel=channel)],
        [Step("t", "measure_objects", {"labels": Source("image")})],
    )
    recipe.export(tmp_path / "script.py")
    data = np.array([[[1, 0, 0]], [[1, 1, 0]]], bool)
    nm.write_image(tmp_path / "a.ome.tif", nm.CalibratedImage(data, "CYX"))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.argv", ["script.py", "a.ome.tif", "--channel", "1"])
    runpy.run_path("script.py", run_name="__main__")
    assert pd.read_csv("a_t.csv")["pixels"].tolist() == [2]


def test_the_recipe_in_the_docs(load):
    page = (Path(__file__).parents[2] / "docs" / "recipes.md").read_text("utf-8")
    data = np.stack([np.pad(np.full((3, 3), 9), 4), np.full((11, 11), 7)]).astype(np.uint8)
    image = nm.CalibratedImage(data, "CYX", {"Y": 2, "X": 2}, "µm")
    text = next(
        each for each in page.split("```yaml")[1:] if "description:" in each.split("```")[0]
    )
    table = load(text.split("```")[0]).run(image)["table"]
    assert table[["pixels", "intensity_mean"]].to_numpy().tolist() == [[12, 7]]


def test_a_marker_of_another_shape_is_refused():
    image = two_channels()
    with pytest.raises(nm.MorphologyError, match=r"Step 3 \(chosen\): marker has the shape"):
        nm.Recipe.load(FORMAT_1).run(replace(image, data=image.data[:, :10]))
