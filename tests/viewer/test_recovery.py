"""Edits that nobody saved, and saves that fail."""

import errno
import shutil

import numpy as np
import pytest
import tifffile
from kills import kill_and_recover
from moving_nuclei import balls
from numpy.testing import assert_array_equal
from proofreading import on_disk, open_panel, open_work, save_work, tick
from qtpy.QtWidgets import QMessageBox
from viewer_tools import click, drag

import napari_morphology as nm
from napari_morphology._files import atomic
from napari_morphology._viewer.layers.paths import FILE
from napari_morphology._viewer.layers.readings import level_data
from napari_morphology._viewer.panels.index import show_panel
from napari_morphology._viewer.work import pixels
from napari_morphology._viewer.work.keeper import keeper_of
from napari_morphology._work import journal, recovery

NUCLEI = balls((30, 70), [(15, 12), (15, 34), (15, 56)], 9)


@pytest.fixture(autouse=True)
def warnings(monkeypatch):
    said = []
    for module in ("keeper", "reader", "unsaved"):
        monkeypatch.setattr(f"napari_morphology._viewer.work.{module}.show_warning", said.append)
    return said


@pytest.fixture
def labels(viewer):
    viewer.add_image(NUCLEI * 9.0, name="cells")
    return viewer.add_labels(NUCLEI.copy(), name="nuclei")


@pytest.fixture
def full_disk(monkeypatch):
    """Writing fails in the folders that are added to the result."""
    folders, sync = [], atomic.sync

    def failing(file):
        if any(str(file.name).startswith(str(each)) for each in folders):
            raise OSError(errno.ENOSPC, "No space left on device")
        sync(file)

    for module in (atomic, journal):
        monkeypatch.setattr(module, "sync", failing)
    return folders


def test_a_careless_close_is_offered_again(make_napari_viewer, viewer, labels, recovery_folder):
    open_panel(viewer)
    assert (tick(viewer), recovery_folder.exists()) == ("", False)
    labels.mode, labels.selected_label = "paint", 9
    drag(viewer, labels, (3, 3), (3, 30))
    assert tick(viewer, 1) == "Edits kept for recovery"
    assert str(recovery_folder) in keeper_of(viewer).status.text
    assert recovery.unsaved_works() == [], "the work of an open window was offered"
    labels.data[29, 69] = 8
    viewer.layers.clear()

    viewer = make_napari_viewer()
    open_panel(viewer)
    assert tick(viewer, 1) == "Recover unsaved work…"
    keeper_of(viewer).button.click()
    panel = show_panel(viewer, "Save work")
    assert "nuclei, cells" in panel.unsaved.lines[0]
    click(panel, "recover")
    assert_array_equal(viewer.layers["nuclei"].data, labels.data)
    assert_array_equal(viewer.layers["cells"].data, NUCLEI * 9.0)
    assert tick(viewer) == "Edits kept for recovery"
    save_work(viewer, recovery_folder.with_suffix(".nmwork"))
    assert (tick(viewer), list(recovery_folder.iterdir())) == ("Saved", [])


def test_old_work_is_deleted_only_when_the_user_agrees(viewer, labels, monkeypatch):
    monkeypatch.setattr(recovery, "MOST_BYTES", 1)
    panel = show_panel(viewer, "Save work")
    labels.paint((0, 0), 9)
    viewer.layers.clear()
    assert tick(viewer) == "Delete old unsaved work…"
    for answer, count in (("Cancel", 1), ("Delete", 0)):
        click(panel, "discard")
        question = panel.native.findChildren(QMessageBox)[-1]
        next(each for each in question.buttons() if answer in each.text()).click()
        tick(viewer, 1)
        assert len(panel.unsaved.lines) == len(recovery.unsaved_works()) == count


def test_a_failure_stays_in_sight_and_the_edits_go_elsewhere(
    viewer, labels, tmp_path, full_disk, recovery_folder, warnings
):
    path = tmp_path / "a.nmwork"
    panel = save_work(viewer, path)
    full_disk.append(tmp_path)
    labels.paint((0, 0), 9)
    assert keeper_of(viewer).button.text() == "Saving…"
    assert tick(viewer) == "Work is NOT saved"
    labels.paint((29, 69), 8)
    assert (tick(viewer), len(warnings)) == ("Work is NOT saved", 1)
    assert "No space left" in panel.status.value
    assert_array_equal(on_disk(next(recovery_folder.glob("*/*.nmwork"))), labels.data)

    full_disk.append(recovery_folder)
    labels.paint((29, 0), 7)
    assert not viewer.window._qt_window.close()
    assert "close the window again" in warnings[-1]
    viewer.layers.remove(labels)
    assert tick(viewer) == "Edits are NOT saved"
    full_disk.clear()
    save_work(viewer, path)
    assert (tick(viewer), list(recovery_folder.iterdir())) == ("Saved", [])
    assert_array_equal(on_disk(path), labels.data)


