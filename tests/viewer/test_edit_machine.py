"""One seeded history of all kinds of edits. After each, every listener equals a fresh result.

The expected labels come from a model in plain NumPy, which has its own undo. The environment
variable EDIT_MACHINE_SEED gives other histories, and EDIT_MACHINE_STEPS adds so many random steps.
"""

import os
import re

import napari
import numpy as np
import pytest
import zarr
from numpy.testing import assert_array_equal
from proofreading import on_disk, open_work, save_work, tick
from qtpy.QtCore import Qt
from scipy import ndimage
from stores import assert_pyramid, bricks, stored_levels, write_store
from viewer_tools import click, live_layer, reported, set_values, type_key

import napari_morphology as nm
from napari_morphology._viewer.demo import settle
from napari_morphology._viewer.docks import notices
from napari_morphology._viewer.layers.adapter import document_of
from napari_morphology._viewer.layers.strokes import Stroke
from napari_morphology._viewer.live import brush
from napari_morphology._viewer.panels.batch_layers import edit_detector
from napari_morphology._viewer.panels.open_calibrated import OpenPanel
from napari_morphology._viewer.panels.proofread.panel import ProofreadPanel
from napari_morphology._viewer.panels.widgets import widget_for
from napari_morphology._viewer.work.keeper import keeper_of

SEED, MORE_STEPS = (int(os.environ.get(f"EDIT_MACHINE_{name}", 0)) for name in ("SEED", "STEPS"))
SHAPE = (6, 20, 36)
# The image is narrower than the labels, so that there is a notice about the markers beyond it.
WIDTH = 27
STEPS = ["paint", "erase", "fill", "merge", "split", "delete", "grow", "check", "console"]
STEPS += ["undo", "undo", "redo", "slide", "hide"]


class Model:
    def __init__(self, labels):
        self.labels, self.checked, self.done, self.undone = labels, set(), [], []

    def change(self, new, checked=None, *, undoable=True):
        differs = new != self.labels
        touched = {*new[differs].tolist(), *self.labels[differs].tolist()}
        checked = (self.checked if checked is None else checked) - touched
        if undoable and (differs.any() or checked != self.checked):
            self.done.append(self._inverse(differs, checked))
            self.undone.clear()
        self.labels, self.checked = new, checked

    def _inverse(self, where, checked):
        """The pixels to set, the checks to add with their objects, and those to remove."""
        added = {label: self.labels == label for label in self.checked - checked}
        return where, self.labels[where], added, checked - self.checked

    def step(self, steps, opposite):
        if steps:
            where, values, added, removed = steps.pop()
            new = self.labels.copy()
            new[where] = values
            objects = {label: self.labels == label for label in self.checked - removed} | added
            checked = {label for label, own in objects.items() if (own == (new == label)).all()}
            opposite.append(self._inverse(where, checked))
            self.labels, self.checked = new, checked


