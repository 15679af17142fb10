import numpy as np
import pytest
import zarr
from scipy import ndimage
from skimage.morphology import convex_hull_image, disk

from napari_morphology._editing import index
from napari_morphology._viewer.panels.proofread.panel import ProofreadPanel


@pytest.fixture
def panel(viewer):
    panel = ProofreadPanel(viewer)
    viewer.window.add_dock_widget(panel)
    return panel


@pytest.fixture
def press(panel, qtbot):
    def press(name):
        panel[name].native.click()
        qtbot.waitUntil(lambda: not panel.busy, timeout=120_000)
        return panel.status.value

    return press


def dumbbell(dtype, label):
    """Disks of the radii 9 and 7 that overlap a little."""
    rows, columns = np.indices((30, 50))
    mask = (np.hypot(rows - 15, columns - 14) <= 9) | (np.hypot(rows - 15, columns - 29) <= 7)
    return mask.astype(dtype) * np.dtype(dtype).type(label)


def test_each_fix_is_its_definition_and_one_undo_step(viewer, panel, press):
    labels = np.zeros((50, 60), np.uint32)
    labels[15:35, 15:40] = labels[24, 40:48] = labels[10:15, 15:22] = 2_000_000_000
    labels[20:27, 20:27] = labels[30:35, 30:32] = 0
    labels[22, 22], labels[35:42, 10:30] = 8, 5
    original, own = labels.copy(), labels == 2_000_000_000
    layer = viewer.add_labels(labels, scale=(0.5, 0.5), units=("µm", "µm"))
    layer.selected_label = 2_000_000_000
    panel.radius.value = 1
    definitions = {
        "grow": ndimage.binary_dilation(own, disk(2)),
        "shrink": ndimage.binary_erosion(own, disk(2)),
        "opening": ndimage.binary_opening(own, disk(2)),
        "closing": ndimage.binary_closing(own, disk(2)),
        "fill": ndimage.binary_fill_holes(own),
        "hull": convex_hull_image(own, offset_coordinates=False),
    }
    for name, wanted in definitions.items():
        expected = np.where(own | (original == 0), wanted * 2_000_000_000, original)
        assert f"{(expected != original).sum()} pixels" in press(name)
        assert layer.data is labels
        np.testing.assert_array_equal(labels, expected, name)
        layer.undo()
        np.testing.assert_array_equal(labels, original, name)
    assert panel.native.minimumSizeHint().width() <= 450
    assert all(child.tooltip for child in panel if child.name not in ("status", "selected"))

    labels[:] = 0
    labels[:, 0], labels[:, 1] = 1, 2
    layer.refresh()
    layer.selected_label = 1
    press("grow")
    assert not labels[:, 2:].any(), "it grew across its neighbour"


def test_a_split_takes_an_id_that_is_free_in_all_frames_and_fits(viewer, press):
    labels = np.stack([dumbbell(np.uint8, 255)] * 2)
    labels[0, 0, :3] = 1, 2, 4
    original = labels.copy()
    layer = viewer.add_labels(labels, axis_labels=("T", "Y", "X"))
    layer.selected_label = 255
    viewer.dims.set_point(0, 1)
    assert press("split") == "Split label 255 into 255 and 3, at the necks."
    assert (labels[1, 15, 14], labels[1, 15, 29]) == (255, 3)
    np.testing.assert_array_equal(labels > 0, original > 0)
    np.testing.assert_array_equal(labels[0], original[0])
    layer.selected_label = 3
    assert "no neck" in press("split")
    press("undo")
    np.testing.assert_array_equal(labels, original)

    layer.data_setitem((np.zeros(254, int), *np.divmod(np.arange(254), 50)), np.arange(1, 255))
    full = labels.copy()
    layer.selected_label = 255
    assert "too few free ids" in press("split")
    np.testing.assert_array_equal(labels, full)


def test_a_volume_is_fixed_in_its_units_or_in_the_shown_slice(viewer, panel, press, monkeypatch):
    monkeypatch.setattr(index, "_SLAB_PIXELS", 200)
    data = zarr.zeros((7, 20, 20), chunks=(2, 8, 8), dtype="int16")
    data[3, 10, 10] = 4
    layer = viewer.add_labels(data, scale=(2, 1, 1), units=("µm",) * 3)
    layer.selected_label = 4
    panel.radius.value = 2
    press("grow")
    ball = np.zeros(data.shape, bool)
    ball[3, 8:13, 8:13], ball[[2, 4], 10, 10] = disk(2), True
    np.testing.assert_array_equal(data[:], 4 * ball)

    panel.scope.value, panel.unit.value, panel.radius.value = True, "pixels", 1
    viewer.dims.set_point(0, 8)
    press("grow")
    ball[4, 9:12, 9:12] = disk(1)
    np.testing.assert_array_equal(data[:], 4 * ball)
    viewer.dims.set_point(0, 0)
    assert "not in the shown frame or slice" in press("grow")
    viewer.dims.ndisplay = 3
    assert "2D view" in press("grow")


def test_the_image_is_read_once_and_no_edit_is_missed(viewer, press, monkeypatch):
    scans, scan = [], index.boxes_of
    monkeypatch.setattr(index, "boxes_of", lambda image: scans.append(1) or scan(image))
    labels = np.zeros((2, 60, 60), np.uint8)
    labels[:, 10, 10] = labels[:, 50, 10] = 1
    layer = viewer.add_labels(labels, axis_labels=("T", "Y", "X"))
    layer.brush_size = 1
    layer.paint((0, 50, 10), 0)

    def grows_whole():
        expected = ndimage.binary_dilation(labels[0], disk(1))
        press("grow")
        return np.array_equal(labels[0], expected)

    assert grows_whole()
    layer.paint((0, 10, 50), 1)
    viewer.dims.set_point(0, 1)
    viewer.dims.set_point(0, 0)
    assert grows_whole()
    layer.undo()
    layer.undo()
    layer.redo()
    assert grows_whole()
    assert len(scans) == 1

    for _ in range(4):
        layer.undo()
    assert labels[0, 50, 10]
    assert grows_whole()
    labels[0, 55, 55] = 1
    layer.refresh()
    assert grows_whole()


def test_bad_input_is_a_sentence_and_changes_nothing(viewer, panel, press, qtbot):
    assert press("grow") == "Choose a Labels layer."
    labels = dumbbell(np.uint8, 1)
    layer = viewer.add_labels(labels)
    panel.radius.value = 1000
    assert press("shrink").startswith("Nothing of label 1 would be left")
    panel.radius.value = 0.2
    assert "less than a pixel" in press("grow")
    panel.radius.value, layer.selected_label = 1, 9
    assert press("grow").startswith("Label 9 is not in this layer")
    layer.selected_label = 0
    assert "background" in press("grow")
    press("pick")
    assert layer.mode == "pick"

    layer.selected_label, labels.flags.writeable = 1, False
    assert "read-only" in press("grow")
    labels.flags.writeable = True
    panel.grow.native.click()
    viewer.layers.remove(layer)
    qtbot.waitUntil(lambda: not panel.busy, timeout=120_000)
    assert "changed in the meantime" in panel.status.value
    np.testing.assert_array_equal(labels, dumbbell(np.uint8, 1))
