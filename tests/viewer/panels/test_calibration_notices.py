"""Calibration survives napari's own reader and writer, and what is amiss is said."""

import numpy as np
import pytest
import tifffile
from napari.plugins._npe2 import file_extensions_string_for_layers
from qtpy.QtWidgets import QDoubleSpinBox
from viewer_tools import applied, click, dock, live_layer, reported

import napari_morphology as nm
from napari_morphology._files.images import read_for_viewing
from napari_morphology._viewer.demo import settle
from napari_morphology._viewer.layers.opening import file_layers
from napari_morphology._viewer.panels.recipe import RecipePanel
from napari_morphology._viewer.panels.save_ome_zarr import SavePanel
from napari_morphology._viewer.panels.surfaces import SurfacePanel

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
    viewer.open(from_imagej(tmp_path / "other.tif", 2), plugin="napari")
    (film,) = viewer.open(from_imagej(tmp_path / "film.tif", 0.5), plugin="napari")
    ids = np.zeros(FILM.shape, np.uint8)
    ids[:, 2:6, 3:8] = 1
    labels, point = viewer.add_labels(ids), viewer.add_points([[2, 4, 6]])
    widget = dock(viewer, "measure_objects", labels=labels, intensity=film)
    assert "film says TYX, 0.5 × 0.5 µm, 30 s apart, but the layer has ZYX, no" in notice(widget)
    click(widget, "mend")
    assert (notice(widget), widget.mend.visible, widget.axes.value) == ("", False, "TYX")
    assert [tuple(each.scale) for each in (film, labels, point)] == [(30, 0.5, 0.5)] * 3
    assert reported(viewer, widget).table["size"].tolist() == [4 * 5 * 0.25] * 5


def test_another_open_file_gets_its_own_size_so_that_the_units_agree(viewer, tmp_path):
    paths = [from_imagej(tmp_path / f"{size}.tif", size) for size in (2, 0.5)]
    coarse, fine = (viewer.open(path, plugin="napari")[0] for path in paths)
    widget = dock(viewer, "erosion", image=fine)
    settle(widget)
    click(widget, "mend")
    assert [tuple(each.scale) for each in (coarse, fine)] == [(30, 2, 2), (30, 0.5, 0.5)]
    assert viewer.layers.extent.units is not None


