import json
import sys

import dask.array as da
import ngff_zarr
import numpy as np
import pytest
import zarr
from numpy.testing import assert_array_equal
from skimage.transform import downscale_local_mean

import napari_morphology as nm
from napari_morphology._core.jobs import Cancelled, Job
from napari_morphology._files.calibrated import CalibratedImage
from napari_morphology._files.ome_zarr import is_ome_zarr, read_pyramid, write_ome_zarr


@pytest.fixture
def path(tmp_path):
    return tmp_path / "image.ome.zarr"


def noise(shape, dtype="uint16"):
    return np.random.default_rng(0).integers(0, 2 if dtype == "bool" else 99, shape).astype(dtype)


@pytest.mark.parametrize(
    ("axes", "dtype"),
    [
        ("X", "int8"),
        ("YX", "bool"),
        ("YXS", "uint8"),
        ("ZCYX", ">u2"),
        ("QQQ", "float16"),
        ("QYX", "uint64"),
        ("TCZYX", "float32"),
    ],
)
def test_an_image_comes_back_as_it_was(path, axes, dtype):
    data = noise((2, 3, 4, 5, 6)[: len(axes)], dtype)
    spacing = {axis: step for axis, step in {"Z": 2.0, "Y": 0.5, "X": 0.25}.items() if axis in axes}
    write_ome_zarr(path, CalibratedImage(data, axes, spacing, "µm" if spacing else None))
    image = nm.read_image(path)
    assert isinstance(image.data, da.Array)
    assert (image.axes, image.spacing, image.unit) == (axes, spacing, "µm" if spacing else None)
    assert image.data.dtype.kind == data.dtype.kind
    assert_array_equal(image.data, data)
    assert list(path.parent.iterdir()) == [path]


def test_the_pyramid_averages_gray_and_waits_for_a_coarse_axis(path):
    data = noise((4, 1032, 20))
    lazy = da.from_array(data, (3, 77, 9))
    write_ome_zarr(path, CalibratedImage(lazy, "ZYX", {"Z": 2, "Y": 1, "X": 1}, "nm"))
    first = np.rint(downscale_local_mean(data, (1, 2, 2)))
    assert_array_equal(zarr.open_array(path / "0"), data)
    assert_array_equal(zarr.open_array(path / "1"), first)
    assert_array_equal(read_pyramid(path)[2].data, np.rint(downscale_local_mean(first, 2)))
    assert read_pyramid(path)[2].spacing == {"Z": 4, "Y": 4, "X": 4}
    assert ngff_zarr.from_ome_zarr(path).images[1].translation == {"z": 0, "y": 0.5, "x": 0.5}
    assert len(read_pyramid(path)) == 4


def test_an_odd_edge_is_averaged_with_itself(path):
    write_ome_zarr(path, CalibratedImage(np.full((3, 301), 7, np.int64), "YX"))
    assert_array_equal(read_pyramid(path)[1].data, np.full((2, 151), 7))


@pytest.mark.parametrize("dtype", ["bool", "int32"])
def test_the_pyramid_of_masks_and_labels_invents_no_value(path, dtype):
    data = noise((1031, 9), dtype)
    write_ome_zarr(path, CalibratedImage(data, "YX", labels=dtype != "bool"))
    coarse = read_pyramid(path)[2]
    assert_array_equal(coarse.data.compute(), data[::4, ::4], strict=True)
    assert coarse.labels == (dtype != "bool")


def test_a_store_of_another_writer_in_mixed_units(path):
    group, data = zarr.open_group(path, zarr_format=2), noise((3, 4, 5))
    group.create_array("s0", data=data, chunks=(2, 2, 2))
    units = {"z": "micrometer", "y": "nanometer", "x": "nanometer"}
    level = {"path": "s0", "coordinateTransformations": [{"type": "scale", "scale": [2, 50, 50]}]}
    axes = [{"name": name, "type": "space", "unit": unit} for name, unit in units.items()]
    group.attrs["multiscales"] = [{"version": "0.4", "axes": axes, "datasets": [level]}]
    group.attrs["image-label"] = {}
    image = nm.read_image(path)
    assert (image.axes, image.unit, image.labels) == ("ZYX", "nm", True)
    assert image.spacing == pytest.approx({"Z": 2000, "Y": 50, "X": 50})
    assert_array_equal(image.data, data)


