"""Calibration survives napari's own reader and writer, and what is amiss is said."""

import numpy as np
import pytest
import tifffile
from napari.plugins._npe2 import file_extensions_string_for_layers
from viewer_tools import applied, click, dock, reported

import napari_morphology as nm
from napari_morphology._viewer.demo import settle

FILM = np.random.default_rng(0).integers(1, 200, (5, 20, 24), np.uint8)


def notice(widget):
    settle(widget)
    assert widget.notice.visible == bool(widget.notice.value)
    return widget.notice.value


def from_imagej(path, size):
    metadata = {"axes": "TYX", "unit": "um", "finterval": 30}
    tifffile.imwrite(path, FILM, imagej=True, resolution=(1 / size, 1 / size), metadata=metadata)
    return path


def test_a_dropped_file_gets_its_axes_and_voxel_size_with_one_click(viewer, tmp_path):
    (other,) = viewer.open(from_imagej(tmp_path / "other.tif", 2), plugin="napari")
    (film,) = viewer.open(from_imagej(tmp_path / "film.tif", 0.5), plugin="napari")
    ids = np.zeros(FILM.shape, np.uint8)
    ids[:, 2:6, 3:8] = 1
    labels, point = viewer.add_labels(ids), viewer.add_points([[2, 4, 6]])
    widget = dock(viewer, "measure_objects", labels=labels, intensity=film)
    assert "film says TYX, 0.5 × 0.5 µm, 30 s apart, but the layer has ZYX, no" in notice(widget)
    viewer.layers.remove(other)  # napari would warn of a layer in pixels beside one in µm.
    click(widget, "mend")
    assert (notice(widget), widget.mend.visible, widget.axes.value) == ("", False, "TYX")
    assert [tuple(each.scale) for each in (film, labels, point)] == [(30, 0.5, 0.5)] * 3
    assert reported(viewer, widget).table["size"].tolist() == [4 * 5 * 0.25] * 5


@pytest.mark.filterwarnings("ignore:Inconsistent units")
def test_the_image_of_another_file_keeps_its_own_offer(viewer, tmp_path):
    paths = [from_imagej(tmp_path / f"{size}.tif", size) for size in (2, 0.5)]
    coarse, fine = (viewer.open(path, plugin="napari")[0] for path in paths)
    widget = dock(viewer, "erosion", image=fine)
    settle(widget)
    click(widget, "mend")
    widget.image.value = coarse
    assert tuple(coarse.scale) == (1, 1, 1)
    assert "2 × 2 µm" in notice(widget)


def test_what_the_user_has_set_is_respected(viewer, tmp_path):
    (film,) = viewer.open(from_imagej(tmp_path / "film.tif", 0.5), plugin="napari")
    widget = dock(viewer, "erosion", image=film)
    widget.spacing.typed.emit("0.7 µm")
    assert "says TYX, 0.7 × 0.7 µm" in notice(widget)
    film.axis_labels = tuple("zyx")
    assert notice(widget) == ""


@pytest.mark.filterwarnings("ignore:Inconsistent units")
@pytest.mark.parametrize("calibrated", ["image", "labels"])
def test_one_shape_at_two_scales_is_said_and_aligned(viewer, calibrated):
    ids = np.zeros((20, 24), np.uint8)
    ids[2:5, 2:5], ids[15:18, 20:23] = 1, 2
    sizes = {calibrated: {"scale": (0.65, 0.65), "units": "µm", "translate": (3, 4)}}
    image = viewer.add_image(FILM[0], **sizes.get("image", {}))
    labels = viewer.add_labels(ids, **sizes.get("labels", {}))
    widget = dock(viewer, "measure_objects", labels=labels, intensity=image)
    assert "but another scale" in notice(widget)
    click(widget, "mend")
    assert notice(widget) == ""
    table = reported(viewer, widget).table
    assert table["intensity_sum"].tolist() == [FILM[0][ids == each].sum() for each in (1, 2)]
    np.testing.assert_allclose(table["size"], 9 * 0.65**2)


