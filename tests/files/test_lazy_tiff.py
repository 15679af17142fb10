"""Whole slides, pyramids, and files that do not fit in memory."""

import asyncio
import os
import pickle

import dask.array as da
import numpy as np
import psutil
import pytest
import tifffile
from numpy.testing import assert_array_equal
from zarr.abc.store import RangeByteRequest
from zarr.buffer import default_buffer_prototype

import napari_morphology as nm
from napari_morphology._files.images import read_header, read_levels
from napari_morphology._files.tiff import pixels
from napari_morphology._files.tiff.store import RangedStore

RNG = np.random.default_rng(0)
STACK = RNG.integers(0, 4000, (3, 2, 70, 50), np.uint16)
RGB = RNG.integers(0, 256, (128, 96, 3), np.uint8)
TILES = {"tile": (16, 16), "compression": "zlib", "metadata": None}


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (STACK, {"imagej": True, "byteorder": ">"}),
        (STACK, {"imagej": True, "truncate": True}),
        (STACK, {"ome": True, "compression": "lzw", "rowsperstrip": 8}),
        (STACK, {"tile": (16, 16), "compression": "zstd", "byteorder": ">"}),
        (STACK[0, 0], {"photometric": "miniswhite", "compression": "zlib", "rowsperstrip": 8}),
        (STACK[0] > 2000, {}),
        (RGB, {"tile": (16, 16), "compression": "jpeg"}),
        (RGB.transpose(2, 0, 1), {"photometric": "rgb", "planarconfig": "separate", **TILES}),
        (np.dstack([RGB, np.full((128, 96), 255, np.uint8)]), {"photometric": "rgb"}),
        (RGB[..., 0], {"colormap": np.tile(np.arange(255, -1, -1, dtype="u2") * 257, (3, 1))}),
    ],
)
@pytest.mark.parametrize("page_bytes", [0, 2**26])
def test_lazy_pixels_are_those_read_at_once(tmp_path, monkeypatch, data, options, page_bytes):
    monkeypatch.setattr(pixels, "_CHUNK_SIDE", 32)
    monkeypatch.setattr(pixels, "_PAGE_BYTES", page_bytes)
    tifffile.imwrite(path := tmp_path / "a.tif", data, **options)
    whole, lazy = nm.read_image(path), nm.read_image(path, lazy=True)
    assert (type(whole.data), type(lazy.data), lazy.axes) == (np.ndarray, da.Array, whole.axes)
    assert_array_equal(lazy.data.compute(), whole.data, strict=True)
    sent = pickle.loads(pickle.dumps(lazy.data[1:, 1:][..., ::2]))
    assert_array_equal(sent.compute(), whole.data[1:, 1:][..., ::2], strict=True)
    # Windows lists open files only slowly, but refuses to delete one.
    if not psutil.WINDOWS:
        assert str(path) not in [each.path for each in psutil.Process().open_files()]
    path.unlink()


def test_zarr_may_ask_for_some_rows_of_a_strip(tmp_path):
    tifffile.imwrite(path := tmp_path / "a.tif", STACK[0, 0], compression="zlib", rowsperstrip=8)
    row = STACK[0, 0, 0].nbytes
    with tifffile.imread(path, aszarr=True) as store:
        key = "1.0" if asyncio.run(store.exists(".zarray")) else "c/1/0"
        rows = RangeByteRequest(2 * row, 5 * row)
        part = asyncio.run(RangedStore(store).get(key, default_buffer_prototype(), rows))
    assert part.to_bytes() == STACK[0, 0, 10:13].tobytes()


def write_svs(tiff):
    description = "Aperio Image Library v10\n96x128 |AppMag = 20|MPP = 0.499"
    tiff.write(RGB, description=description, **TILES)
    tiff.write(RGB[::8, ::8], description="Aperio thumbnail", metadata=None)
    tiff.write(RGB[::2, ::2], description="Aperio level", **TILES)


def write_qptiff(tiff):
    size = {"resolution": (1e4 / 0.499,) * 2, "resolutionunit": "CENTIMETER"}
    for step in (1, 8, 2):
        for at, name in enumerate(["DAPI", "CD8", "Ki67"][: 1 if step == 8 else 3]):
            text = f"<PerkinElmer-QPI-ImageDescription><Name>{name}</Name>"
            text += "</PerkinElmer-QPI-ImageDescription>"
            options = {"description": text, "software": "PerkinElmer-QPI", **size, **TILES}
            tiff.write(RGB[::step, ::step, at], **options)


