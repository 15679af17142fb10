"""Edits over a store equal the same edits in memory, before and after they are written back."""

import numpy as np
import pytest
import zarr
from numpy.testing import assert_array_equal
from stores import assert_pyramid, bricks, files_of, served, stored_levels, write_store

import napari_morphology as nm
from napari_morphology._core.calling.updates import Patch
from napari_morphology._editing import gestures, review
from napari_morphology._editing.actions import SetChecked, SetPixels
from napari_morphology._editing.document import Document
from napari_morphology._editing.edits import Scene
from napari_morphology._editing.frames import FrameView
from napari_morphology._editing.large import index, labels, pyramid
from napari_morphology._files.ome_zarr import read_pyramid, write_back
from napari_morphology._files.ome_zarr.label_groups import label_groups
from napari_morphology._files.ome_zarr.stored_labels import StoredLabels

VOLUME = (None, None, None)


@pytest.fixture(autouse=True)
def _small_blocks(monkeypatch):
    monkeypatch.setitem(labels._SIDES, 3, 7)
    monkeypatch.setitem(labels._SIDES, 2, 7)


def opened(path, looped=(), arrays=None):
    stored = StoredLabels([level.data for level in read_pyramid(path)], looped, path)
    stored._stamp.result()
    if arrays:
        stored.restore(arrays)
    return Document(stored)


def scene_of(document, frame=VOLUME):
    view = FrameView(document.labels, frame)
    return Scene(view, document.index, (1,) * len(view.axes))


def make(document, gesture, *stroke, frame=VOLUME):
    document.apply(*gesture(scene_of(document, frame), np.array(stroke)).actions)


@pytest.mark.parametrize(
    ("axes", "dtype", "options"),
    [
        ("zyx", np.uint64, {"shards": (8, 32, 32)}),
        ("tyx", np.int16, {"zarr_format": 2}),
    ],
)
def test_any_history_equals_that_in_memory(tmp_path, axes, dtype, options):
    rng, looped = np.random.default_rng(0), [0] if axes == "tyx" else []
    model = bricks(dtype=dtype)[:, :37, :45] % 7
    path = write_store(tmp_path / "cells.zarr", model, axes, **options)
    document, untouched, done, undone = opened(path, looped), files_of(path), [], []
    for step in range(1, 61):
        frame = (int(rng.integers(2)) if looped else None, None, None)
        part, before = model[frame[0]] if looped else model, model.copy()
        match rng.choice(["paint", "paint", "merge", "merge", "delete", "undo", "undo", "redo"]):
            case "paint":
                start = rng.integers([2, 30, 38])
                box = tuple(map(slice, start.tolist(), (start + rng.integers(1, 8, 3)).tolist()))
                model[box] = rng.integers(9)
                document.apply(SetPixels(Patch(box, model[box].copy())))
            case "merge" | "delete" as name if len(ids := np.unique(part[part != 0])) > 2:
                ids = np.sort(rng.choice(ids, 2 if name == "merge" else 1, replace=False))
                stroke = [np.argwhere(part == label)[0] for label in ids]
                part[np.isin(part, ids)] = ids[0] if name == "merge" else 0
                make(document, getattr(gestures, name), *stroke, frame=frame)
            case "undo" | "redo" as name:
                source_steps, target = (done, undone) if name == "undo" else (undone, done)
                if source_steps:
                    target.append(before)
                    model = source_steps.pop()
                getattr(document, name)()
                before = None
            case _:
                before = None
        if before is not None:
            done.append(before)
            undone.clear()
        assert_pyramid(document.labels.views(), model)
        part = model[frame[0]] if looped else model
        assert document.index.ids(frame) == set(np.unique(part).tolist()) - {0}
        assert document.index.count(3, frame) == (part == 3).sum()
        if step % 20 == 0:
            assert_pyramid(document.labels.frozen_levels(), model)
            assert files_of(path) == untouched
            document, done, undone = opened(path, looped, document.labels.arrays()), [], []
            document.labels.write_back()()
            assert_pyramid(stored_levels(path), model)
            untouched = files_of(path)


def test_a_merge_reads_and_writes_only_what_it_must(tmp_path, monkeypatch):
    model = bricks()
    model[:, 9] = 90  # It spans the volume.
    path = write_store(tmp_path / "cells.zarr", model)
    document, before, reads, read = opened(path), files_of(path), [], pyramid._read
    monkeypatch.setattr(pyramid, "_read", lambda *at: reads.append(1) or read(*at))
    document.labels.source = pyramid.StoredPyramid(document.labels.source.levels)
    make(document, gestures.merge, (0, 8, 0), (0, 9, 0))
    assert (len(reads), len(document.labels.overlay.blocks)) == (1, 0)
    document.undo()
    make(document, gestures.delete, (0, 0, 0))
    assert document.labels.write_back()() == 6
    changed = {name for name, each in files_of(path).items() if each != before[name]}
    assert changed == {"zarr.json", *(f"s{n}/c/{z}/0/0" for n in range(3) for z in range(2))}