def test_markers_outside_are_counted_as_they_come_and_go(viewer):
    image = viewer.add_image(FILM[0], name="cells")
    points = viewer.add_points([[3, 3], [19.4, 23.4], [19.6, 5]], name="dots")
    widget = dock(viewer, "watershed", image=image, markers=points)
    assert notice(widget) == "1 of the 3 points in dots lies outside cells, and is left out."
    points.add([[-1, 4]])
    assert notice(widget).startswith("2 of the 4 points")
    points.data = points.data[:2]
    assert notice(widget) == ""

    boxes = [[[y, 2], [y + 4, 6]] for y in (2, 18, 30)]
    widget.markers.value = viewer.add_shapes(boxes, shape_type="rectangle")
    assert notice(widget).startswith("1 of the 3 shapes")

    wide = widget.markers.value = viewer.add_labels(np.zeros((20, 40), np.uint8))
    wide.data_setitem(tuple(np.array([[1, 1, 1], [23, 24, 25]])), 1)
    assert notice(widget).startswith("2 of the 3 marked pixels")
    wide.data_setitem(tuple(np.array([[5], [30]])), 2)
    assert notice(widget).startswith("1 of the 2 markers")
    wide.undo()
    assert notice(widget).startswith("2 of the 3 marked pixels")


def test_an_image_that_covers_a_part_is_said(viewer):
    labels = viewer.add_labels(np.ones((20, 30), np.uint8), name="cells")
    image = viewer.add_image(FILM[0], name="gfp")
    widget = dock(viewer, "measure_objects", labels=labels, intensity=image)
    assert notice(widget).startswith("gfp covers only a part of cells")


def test_a_point_marks_the_chosen_channel_whichever_was_on_show(viewer):
    image = viewer.add_image(np.zeros((2, 70, 70), np.uint8), axis_labels=list("CYX"))
    points = viewer.add_points([[0, 5, 5], [1, 5, 65]])
    widget = dock(viewer, "watershed", image=image, image_channel=1, markers=points)
    assert np.unique(applied(viewer, widget).data).tolist() == [1, 2]
    assert notice(widget) == ""


CALIBRATION = {"scale": (30, 0.5, 0.25), "units": ("s", "µm", "µm"), "translate": (0, 7, 9)}


@pytest.mark.parametrize("name", ["a.tif", "a.ome.zarr"])
def test_napari_saves_layers_with_their_calibration(viewer, tmp_path, name):
    def saved(*layers):
        viewer.layers.selection = set(layers)
        viewer.layers.save(str(tmp_path / name), selected=True, plugin="napari-morphology")
        image = nm.read_image(tmp_path / name, lazy=False)
        assert (image.spacing, image.unit) == ({"Y": 0.5, "X": 0.25}, "µm")
        assert (image.origin, image.time_step) == ({"Y": 7, "X": 9}, 30)
        return image

    dapi = viewer.add_image(FILM, name="dapi", **CALIBRATION)
    gfp = viewer.add_image(FILM // 2, name="gfp", **CALIBRATION)
    labels = viewer.add_labels(FILM // 50, name="cells", **CALIBRATION)
    offered = file_extensions_string_for_layers([labels])[0]
    assert "Morphology calibrated TIFF" in offered
    assert "Morphology calibrated OME-Zarr" in offered
    image = saved(labels)
    assert (image.axes, image.labels) == ("TYX", True)
    np.testing.assert_array_equal(image.data, labels.data)
    image = saved(dapi, gfp)
    assert (image.axes, image.channel_names) == ("TCYX", ("dapi", "gfp"))
    np.testing.assert_array_equal(image.data, np.stack([dapi.data, gfp.data], 1))


def test_the_writer_of_napari_stays_the_default(viewer, tmp_path):
    viewer.add_image(FILM, **CALIBRATION).save(str(tmp_path / "a.tif"))
    assert not nm.read_image(tmp_path / "a.tif").spacing
