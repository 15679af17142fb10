import json
import shutil
from pathlib import Path

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import tifffile
from moving_nuclei import balls, photographed
from proofreading import key, open_panel, open_work, save_work, tick
from qtpy.QtGui import QCloseEvent
from qtpy.QtWidgets import QApplication
from viewer_tools import applied, drag, find, live_layer, open_workbench

import napari_morphology as nm
from napari_morphology._editing.actions import SetState
from napari_morphology._viewer.docks.colouring import Colouring
from napari_morphology._viewer.layers.adapter import document_of
from napari_morphology._viewer.layers.placement import Placement
from napari_morphology._viewer.panels.index import PROOFREADING
from napari_morphology._viewer.provenance.origins import HISTORY, fingerprint, unless_edited
from napari_morphology._viewer.provenance.recording import record
from napari_morphology._viewer.work.keeper import keeper_of
from napari_morphology._viewer.work.reader import read_work

DATA = Path(__file__).parents[1] / "data" / "work-format-1"
CENTRES = [(15, 12), (15, 34), (15, 56)]


@pytest.fixture
def warnings(monkeypatch):
    said = []
    for module in ("keeper", "reader", "unsaved"):
        monkeypatch.setattr(f"napari_morphology._viewer.work.{module}.show_warning", said.append)
    return said


@pytest.fixture
def job(viewer, tmp_path):
    """An image from a file, and labels that are saved with it."""
    labels = balls((30, 70), CENTRES, 9)
    (tmp_path / "job").mkdir()
    tifffile.imwrite(tmp_path / "job/cells.tif", photographed(labels, np.random.default_rng(0)))
    viewer.open(tmp_path / "job/cells.tif", plugin="napari")
    viewer.add_labels(labels, name="nuclei")
    return tmp_path / "job/cells.nmwork"


def test_format_1_opens_ready_for_the_next_gesture(viewer, tmp_path, warnings):
    shutil.copytree(DATA, tmp_path / "moved")
    widgets = open_work(viewer, tmp_path / "moved/cells.nmwork")
    assert not warnings
    image, labels, markers = (viewer.layers[name] for name in ("cells", "nuclei", "markers"))
    np.testing.assert_array_equal(image.data, tifffile.imread(DATA / "cells.tif")[:, 1])
    np.testing.assert_array_equal(labels.data, [balls((30, 70), CENTRES, 9)] * 2)
    assert (labels.data.dtype, labels.axis_labels) == (np.int64, ("T", "Y", "X"))
    assert (labels.scale.tolist(), str(labels.units[-1])) == ([30, 0.5, 0.5], "micrometer")
    assert markers.data.tolist() == [[1, 15, 12], [1, 15, 56]]
    opening, panel = widgets["Morphology workbench"].widget, widgets[PROOFREADING.title]
    assert (opening.image.value, opening.footprint.value) == (image, nm.box(1.5))
    assert (panel.radius.value, panel["count"].value) == (2, "1 of 3 checked in this frame.")
    drag(viewer, labels, (1, 15, 12))
    key(viewer, panel, "next")
    assert [np.unique(frame).tolist() for frame in labels.data] == [[0, 1, 2, 3], [0, 2, 3]]


def test_markers_and_settings_come_back_with_the_brush(viewer, job, warnings):
    viewer.layers.remove("nuclei")
    widget = find(open_workbench(viewer), "watershed", relief="gradient", sigma=1.5)
    widget.new_marker.native.click()
    markers = widget.markers.value
    for stroke in ([(2, 2), (2, 60)], CENTRES[:1]):
        drag(viewer, markers, *stroke)
    regions, painted = live_layer(viewer, widget).data.copy(), markers.data.copy()
    save_work(viewer, job)
    viewer.layers.clear()
    viewer.window.remove_dock_widget("all")

    widget = open_work(viewer, job)["Morphology workbench"].widget
    markers = widget.markers.value
    np.testing.assert_array_equal(markers.data, painted)
    np.testing.assert_array_equal(live_layer(viewer, widget).data, regions)
    drag(viewer, markers, CENTRES[1])
    assert markers.data[15, 34] == painted.max() + 1
    assert live_layer(viewer, widget).data[15, 38] == markers.data[15, 34]
    assert (len(viewer.layers), warnings) == (3, [])