def test_no_layer_announces_its_unit_before_all_have_it(viewer, tmp_path):
    (film,) = viewer.open(from_imagej(tmp_path / "film.tif", 0.5179017934), plugin="napari")
    labels, agreed = viewer.add_labels(FILM // 100), []
    film.events.units.connect(lambda _: agreed.append(film.units == labels.units))
    widget = dock(viewer, "rings", labels=labels)
    widget.spacing.typed.emit("0.5179017934 µm")
    widget.width.value = 0.5179017934
    assert agreed == [True]
    assert widget.width.native.findChild(QDoubleSpinBox).text() == "0.518 µm"
    assert widget.width.value == 0.5179017934


def test_a_lazy_mask_of_0_and_255_has_many_objects(viewer, tmp_path):
    mask = np.kron(np.eye(3, dtype=np.uint8), np.pad([[255]], 1)).astype(np.uint8)
    tifffile.imwrite(path := tmp_path / "mask.tif", mask)
    (layer,) = file_layers(nm.read_image(path, lazy=True), path)
    widget = dock(viewer, "measure_objects", labels=viewer.add_layer(layer))
    assert len(reported(viewer, widget).table) == 3


def test_apply_uses_what_the_file_says_and_a_typed_size_keeps_its_pixels(viewer, tmp_path):
    (film,) = viewer.open(from_imagej(tmp_path / "film.tif", 0.5), plugin="napari")
    widget = dock(viewer, "erosion", image=film, footprint=nm.disk(2))
    result = applied(viewer, widget)
    np.testing.assert_array_equal(result.data, nm.erosion(FILM, nm.disk(2), axes=(1, 2)))
    assert (tuple(result.scale), widget.footprint.value) == ((30, 0.5, 0.5), nm.disk(1))


def test_live_shows_what_apply_gives_for_a_dropped_file(viewer, tmp_path):
    (film,) = viewer.open(from_imagej(tmp_path / "film.tif", 0.5), plugin="napari")
    widget = dock(viewer, "erosion", image=film, footprint=nm.disk(2), live=True)
    expected, preview = nm.erosion(FILM, nm.disk(2), axes=(1, 2)), live_layer(viewer, widget)
    np.testing.assert_array_equal(preview.data[0], expected[viewer.dims.current_step[0]])
    assert tuple(preview.scale) == (30, 0.5, 0.5)
    np.testing.assert_array_equal(applied(viewer, widget).data, expected)
    widget.axes.value = "ZYX"
    settle(widget)
    assert (tuple(film.scale), film.axis_labels) == ((30, 0.5, 0.5), tuple("TYX"))
    assert widget.spacing.value == (1, 0.5, 0.5)  # 30 s are not 30 µm.


def dropped_stack(viewer, path, data):
    nm.write_image(path, nm.CalibratedImage(data, "ZYX", {"Z": 2, "Y": 0.5, "X": 0.5}, "µm"))
    return viewer.open(path, plugin="napari", layer_type="labels")[0]


def test_the_step_of_a_file_survives_a_wrong_choice_of_axes(viewer, tmp_path):
    stack = dropped_stack(viewer, tmp_path / "stack.tif", FILM // 100)
    widget = dock(viewer, "erosion", image=stack, footprint=nm.disk(2), axes="TYX", live=True)
    for letters in ("TYX", "YYX", "ZYX"):
        widget.axes.value = letters
        settle(widget)
    assert (tuple(stack.scale), widget.spacing.value) == ((2, 0.5, 0.5),) * 2
    assert widget.footprint.value == nm.disk(1)


def test_the_button_of_the_notice_keeps_a_typed_size(viewer, tmp_path):
    (film,) = viewer.open(from_imagej(tmp_path / "film.tif", 0.5), plugin="napari")
    settle(widget := dock(viewer, "erosion", image=film, footprint=nm.disk(2)))
    click(widget, "mend")
    assert widget.footprint.value == nm.disk(1)


def test_a_saved_copy_and_a_surface_get_the_voxel_size_of_a_dropped_file(viewer, tmp_path):
    cube = np.pad(np.ones((2, 4, 4), np.uint8), 1)
    dropped_stack(viewer, tmp_path / "a.tif", cube)
    viewer.window.add_dock_widget(saver := SavePanel(viewer), name="save")
    saver.path.value = tmp_path / "a.ome.zarr"
    click(saver, "save")
    assert nm.read_image(tmp_path / "a.ome.zarr").spacing == {"Z": 2, "Y": 0.5, "X": 0.5}
    viewer.layers.clear()
    dropped_stack(viewer, tmp_path / "b.tif", cube)
    viewer.window.add_dock_widget(panel := SurfacePanel(viewer), name="surfaces")
    click(panel, "apply")
    surface = viewer.layers[-1]
    np.testing.assert_allclose(np.ptp(surface.vertices, axis=0) * surface.scale, (4, 2, 2), 0.01)


def test_apply_keeps_the_scale_and_the_axes_that_the_user_has_set(viewer, tmp_path):
    (film,) = viewer.open(from_imagej(tmp_path / "film.tif", 0.5), plugin="napari")
    film.scale = 1, 0.7, 0.7
    result = applied(viewer, dock(viewer, "erosion", image=film, axes="CYX"))
    assert (tuple(result.scale), result.axis_labels) == ((1, 0.7, 0.7), tuple("CYX"))


def test_apply_waits_for_the_choice_between_two_scales(viewer):
    labels = viewer.add_labels(np.ones((20, 24), np.uint8))
    image = viewer.add_image(FILM[0], scale=(2, 2), translate=(0.5, 0.5))
    widget = dock(viewer, "measure_objects", labels=labels, intensity=image)
    docks = set(viewer.window.dock_widgets)
    click(widget, "apply")
    assert "Press Align them" in widget.status.value
    assert set(viewer.window.dock_widgets) == docks
    click(widget, "keep_scales")
    assert notice(widget) == ""
    assert reported(viewer, widget).table.intensity_sum.item() == 4 * FILM[0, :10, :12].sum()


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


def test_an_object_that_the_image_covers_in_part_has_no_gray_values(viewer):
    labels = viewer.add_labels(np.repeat([[1, 2, 3]], 16, axis=1).repeat(20, axis=0), name="cells")
    image = viewer.add_image(np.full((20, 24), 100, np.uint8), name="gfp")
    widget = dock(viewer, "measure_objects", labels=labels, intensity=image)
    assert notice(widget).startswith("gfp covers only a part of cells")
    table = reported(viewer, widget).table[["intensity_mean", "intensity_sum"]]
    np.testing.assert_array_equal(table, [[100, 32_000], [np.nan] * 2, [np.nan] * 2])


def recipe_panel(viewer, folder, *layers):
    """With a recipe that measures the shapes of `cells`, and `gfp` within them."""
    step = (
        "{name: table, operation: measure_objects, labels: cells, intensity: gfp, features: shape"
    )
    (path := folder / "r.yaml").write_text(
        "format: 1\ninputs: {cells: {read: labels}, gfp: {read: gray}}\n"
        f"steps: [{step}, unit: µm or pixels}}]\noutputs: [table]\n",
        "utf-8",
    )
    viewer.window.add_dock_widget(panel := RecipePanel(viewer), name="recipe")
    panel.open_recipe(path)
    settle(panel)
    assert len(panel.inputs) == 2, panel.status.value
    for control, layer in zip(panel.inputs, layers, strict=True):
        control.value = layer
    return panel


def test_a_recipe_uses_the_file_and_gives_no_gray_values_where_an_image_ends(viewer, tmp_path):
    (film,) = viewer.open(from_imagej(tmp_path / "film.tif", 0.5), plugin="napari")
    cells = viewer.add_labels(np.broadcast_to(np.repeat([1, 2], 12), FILM.shape).copy())
    gfp = viewer.add_image(np.full((5, 20, 18), 100, np.uint8))

    def table_of_run():
        click(panel, "run")
        assert "Made" in panel.status.value
        return list(viewer.window.dock_widgets.values())[-1].table

    panel = recipe_panel(viewer, tmp_path, cells, gfp)
    np.testing.assert_array_equal(table_of_run().intensity_mean, [100, np.nan])
    viewer.layers.remove(gfp)
    panel.inputs[1].value = film
    assert table_of_run()["size"].tolist() == [20 * 12 * 0.5**2] * 10


@pytest.mark.filterwarnings("ignore:Non-orthogonal slicing")
def test_a_sheared_layer_has_its_true_volume_and_no_shape(viewer):
    deskew = np.eye(4)
    deskew[:3, 0] = np.sin(np.pi / 6), 0, np.cos(np.pi / 6)
    labels = viewer.add_labels(np.pad(np.ones((10, 10, 10), int), 1), affine=deskew)
    widget = dock(viewer, "measure_objects", labels=labels)
    table = reported(viewer, widget).table
    assert (table["size"].item(), "sphericity" in table) == (pytest.approx(500), False)
    widget.features.value = ["shape"]
    for refusing in (widget, dock(viewer, "distance_transform", image=labels)):
        click(refusing, "apply")
        assert "is sheared" in refusing.status.value
    widget.scope.value = "each slice"
    assert reported(viewer, widget).table["size"].tolist() == [100] * 10


@pytest.mark.parametrize("from_file", [True, False])
def test_a_coarser_level_has_its_own_scale_and_place(viewer, tmp_path, from_file):
    ids = np.zeros((5, 300, 300), np.uint8)
    ids[:4, 20:70, 30:80] = 1
    image = nm.CalibratedImage(ids, "ZYX", dict.fromkeys("ZYX", 0.5), "µm", labels=True)
    nm.write_image(path := tmp_path / "a.ome.zarr", image)
    finest, coarser = read_for_viewing(path)
    (layer,) = file_layers(finest, path if from_file else tmp_path / "gone", coarser)
    result = applied(viewer, dock(viewer, "label", image=viewer.add_layer(layer), level=1))
    assert tuple(result.scale) == (1, 1, 1)
    # The file's labels are samples, and others are taken for means.
    assert tuple(result.translate) == (0 if from_file else 0.25,) * 3
    table = reported(viewer, dock(viewer, "measure_objects", labels=layer, level=1)).table
    assert table["size"].item() == ids.sum() * 0.5**3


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
