"""File > Save and File > Open with the formats of other programs."""

import json

import npe2
import numpy as np
import pytest
import shapely
import trimesh
from napari.layers import Labels
from viewer_tools import applied, dock

from napari_morphology._viewer.panels.surfaces import SurfacePanel

PLUGIN = "napari-morphology"


@pytest.fixture(autouse=True)
def folder(viewer, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def bars():
    labels = np.zeros((7, 12, 30), np.int32)
    labels[1:6, 1:6], labels[2:5, 8:11, 4:26] = 4, 9
    return labels


@pytest.mark.parametrize("name", ["a.zip", "a.geojson"])
def test_outlines_are_saved_and_open_as_the_same_labels(viewer, name):
    viewer.add_labels(bars(), scale=(2, 0.5, 0.5), units="µm").save(name)
    viewer.layers.clear()
    (layer,) = viewer.open(name, plugin=PLUGIN)
    assert isinstance(layer, Labels)
    np.testing.assert_array_equal(layer.data, bars())
    assert layer.scale.tolist() == [2, 0.5, 0.5]


def test_outlines_of_another_program_lie_on_the_selected_image(viewer, tmp_path):
    image = viewer.add_image(np.zeros((20, 30, 3)), rgb=True, scale=(3, 3), translate=(5, 7))
    viewer.add_image(np.zeros((4, 4)))
    viewer.layers.selection.active = image
    (tmp_path / "a.geojson").write_text(
        json.dumps(shapely.geometry.mapping(shapely.box(2, 1, 6, 3)))
    )
    (layer,) = viewer.open("a.geojson", plugin=PLUGIN)
    assert (layer.data.shape, layer.data[1:3, 2:6].sum(), layer.data.sum()) == ((20, 30), 8, 8)
    np.testing.assert_array_equal(layer.extent.world, image.extent.world)


def test_a_skeleton_finds_the_radii_in_the_layer_that_it_was_made_from(viewer):
    mask = applied(
        viewer, dock(viewer, "threshold", image=viewer.add_image(bars()[3] * 1.0), value=1)
    )
    lines = applied(viewer, dock(viewer, "skeletonize", image=mask))
    applied(viewer, dock(viewer, "prune", image=lines)).save("a.swc")
    y, radius = np.loadtxt("a.swc").T[[3, 5]]
    assert [np.median(radius[y == row]) for row in (3, 9)] == [2.5, 1.5]


def test_a_surface_layer_lies_on_its_labels_and_saves_as_their_mesh(viewer):
    labels = viewer.add_labels(bars(), scale=(2, 0.5, 0.5), translate=(0, 10, 0), units="µm")
    viewer.window.add_dock_widget(panel := SurfacePanel(viewer))
    surface = applied(viewer, panel)
    np.testing.assert_allclose(
        surface.extent.world, [[1, 10.25, -0.25], [11, 15.25, 14.75]], atol=0.01
    )
    assert set(surface.vertex_values) == {4, 9}
    surface.save("surface.ply"), labels.save("labels.ply")
    first, second = (trimesh.load(f"{name}.ply") for name in ("surface", "labels"))
    np.testing.assert_allclose(first.triangles, second.triangles, atol=1e-5)

    film = viewer.add_labels(np.stack([bars(), bars() == 9]), axis_labels=tuple("TZYX"))
    panel.objects.value = film
    surface = applied(viewer, panel)
    assert set(zip(surface.vertices[:, 0], surface.vertex_values, strict=True)) == {
        (0, 4),
        (0, 9),
        (1, 1),
    }
    with pytest.raises(OSError, match="2 time points"):
        film.save("film.ply")


def test_these_formats_are_offered_only_for_what_they_hold():
    def offered(*types):
        return [
            e.display_name for e in npe2.PluginManager.instance().iter_compatible_writers(types)
        ]

    assert "ImageJ ROI set" in offered("labels")[1:]
    assert not {"ImageJ ROI set", "SWC skeleton"} & set(offered("image", "labels"))
