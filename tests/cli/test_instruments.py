"""Folders as screening microscopes write them."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tifffile
from batch_tools import counts, dots, images, record, run, save

import napari_morphology as nm
from napari_morphology._recipes.batch.instruments import fitting_layout, pattern_of

GUID = "51EABCDE-0000-4000-8000-000000000000"
INDEX = """\
<?xml version="1.0" encoding="utf-8"?>
<EvaluationInputData xmlns="http://www.perkinelmer.com/PEHH/HarmonyV5"><Images><Image Version="1">
<ImageResolutionX Unit="m">1.2E-06</ImageResolutionX>
<ImageResolutionY Unit="m">1.2E-06</ImageResolutionY>
</Image></Images></EvaluationInputData>"""


@pytest.mark.parametrize(
    ("layout", "name", "well", "site", "axes"),
    [
        ("imagexpress", f"My plate_1_B05_s2_w1{GUID}.tif", "B05", "2", {"channel": "1"}),
        ("imagexpress", f"P_B05_s2{GUID}.tif", "B05", "2", {}),
        ("imagexpress", f"P_B05_s12{GUID}.tif", "B05", "12", {}),
        ("imagexpress", "TimePoint_3/ZStep_2/9_C10_w4.TIF", "C10", "1", ("3", "2", "4")),
        ("operetta", "r02c05f03p04-ch2sk7fk1fl1.tiff", "B05", "3", ("7", "04", "2")),
        ("operetta", "r16c24/r16c24f01p01-ch02t01.tiff", "P24", "1", ("01", "01", "02")),
        ("yokogawa", "A_#78_D08_T0001F002L01A02Z03C04.tif", "D08", "2", ("0001", "03", "04")),
        ("incell", "B - 2(fld 01 wv UV - DAPI).tif", "B02", "1", {"channel": "UV - DAPI"}),
        ("incell", "H - 12(fld 3 z 1- time 2 - 30000 ms).tif", "H12", "3", {"t": "2", "z": "1"}),
        ("incell", "P_C - 05(fld 2 wv Cy3 - Cy3 z 03).tif", "C05", "2", (None, "03", "Cy3 - Cy3")),
        ("incucyte", "VID55_A1_4_01d06h30m.tif", "A01", "4", {"t": "01d06h30m"}),
        (
            "incucyte",
            "x_red_B6_1_2020y02m03d_15h55m.png",
            "B06",
            "1",
            ("2020y02m03d_15h55m", None, "red"),
        ),
    ],
)
def test_what_each_layout_reads(layout, name, well, site, axes):
    match = pattern_of(f" {layout.upper()} ").match(Path("plate", name))
    columns = match.pattern.columns(match.fields)
    assert (columns["well"], columns["site"], match.root.name != "ZStep_2") == (well, site, True)
    names = ("t", "z", "channel")
    expected = tuple(map(axes.get, names)) if isinstance(axes, dict) else axes
    assert tuple(map(match.fields.get, names)) == expected
    assert fitting_layout([Path(name)]).text == layout


def test_digits_that_run_into_a_serial_number_have_two_readings():
    save(f"in/P_B05_s2{GUID}.tif", 1)
    result = run("in", "--pattern", "P_{well}_s{site:d}*.tif")
    assert result.exit_code == 2
    assert "site as '2' or as '251'" in result.stderr
    assert run("in", "--pattern", "P_{well}_s{site:1}*.tif").exit_code == 0


@pytest.mark.parametrize("pattern", ["imagexpress", "P_{well}_s{site}_w{channel:1}*.tif"])
def test_thumbnails_are_left_out(pattern):
    for channel in (1, 2):
        save(f"in/P_B05_s1_w{channel}{GUID}.tif", channel)
        tifffile.imwrite(f"in/P_B05_s1_w{channel}_thumb{GUID}.tif", np.zeros((2, 2), np.uint8))
    assert run("in", "--pattern", pattern, "--channel", "1").stdout.startswith("1 done, 2 skipped")
    assert images()[["well", "site", "objects_count"]].to_numpy().tolist() == [["B05", "1", "2"]]


@pytest.mark.parametrize(
    ("pattern", "projection"),
    [("imagexpress", "ZStep_0"), ("imagexpress", "."), ("ZStep_{z}/P_{well}.TIF", "ZStep_0")],
)
def test_a_projection_is_no_slice(pattern, projection):
    for folder in (projection, "ZStep_1", "ZStep_2"):
        save(f"in/TimePoint_1/{folder}/P_B02.TIF", 1)
    for options, pixels in (([], 2), (["--exclude", "ZStep_[1-9]*"], 1)):
        assert run("in/TimePoint_1", "--pattern", pattern, *options).exit_code == 0
        assert pd.read_csv("out/objects.csv")["pixels"].tolist() == [pixels]


def test_the_pixel_size_is_that_of_the_plate_and_never_the_cameras():
    Path("Images").mkdir()
    path, per_cm = Path("Images/r01c01f01p01-ch1sk1fk1fl1.tiff"), 1e4 / 12
    tifffile.imwrite(path, dots(1), resolution=(per_cm, per_cm), resolutionunit="centimeter")
    assert nm.read_image(path).spacing == {}
    Path("Images/Index.idx.xml").write_text(INDEX, "utf-8-sig")
    assert run(".", "--pattern", "operetta").exit_code == 0
    assert pd.read_csv("out/objects.csv")["size"].tolist() == [pytest.approx(1.2**2)]
    assert nm.read_image("out/A01_s1_labels.tif").axes == "YX"

    tifffile.imwrite("P_A01_T0001F001L01A01Z01C01.tif", dots(1))
    Path("MeasurementDetail.mrf").write_text(
        '<b:MeasurementDetail xmlns:b="b"><b:MeasurementChannel b:HorizontalPixelDimension="0.325" '
        'b:VerticalPixelDimension="0.325"/></b:MeasurementDetail>'
    )
    assert nm.read_image("P_A01_T0001F001L01A01Z01C01.tif").spacing == {"Y": 0.325, "X": 0.325}


@pytest.mark.parametrize("pattern", ["incucyte", "V_{well}_{site}_{t}.tif"])
def test_frames_have_their_real_times(pattern):
    for well, times in {
        "A1": ["00d12", "01d00", "01d12", "02d00"],
        "A2": ["00d12", "01d00", "02d00"],
    }.items():
        for time in times:
            save(f"in/V_{well}_1_{time}h00m.tif", 1 + int(time[1]))
    assert run("in", "--pattern", pattern).exit_code == 0
    frames = pd.read_csv("out/frames.csv")
    assert (frames["time"] / 3600).tolist() == [12, 24, 36, 48, 12, 24, 48]
    assert (pd.read_csv("out/objects.csv")["time"] / 3600).tolist()[-6:] == [12, 24, 24, 48, 48, 48]
    by_frame = pd.read_csv("out/well_frames.csv")
    assert by_frame[["time", "objects_count"]].equals(frames[["time", "objects_count"]])
    assert ["01d12h00m.tif is missing" in each for each in images()["warnings"]] == [False, True]
    steps = [nm.read_image(path).time_step for path in sorted(Path("out").glob("*.tif"))]
    assert steps == [12 * 3600, None]


def test_only_the_channels_that_are_used_must_be_whole():
    for time in (1, 2, 3):
        for channel in (1, 2, 3) if time != 2 else (1, 3):
            save(f"in/TimePoint_{time}/P_B02_w{channel}.TIF", channel)
    for channel, expected in (("0", [1, 1, 1]), ("1", [2, 2]), ("2", [3, 3, 3])):
        assert run("in", "--pattern", "imagexpress", "--channel", channel).exit_code == 0
        assert pd.read_csv("out/frames.csv")["objects_count"].tolist() == expected
    Path("r.yaml").write_text("format: 1\nsteps: [{operation: erosion}]")
    assert "TimePoint_2/P_B02_w2.TIF is missing" in run("in", "--pattern", "imagexpress").stderr


@pytest.mark.parametrize("place", ["in", "in/2024-04-22/1697/TimePoint_1"])
def test_a_folder_that_fits_a_layout_says_so(place):
    save(f"{place}/P_B02_s1_w1{GUID}.tif", 1)
    result = run("in")
    assert "--pattern imagexpress" in result.stdout
    assert "--pattern imagexpress" in result.stderr.splitlines()[0]
    assert "--pattern imagexpress" in run("in", "--pattern", "incell").stderr
    assert "Choose from imagexpress, operetta" in run("in", "--pattern", "opretta").stderr


@pytest.mark.parametrize(
    ("source", "exclude", "left"),
    [
        ("in", "b", ["a"]),
        ("in", "in", ["a", "b"]),
        ("in", "*A.TIF", ["b"]),
        ("in/**/*.tif", "old\\*", ["a", "b"]),
        ("in/**/*.tif", "'old'", ["a", "b"]),
    ],
)
def test_files_are_excluded(source, exclude, left):
    save("in/a.tif", 1), save("in/b.tif", 1), save("in/old/c.tif", 1)
    result = run(source, "--exclude", exclude)
    assert sorted(counts()) == [f"{name}.tif" for name in left]
    assert ("because no name fits" in result.stdout) == (exclude == "in")
    assert record()["options"]["exclude"] == [exclude]
