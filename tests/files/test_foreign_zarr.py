"""Stores as the OME-Zarr specification describes them, and ours held against its schemas."""

import json
import re

import ngff_zarr
import numcodecs
import numpy as np
import pytest
import zarr
from numpy.testing import assert_array_equal
from zarr.core import codec_pipeline

import napari_morphology as nm
from napari_morphology._files.contents import images_within
from napari_morphology._files.images import is_store
from napari_morphology._files.ome_zarr import read_pyramid

DATA = np.random.default_rng(0).integers(0, 999, (3, 4, 5), np.uint16)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a.zarr"


def group(path, **attributes):
    return zarr.open_group(path, zarr_format=2, attributes=attributes)


def transformations(**steps):
    return {"coordinateTransformations": [{"type": k, k: values} for k, values in steps.items()]}


def store(path, data=DATA, axes=None, level=None, outer=None, codec="auto", **attributes):
    axes = axes or [{"name": name, "type": "space", "unit": "micrometer"} for name in "zyx"]
    datasets = [{"path": "0", **(level or transformations(scale=[1, 1, 1]))}]
    entry = {"version": "0.4", "axes": axes, "datasets": datasets, **(outer or {})}
    root = group(path, multiscales=[entry], **attributes)
    root.create_array("0", data=data, chunks=(2, 2, 2), compressors=codec)


@pytest.mark.parametrize("codec", ["zlib", "lz4", "bz2", "gzip", "zstd", "blosc", None])
def test_the_codecs_of_zarr_2(path, codec):
    store(path, DATA.astype(">u2"), codec=codec and numcodecs.get_codec({"id": codec}))
    assert_array_equal(nm.read_image(path).data.compute(), DATA, strict=True)


def test_the_transformation_of_the_pyramid_follows_that_of_the_level(path):
    level = transformations(scale=[1, 2, 2], translation=[0, 10, 20])
    store(path, level=level, outer=transformations(scale=[2, 0.25, 0.25], translation=[7, 0, 100]))
    image = nm.read_image(path)
    assert image.spacing == {"Z": 2, "Y": 0.5, "X": 0.5}
    assert image.origin == {"Z": 7, "Y": 2.5, "X": 105}


@pytest.mark.parametrize(("unit", "step"), [("minute", 30), ("millisecond", 5e-4), (None, None)])
def test_axes_are_known_by_their_type(path, unit, step):
    space = [{"name": name, "type": "space", "unit": "nanometer"} for name in ("row", "column")]
    axes = [{"name": "frame", "type": "time", "unit": unit}, *space]
    store(path, axes=axes, level=transformations(scale=[0.5, 2, 3]))
    image = nm.read_image(path)
    assert (image.axes, image.spacing, image.time_step) == ("TYX", {"Y": 2, "X": 3}, step)


def test_names_of_channels_in_version_0_3(path):
    names = {"channels": [{"label": name} for name in "abc"]}
    store(path, axes=list("cyx"), level={"path": "0"}, omero=names)
    image = nm.read_image(path)
    assert (image.axes, image.spacing, image.channel_names) == ("CYX", {}, tuple("abc"))


@pytest.mark.parametrize("version", ["0.4", "0.5", "0.6"])
def test_each_version_as_ngff_zarr_writes_it(path, version):
    scale, shift = {"z": 2, "y": 0.5, "x": 0.25}, {"z": 1, "y": 2, "x": 3}
    units = dict.fromkeys("zyx", "micrometer")
    image = ngff_zarr.to_ngff_image(DATA, tuple("zyx"), scale, shift, axes_units=units)
    ngff_zarr.to_ome_zarr(path, ngff_zarr.to_multiscales(image, []), version=version)
    back = nm.read_image(path)
    assert_array_equal(back.data, DATA)
    assert (back.spacing, back.origin) == ({"Z": 2, "Y": 0.5, "X": 0.25}, {"Z": 1, "Y": 2, "X": 3})


@pytest.mark.parametrize("listed", [False, True])
def test_bioformats2raw(path, listed):
    group(path, **{"bioformats2raw.layout": 3})
    group(path / "OME", **({"series": ["0"]} if listed else {}))
    store(path / "0")
    assert_array_equal(nm.read_image(path).data, DATA)
    assert [(each.name, each.columns) for each in images_within(path)] == [("a", {})]
    for at in range(1, 11):
        store(path / str(at), DATA + at)
    if listed:
        group(path / "OME").attrs["series"] = [str(at) for at in range(11)]
    with pytest.raises(nm.MorphologyError, match=r"11 images.*--series"):
        nm.read_image(path)
    assert_array_equal(nm.read_image(path, series=10).data, DATA + 10)
    last = images_within(path)[10]
    assert (last.name, last.columns) == ("a_series10", {"series": 10})
    assert_array_equal(nm.read_image(last.path, series=last.series).data, DATA + 10)
    with pytest.raises(nm.MorphologyError, match="not replaced"):
        nm.write_image(path, nm.CalibratedImage(DATA, "ZYX"))


