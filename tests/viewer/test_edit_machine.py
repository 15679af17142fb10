"""One seeded history of all kinds of edits. After each, every listener equals a fresh result.

The expected labels come from a model in plain NumPy, which has its own undo.
"""

import napari
import numpy as np
import pytest
import zarr
from numpy.testing import assert_array_equal
from proofreading import open_panel, open_work, save_work
from qtpy.QtCore import Qt
from scipy import ndimage
from stores import assert_pyramid, bricks, stored_levels, write_store
from viewer_tools import click, dock, live_layer, reported, type_key

import napari_morphology as nm
from napari_morphology._viewer.demo import settle
from napari_morphology._viewer.layers.adapter import document_of
from napari_morphology._viewer.layers.strokes import Stroke
from napari_morphology._viewer.panels.index import show_panel

SHAPE = (6, 20, 36)
STEPS = ["paint", "erase", "fill", "merge", "delete", "grow", "check", "console"]
STEPS += ["undo", "undo", "undo", "redo", "redo", "slide", "hide"]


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
        self.image = self.rng.integers(0, 200, SHAPE, np.uint8)
        viewer.add_image(self.image, name="image")
        if kind == "pyramid":
            self.store = write_store(folder / "cells.zarr", self.model.labels)
            opener = show_panel(viewer, "Open calibrated image")
            opener.path.value = self.store
            click(opener, "open")
        else:
            data = self.model.labels.copy()
            data = zarr.array(data, chunks=(3, 16, 16)) if kind == "zarr" else data
            viewer.add_labels(data, name="cells")
        self.listen()

    def listen(self):
        viewer, self.layer = self.viewer, self.viewer.layers["cells"]
        self.table = reported(viewer, dock(viewer, "measure_objects", labels=self.layer))
        self.watershed = dock(viewer, "watershed", image=viewer.layers["image"], markers=self.layer)
        self.panel = open_panel(viewer, (120, 120))
        self.panel.layer.value = self.layer

    def settle(self):
        for _ in range(2):
            for widget in (self.panel, self.table, self.watershed):
                settle(widget)

    def place(self):
        return tuple(self.rng.integers(SHAPE).tolist())

    def free_objects(self, count):
        ids = sorted(set(np.unique(self.model.labels).tolist()) - {0} - self.model.checked)
        return sorted(self.rng.choice(ids, count, replace=False).tolist())

    def brush(self, new, label):
        """The brush leaves checked objects alone, unless it has their id."""
        old = self.model.labels
        self.model.change(np.where(np.isin(old, list(self.model.checked - {label})), old, new))

    def paint(self, label=None):
        label = int(self.rng.integers(1, 20)) if label is None else label
        (z, y, x), new, layer = self.place(), self.model.labels.copy(), self.layer
        self.layer.selected_label = label
        if self.kind == "pyramid":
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

    def click_on(self, tool, ids):
        """A stroke of separate voxels, one in each of these objects."""
        points = np.array([np.argwhere(self.model.labels == label)[0] for label in ids])
        stroke = type("Clicks", (Stroke,), {"pixels": lambda *_: points})(points, None)
        self.panel.tool = tool
        self.panel._mouse.drawn.emit(stroke, False)

    def merge(self):
        self.click_on("merge", ids := self.free_objects(2))
        self.model.change(np.where(self.model.labels == ids[1], ids[0], self.model.labels))

    def delete(self):
        self.click_on("delete", ids := self.free_objects(1))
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
        click(self.panel, "write_back")
        assert_pyramid(stored_levels(self.store), self.model.labels)
        self.model.done, self.model.undone = [], []

    def reopen(self, new_viewer):
        settle(save_work(self.viewer, path := self.folder / "work.nmwork"))
        self.viewer.close()
        self.viewer = new_viewer()
        open_work(self.viewer, path)
        for widget in list(self.viewer.window.dock_widgets.values()):
            self.viewer.window.remove_dock_widget(widget.native)
        self.model.done, self.model.undone = [], []
        self.listen()

    def verify(self, qtbot):
        self.settle()
        labels, layer = self.model.labels, self.layer
        if self.kind == "pyramid":
            assert_pyramid(layer.data, labels)
        else:
            assert_array_equal(layer.data[:], labels)
        ids, counts = np.unique(labels[labels != 0], return_counts=True)
        for table in (self.table.table, layer.features):
            assert (table["label"].tolist(), table["pixels"].tolist()) == ([*ids], [*counts])
        assert {mark.label for mark in document_of(layer).checked} == self.model.checked
        assert self.panel["count"].value.startswith(f"{len(self.model.checked)} of {len(ids)} ")
        regions = live_layer(self.viewer, self.watershed).data
        assert_array_equal(regions, nm.watershed(self.image, labels))
        if layer.visible and not layer.multiscale:
            qtbot.waitUntil(lambda: layer.loaded)
            assert_array_equal(layer._slice.image.raw, labels[self.viewer.dims.current_step[0]])


@pytest.mark.usefixtures("_quick_collection")
@pytest.mark.parametrize("is_async", [False, True], ids=["sync", "async"])
@pytest.mark.parametrize("kind", ["numpy", "zarr", "pyramid"])
def test_every_listener_follows_any_history(make_napari_viewer, qtbot, tmp_path, kind, is_async):
    def new_viewer():
        viewer = make_napari_viewer()
        # The fixture resets the settings, and ignores the environment variable.
        napari.settings.get_settings().experimental.async_ = is_async
        viewer._layer_slicer._force_sync = not is_async
        return viewer

    machine = Machine(new_viewer(), kind, tmp_path, seed=len(kind) + is_async)
    steps = [*machine.rng.permutation(STEPS), "check", "undo", "paint", "reopen", "merge", "undo"]
    steps += ["delete", "write_back", "undo", "grow"] * (kind == "pyramid")
    for number, step in enumerate(steps):
        print(number, step)
        machine.reopen(new_viewer) if step == "reopen" else getattr(machine, step)()
        machine.verify(qtbot)
