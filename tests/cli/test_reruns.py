"""Several runs into one folder."""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from batch_tools import RECIPE, counts, images, record, run, save

import napari_morphology as nm
from napari_morphology._core.jobs import Cancelled
from napari_morphology._recipes.batch import items, renew_run, run_batch, task


@pytest.fixture(autouse=True)
def inputs(folder):
    for name in "abc":
        save(f"in/{name}.tif", 3)


def test_a_second_run_at_the_same_time_is_refused():
    save("other/a.tif", 1)
    seconds = []

    def meanwhile(progress):
        if not seconds:
            code = "from napari_morphology._cli import app; app()"
            command = [sys.executable, "-c", code, "run", "r.yaml", "other", "--out", "out"]
            process, thread = subprocess.run(command, capture_output=True, text=True), run("other")
            seconds.extend(
                [(process.returncode, process.stderr), (thread.exit_code, thread.stderr)]
            )

    run_batch(nm.Recipe.load("r.yaml"), ["in"], "out", report=meanwhile)
    assert [(code, "Another run is writing" in text) for code, text in seconds] == [(2, True)] * 2
    assert counts() == {"a.tif": 3, "b.tif": 3, "c.tif": 3}
    assert run("other").exit_code == 0


def test_an_interrupted_rerun_leaves_no_table_of_the_old_recipe(monkeypatch):
    run("in")
    old, read_image = Path("out/objects.csv").read_bytes(), items.read_image

    def interrupted(path, **options):
        if path.name == "b.tif":
            raise KeyboardInterrupt
        return read_image(path, **options)

    with monkeypatch.context() as patch:
        patch.setattr(items, "read_image", interrupted)
        for _ in range(2):
            assert run("in", "--set", "mask.value=100").exit_code == 130
    assert [*Path("out").glob("*.csv"), *Path("out").glob("*.html")] == []
    previous = Path("out/.napari-morphology/previous")
    assert (previous / "objects.csv").read_bytes() == old
    assert nm.Recipe.load(previous / "recipe-used.yaml") == nm.Recipe.load("r.yaml")
    assert run("in", "--set", "mask.value=100").stdout.startswith("2 done, 1 kept")
    assert counts() == {"a.tif": 2, "b.tif": 2, "c.tif": 2}


def test_a_rerun_in_which_all_fail_leaves_no_old_table_and_names_old_images():
    run("in")
    assert run("in", "--axes", "ZYX").exit_code == 1
    assert not Path("out/objects.csv").exists()
    assert "a_labels.tif may be from an earlier run" in images()["error"]["a.tif"]


def test_a_table_goes_when_the_images_that_it_describes_are_replaced():
    run("in")
    Path("r.yaml").write_text(RECIPE.replace(" objects", " cells"), encoding="utf-8")
    run("in")
    assert sorted(path.name for path in Path("out").glob("*.csv")) == ["cells.csv", "images.csv"]


def test_the_table_of_another_job_in_the_folder_stays_and_is_named():
    run("in")
    Path("r.yaml").write_text("format: 1\nsteps: [{name: more, operation: measure_objects}]")
    assert "objects.csv is from an earlier run" in run("out/*_labels.tif").stdout
    assert len(counts()) == len(counts("out/more.csv")) == 3


def test_changed_code_does_the_work_again(monkeypatch):
    run("in")
    monkeypatch.setattr(task, "code_digest", lambda: "corrected")
    summary = run("in").stdout
    assert summary.startswith("3 done")
    assert "another version were replaced for 3" in summary


def test_proofread_labels_are_measured_and_never_lost():
    run("in")
    save("out/b_labels.tif", 1)
    mine = Path("out/b_labels.tif").read_bytes()
    for summary in ("1 done, 2 kept", "3 kept"):
        assert run("in").stdout.startswith(summary)
        assert counts() == {"a.tif": 3, "b.tif": 1, "c.tif": 3}
        assert images()["corrected"].tolist() == ["False", "True", "False"]
    run("in", "--set", "mask.value=100")
    assert [path.read_bytes() for path in Path("out/edited").iterdir()] == [mine]
    assert "edited/b_labels.tif" in images()["warnings"]["b.tif"]
    assert nm.read_image("out/b_labels.tif").data.max() == 2


def test_corrections_reach_later_steps_and_nothing_else_is_done_again(monkeypatch):
    ring = "  - {name: ring, operation: rings, width: 1}\n  - {name: objects"
    recipe = RECIPE.replace("  - {name: objects", ring).replace("[labels,", "[labels, ring,")
    Path("r.yaml").write_text(recipe, encoding="utf-8")
    Path("in/d.tif").touch()
    run("in")
    labels = nm.read_image("out/b_labels.tif")
    labels.data[labels.data > 1] = 0
    nm.write_image("out/b_labels.tif", labels)
    monkeypatch.setattr(task, "code_digest", lambda: "a later version")
    monkeypatch.chdir("in")
    assert renew_run("../out").summary.startswith("1 done, 2 kept from an earlier run, 1 failed")
    monkeypatch.chdir("..")
    assert counts() == {"a.tif": 3, "b.tif": 1, "c.tif": 3}
    assert images()["status"].to_dict() == dict.fromkeys(counts(), "done") | {"d.tif": "failed"}
    np.testing.assert_array_equal(nm.read_image("out/b_labels.tif").data, labels.data)
    np.testing.assert_array_equal(nm.read_image("out/b_ring.tif").data, nm.rings(labels.data, 1))
    assert "1 corrected by hand" in Path("out/report.html").read_text("utf-8")

    nm.write_image("out/a_labels.tif", nm.CalibratedImage(labels.data.T, "YX", labels=True))
    with pytest.raises(nm.MorphologyError, match=r"corrected result has the shape \(20, 8\)"):
        renew_run("out")
    assert counts()["a.tif"] == 3


def test_a_cancelled_renewal_does_not_pass_its_own_files_off_as_corrections(monkeypatch):
    ring = "  - {name: ring, operation: rings, width: 1}\n  - {name: objects"
    recipe = RECIPE.replace("  - {name: objects", ring).replace("[labels,", "[labels, ring,")
    Path("r.yaml").write_text(recipe, encoding="utf-8")
    run("in/b.tif")
    labels = nm.read_image("out/b_labels.tif")

    def cancel(*_):
        raise Cancelled

    labels.data[labels.data > 2] = 0
    nm.write_image("out/b_labels.tif", labels)
    with monkeypatch.context() as patch:
        patch.setattr(task, "thumbnail", cancel)
        with pytest.raises(Cancelled):
            renew_run("out")
    labels.data[labels.data > 1] = 0
    nm.write_image("out/b_labels.tif", labels)
    renew_run("out")
    np.testing.assert_array_equal(nm.read_image("out/b_ring.tif").data, nm.rings(labels.data, 1))


def test_a_tilde_in_a_path_is_the_home_folder(monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(Path("home").absolute()))
    nm.write_image("~/a.tif", nm.read_image("in/a.tif"))
    assert nm.read_image("~/a.tif").axes == "YX"
    run_batch(nm.Recipe.load("r.yaml"), ["~/a.tif"], "~/out")
    assert (Path("home/out/a_labels.tif").exists(), Path("~").exists()) == (True, False)


def test_a_moved_project_is_kept():
    run("in")
    for name in ("in", "out"):
        shutil.move(name, Path("moved", name))
    assert run("moved/in", out="moved/out").stdout.startswith("3 kept")
    assert not any("warnings" in each for each in record("moved/out")["files"])
