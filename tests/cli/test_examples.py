"""The commands in the help and in the docs name steps and settings that exist."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest
import typer
from batch_tools import cli, save_plate

import napari_morphology as nm
from napari_morphology._cli import app

ROOT = Path(__file__).parents[2]
COMMANDS = {
    line.replace("\\\n", "")
    for page in [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]
    for line in re.findall(r"(?m)^napari-morphology run (?:.*\\\n)*.*", page.read_text("utf-8"))
}


def save_nucleus(path, axes="YX"):
    y, x = np.indices((48, 48)) - 24
    disk = np.uint8(y**2 + x**2 < 100) * 255
    nm.write_image(path, nm.CalibratedImage(disk if axes == "YX" else np.stack([disk] * 2), axes))
    return disk


def test_the_examples_of_the_help_run():
    helps = {p.name: p.help for p in typer.main.get_command(app).commands["run"].params}
    setting = re.search(r"as in (\S+)\. ", helps["settings"])[1]
    pattern = re.search(r"as in '(.+?)'", helps["pattern"])[1]
    for channel in "12":
        save_nucleus(f"in/A01_s1_w{channel}.tif")
    for size in re.search(r"such as (\S+) \(µm\) or (\w+)", helps["voxel_size"]).groups():
        options = ["--set", setting, "--pattern", pattern, "--voxel-size", size, "--channel", "0"]
        result = cli("run", "nuclei", "in", "--out", "out", *options)
        assert result.exit_code == 0, result.stderr


@pytest.mark.parametrize("command", sorted(COMMANDS))
def test_the_commands_of_the_docs_run(command):
    for name in (
        "plate1/A01_s1_w1",
        "plate1/A01_s1_w2",
        "plate2/A01_s1_w1",
        "data/day1/a",
        "images/a",
        "retinas/a",
    ):
        disk = save_nucleus(f"{name}.tif")
    np.save("core.npy", np.stack([disk] * 3))
    save_nucleus("volume.ome.zarr", "ZYX")
    save_nucleus("films/a.tif", "TYX")
    save_plate("plate.zarr", {"A/1": [2]})
    for name in ("mine", "recipe", "fitted"):
        nm.Recipe.load("nuclei").save(f"{name}.yaml")
    result = cli(*shlex.split(command)[1:])
    assert result.exit_code == 0, result.stderr
