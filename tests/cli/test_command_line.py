import os
import subprocess
import sys
import types
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from batch_tools import cli, counts, dots, record, run, save, statuses

import napari_morphology as nm
from napari_morphology._operations import catalog


def test_files_folders_and_patterns_give_images_one_table_and_a_record():
    save("é a.TIF", 1, spacing={"Y": 0.5, "X": 0.25}, unit="µm")
    save("in/b[1].tif", 2)
    save("deep/er/c.tif", 3)
    Path("in/notes.txt").touch()
    Path("in/._b.tif").touch()
    result = run("é a.TIF", "in", "in/b[1].tif", "deep/**/*.tif")
    assert result.exit_code == 0
    assert "[3/3]" in result.stderr
    assert counts() == {"é a.TIF": 1, "in/b[1].tif": 2, "deep/er/c.tif": 3}
    assert pd.read_csv("out/objects.csv").loc[0, ["size", "unit"]].tolist() == [0.125, "µm"]
    labels = nm.read_image("out/é a_labels.tif")
    np.testing.assert_array_equal(labels.data, dots(1) > 0)
    assert (labels.spacing, labels.unit, labels.labels) == ({"Y": 0.5, "X": 0.25}, "µm", True)
    assert record()["versions"]["napari-morphology"] == nm.__version__
    assert nm.Recipe.load("out/recipe-used.yaml") == nm.Recipe.load("r.yaml")


def test_a_bad_file_is_named_while_the_others_go_on():
    save("in/good.tif", 2)
    Path("in/empty.tif").touch()
    Path("in/text.png").write_text("no picture")
    np.save("in/stack.npy", np.zeros((5, 8, 8)))
    result = run("in", "gone.tif")
    assert result.exit_code == 1
    lines = result.stderr.splitlines()
    causes = {"empty.tif": "empty", "text.png": "be read", "stack.npy": "--axes", "gone": "no such"}
    for name, cause in causes.items():
        assert cause in next(line for line in lines if name in line).partition(": ")[2]
    assert counts() == {"good.tif": 2}


def test_options_for_settings_channel_axes_and_voxel_size():
    np.save("a.npy", np.stack([np.stack([dots(1), dots(5)])] * 3))
    assert "--channel" in run("a.npy", "--axes", "ZCYX").stderr
    options = "--axes ZCYX --channel 1 --voxel-size 2,0.5,0.5 --set mask.value=102"
    assert run("a.npy", *options.split()).exit_code == 0
    assert pd.read_csv("out/objects.csv")["size"].tolist() == [1.5, 1.5]
    assert nm.Recipe.load("out/recipe-used.yaml").step("mask").settings == {"value": 102}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--set mask.valeu=3", "Did you mean value"),
        ("--set maks.value=3", "Did you mean mask"),
        ("--set mask.value=high", "value is 'high'"),
        ("--set value=3", "STEP.KEY=VALUE"),
        ("--axes ABC", "axes is"),
        ("--voxel-size 0", "voxel size"),
        ("--input marker=a.tif", "no further input"),
    ],
)
def test_a_bad_request_writes_nothing(options, message):
    save("a.tif", 1)
    result = run("a.tif", *options.split())
    assert result.exit_code == 2
    assert message in result.stderr
    assert not Path("out").exists()


def test_a_folder_that_cannot_be_written():
    save("a.tif", 1)
    result = run("a.tif", out="a.tif")
    assert result.exit_code == 2
    assert "cannot be written" in result.stderr


def test_inputs_of_one_name_do_not_collide():
    files = {"x/a.tif": 1, "y/a.tif": 2, "y/a.tiff": 3, "z/A.tif": 4}
    for path, count in files.items():
        save(path, count)
    assert run(*files).exit_code == 0
    assert counts() == files
    save("w/a.tif", 5)
    assert "not the 4 more" in run("w/a.tif").stdout
    assert sorted(nm.read_image(p).data.max() for p in Path("out").glob("*.tif")) == [1, 2, 3, 4, 5]


def test_nothing_of_the_users_is_overwritten_in_the_folder_of_the_inputs():
    save("in/a.tif", 1)
    save("in/a_labels.tif", 2)
    for name in ("objects.csv", "record.yaml"):
        Path("in", name).write_text("mine")
    before = {path: path.read_bytes() for path in Path("in").iterdir()}
    for _ in range(2):
        assert run("in", out="in").exit_code == 0
        assert counts("in/objects_2.csv") == {"a.tif": 1, "a_labels.tif": 2}
    assert {path: path.read_bytes() for path in before} == before
    assert len(list(Path("in").glob("*.tif"))) == 4


def test_a_name_that_a_spreadsheet_would_run_stays_text():
    save("=1+1.tif", 1)
    run("=1+1.tif")
    assert counts() == {"'=1+1.tif": 1}


def test_only_what_changed_is_done_again():
    for name in "abc":
        save(f"in/{name}.tif", 3)
    run("in")
    save("in/a.tif", 4)
    os.utime("in/a.tif", (1, 1))
    Path("out/b_labels.tif").unlink()
    run("in")
    assert statuses() == {"a.tif": "done", "b.tif": "done", "c.tif": "kept"}
    assert counts() == {"a.tif": 4, "b.tif": 3, "c.tif": 3}
    run("in", "--set", "mask.value=100")
    assert counts() == {"a.tif": 3, "b.tif": 2, "c.tif": 2}


