import numpy as np
import pytest
from numpy.testing import assert_array_equal
from viewer_tools import click

import napari_morphology as nm
from napari_morphology._viewer.panels.index import show_panel

PIXELS = np.random.default_rng(0).integers(1, 999, (20, 30), np.uint16)
PLUGIN = "napari-morphology"


@pytest.mark.parametrize(
    ("name", "files"),
    [
        ("a.tif", ["a.tif", "a_small.tif", "a_cells_2.tif"]),
        ("a.ome.zarr", ["a.ome.zarr", "a_small.ome.zarr", "a.ome.zarr/labels/cells"]),
    ],
)
def test_all_layers_that_are_offered_are_written(viewer, tmp_path, name, files):
    viewer.add_labels(PIXELS // 100, name="cells")
    viewer.add_image(PIXELS, name="image")
    viewer.add_image(PIXELS[:5], name="small")
    (tmp_path / "a_cells.tif").write_text("someone's")
    written = viewer.layers.save(str(tmp_path / name), plugin=PLUGIN)
    assert written == [str(tmp_path / each) for each in files]
    for path, expected in zip(written, (PIXELS, PIXELS[:5], PIXELS // 100), strict=True):
        assert_array_equal(nm.read_image(path).data, expected)
    assert (tmp_path / "a_cells.tif").read_text() == "someone's"


def test_an_error_reaches_the_script(viewer, tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(OSError, match="cannot be written"):
        viewer.add_image(PIXELS).save(str(tmp_path / "file/a.tif"), plugin=PLUGIN)


def test_a_store_that_a_layer_reads_is_not_replaced_but_takes_labels(viewer, tmp_path):
    path = tmp_path / "a.ome.zarr"
    nm.write_image(path, nm.CalibratedImage(PIXELS, "YX"))
    layer = viewer.add_image(nm.read_image(path).data, metadata={f"{PLUGIN} file": str(path)})
    with pytest.raises(OSError, match=r"is read from a\.ome\.zarr"):
        layer.save(str(path), plugin=PLUGIN)
    with pytest.raises(nm.MorphologyError, match=r"is read from a\.ome\.zarr"):
        nm.write_image(path, nm.CalibratedImage(PIXELS + 1, "YX"))
    viewer.add_labels(PIXELS // 100, name="cells")
    click(show_panel(viewer, "Save to OME-Zarr"), "save")
    assert_array_equal(nm.read_image(path / "labels/cells").data, PIXELS // 100)
    assert_array_equal(layer.data, PIXELS)
