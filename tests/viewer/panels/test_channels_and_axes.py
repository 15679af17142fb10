"""A channel for each input, and what a widget says about axes that it cannot use."""

import numpy as np
import pytest
from qtpy.QtWidgets import QApplication
from viewer_tools import applied, click, dock, live_layer, reported

import napari_morphology as nm
from napari_morphology._viewer.execution.request import Request
from napari_morphology._viewer.provenance.origins import HISTORY
from napari_morphology._viewer.provenance.recording import record


def cells(axes):
    """Two nuclei in channel 0, and between them a wall at x = 20 in channel 1."""
    data = np.zeros((2, 3, 70, 70), np.uint8)
    data[0, :, 30:36, 4:10] = data[0, :, 30:36, 60:66] = 200
    data[1, :, :, 20] = 90
    return {"CYX": data[:, 0], "ZCYX": data.swapaxes(0, 1).copy()}[axes]


@pytest.mark.parametrize("axes", ["CYX", "ZCYX"])
def test_nuclei_in_one_channel_seed_the_membranes_in_another(viewer, axes):
    image = viewer.add_image(cells(axes), axis_labels=list(axes))
    mask = applied(viewer, dock(viewer, "threshold", image=image, image_channel=0))
    assert mask.data.shape == {"CYX": (70, 70), "ZCYX": (3, 1, 70, 70)}[axes]
    widget = dock(viewer, "watershed", image=image, image_channel=1, markers=mask)
    shown = live_layer(viewer, widget).data
    regions = applied(viewer, widget)
    np.testing.assert_array_equal(shown, regions.data)
    assert (regions.data[..., :20] == 1).all()
    assert (regions.data[..., 21:] == 2).all()
    assert tuple(regions.translate) == {"CYX": (0, 0), "ZCYX": (0, 1, 0, 0)}[axes]

    view = reported(
        viewer,
        dock(viewer, "measure_objects", labels=regions, intensity=image, intensity_channel=0),
    )
    assert view.table["intensity_sum"].tolist() == [36 * 200 * (3 if "Z" in axes else 1)] * 2
    assert view.table.filter(regex=r"^axis_\d").columns.empty

    recipe = record(regions.metadata[HISTORY]).recipe
    assert len(recipe.inputs) == 1
    again = recipe.run(nm.CalibratedImage(cells(axes), axes))["watershed"]
    np.testing.assert_array_equal(again.data, np.squeeze(regions.data))


def test_a_colour_of_rgb_is_a_channel_too(viewer):
    rgb = np.random.default_rng(0).integers(0, 255, (9, 12, 3), np.uint8)
    image = viewer.add_image(rgb, rgb=True)
    result = applied(viewer, dock(viewer, "erosion", image=image, image_channel=2))
    np.testing.assert_array_equal(result.data, nm.erosion(rgb[..., 2]))


def test_axes_that_are_named_otherwise_in_a_later_widget_mean_the_same_in_the_recipe(viewer):
    data = np.random.default_rng(0).integers(0, 255, (5, 9, 12), np.uint8)
    first = applied(viewer, dock(viewer, "erosion", image=viewer.add_image(data), axes="TYX"))
    second = applied(viewer, dock(viewer, "dilation", image=first, axes="ZYX"))
    recording = record(second.metadata[HISTORY])
    again = recording.recipe.run(*recording.images.values())["dilation"].data
    np.testing.assert_array_equal(again, nm.dilation(nm.erosion(data, axes=(1, 2))))


def test_two_axes_called_z_get_a_sentence(viewer):
    image = viewer.add_image(np.zeros((5, 5, 9, 9), np.uint8))
    widget = dock(viewer, "opening", image=image, axes="ZZYX")
    click(widget, "apply")
    assert "at most once" in widget.status.value


def test_a_step_along_z_is_never_invented(viewer):
    image = viewer.add_image(np.ones((5, 9, 9), np.uint8), scale=(1, 0.5, 0.5))
    image.units = ("pixel", "µm", "µm")
    widget = dock(viewer, "erosion", image=image, footprint=nm.disk(1))
    click(widget, "apply")
    assert "no voxel size along Z. Give the voxel size with 'voxel size'" in widget.status.value


def test_the_traceback_of_an_unforeseen_error_can_be_copied(viewer, monkeypatch):
    def broken(self):
        raise KeyError("gone")

    monkeypatch.setattr(Request, "load", broken)
    widget = dock(viewer, "erosion", image=viewer.add_image(np.eye(5)))
    click(widget, "apply")
    assert "failed unexpectedly (KeyError" in widget.status.value
    widget._copy_report.click()
    assert "in broken" in QApplication.clipboard().text()