DYING = """
import os, sys, tifffile
from napari_morphology._cli import app

write, written = tifffile.imwrite, []

def write_or_die(path, *arguments, **options):
    if len(written) == 2:
        path.write_bytes(b"II*")
        print([m for m in sys.modules if m.startswith(("napari.", "qtpy", "PyQt", "PySide"))])
        sys.stdout.flush()
        os._exit(9)
    written.append(write(path, *arguments, **options))

tifffile.imwrite = write_or_die
app()
"""


def test_a_run_without_qt_that_dies_amid_a_write_resumes():
    for count, name in enumerate("abcd", 1):
        save(f"in/{name}.tif", count)
    command = [sys.executable, "-c", DYING, "run", "r.yaml", "in", "--out", "out", "--workers", "1"]
    dead = subprocess.run(command, capture_output=True, text=True)
    assert (dead.returncode, dead.stdout) == (9, "[]\n"), dead.stderr
    assert sorted(p.name for p in Path("out").glob("*.tif")) == ["a_labels.tif", "b_labels.tif"]
    assert not record()["finished"]

    assert run("in", "--workers", "3").exit_code == 0
    assert statuses() == {"a.tif": "kept", "b.tif": "kept", "c.tif": "done", "d.tif": "done"}
    assert counts() == {"a.tif": 1, "b.tif": 2, "c.tif": 3, "d.tif": 4}
    assert not list(Path("out").glob(".*.part"))


@pytest.mark.parametrize("where", ["marks", "marks/{name}.tif"])
def test_a_further_input_for_each_file(where):
    Path("r.yaml").write_text(
        "format: 1\ninputs: {image: {read: binary}, marker: {read: binary}}\n"
        "steps: [{operation: select_objects, marker: marker}, "
        "{name: objects, operation: measure_objects}]"
    )
    for name in "abc":
        save(f"in/{name}.tif", 5)
    save("marks/a.tif", 1)
    save("marks/b.tif", 2)
    assert "--input 'marker=PATH'" in run("in").stderr
    assert run("in", "--input", f"marker={where}").exit_code == 1
    assert counts() == {"a.tif": 1, "b.tif": 2}


def test_a_stored_marker_is_told_and_never_taken_for_an_input():
    image = nm.CalibratedImage(np.zeros((2, 12, 20), np.uint8), "CYX", {"Y": 1, "X": 1}, "µm")
    nm.write_image("in/a.tif", image)
    for _ in range(2):
        result = cli(
            "run", str(Path(__file__).parents[1] / "data/format-1.yaml"), "in", "--out", "in"
        )
        assert result.exit_code == 0
        assert (
            "'painted: 007' that is stored with the recipe was used for every image"
            in result.stdout
        )


def test_ome_zarr_gives_ome_zarr():
    save("in/a.ome.zarr", 3, spacing={"Y": 0.5, "X": 0.5}, unit="µm")
    save("in/b.tif", 2)
    assert run("in").exit_code == 0
    labels = nm.read_image("out/a_labels.ome.zarr")
    np.testing.assert_array_equal(np.asarray(labels.data) > 0, dots(3) > 0)
    assert (labels.spacing, labels.labels) == ({"Y": 0.5, "X": 0.5}, True)
    assert counts() == {"a.ome.zarr": 3, "b.tif": 2}
    run("in", "--format", "zarr")
    assert statuses() == {"a.ome.zarr": "kept", "b.tif": "done"}
    assert np.asarray(nm.read_image("out/b_labels.ome.zarr").data).max() == 2


def test_ome_zarr_on_a_cluster():
    from distributed import LocalCluster

    save("a.ome.zarr", 3)
    options = {"host": "127.0.0.1", "dashboard_address": None, "processes": False}
    with LocalCluster(n_workers=1, protocol="tcp", **options) as cluster:
        result = run("a.ome.zarr", "--scheduler", cluster.scheduler_address)
        assert cluster.scheduler.n_tasks > 0
    assert result.exit_code == 0, result.stderr
    assert counts() == {"a.ome.zarr": 3}


def test_list_describe_and_version():
    listed = cli("list").stdout
    for name in (*catalog(), "nuclei", "fibres", "clean-labels", "skeleton", "pore-sizes"):
        assert f"\n  {name} " in listed
        assert cli("describe", name).exit_code == 0
    assert "otsu | iterative" in " ".join(cli("describe", "threshold").stdout.split())
    assert cli("describe", "imfill").stdout.startswith("fill_")
    assert "Did you mean opening" in cli("describe", "openning").stderr
    assert cli("--version").stdout == f"napari-morphology {nm.__version__}\n"


def test_demo_passes_on_the_status_of_the_viewer(monkeypatch):
    demo = types.SimpleNamespace(main=lambda: 7)
    monkeypatch.setitem(sys.modules, "napari_morphology._viewer.demo", demo)
    assert cli("demo").exit_code == 7