def test_every_kind_of_layer_comes_back(viewer, tmp_path, warnings, monkeypatch):
    rng = np.random.default_rng(0)
    stack = nm.CalibratedImage(rng.integers(0, 99, (2, 8, 9), np.uint8), "ZYX")
    nm.write_image(tmp_path / "stack.tif", stack)
    lazy = nm.read_image(tmp_path / "stack.tif", lazy=True).data
    viewer.add_image(
        lazy, name="lazy", metadata={"napari-morphology file": str(tmp_path / "stack.tif")}
    )
    viewer.add_image(rng.integers(0, 255, (8, 9, 3), np.uint8), rgb=True, name="a/b: <c>")
    viewer.add_image(rng.random((3, 8, 4)), rgb=False, colormap="magma", rotate=20, name="a b c")
    viewer.add_image(rng.random((8, 9)) > 0.5, name="mask", visible=False)
    viewer.add_labels(
        np.arange(2**62, 2**62 + 36, dtype=np.uint64).reshape(2, 2, 1, 3, 3), name="ids"
    )
    viewer.add_labels(rng.integers(-3, 3, (8, 9), np.int8), name="IDS", translate=(3, 4))
    viewer.add_points(ndim=3, name="none")
    viewer.add_shapes([[[0, 0], [4, 4]]], shape_type="line", edge_width=3, name="line")
    before = list(viewer.layers)
    viewer.add_image(da.zeros((8, 9)), name="computed")
    assert "computed is a lazy layer" in save_work(viewer, tmp_path / "all").status.value
    assert not (tmp_path / "all.nmwork-files/lazy.tif").exists()
    monkeypatch.setattr("napari.current_viewer", lambda: None)
    with pytest.warns(nm.MorphologyWarning, match="computed is not opened"):
        after = read_work(str(tmp_path / "all.nmwork"))
    for old, new in zip(before, after, strict=True):
        assert (type(old), old.name, old.visible) == (type(new), new.name, new.visible)
        np.testing.assert_array_equal(np.asarray(old.data), np.asarray(new.data), strict=True)
        np.testing.assert_allclose(
            new.data_to_world([1] * old.ndim), old.data_to_world([1] * old.ndim)
        )
    assert (after[2].colormap.name, after[-1].edge_width) == ("magma", [3])


def test_a_missing_or_changed_image_is_named_and_the_labels_open(viewer, job, warnings):
    labels, image = viewer.layers["nuclei"].data, job.with_suffix(".tif")
    save_work(viewer, job)
    assert [each.name for each in job.parent.rglob("*.tif")] == ["cells.tif", "nuclei.tif"]
    np.testing.assert_array_equal(
        tifffile.imread(job.parent / "cells.nmwork-files/nuclei.tif"), labels
    )

    def reopened():
        viewer.layers.clear()
        said = open_work(viewer, job)["Save work"].status.value
        np.testing.assert_array_equal(viewer.layers["nuclei"].data, labels)
        tick(viewer)
        return said, len(viewer.layers)

    pixels = tifffile.imread(image)
    image.unlink()
    said, count = reopened()
    assert f"{image} is missing" in said
    assert (count, len(warnings)) == (1, 1)
    pixels[29, 69] += 1
    tifffile.imwrite(image, pixels)
    said, count = reopened()
    assert (f"{image} has changed" in said, count) == (True, 2)
    tifffile.imwrite(image, pixels[1:])
    assert "Its shape is (29, 70)" in reopened()[0]


def test_closing_layers_or_the_window_loses_nothing(viewer, job):
    labels, file = viewer.layers["nuclei"], job.parent / "cells.nmwork-files/nuclei.tif"
    open_panel(viewer)
    viewer.window.remove_dock_widget(save_work(viewer, job).native)
    written = file.stat().st_ino
    tick(viewer)
    assert file.stat().st_ino == written, "labels that had not changed were written again"
    labels.data[0, 0] = 7
    QApplication.sendEvent(viewer.window._qt_window, QCloseEvent())
    assert tifffile.imread(file)[0, 0] == 7
    labels.data[0, 0] = 8
    viewer.layers.remove(labels)
    tick(viewer)
    viewer.layers.clear()
    assert keeper_of(viewer).named is None
    assert tifffile.imread(file)[0, 0] == 8
    document = json.loads(job.read_text())
    assert [each["name"] for each in document["layers"]] == ["cells", "nuclei"]
    assert document["widgets"][0]["values"]["layer"] == {"layer": document["layers"][1]["id"]}


