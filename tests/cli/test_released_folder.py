"""A folder that the first release wrote with `run clean-labels day1 day2 --out results`."""

import hashlib
import ntpath
import os
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from batch_tools import cli

import napari_morphology as nm
from napari_morphology._recipes.batch import renew_run
from napari_morphology._recipes.batch.stored import open_image, read_run


@pytest.fixture(autouse=True)
def project(folder, tmp_path):
    shutil.copytree(Path(__file__).parents[1] / "data/released-batch", tmp_path, dirs_exist_ok=True)
    # As they were when it ran, so that nothing but the version calls for new work.
    for path in Path().glob("day*/*"):
        os.utime(path, (1e9, 1e9))
    record = Path("results/record.yaml")
    text = record.read_text("utf-8").replace("/project", tmp_path.as_posix())
    record.write_text(text, "utf-8")


def test_each_of_its_images_opens_with_its_result():
    run = read_run(Path("results"))
    assert [each.status for each in run.outcomes] == ["done", "done", "failed", "done"]
    for outcome in filter(lambda each: each.has_results, run.outcomes):
        opened = open_image(run, outcome)
        (labels,) = opened.results.values()
        # Each square has lost its four corners.
        assert np.count_nonzero(labels.data) == 0.96 * np.count_nonzero(opened.image.data)
        assert labels.spacing == opened.image.spacing == {"Y": 0.5, "X": 0.5}


def test_a_run_from_windows_opens_on_any_system():
    cli("run", "results/recipe-used.yaml", "day1", "--out", "new")
    record = yaml.safe_load(Path("new/record.yaml").read_bytes())
    record["folder"], record["files"][0]["path"] = r"D:\Lab\new", r"D:\Lab\day1\a.tif"
    Path("new/record.yaml").write_text(yaml.safe_dump(record), "utf-8")
    run = read_run(Path("new"))
    opened = open_image(run, run.outcomes[0])
    np.testing.assert_array_equal(opened.image.data, nm.read_image("day1/a.tif").data)


def test_labels_that_were_corrected_later_are_measured():
    path = Path("results/day2_a_labels.tif")
    labels = nm.read_image(path)
    labels.data[labels.data == 5] = 0
    nm.write_image(path, labels)
    for each in Path("results").rglob("*"):
        os.utime(each, (2e9, 2e9) if each == path else (1e9, 1e9))
    assert [each.corrected for each in renew_run("results").outcomes] == [False, True, False, False]
    table = pd.read_csv("results/objects.csv")
    assert table["label"][table["file"] == "day2/a.tif"].tolist() == [4, 6]


def test_the_release_on_windows_keeps_its_names(monkeypatch):
    def entry(place):
        digest = hashlib.sha256(place.encode()).hexdigest()[:24]
        return Path("results/.napari-morphology", f"{digest}.json")

    for place in ("../day1/a.tif", "../day2/a.tif", "../day2/seven.tif"):
        entry(place).rename(entry(ntpath.normcase(place)))
    monkeypatch.setattr("os.path.normcase", ntpath.normcase)
    result = cli("run", "results/recipe-used.yaml", "day1", "day2", "--out", "results")
    assert "another version were replaced for 3" in result.stdout
    assert len(list(Path("results").glob("*.tif"))) == 3


def test_it_resumes_under_the_same_names_and_with_corrected_results():
    before = {path.name for path in Path("results").iterdir()}
    result = cli("run", "results/recipe-used.yaml", "day1", "day2", "--out", "results")
    assert result.stdout.startswith("3 done, 1 failed.")
    assert "another version were replaced for 3" in result.stdout
    assert {p.name for p in Path("results").iterdir()} == before | {"images.csv", "report.html"}
    table = pd.read_csv("results/objects.csv")
    assert table["file"].tolist() == ["day1/a.tif"] * 2 + ["day2/a.tif"] * 3 + ["day2/seven.tif"]
    assert table["size"].tolist() == [96 * 0.5**2] * 6
    # The release took the last file for a mask.
    assert table["label"].tolist() == [3, 9, 4, 5, 6, 7]
    assert nm.read_image("results/seven_labels.tif").data.max() == 7
