"""The warm-up: what it tries, how it goes on, and its process in the background."""

import os
import subprocess
import sys
from contextlib import suppress

import numpy as np
import psutil
import pytest
import tifffile
from typer.testing import CliRunner

from napari_morphology._cli import app
from napari_morphology._core.calling.calls import Call
from napari_morphology._core.jobs import warn
from napari_morphology._operations import catalog
from napari_morphology._recipes.bundles import bundled_names
from napari_morphology._warm_up import background, progress, running, trials
from napari_morphology._warm_up.progress import WarmUpProgress, read_progress


@pytest.fixture
def progress_file(tmp_path, monkeypatch):
    monkeypatch.setattr(progress, "cache_folder", lambda: tmp_path)
    progress.progress_file.cache_clear()
    yield progress.progress_file()
    progress.progress_file.cache_clear()


@pytest.fixture
def ran(progress_file, monkeypatch):
    """Four trials in the place of the real ones. The third is interrupted the first time."""
    numbers = []

    def run(number):
        numbers.append(number)
        warn("Nobody should read this.")
        if number == 1:
            raise ValueError("This option does not suit the image.")
        if numbers == [0, 1, 2]:
            raise KeyboardInterrupt

    planned = [trials.Trial(f"trial {n}", lambda n=n: run(n)) for n in range(4)]
    monkeypatch.setattr(running, "trials", lambda: planned)
    return numbers


def test_every_operation_and_recipe_is_tried_and_the_likeliest_first():
    names = [trial.name for trial in trials.trials()]
    tried = list(dict.fromkeys(name.split(",")[0] for name in names))
    assert set(tried) == {*catalog(), *bundled_names()}
    assert set(tried[: len(trials.FIRST)]) == set(trials.FIRST)
    assert names.index("nuclei, 2D gray uint16") < names.index("nuclei, 3D gray uint8")


def test_the_usual_trials_are_valid_calls(monkeypatch):
    monkeypatch.setattr(trials, "_run_operation", Call.bind)
    monkeypatch.setattr(trials, "run", lambda call, cache: None)
    for trial in trials.trials():
        if trial.name.split(",")[0] in catalog() and "options" not in trial.name:
            trial.run()


def test_it_goes_on_where_it_stopped(ran):
    with pytest.raises(KeyboardInterrupt):
        running.warm_up(read_progress().done)
    assert read_progress() == WarmUpProgress(2, 4)
    running.warm_up(read_progress().done)
    assert ran == [0, 1, 2, 2, 3]
    assert read_progress().is_finished


def test_the_command_tries_everything(ran):
    interrupted, whole = (CliRunner().invoke(app, ["warm-up"]) for _ in range(2))
    assert (interrupted.exit_code, whole.exit_code) == (130, 0)
    assert ran == [0, 1, 2, 0, 1, 2, 3]
    assert "Done." in whole.stdout


def test_the_command_says_when_nothing_can_be_kept(ran, monkeypatch):
    monkeypatch.setattr(progress, "cache_folder", lambda: None)
    progress.progress_file.cache_clear()
    result = CliRunner().invoke(app, ["warm-up"])
    assert (result.exit_code, ran) == (2, [])
    assert "NUMBA_CACHE_DIR" in result.stderr


@pytest.mark.parametrize("content", [b"", b"7", b"9 4", b"0 0", b"\xff 1"])
def test_a_damaged_note_starts_it_anew(progress_file, content):
    progress_file.write_bytes(content)
    assert read_progress() == WarmUpProgress(0, 1)


def test_other_code_starts_it_anew(progress_file, monkeypatch):
    progress.write_progress(WarmUpProgress(4, 4))
    monkeypatch.setattr(progress, "code_digest", lambda: "the next release")
    progress.progress_file.cache_clear()
    assert not read_progress().is_finished


@pytest.mark.parametrize(
    ("switch", "done", "starts"), [("", 3, True), ("", 4, False), ("0", 3, False)]
)
def test_when_a_process_starts(progress_file, monkeypatch, switch, done, starts):
    monkeypatch.setenv(background.SWITCH, switch)
    monkeypatch.setattr(background, "_start_process", lambda: "a process")
    progress.write_progress(WarmUpProgress(done, 4))
    assert bool(background.start_warm_up.__wrapped__()) == starts


@pytest.mark.parametrize("is_killed", [False, True], ids=["closed", "killed"])
def test_the_process_has_the_lowest_priority_and_ends_with_its_parent(tmp_path, is_killed):
    code = (
        "from napari_morphology._warm_up.background import start_warm_up; "
        "print(start_warm_up().pid, flush=True); input()"
    )
    variables = os.environ | {background.SWITCH: "", "NUMBA_CACHE_DIR": str(tmp_path)}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", code], env=variables, **pipes) as parent:
        child = psutil.Process(int(parent.stdout.readline()))
        assert child.nice() == getattr(psutil, "IDLE_PRIORITY_CLASS", 19)
        parent.kill() if is_killed else parent.communicate("\n")
    # A container may have no process that collects the ended ones.
    with suppress(psutil.NoSuchProcess):
        while child.status() != psutil.STATUS_ZOMBIE:
            with suppress(psutil.TimeoutExpired):
                child.wait(0.1)
    assert not any(tmp_path.rglob("warm-up-*.txt"))


def test_a_run_of_nuclei_needs_no_kernel_that_its_trials_have_not_used(tmp_path):
    from napari_morphology._viewer.samples import nuclei

    tifffile.imwrite(tmp_path / "a.tif", nuclei()[0][0].astype(np.uint16))
    code = """
from numba.core.dispatcher import Dispatcher
from napari_morphology._cli import app
from napari_morphology._core.threads import thread_limit
from napari_morphology._warm_up.trials import trials
with thread_limit(2):
    next(each for each in trials() if each.name == "nuclei, 2D gray uint16").run()
Dispatcher._compile_for_args = None
app(["run", "nuclei", "a.tif", "--out", "results"])
"""
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