def test_a_plate_gives_each_field_with_its_well(path):
    group(path, plate={"wells": [{"path": well} for well in ("A/1", "B/12", "C/3")]})
    for at, well in enumerate(("A/1", "B/12")):
        group(path / well, well={"images": [{"path": "0"}, {"path": "1"}]})
        for field in range(2):
            store(path / well / str(field), DATA + 2 * at + field)
    *fields, lost = images_within(path)
    assert [each.name for each in fields] == ["a_A1_0", "a_A1_1", "a_B12_0", "a_B12_1"]
    assert fields[3].columns == {"well": "B12", "field": "1"}
    for at, each in enumerate(fields):
        assert_array_equal(nm.read_image(each.path, series=each.series).data, DATA + at)
        assert_array_equal(nm.read_image(path, series=at).data, DATA + at)
        assert images_within(each.path) == [each]
    assert images_within(path / "A" / "1") == fields[:2]
    assert lost.columns["well"] == "C3"
    with pytest.raises(nm.MorphologyError, match="no such file"):
        nm.read_image(lost.path)


PIPELINES = [name for name in vars(codec_pipeline) if re.fullmatch(r"\w+CodecPipeline", name)]


@pytest.mark.parametrize("pipeline", PIPELINES)
@pytest.mark.parametrize("length", [0, -3])
@pytest.mark.parametrize("codec", ["blosc", "zlib", "zstd", None, "ours"])
def test_a_cut_chunk_is_refused(path, codec, length, pipeline):
    if codec == "ours":
        nm.write_image(path, nm.CalibratedImage(DATA, "ZYX"))
    else:
        store(path, codec=codec and numcodecs.get_codec({"id": codec}))
    chunk = path / "0" / ("c/0/0/0" if codec == "ours" else "0.0.0")
    chunk.write_bytes(chunk.read_bytes()[:length])
    with (
        zarr.config.set({"codec_pipeline.path": f"{codec_pipeline.__name__}.{pipeline}"}),
        pytest.raises(nm.MorphologyError, match=r"a\.zarr.*(cannot be read|is cut off)"),
    ):
        nm.read_image(path, lazy=False)


def test_a_lost_array_is_refused(path):
    store(path)
    (path / "0" / ".zarray").unlink()
    with pytest.raises(nm.MorphologyError, match="damaged or incomplete"):
        nm.read_image(path)


def test_a_folder_of_results_with_a_stray_zarr_json_is_no_store(tmp_path):
    zarr.open_group(tmp_path)
    assert not is_store(tmp_path)


@pytest.mark.parametrize("unit", ["µm", None])
def test_an_unknown_step_along_z_stays_unknown_at_every_level(path, unit):
    image = nm.CalibratedImage(np.ones((4, 1100, 4), "u1"), "ZYX", {"Y": 0.5, "X": 0.5}, unit)
    nm.write_image(path, image)
    assert [read_pyramid(path)[level].spacing for level in (0, 2)] == [
        {"Y": 0.5, "X": 0.5},
        {"Y": 2, "X": 2},
    ]


@pytest.mark.parametrize("kind", ["gray", "labels", "mask"])
def test_what_we_write_follows_the_schemas(path, kind):
    data = DATA > 500 if kind == "mask" else DATA
    image = nm.CalibratedImage(data, "CYX", labels=kind == "labels", channel_names=["a", "b", "c"])
    nm.write_image(path, image)
    attributes = json.loads((path / "zarr.json").read_text())["attributes"]
    ngff_zarr.validate(attributes, "0.5", "image")
    if kind == "gray":
        channels = ngff_zarr.from_ome_zarr(path).metadata.omero.channels
        assert [(c.label, c.window.end) for c in channels] == [
            *zip("abc", DATA.max((1, 2)), strict=True)
        ]
        assert "image-label" not in attributes["ome"]
    else:
        ngff_zarr.validate(attributes, "0.5", "label")
    back = nm.read_image(path)
    assert (back.labels, back.channel_names) == (kind == "labels", ("a", "b", "c"))