def test_other_work_is_never_overwritten_and_a_failure_is_told(viewer, job, warnings):
    job.write_text("yesterday")
    assert "exists" in save_work(viewer, job).status.value
    assert job.read_text() == "yesterday"
    job.unlink()
    panel = save_work(viewer, job)
    job.write_text("another window")
    viewer.layers["nuclei"].data[:] = 0
    tick(viewer)
    tick(viewer)
    assert warnings == [panel.status.value]
    assert "not saved. Another window" in panel.status.value
    assert tifffile.imread(job.parent / "cells.nmwork-files/nuclei.tif").any()
    assert save_work(viewer, job.with_stem("again")).status.value.startswith("Saved")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"format": 1', '"format": 3', "The format is 3"),
        ('"layers": [', '"layers": ', "damaged"),
        ("cells.nmwork-files/", "../", "folder is damaged"),
        ('"micrometer"', '"9**9**9"', "units.1 is damaged"),
    ],
)
def test_a_damaged_document_is_refused(tmp_path, old, new, message):
    (tmp_path / "bad.nmwork").write_text((DATA / "cells.nmwork").read_text().replace(old, new))
    with pytest.raises(nm.MorphologyError, match=message):
        read_work(str(tmp_path / "bad.nmwork"))


def test_the_work_of_release_5d445d5_opens_whole_and_stays_so(viewer, tmp_path, warnings):
    shutil.copytree(DATA.parent / "released/work-5d445d5", tmp_path / "old")
    path, nuclei = tmp_path / "old/cells.nmwork", balls((30, 70), CENTRES, 9)
    for number in (1, 2):
        assert json.loads(path.read_text())["format"] == number
        panel = open_work(viewer, path)[PROOFREADING.title]
        image, region, spots, first, second = viewer.layers
        names = [each.name for each in viewer.layers]
        assert names == ["cells", "region", "spots", "CO₂ day1", "nuclei µm²"]
        np.testing.assert_array_equal(image.data, tifffile.imread(path.with_suffix(".tif")))
        assert (region.shape_type, region.edge_width) == (["polygon"], [1])
        assert region.data[0].tolist() == [[2, 2], [2, 20], [9, 20]]
        assert (spots.data.tolist(), spots.size.tolist()) == ([[15, 12], [15, 56]], [10, 10])
        np.testing.assert_array_equal(first.data, np.uint8(nuclei == 1) * 7, strict=True)
        np.testing.assert_array_equal(second.data, nuclei)
        assert [mark.label for mark in document_of(second).checked] == [2]
        assert (panel.layer.value, panel.image.value, warnings) == (second, image, [])
        save_work(viewer, path)
        viewer.layers.clear()
        viewer.window.remove_dock_widget("all")