def test_a_result_may_replace_its_own_source(path):
    data = noise((40, 50))
    write_ome_zarr(path, CalibratedImage(data, "YX"))
    with (job := Job()).running():
        write_ome_zarr(path, CalibratedImage(nm.erosion(nm.read_image(path).data), "YX"))
    assert job.progress == 1
    assert_array_equal(nm.read_image(path).data, nm.erosion(data))


def test_an_interrupted_write_never_looks_complete_and_keeps_the_old_store(path):
    old, job, seen = noise((4, 5)), Job(), []
    write_ome_zarr(path, CalibratedImage(old, "YX"))

    def interrupt(block):
        seen.extend(is_ome_zarr(each) for each in path.parent.iterdir() if each != path)
        job.cancel()
        return block

    lazy = da.ones((2048, 8), chunks=1024).map_blocks(interrupt, meta=np.empty((0, 0)))
    with job.running(), pytest.raises(Cancelled):
        write_ome_zarr(path, CalibratedImage(lazy, "YX"))
    assert set(seen) == {False}
    assert list(path.parent.iterdir()) == [path]
    assert_array_equal(nm.read_image(path).data, old)


def test_another_folder_is_neither_read_nor_replaced(path):
    path.mkdir()
    (path / "zarr.json").write_text(json.dumps(["notes"]))
    with pytest.raises(nm.MorphologyError, match="not replaced"):
        write_ome_zarr(path, CalibratedImage(noise((4, 5)), "YX"))
    with pytest.raises(nm.MorphologyError, match="not an OME-Zarr"):
        nm.read_image(path)
    assert [each.name for each in path.iterdir()] == ["zarr.json"]


def test_a_missing_library_is_named_with_its_install_command(path, monkeypatch):
    monkeypatch.setitem(sys.modules, "ngff_zarr", None)
    with pytest.raises(nm.MorphologyError, match=r"pip install ngff-zarr"):
        write_ome_zarr(path, CalibratedImage(noise((4, 5)), "YX"))


def edit_metadata(store, change):
    document = json.loads((store / "zarr.json").read_text())
    change(document["attributes"]["ome"]["multiscales"][0])
    (store / "zarr.json").write_text(json.dumps(document))


def test_an_axis_that_another_program_renamed_keeps_its_new_name(tmp_path):
    data = np.arange(24, dtype=np.uint8).reshape(2, 3, 4)
    spacing = {"Z": 2, "Y": 0.5, "X": 0.5}
    nm.write_image(store := tmp_path / "a.zarr", nm.CalibratedImage(data, "ZYX", spacing, "µm"))
    edit_metadata(
        store, lambda entry: entry["axes"][0].update(name="t", type="time", unit="second")
    )
    image = nm.read_image(store, lazy=False)
    assert (image.axes, image.time_step, image.spacing) == ("TYX", 2, {"Y": 0.5, "X": 0.5})
    assert image.data.tolist() == data.tolist()


@pytest.mark.parametrize("output", ["physical", {"name": "physical"}])
def test_the_unit_is_that_of_the_system_that_the_levels_lead_to(tmp_path, output):
    image = nm.CalibratedImage(np.ones((3, 4), np.uint8), "YX", {"Y": 0.5, "X": 0.5}, "µm")
    nm.write_image(store := tmp_path / "a.zarr", image)

    def with_two_systems(entry):
        own = entry.pop("axes")
        stage = [axis | {"unit": "millimeter"} for axis in own]
        entry["coordinateSystems"] = [
            {"name": "stage", "axes": stage},
            {"name": "physical", "axes": own},
        ]
        scale = {"type": "scale", "scale": [0.5, 0.5], "output": output}
        entry["datasets"][0]["coordinateTransformations"] = [scale]

    edit_metadata(store, with_two_systems)
    again = nm.read_image(store)
    assert (again.spacing, again.unit) == (image.spacing, "µm")