def test_a_second_window_is_told_at_once(make_napari_viewer, viewer, labels, tmp_path, monkeypatch):
    path = tmp_path / "a.nmwork"
    save_work(viewer, path)
    second = make_napari_viewer()
    monkeypatch.setattr("napari.current_viewer", lambda: second)
    assert "Another window has" in open_work(second, path)["Save work"].status.value
    labels.paint((0, 0), 9)
    assert tick(viewer) == "Saved"
    second.layers["nuclei"].paint((29, 69), 8)
    assert tick(second) == "Work is NOT saved"
    assert_array_equal(on_disk(path), labels.data)
    assert_array_equal(on_disk(keeper_of(second).unnamed.store.path), second.layers["nuclei"].data)


def test_a_layer_from_before_a_drop_is_kept_apart_until_save(viewer, labels, tmp_path):
    path = tmp_path / "a.nmwork"
    save_work(viewer, path)
    open_work(viewer, path)
    assert tick(viewer) == "Saved"
    labels.paint((0, 0), 9)
    assert tick(viewer) == "Not all layers are saved"
    assert_array_equal(on_disk(keeper_of(viewer).unnamed.store.path), labels.data)
    save_work(viewer, path)
    assert tick(viewer) == "Saved"
    assert_array_equal(on_disk(path), labels.data)
    assert_array_equal(on_disk(path, "nuclei [1]"), NUCLEI)


def test_an_image_that_finds_no_room_does_not_hold_up_the_edits(viewer, labels, monkeypatch):
    def write_only_labels(path, image):
        if not image.labels:
            raise OSError(errno.ENOSPC, "No space left on device")
        nm.write_image(path, image)

    monkeypatch.setattr("napari_morphology._work.store.write_image", write_only_labels)
    open_panel(viewer)
    labels.paint((0, 0), 9)
    tick(viewer)
    labels.paint((29, 69), 8)
    keeper_of(viewer).flush()
    assert tick(viewer) == "Edits kept for recovery"
    assert_array_equal(on_disk(keeper_of(viewer).unnamed.store.path), labels.data)


def test_a_deleted_recovery_folder_is_filled_again(viewer, labels, recovery_folder):
    open_panel(viewer)
    labels.paint((0, 0), 9)
    tick(viewer)
    shutil.rmtree(recovery_folder)
    assert tick(viewer, 10) == "Edits kept for recovery"
    assert_array_equal(on_disk(next(recovery_folder.glob("*/*.nmwork"))), labels.data)


def test_a_killed_viewer_loses_only_its_last_moments(tmp_path):
    volume = np.stack([NUCLEI] * 4)
    tifffile.imwrite(tmp_path / "image.tif", volume * 9.0, photometric="minisblack")
    tifffile.imwrite(tmp_path / "labels.tif", volume, photometric="minisblack")
    (kill,) = kill_and_recover(tmp_path / "image.tif", tmp_path / "labels.tif", tmp_path, 1, 1)
    assert kill.recovered_edits > 0


@pytest.mark.parametrize("case", ["store", "painted before", "no file", "too large"])
def test_paint_on_lazy_labels_beyond_the_limit_is_kept(viewer, tmp_path, monkeypatch, case):
    monkeypatch.setattr(pixels, "_LAZY_COPY_BYTES", 0)
    monkeypatch.setattr(pixels, "_EDITED_COPY_BYTES", 0 if case == "too large" else 2**20)
    store, path = tmp_path / "ids.ome.zarr", tmp_path / "a.nmwork"
    ids = np.pad(NUCLEI, ((0, 0), (0, 2000)))  # The stroke lies outside what a checksum samples.
    nm.write_image(store, nm.CalibratedImage(ids, "YX", labels=True))
    metadata = {FILE: str(store)} if case in ("store", "painted before") else {}
    layer = viewer.add_labels(nm.read_image(store).data, name="ids", metadata=metadata)
    if case != "painted before":
        save_work(viewer, path)
    layer.brush_size = 1
    layer.paint((1, 1), 9)
    save_work(viewer, path)
    assert tick(viewer) == ("Not all layers are saved" if case == "too large" else "Saved")
    assert (tmp_path / "a.nmwork-files/ids.tif").exists() == (case in ("painted before", "no file"))
    viewer.layers.clear()
    open_work(viewer, path)
    assert_array_equal(nm.read_image(store).data, ids)
    ids[1, 1] = 9
    seen = np.s_[:, :70] if case == "too large" else np.s_[:]
    assert_array_equal(level_data(viewer.layers["ids"])[seen], ids[seen])