def test_a_huge_object_is_refused_by_its_size_and_can_be_checked(tmp_path, monkeypatch):
    monkeypatch.setattr(index, "LARGEST_BOX", 500)
    model = bricks()
    model[:, 9], model[-1, -1, -1] = 33, 900
    document = opened(write_store(tmp_path / "cells.zarr", model))
    scene = scene_of(document)
    with pytest.raises(nm.MorphologyError, match=r"Label 33 spans 12\D+1\D+48 voxels"):
        gestures.split(scene, 33, np.array([[(0, 9, 0)], [(0, 9, 40)]]))
    assert gestures.split(scene, 1, np.array([[(2, 4, 1)], [(2, 4, 9)]])).sentence.startswith(
        "Split label 1 into 1 and 901"
    )
    mark = review.mark_of(scene, 33)
    document.apply(SetChecked([mark]))
    assert (mark.pixels, model[mark.at], mark.is_intact(document.labels)) == (
        12 * 48,
        33,
        True,
    )
    document.labels[0, 9, 0] = 0
    assert not mark.is_intact(document.labels)


@pytest.mark.parametrize("zarr_format", [2, 3])
def test_a_write_back_that_is_cut_off_is_finished_and_never_passes_for_whole(
    tmp_path, monkeypatch, zarr_format
):
    model = bricks()
    path = write_store(tmp_path / "cells.zarr", model, zarr_format=zarr_format)
    document = opened(path)
    # Applying these twice would give other labels: 3 becomes 2, and 5 becomes a new 3.
    make(document, gestures.merge, (0, 0, 12), (0, 0, 24))
    document.labels[11, 39, 47] = 3
    behind = document.labels.arrays()
    make(document, gestures.merge, (11, 39, 47), (0, 10, 0))
    expected, moves, move = np.asarray(document.labels), [], write_back.take_place

    def dying(*files):
        if moves.append(1) or len(moves) > 2:
            raise KeyboardInterrupt
        move(*files)

    with monkeypatch.context() as patched:
        patched.setattr(write_back, "take_place", dying)
        with pytest.raises(KeyboardInterrupt):
            document.labels.write_back()
    assert document.labels.is_half_written
    with pytest.raises(nm.MorphologyError, match="was interrupted"):
        nm.read_image(path)
    with pytest.raises(FileNotFoundError):
        stored_levels(path)
    label_groups(path)
    assert_pyramid(stored_levels(path), expected)
    assert not list(path.glob(".napari*"))
    for arrays in (behind, document.labels.arrays()):
        assert_pyramid(opened(path, arrays=arrays).labels.views(), expected)


def test_a_store_that_changed_elsewhere_is_left_alone(tmp_path):
    path = write_store(tmp_path / "cells.zarr", bricks())
    document = opened(path)
    make(document, gestures.delete, (0, 0, 0))
    zarr.open_array(path / "s0", mode="r+")[-1, -1, -1] = 77
    before = files_of(path)
    for each in (document, opened(path, arrays=document.labels.arrays())):
        with pytest.raises(nm.MorphologyError, match="changed by another program"):
            each.labels.write_back()
        assert files_of(path) == before
        assert each.labels[0, 0, 0] == 0


def test_a_view_is_indexed_as_numpy_is(tmp_path):
    model = bricks()
    view = opened(write_store(tmp_path / "cells.zarr", model)).labels
    points = np.array([0, -1, 5]), np.array([3, 3, 30]), np.array([40, 2, -2])
    keys = [3, (..., 5), np.s_[::-2, 3:30:4, -1], np.s_[2:2], (1, 2, 3), points]
    for number, key in enumerate(keys, 100):
        assert_array_equal(np.asarray(view[key]), model[key], strict=True)
        view[key] = model[key] = number
        assert_array_equal(np.asarray(view), model)
    assert view[2:][1].max().compute() == model[3].max()


def test_a_store_is_read_from_an_address(tmp_path):
    model = bricks()
    write_store(tmp_path / "cells.zarr", model)
    with served(tmp_path) as address:
        image = nm.read_image(f"{address}/cells.zarr/")
        assert (image.axes, image.labels) == ("ZYX", True)
        assert_array_equal(image.data, model)
        with pytest.raises(nm.MorphologyError, match="zarr: This folder is not an OME-Zarr"):
            nm.read_image(f"{address}/missing.zarr")