def test_features_states_and_further_kinds_of_layer_come_back(viewer, tmp_path, warnings):
    classes = pd.DataFrame(
        {
            "class": pd.Categorical(["dead", None], ["alive", "dead"]),
            "note": ["=1+1 µm", None],
            "count": pd.array([None, 2**60], "Int64"),
            "score": [0.1, np.nan],
        }
    )
    labels = viewer.add_labels(np.eye(4, dtype=int), features=classes, units=("1/nm", "1/nm"))
    save_work(viewer, tmp_path / "units")
    document_of(labels).apply(SetState("parents", {7: 3, ((None, 2), 5): "dismissed"}))
    viewer.layers.clear()
    open_work(viewer, tmp_path / "units.nmwork")
    assert viewer.layers[0].units == labels.units
    assert document_of(viewer.layers[0]).state("parents") == {7: 3, ((None, 2), 5): "dismissed"}
    pd.testing.assert_frame_equal(viewer.layers[0].features, classes)
    viewer.layers.clear()

    points = viewer.add_points([[0, 1, 2], [1, 3, 4]], features=classes, symbol=["x", "star"])
    rows = np.array([[1, 0, 5, 5], [1, 1, 6, 5], [2, 2, 7, 4], [3, 2, 7, 6]], float)
    viewer.add_tracks(rows, graph={2: [1], 3: [1]}, features={"v": [1, 2, 3, 4.0]}, color_by="v")
    arrows = viewer.add_vectors(np.arange(12.0).reshape(2, 2, 3), length=3)
    mesh = (np.eye(3) * 4, np.array([[0, 1, 2]]), np.array([1.0, 2, 3]))
    viewer.add_surface(mesh, colormap="magma")
    save_work(viewer, tmp_path / "kinds")
    points.features.loc[1, "class"] = classes.loc[1, "class"] = "alive"  # This has no event.
    tick(viewer)
    shutil.copytree(tmp_path, tmp_path / "copy")
    viewer.layers.clear()
    open_work(viewer, tmp_path / "copy/kinds.nmwork")
    points, tracks, vectors, surface = viewer.layers
    pd.testing.assert_frame_equal(points.features, classes)
    assert list(map(str, points.symbol)) == ["x", "star"]
    assert (tracks.data.tolist(), tracks.graph) == (rows.tolist(), {2: [1], 3: [1]})
    assert (tracks.features["v"].tolist(), tracks.color_by) == ([1, 2, 3, 4], "v")
    assert (vectors.data.tolist(), vectors.length) == (arrows.data.tolist(), 3)
    np.testing.assert_equal(surface.data, mesh)
    assert (surface.colormap.name, warnings) == ("magma", [])


def test_steps_and_the_settings_of_earlier_operations_come_back(viewer, job, warnings):
    image, workbench = viewer.layers["cells"], open_workbench(viewer)
    viewer.layers.selection.active = image
    opened = applied(viewer, find(workbench, "opening", footprint=nm.disk(2)))
    markers = viewer.add_labels(balls((30, 70), CENTRES, 2), name="markers")
    regions = applied(viewer, find(workbench, "watershed", image=opened, markers=markers, sigma=2))
    workbench.choose("threshold")
    viewer.layers.remove(opened)
    markers.paint((0, 0), 9)  # The step keeps the markers that it had.
    recipe = record(regions.metadata[HISTORY]).recipe
    save_work(viewer, job)
    viewer.layers.clear()
    viewer.window.remove_dock_widget("all")

    workbench = open_work(viewer, job)["Morphology workbench"]
    new = viewer.layers[regions.name]
    recording = record(unless_edited(new.metadata[HISTORY], fingerprint(new.data)))
    assert recording.recipe == recipe
    assert np.shares_memory(recording.images["cells"].data, viewer.layers["cells"].data)
    (result,) = recording.recipe.run(None, recording.images).values()
    np.testing.assert_array_equal(result.data, regions.data)
    assert workbench.widget.operation.name == "threshold"
    widget = workbench.choose("watershed")
    assert (widget.sigma.value, widget.markers.value.name, warnings) == (2, "markers", [])


def test_a_changed_image_deleted_files_and_a_colouring_are_saved_truly(viewer, job):
    image, labels = viewer.layers
    doubled, files = image.data * 2, job.parent / "cells.nmwork-files"
    save_work(viewer, job)
    image.data *= 2
    Colouring(viewer).show(doubled, "colours", (0, 1), Placement.of(labels), labels)
    tick(viewer)
    np.testing.assert_array_equal(tifffile.imread(files / "cells.tif"), doubled)
    shutil.rmtree(files)
    assert save_work(viewer, job).status.value.startswith("Saved")
    shutil.copytree(job.parent, job.parent / "copy")
    viewer.layers.clear()
    open_work(viewer, job.parent / "copy" / job.name)
    np.testing.assert_array_equal(viewer.layers["cells"].data, doubled)
    np.testing.assert_array_equal(viewer.layers["nuclei"].data, labels.data)
    assert (len(viewer.layers), viewer.layers["nuclei"].opacity) == (2, 0.7)