class Machine:
    def __init__(self, viewer, kind, folder, seed):
        self.viewer, self.kind, self.folder = viewer, kind, folder
        self.rng, self.model = np.random.default_rng(seed), Model(bricks(SHAPE, (3, 10, 9)))
        self.image = self.rng.integers(0, 200, (*SHAPE[:2], WIDTH), np.uint8)
        viewer.add_image(self.image, name="image")
        if kind == "pyramid":
            self.store = write_store(folder / "cells.zarr", self.model.labels)
            click(set_values(OpenPanel(viewer), path=self.store), "open")
        else:
            data = self.model.labels.copy()
            data = zarr.array(data, chunks=(3, 16, 16)) if kind == "zarr" else data
            viewer.add_labels(data, name="cells")
        # Widgets that are not docked cost far less, and saved work does not open them again.
        self.measurer = widget_for("measure_objects")(viewer)
        self.watershed, self.panel = widget_for("watershed")(viewer), ProofreadPanel(viewer)
        self.has_set_pixels = False
        self.listen()

    def listen(self):
        viewer, self.layer = self.viewer, self.viewer.layers["cells"]
        self.table = reported(viewer, set_values(self.measurer, labels=self.layer))
        set_values(self.watershed, image=viewer.layers["image"], markers=self.layer, live=True)
        self.panel.layer.value = self.layer
        self.is_edited_for_batch, self.opened = edit_detector(self.layer), self.model.labels
        self.changes = []
        document_of(self.layer).changed.connect(self.changes.append)
        self.settle()

    def settle(self):
        widgets = self.panel, self.table, self.watershed
        for widget in widgets * 2:
            settle(widget)

    def run(self, step):
        before, self.changes[:] = self.model.labels, []
        self.has_set_pixels |= step not in ("slide", "hide", "check", "undo", "redo", "reopen")
        getattr(self, step)()
        self.settle()
        self.verify_document(before)
        self.verify_layer()
        self.verify_tables()
        self.verify_live()
        self.verify_brush()
        self.verify_notice()
        # These two look for a script's edits themselves, which must not help the others.
        self.verify_saving()
        self.verify_batch()

    def place(self):
        return tuple(self.rng.integers(SHAPE).tolist())

    def free_objects(self, count):
        """Return some ids that are not checked. New ones are painted when they run out."""
        while len(ids := set(np.unique(self.model.labels).tolist()) - {0} - self.model.checked) < 3:
            self.paint(int(self.model.labels.max()) + 1)
            self.settle()
        return sorted(self.rng.choice(sorted(ids), count, replace=False).tolist())

    def brush(self, new, label):
        """The brush leaves checked objects alone, unless it has their id."""
        old = self.model.labels
        if (new != old).any():  # Even a stroke that is taken back whole ends the redoing.
            self.model.undone.clear()
        self.model.change(np.where(np.isin(old, list(self.model.checked - {label})), old, new))

    def paint(self, label=None):
        label = int(self.rng.integers(1, 20)) if label is None else label
        (z, y, x), new, layer = self.place(), self.model.labels.copy(), self.layer
        self.layer.selected_label = label
        if self.kind == "pyramid":
            if "cells box" not in self.viewer.layers:
                click(self.panel, "paint_box")
            layer = self.viewer.layers["cells box"]
        layer.brush_size, new[z, y, x : x + 12] = 1, label
        with layer.block_history():
            for column in range(x, min(x + 12, SHAPE[2])):
                layer.paint((z, y, column), label)
        self.brush(new, label)

    def erase(self):
        self.paint(0)

    def fill(self):
        if self.kind != "pyramid":
            (z, y, x), new = self.place(), self.model.labels.copy()
            parts = ndimage.label(new[z] == new[z, y, x])[0]
            new[z][parts == parts[y, x]] = self.layer.selected_label = 21
            self.layer.fill((z, y, x), 21)
            self.brush(new, 21)

    def click_on(self, tool, points):
        """Make a stroke of separate voxels."""
        points = np.array(points)
        stroke = type("Clicks", (Stroke,), {"pixels": lambda *_: points})(points, None)
        if self.panel.tool != tool:
            self.panel.tool = tool
        self.panel._mouse.drawn.emit(stroke, False)

    def voxels_of(self, ids):
        return [np.argwhere(self.model.labels == label)[0] for label in ids]

    def split(self):
        """The model takes the parts from the layer, and only checks that they fill the object."""
        (label,), old = self.free_objects(1), self.model.labels
        if len(voxels := np.argwhere(old == label)) > 1:
            self.click_on("cut", voxels[:1])
            self.click_on("cut", voxels[-1:])
            settle(self.panel)
            parts = np.array(document_of(self.layer).labels[:])
            first, last = parts[tuple(voxels[[0, -1]].T)]
            assert label in (first, last), self.panel.status.value
            assert first + last - label not in old
            assert set(parts[old == label]) == {first, last}
            self.model.change(np.where(old == label, parts, old))

    def merge(self):
        self.click_on("merge", self.voxels_of(ids := self.free_objects(2)))
        self.model.change(np.where(self.model.labels == ids[1], ids[0], self.model.labels))

    def delete(self):
        self.click_on("delete", self.voxels_of(ids := self.free_objects(1)))
        self.model.change(self.model.labels * (self.model.labels != ids[0]))

    def grow(self):
        (label,), old = self.free_objects(1), self.model.labels
        self.layer.selected_label = label
        self.panel.grow.native.click()
        self.model.change(np.where(ndimage.binary_dilation(old == label) & (old == 0), label, old))

    def check(self):
        (self.layer.selected_label,) = ids = self.free_objects(1)
        self.panel.correct.native.click()
        self.model.change(self.model.labels, self.model.checked | set(ids))

    def console(self):
        is_large, new, label = self.kind == "pyramid", self.model.labels.copy(), 22
        if new[at := self.place()] not in self.model.checked and label not in self.model.checked:
            data = document_of(self.layer).labels if is_large else self.layer.data
            data[at] = new[at] = label
            self.layer.refresh()
            self.model.change(new, undoable=is_large)

    def take_back(self, name):
        self.viewer.layers.selection.active = self.layer
        match self.rng.choice(["key", "button", "script"]):
            case "key":
                keys = Qt.KeyboardModifier
                shift = keys.ShiftModifier if name == "redo" else keys.NoModifier
                type_key(self.viewer, "Z", keys.ControlModifier | shift)
            case "button":
                self.panel[name].native.click()
            case "script":
                getattr(self.layer, name)()

    def undo(self):
        self.take_back("undo")
        self.model.step(self.model.done, self.model.undone)

    def redo(self):
        self.take_back("redo")
        self.model.step(self.model.undone, self.model.done)

    def slide(self):
        self.viewer.dims.set_point(0, self.place()[0])

    def hide(self):
        self.layer.visible = not self.layer.visible

    def write_back(self):
        if document_of(self.layer).labels.overlay:  # With nothing to write, the history stays.
            self.model.done, self.model.undone = [], []
        click(self.panel, "write_back")
        assert_pyramid(stored_levels(self.store), self.model.labels)

    def reopen(self):
        viewer, path = self.viewer, self.folder / "work.nmwork"
        viewer.window.remove_dock_widget(self.table.native)
        settle(save_work(viewer, path))
        viewer.layers.clear()
        open_work(viewer, path)
        self.model.done, self.model.undone = [], []
        self.listen()

    def verify_document(self, before):
        labels, document = self.model.labels, document_of(self.layer)
        assert {mark.label for mark in document.checked} == self.model.checked
        regions = [region for change in self.changes for region in change.regions]
        for voxel in np.argwhere(before != labels):
            ids = {before[tuple(voxel)], labels[tuple(voxel)]} - {0}
            around = (
                own
                for box, own in regions
                if all(part.start <= at < part.stop for at, part in zip(voxel, box, strict=True))
            )
            assert ids <= set().union(*around), f"No change tells of the voxel {voxel}."

    def verify_layer(self):
        labels, layer = self.model.labels, self.layer
        if self.kind == "pyramid":
            assert_pyramid(layer.data, labels)
        else:
            assert_array_equal(layer.data[:], labels)
        if "cells box" in self.viewer.layers:
            assert_array_equal(self.viewer.layers["cells box"].data, labels)
        if layer.visible and not layer.multiscale:
            while not layer.loaded:
                settle(self.panel)
            assert_array_equal(layer._slice.image.raw, labels[self.viewer.dims.current_step[0]])

    def verify_tables(self):
        labels = self.model.labels
        ids, counts = np.unique(labels[labels != 0], return_counts=True)
        for table in (self.table.table, self.layer.features):
            assert (table["label"].tolist(), table["pixels"].tolist()) == ([*ids], [*counts])
        assert self.panel["count"].value.startswith(f"{len(self.model.checked)} of {len(ids)} ")

    def verify_live(self):
        regions = live_layer(self.viewer, self.watershed).data
        assert_array_equal(regions, nm.watershed(self.image, self.model.labels[..., :WIDTH]))

    def verify_brush(self):
        """New ids gives the brush the id after the highest. It does not serve labels on disk."""
        if self.kind == "numpy":
            self.layer.selected_label = 0
            self.watershed.next_id.value = False
            self.watershed.next_id.value = True
            assert self.layer.selected_label == self.model.labels.max() + 1

    def verify_notice(self):
        labels, notice = self.model.labels, self.watershed.notice.value
        if not isinstance(self.layer.data, np.ndarray):
            assert "lies outside" in notice  # Markers on disk are not counted.
            return
        ids, inside = ({*np.unique(each)} - {0} for each in (labels, labels[..., :WIDTH]))
        outside, marked = np.count_nonzero(labels[..., WIDTH:]), np.count_nonzero(labels)
        counts = (len(ids - inside), len(ids)) if ids - inside else (outside, marked)
        assert re.findall(r"\d[\d,]*", notice) == [f"{n:,}" for n in counts if outside]

    def verify_saving(self):
        """Large labels keep their edits apart, so they are only checked by reopening."""
        keeper = keeper_of(self.viewer)
        if self.kind != "pyramid" and (self.model.labels != self.opened).any():
            tick(self.viewer, 1)
            saver = keeper.named or keeper.unnamed
            assert_array_equal(on_disk(saver.store.path, "cells"), self.model.labels)

    def verify_batch(self):
        """The Batch panel asks this before it closes an image. An undone stroke may count too."""
        if self.model.checked or (self.model.labels != self.opened).any():
            assert self.is_edited_for_batch()
        elif not self.has_set_pixels:
            assert not self.is_edited_for_batch()


@pytest.mark.parametrize("is_async", [False, True], ids=["sync", "async"])
@pytest.mark.parametrize("kind", ["numpy", "zarr", "pyramid"])
def test_every_listener_follows_any_history(
    make_napari_viewer, monkeypatch, tmp_path, kind, is_async
):
    monkeypatch.setattr(brush, "_RECOUNT_PAUSE_MS", 0)
    monkeypatch.setattr(notices, "_COUNT_DELAY_MS", 0)
    viewer = make_napari_viewer()
    # The fixture resets the settings, and ignores the environment variable.
    napari.settings.get_settings().experimental.async_ = is_async
    viewer._layer_slicer._force_sync = not is_async
    machine = Machine(viewer, kind, tmp_path, seed=[SEED, len(kind), is_async])
    rare = ["reopen", *["write_back"] * (kind == "pyramid")]
    steps = ["check", "undo", *machine.rng.permutation(STEPS), "paint", "reopen", "merge", "undo"]
    steps += ["delete", "write_back", "undo", "grow"] * (kind == "pyramid")
    steps += list(machine.rng.choice(3 * [*STEPS, "undo", "redo"] + rare, MORE_STEPS))
    for number, step in enumerate(steps):
        print(number, step)
        machine.run(step)
