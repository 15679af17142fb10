import itertools
import threading

import dask.array as da
import ngff_zarr
import numpy as np
import pytest
import zarr
from numpy.testing import assert_array_equal
from qtpy.QtWidgets import QAbstractButton, QComboBox, QLineEdit
from viewer_tools import applied, click, dock, set_values

import napari_morphology as nm
from napari_morphology._viewer.demo import settle
from napari_morphology._viewer.panels.save_ome_zarr import SavePanel


@pytest.fixture
def path(tmp_path):
    return tmp_path / "saved.ome.zarr"


@pytest.fixture
def panel(viewer, path):
    panel = SavePanel(viewer)
    viewer.window.add_dock_widget(panel)
    return set_values(panel, path=path)


def noise(*shape):
    return np.random.default_rng(0).integers(0, 99, shape, np.uint8)


def test_an_image_keeps_its_scale_units_and_place(viewer, panel, path):
    data = noise(2, 5, 300, 20)
    geometry = {"scale": (250, 2, 50, 50), "translate": (0, 1, 30, -40)}
    viewer.add_image(data, name="a long name " * 20, units=("ms", "µm", "nm", "nm"), **geometry)
    assert "2000 × 50 × 50 nm, 0.25 s apart" in panel.summary.value
    click(panel, "save")
    finest, coarser = ngff_zarr.from_ome_zarr(path).images
    assert finest.scale == pytest.approx({"t": 0.25, "z": 2000, "y": 50, "x": 50})
    assert finest.translation == pytest.approx({"t": 0, "z": 1000, "y": 30, "x": -40})
    assert finest.axes_units == {"t": "second", **dict.fromkeys("zyx", "nanometer")}
    assert coarser.data.shape == (2, 5, 150, 10)
    assert_array_equal(zarr.open_array(path / "0"), data)
    assert panel.native.minimumSizeHint().width() <= 450
    kinds = (QAbstractButton, QComboBox, QLineEdit)
    for control in (each for kind in kinds for each in panel.native.findChildren(kind)):
        assert control.toolTip() or control.parent().toolTip(), control


def test_the_lazy_result_of_a_widget_is_saved_and_opened(viewer, panel, path):
    data = noise(3, 300, 40)
    viewer.add_image(da.from_array(data, 32), scale=(2, 1, 1), units="µm", axis_labels="zyx")
    result = applied(viewer, dock(viewer, "threshold"))
    assert isinstance(result.data, da.Array)
    click(set_values(panel, layer=result, reopen=True), "save")
    assert_array_equal(nm.read_image(path).data.compute(), nm.threshold(data), strict=True)
    opened = viewer.layers[-1]
    assert (type(opened), opened.multiscale, tuple(opened.scale)) == (type(result), True, (2, 1, 1))
    assert_array_equal(opened.data[1], nm.threshold(data)[:, ::2, ::2])
    click(set_values(panel, layer=result, replace=True), "save")
    assert "is read from saved.ome.zarr" in panel.status.value


@pytest.mark.parametrize("level", [0, 1])
def test_multiscale_labels_are_saved_from_the_chosen_level(viewer, panel, path, level):
    levels = [zarr.array(noise(40, 60)), zarr.array(noise(20, 30))]
    viewer.add_labels(levels, multiscale=True, scale=(3, 3), units="mm")
    click(set_values(panel, level=level), "save")
    saved = nm.read_image(path)
    assert (saved.labels, saved.unit, saved.spacing["X"]) == (True, "mm", (3, 6)[level])
    assert_array_equal(saved.data, levels[level])


def test_rgb_and_a_name_without_an_ending(viewer, panel, path):
    viewer.add_image(data := noise(40, 50, 3), rgb=True, rotate=30)
    assert "Rotation" in panel.summary.value
    click(set_values(panel, path=path.parent / "saved"), "save")
    assert nm.read_image(path).axes == "YXS"
    assert_array_equal(nm.read_image(path).data, data)


def test_nothing_is_replaced_unasked_and_painting_on_does_not_reach_the_file(viewer, panel, path):
    assert not panel.save.enabled
    layer = viewer.add_labels(np.full((9, 9), 5))
    panel.save.native.click()
    layer.data[:] = 7
    settle(panel)
    click(panel, "save")
    assert "tick replace" in panel.status.value
    assert_array_equal(nm.read_image(path).data, 5)
    click(set_values(panel, replace=True, axes="XX"), "save")
    assert "at most once" in panel.status.value
    panel.path.line_edit.value = f'"{path}"'  # As Windows copies a path.
    click(set_values(panel, axes="YX"), "save")
    assert_array_equal(nm.read_image(path).data, 7)


def test_progress_shows_and_cancel_leaves_nothing(viewer, panel, path, qtbot):
    go_on, reads = threading.Event(), itertools.count()

    def frame():
        if next(reads) > 40:
            go_on.wait(60)
        return np.ones((1, 8, 8), np.uint8)

    lazy = da.map_blocks(frame, chunks=((1,) * 80, 8, 8), meta=np.empty((0, 0, 0), np.uint8))
    viewer.add_image(lazy, axis_labels="tyx")
    panel.save.native.click()
    qtbot.waitUntil(lambda: 10 < panel.progress.native.value() < 100, timeout=60_000)
    assert panel.progress.native.isVisible()
    assert panel.cancel.native.isVisible()
    assert not panel.save.enabled
    panel.cancel.native.click()
    go_on.set()
    settle(panel)
    assert (panel.status.value, panel.save.enabled) == ("Cancelled.", True)
    assert list(path.parent.iterdir()) == []
