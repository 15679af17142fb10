"""Saved work on disk, without a viewer: whatever stops a write, a whole state can be read."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st

import napari_morphology as nm
from napari_morphology._core.calling.updates import Patch
from napari_morphology._work import recovery
from napari_morphology._work.document import LayerEntry, Place, Work
from napari_morphology._work.journal import splices_between
from napari_morphology._work.store import Contents, Store

PLACE = Place(scale=[], translate=[], rotate=[], shear=[], affine=[], units=[], axis_labels=[])


class Painter:
    """Labels, a list of points and a state, which all change with each stroke."""

    def __init__(self, path, shape=(30, 40)):
        self.labels, self.strokes, self.store = np.zeros(shape, np.int32), 0, Store(path)
        self.write(pixels=self.labels.copy())

    def write(self, tidy=False, **pixels):
        shape, name = list(self.labels.shape), f"after {self.strokes}"
        entry = LayerEntry(id=1, kind="labels", name=name, place=PLACE, shape=shape, dtype="int32")
        arrays, states = {"points": np.arange(self.strokes)}, {"last": {(self.strokes, None): 1}}
        contents = Contents(arrays, states, is_labels=True, **pixels)
        self.store.write(Work(layers=[entry]), {1: contents}, tidy=tidy)

    def paint(self, whole=False, **options):
        self.strokes += 1
        self.labels[self.strokes :, :5][:9] = self.strokes
        box = np.s_[self.strokes : self.strokes + 9, 0:5]
        block = Patch(box, self.labels[box].copy())
        self.write(**({"pixels": self.labels.copy()} if whole else {"blocks": [block]}), **options)


def strokes_in(path):
    """Return how many strokes the work has, and check that all its parts agree on that."""
    store = Store(path)
    (entry,) = store.read().layers
    count, expected = int(entry.name.split()[1]), np.zeros(entry.shape, np.int32)
    for stroke in range(1, count + 1):
        expected[stroke : stroke + 9, :5] = stroke
    np.testing.assert_array_equal(store.levels_of(entry)[0][0], expected, strict=True)
    assert store.contents[1].arrays["points"].tolist() == list(range(count))
    assert store.contents[1].states == {"last": {(count, None): 1}}
    return count


@pytest.fixture
def painter(tmp_path):
    painter = Painter(tmp_path / "job/a.nmwork")
    yield painter
    painter.store.release()


def test_an_edit_costs_the_edit_and_not_the_layer(tmp_path):
    painter = Painter(tmp_path / "a.nmwork", (3000, 2000))
    before = {each: each.stat().st_mtime_ns for each in tmp_path.rglob("*.*") if each.is_file()}
    painter.paint()
    assert before == {each: each.stat().st_mtime_ns for each in before}
    painter.store.release()
    (journal,) = tmp_path.rglob("*.journal")
    assert journal.stat().st_size < 1000
    assert strokes_in(painter.store.path) == 1


def test_a_journal_that_is_cut_anywhere_gives_the_strokes_before_the_cut(painter):
    ends = []
    for _ in range(3):
        painter.paint()
        (journal,) = painter.store.folder.glob("*.journal")
        ends.append(journal.stat().st_size)
    content = journal.read_bytes()
    for length in [*range(0, len(content), 97), *ends, ends[1] - 1, ends[1] + 5]:
        journal.write_bytes(content[:length])
        assert strokes_in(painter.store.path) == sum(end <= length for end in ends)
    painter.store.release()
    painter.store = Store(painter.store.path)
    painter.store.read()
    painter.paint()  # It goes on after the last whole record, which was the second.
    assert len(list(painter.store._journal.read())) == 3
    journal.write_bytes(content[:20] + b"x" + content[21:])
    with pytest.warns(nm.MorphologyWarning, match="last edits are missing"):
        assert strokes_in(painter.store.path) == 0


@pytest.mark.parametrize("options", [{"tidy": True}, {"whole": True}])
def test_a_kill_before_any_renaming_or_removal_leaves_one_state(painter, monkeypatch, options):
    painter.paint()
    folder, copies = painter.store.path.parent, []

    def copying_first(function):
        def call(*arguments, **keywords):
            copies.append(shutil.copytree(folder, folder.with_name(f"kill {len(copies)}")))
            return function(*arguments, **keywords)

        return call

    for name in ("replace", "unlink"):
        monkeypatch.setattr(Path, name, copying_first(getattr(Path, name)))
    painter.paint(**options)
    monkeypatch.undo()
    counts = [strokes_in(each / "a.nmwork") for each in copies]
    assert (sorted(counts), set(counts)) == (counts, {1, 2})
    names = sorted(each.name for each in painter.store.folder.iterdir() if each.name != ".lock")
    assert names == ["after_0.npz", "after_0.tif"]
    np.testing.assert_array_equal(tifffile.imread(painter.store.folder / names[1]), painter.labels)


def test_a_file_that_another_program_holds_open_loses_nothing(painter, monkeypatch):
    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr("napari_morphology._work.files.take_place", refuse)
    painter.paint(tidy=True)
    painter.paint(tidy=True)
    assert strokes_in(painter.store.path) == 2


def test_a_second_writer_is_refused_also_without_locks(painter):
    second = Store(painter.store.path)
    second.read()
    with pytest.raises(nm.MorphologyError, match="Another window has"):
        second.write(second.work, {})
    painter.paint()
    painter.store.release()
    with pytest.raises(nm.MorphologyError, match="has changed"):
        second.write(second.work, {})


def test_a_renamed_document_finds_its_files_and_its_journal(painter):
    painter.paint()
    assert strokes_in(painter.store.path.rename(painter.store.path.with_stem("b"))) == 1


@given(*[st.lists(st.sampled_from([1.0, 2.0, np.nan]), max_size=6)] * 3)
def test_a_splice_holds_no_more_than_what_changed(start, middle, end):
    arrays, new = {"a": np.array([*start, *end])}, np.array([*start, *middle, *end])
    splices = list(splices_between(arrays, {"a": new}))
    assert sum(len(each.values) for each in splices) == len(middle)
    for splice in splices:
        splice.put(arrays)
    np.testing.assert_array_equal(arrays["a"], new)


def test_only_our_own_files_are_deleted_from_the_recovery_folder(recovery_folder):
    theirs, ours = recovery_folder / "day 1/work.nmwork", recovery.new_store().path
    beside = ours.with_stem("mine")
    for path in (theirs, ours, beside):
        Painter(path).store.release()
    assert [each.path for each in recovery.unsaved_works()] == [ours]
    assert not recovery.is_for_recovery(theirs)
    recovery.discard(Store(ours))
    assert (recovery.unsaved_works(), strokes_in(theirs), strokes_in(beside)) == ([], 0, 0)


def test_a_record_whose_write_failed_does_not_count(painter, monkeypatch):
    def fail(file):
        file.flush()
        raise OSError

    monkeypatch.setattr("napari_morphology._work.journal.sync", fail)
    with pytest.raises(nm.MorphologyError, match="cannot be written"):
        painter.paint()
    assert strokes_in(painter.store.path) == 0
