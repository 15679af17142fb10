"""Files grouped into images by their names, and the images within plates and files."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from batch_tools import counts, dots, images, record, run, save, save_plate, save_series

import napari_morphology as nm
from napari_morphology._recipes.batch.grouping import in_natural_order
from napari_morphology._recipes.batch.pattern import FilePattern

PATTERN = "{well}_s{site}_w{channel}.tif"
COPY = """\
format: 1
inputs: {image: {read: gray}}
steps: [{name: same, operation: erosion, footprint: disk(0)}]
"""
TWO_INPUTS = """\
format: 1
inputs: {image: {read: binary, channel: 0}, gfp: {read: gray, %s}}
steps: [{name: objects, operation: measure_objects, labels: image, intensity: gfp}]
"""


def save_flat(path, value):
    nm.write_image(path, nm.CalibratedImage(np.full((8, 20), value, np.uint8), "YX"))


@pytest.mark.parametrize(
    ("pattern", "name", "fields"),
    [
        (PATTERN, "A01_s1_w2.TIF", {"well": "A01", "site": "1", "channel": "2"}),
        (" '{Well}_S{ site }' ", "A01_s1.ome.tif", {"well": "A01", "site": "1"}),
        ("*_{well}_s{site}.tif", "my_plate_B2_s1.tif", {"well": "B2", "site": "1"}),
        ("{name}_w{channel}.tif", "my_cells_w1.tif", {"name": "my_cells", "channel": "1"}),
        ("{row}{column:d}.tif", "AB12.tif", {"row": "AB", "column": "12"}),
        ("{well}_w{channel:1}*.tif", "A01_w29F3-77.tif", {"well": "A01", "channel": "2"}),
        ("z{z:03d}.png", "z012.png", {"z": "012"}),
        (r"{plate}\{well}.tif", "data/p 1/A1.tif", {"plate": "p 1", "well": "A1"}),
        ("{well} (fld {site}).tif", "A - 1 (fld 2).tif", {"well": "A - 1", "site": "2"}),
        ("é{site}.tif", "e\u03011.tif", {"site": "1"}),
        ("{well}/{well}_{t}.tif", "A1/A2_1.tif", None),
        (PATTERN, "A01_s1_w2.png", None),
        (PATTERN, "A01_w2.tif", None),
    ],
)
def test_what_a_pattern_reads(pattern, name, fields):
    match = FilePattern(pattern).match(Path(name))
    assert (match and match.fields) == fields


@pytest.mark.parametrize(
    "values", [["1", "2", "10"], ["-10", "-1", "0", "0.25", "0.5"], ["Cy3", "cy5", "Cy10", "DAPI"]]
)
def test_natural_order(values):
    assert in_natural_order(values[::-1]) == values


@pytest.mark.parametrize(
    ("pattern", "message"),
    [
        ("{well_s1.tif", "no partner"),
        ("*.tif", "no field"),
        ("{}_s1.tif", "{} is not a field"),
        ("{well}_s{c}.tif", "{channel}"),
        ("{well}_z{z}.tif", "fits none of the files, such as A01_s1.tif"),
        ("{row}{column}_s1.tif", "row as 'A' or as 'A0'"),
        ("{a}_" * 13, "more than 12"),
    ],
)
def test_a_bad_pattern_writes_nothing(pattern, message):
    save("A01_s1.tif", 1)
    result = run("A01_s1.tif", "--pattern", pattern)
    assert (result.exit_code, Path("out").exists()) == (2, False)
    assert message in result.stderr


def test_channels_become_one_image_and_the_other_fields_columns():
    for site in (1, 10, 2):
        save(f"in/A01_s{site}_w1.tif", 1)
        save(f"in/A01_s{site}_w2.tif", site)
    save("in/B02_s1_w1.tif", 3)
    save("in/overview.tif", 1)
    result = run("in", "--pattern", PATTERN, "--channel", "1")
    assert result.exit_code == 1
    assert "Channel 1, counted from 0, is the one called '2'." in result.stdout
    assert "overview.tif: Its name does not fit" in result.stderr
    table = images()
    assert table[["well", "site", "objects_count", "error"]].to_numpy().tolist() == [
        ["A01", "1", "1", ""],
        ["A01", "2", "2", ""],
        ["A01", "10", "10", ""],
        ["B02", "1", "", "B02_s1_w2.tif is missing."],
    ]
    objects = pd.read_csv("out/objects.csv")
    assert objects.columns[:3].tolist() == ["file", "well", "site"]
    assert objects["site"].tolist() == [1] + [2] * 2 + [10] * 10
    assert nm.read_image("out/A01_s2_labels.tif").data.max() == 2


def test_planes_are_stacked_in_their_natural_order():
    Path("r.yaml").write_text(COPY)
    expected = np.arange(2 * 3 * 2).reshape(2, 3, 2)
    for (t, z, c), value in np.ndenumerate(expected):
        save_flat(f"in/{['DAPI', 'GFP'][c]}/cell_z{z + 9}_t{t}.tif", value)
    pattern = "{channel}/cell_z{z}_t{t}.tif"
    assert run("in", "--pattern", pattern, "--voxel-size", "2,0.5,0.5").exit_code == 0
    stack = nm.read_image("out/cell_same.tif")
    np.testing.assert_array_equal(stack.data[..., 0, 0], expected)
    assert (stack.axes, stack.spacing) == ("TZCYX", {"Z": 2, "Y": 0.5, "X": 0.5})
    assert stack.channel_names == ("DAPI", "GFP")


def test_a_lost_plane_never_passes_unseen():
    Path("r.yaml").write_text(COPY)
    planes = {"a": "123", "b": "123", "c": "123", "hole": "13", "late": "23", "short": "12"}
    for name, slices in planes.items():
        for z in slices:
            save_flat(f"in/{name}_z{z}.tif", 1)
    run("in", "--pattern", "{name}_z{z}.tif")
    table = images().set_index("name")
    assert table["error"].tolist() == [
        "",
        "",
        "",
        "hole_z2.tif is missing.",
        "late_z1.tif is missing.",
        "",
    ]
    assert "short_z3.tif is missing" in table["warnings"]["short"]
    save_flat("one/z1.tif", 1), save_flat("one/z2.tif", 1), save_flat("one/z4.tif", 1)
    assert "z jumps from 2 to 4" in run("one", "--pattern", "z{z}").stderr


def test_files_that_make_no_stack_are_named():
    save("in/size_w1.tif", 1, spacing={"Y": 1, "X": 1}, unit="µm")
    save("in/size_w2.tif", 1, spacing={"Y": 2, "X": 2}, unit="µm")
    for name in ("twin_w1a", "twin_w1b", "twin_w2", "cut_w1"):
        save(f"in/{name}.tif", 1)
    Path("in/cut_w2.tif").touch()
    for channel in "12":
        nm.write_image(f"in/own_w{channel}.tif", nm.CalibratedImage(np.stack([dots(1)] * 2), "CYX"))
    run("in", "--pattern", "{name}_w{channel:d}*", "--channel", "0")
    errors = images().set_index("name")["error"]
    assert "size_w2.tif has the shape (8, 20) (YX) and voxels of 2 × 2 µm" in errors["size"]
    assert "twin_w1a.tif and twin_w1b.tif" in errors["twin"]
    assert "cut_w2.tif: The file is empty" in errors["cut"]
    assert "a C axis of its own" in errors["own"]


def test_two_plates_stay_apart_and_a_changed_partner_is_noticed():
    for plate, count in (("p1", 1), ("p2", 2)):
        save(f"{plate}/A1_s1_w1.tif", 9)
        save(f"{plate}/A1_s1_w2.tif", count)
    command = ("p1", "p2", "--pattern", PATTERN, "--channel", "1")
    run(*command)
    save("p2/A1_s1_w2.tif", 5)
    os.utime("p2/A1_s1_w2.tif", (1, 1))
    assert run(*command).stdout.startswith("1 done, 1 kept")
    assert counts() == {"p1/A1_s1_w{channel}.tif": 1, "p2/A1_s1_w{channel}.tif": 5}
    assert nm.read_image("out/p2_A1_s1_labels.tif").data.max() == 5


def test_results_beside_their_inputs_are_no_channels():
    save("in/a_1.tif", 1), save("in/a_2.tif", 2)
    for _ in range(2):
        assert run("in", "--pattern", "{n}_{channel}", "--channel", "1", out="in").exit_code == 0
        assert images("in")["shape"].tolist() == ["2 × 8 × 20"]


def test_a_field_named_as_a_column_keeps_both():
    save("wt.tif", 1)
    run("wt.tif", "--pattern", "{label}.tif")
    assert pd.read_csv("out/objects.csv").loc[0, ["file_label", "label"]].tolist() == ["wt", 1]


@pytest.mark.parametrize("source", ["in/plate.zarr", "in/plate.zarr/*/*/*", "in", "in/**/*"])
def test_a_plate_runs_whole(source):
    save_plate("in/plate.zarr", {"A/1": [1, 2], "B/12": [3]})
    assert run(source, "--format", "tiff").exit_code == 0
    assert images()[["well", "field", "objects_count"]].to_records().tolist() == [
        ("plate.zarr/A/1/0", "A1", "0", "1"),
        ("plate.zarr/A/1/1", "A1", "1", "2"),
        ("plate.zarr/B/12/0", "B12", "0", "3"),
    ]
    assert pd.read_csv("out/objects.csv")["well"].tolist() == ["A1"] * 3 + ["B12"] * 3
    assert nm.read_image("out/plate_B12_0_labels.tif").spacing == {"Y": 0.5, "X": 0.5}


def test_every_series_runs_unless_one_is_chosen():
    save_series("in/a.ome.tif", 1, 0, 3)
    save("in/b.tif", 2)
    for first in ("4 done", "4 kept"):
        assert run("in", out="in").stdout.startswith(first)
    assert images("in")[["series", "objects_count"]].to_numpy().tolist() == [
        ["0", "1"],
        ["1", "0"],
        ["2", "3"],
        ["", "2"],
    ]
    assert nm.read_image("in/a_series2_labels.tif").data.max() == 3
    run("in/a.ome.tif", "--series", "2")
    assert counts() == {"a.ome.tif": 3}
    assert Path("out/a_labels.tif").exists()


def test_the_series_of_channel_files_are_stacked_each_with_its_own():
    save_series("in/w1.ome.tif", 1, 2)
    save_series("in/w2.ome.tif", 3, 4)
    run("in", "--pattern", "w{channel}.tif", "--channel", "1")
    assert images()[["series", "objects_count"]].to_numpy().tolist() == [["0", "3"], ["1", "4"]]


@pytest.mark.parametrize("place", ["in", "in/{name}.tif", "./in/../in"])
def test_a_file_is_not_paired_with_itself(place):
    Path("r.yaml").write_text(TWO_INPUTS % "channel: one")
    save("in/A1_w1.tif", 1), save("in/A1_w2.tif", 1)
    result = run("in", "--input", f"gfp={place}")
    assert (result.exit_code, Path("out").exists()) == (2, False)
    assert "pairs A1_w1.tif with itself" in result.stderr
    assert "--pattern '{well}_w1.tif' with 'gfp=FOLDER/{well}_w2.tif'" in result.stderr


@pytest.mark.parametrize(
    ("gfp", "options"),
    [
        ("channel: one", "--pattern {well}_w1.tif --input gfp=in/{well}_w2.tif"),
        ("channel: 1, same_file_as: image", "--pattern {well}_w{channel}.tif"),
    ],
)
def test_the_ways_to_pair_files(gfp, options):
    Path("r.yaml").write_text(TWO_INPUTS % gfp)
    for well, value in (("A1", 7), ("A2", 9)):
        save(f"in/{well}_w1.tif", 1), save_flat(f"in/{well}_w2.tif", value)
    assert run("in", *options.split()).exit_code == 0
    table = pd.read_csv("out/objects.csv")
    assert table[["well", "intensity_mean"]].to_numpy().tolist() == [["A1", 7], ["A2", 9]]


def test_another_channel_of_the_same_file_is_a_pair():
    Path("r.yaml").write_text(TWO_INPUTS % "channel: 1")
    nm.write_image("in/a.tif", nm.CalibratedImage(np.stack([dots(1), dots(1) // 2]), "CYX"))
    assert run("in", "--input", "gfp=in").exit_code == 0
    assert pd.read_csv("out/objects.csv")["intensity_mean"].tolist() == [50]


def test_one_file_for_all_is_no_image_of_the_run():
    Path("r.yaml").write_text(TWO_INPUTS % "channel: one")
    save("in/a.tif", 2), save_flat("in/flat.tif", 7)
    run("in", "--input", "gfp=in/flat.tif")
    assert images().index.tolist() == ["a.tif"]
    assert record()["files"][1]["reason"] == "It is a further input of another image."


def test_a_further_input_follows_the_series_and_the_stack():
    Path("r.yaml").write_text(TWO_INPUTS % "channel: one")
    save_series("in/a.ome.tif", 2, 2), save_series("gfp/a.ome.tif", 1, 2)
    assert run("in", "--input", "gfp=gfp").exit_code == 0
    assert pd.read_csv("out/objects.csv")["intensity_mean"].tolist() == [100, 0, 100, 101]
    for z in (1, 2):
        save(f"z/a_z{z}_w1.tif", 1), save_flat(f"z/a_z{z}_w2.tif", 10 * z)
    run("z", "--pattern", "{n}_z{z}_w1.tif", "--input", "gfp=z/{n}_z{z}_w2.tif")
    assert pd.read_csv("out/objects.csv")["intensity_mean"].tolist() == [15]