def write_ome_pyramid(tiff):
    tiff.write(RGB, subifds=1, **TILES | {"metadata": {"PhysicalSizeX": 0.499}})
    tiff.write(RGB[::2, ::2], subfiletype=1, **TILES)


@pytest.mark.parametrize(
    ("name", "write", "axes"),
    [
        ("a.svs", write_svs, "YXS"),
        ("a.QPTIFF", write_qptiff, "CYX"),
        ("a.ome.tif", write_ome_pyramid, "YXS"),
    ],
)
def test_a_slide_has_its_pyramid_and_its_pixel_size(tmp_path, name, write, axes):
    with tifffile.TiffWriter(path := tmp_path / name) as tiff:
        write(tiff)
    image, coarser = read_levels(path, lazy=True)
    assert (image.axes, image.unit) == (axes, "µm")
    assert image.spacing == pytest.approx({"Y": 0.499, "X": 0.499})
    assert image.channel_names == (("DAPI", "CD8", "Ki67") if "C" in axes else ())
    for level, step in zip([image.data, *coarser], (1, 2), strict=True):
        colours_last = np.moveaxis(level.compute(), axes.index("C" if "C" in axes else "S"), -1)
        assert_array_equal(colours_last, RGB[::step, ::step])
    assert isinstance(nm.read_image(path).data, np.ndarray) == name.endswith(".tif")


def test_ndpi(tmp_path):
    """A classic header, but 8 bytes for the offset of each directory."""
    size = {"resolution": (1e4 / 0.499,) * 2, "resolutionunit": "CENTIMETER"}
    tags = [(271, "s", 0, "Hamamatsu", True), (65420, "I", 1, 1, True)]
    tifffile.imwrite(path := tmp_path / "a.tif", RGB, extratags=tags, metadata=None, **size)
    content = path.read_bytes()
    count = int.from_bytes(content[8:10], "little")
    directory = content[8 : 10 + 12 * count] + bytes(8 + 4 * count)
    header = content[:4] + len(content).to_bytes(8, "little")
    (tmp_path / "a.ndpi").write_bytes(header + content[12:] + directory)
    image = nm.read_image(tmp_path / "a.ndpi")
    assert_array_equal(image.data.compute(), RGB)
    assert image.spacing == pytest.approx({"Y": 0.499, "X": 0.499})


def test_a_file_too_large_for_memory_is_lazy_and_gives_the_same(tmp_path, monkeypatch):
    nm.write_image(path := tmp_path / "a.tif", nm.CalibratedImage(STACK[:, 0] > 2000, "ZYX"))
    expected = nm.apply(nm.opening, nm.read_image(path)).data
    monkeypatch.setattr("napari_morphology._files.pixels.fits_in_memory", lambda size: False)
    result = nm.apply(nm.opening, nm.read_image(path))
    assert isinstance(result.data, da.Array)
    nm.write_image(path, result)
    assert_array_equal(nm.read_image(path, lazy=False).data, expected, strict=True)


def test_a_lazy_image_never_reads_a_file_that_has_changed(tmp_path):
    tifffile.imwrite(path := tmp_path / "a.tif", STACK)
    image = nm.read_image(path, lazy=True)
    tifffile.imwrite(path, ~STACK)
    os.utime(path, (0, 0))
    with pytest.raises(nm.MorphologyError, match=r"a\.tif.*has changed"):
        image.data.compute()


def test_the_header_needs_no_pixels(tmp_path):
    image = nm.CalibratedImage(STACK, "ZCYX", {"Z": 2, "Y": 1, "X": 1}, "µm", labels=True)
    nm.write_image(path := tmp_path / "a.tif", image)
    with tifffile.TiffFile(path) as tiff, path.open("r+b") as file:
        file.seek(tiff.pages[0].dataoffsets[0])
        file.write(b"no longer Deflate")
    geometry, shape = read_header(path)
    assert (geometry.axes, geometry.spacing, shape) == ("ZCYX", image.spacing, STACK.shape)
    with pytest.raises(nm.MorphologyError, match="cannot be read"):
        nm.read_image(path)
    assert read_header(tmp_path / "a.png") is None
