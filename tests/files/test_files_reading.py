"""Files as microscopes, Fiji and other programs write them."""

import sys

import imagecodecs
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal
from PIL import Image

import napari_morphology as nm
from napari_morphology._files.units import length_unit

GRAY = np.random.default_rng(0).integers(0, 256, (20, 24), np.uint8)
MASK = GRAY > 150
STACK = np.random.default_rng(1).integers(0, 4000, (5, 2, 20, 24), np.uint16)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "été 1.TIF"


def test_imagej_hyperstack(path):
    metadata = {"axes": "ZCYX", "spacing": 0.4, "unit": "\\u00B5m"}
    tifffile.imwrite(path, STACK, imagej=True, resolution=(10, 5), metadata=metadata)
    image = nm.read_image(path)
    assert_array_equal(image.data, STACK)
    assert (image.axes, image.spacing, image.unit) == ("ZCYX", {"Z": 0.4, "Y": 0.2, "X": 0.1}, "µm")


@pytest.mark.parametrize(
    ("entries", "step"), [({}, 1), ({"spacing": -2.0}, 2), ({"spacing": 300, "zunit": "nm"}, 0.3)]
)
def test_imagej_step_between_slices(path, entries, step):
    metadata = {"axes": "ZYX", "unit": "micron", **entries}
    tifffile.imwrite(path, STACK[:, 0], imagej=True, resolution=(2, 2), metadata=metadata)
    assert nm.read_image(path).spacing == {"Z": step, "Y": 0.5, "X": 0.5}


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1"])
def test_imagej_unit_that_is_not_ascii(path, encoding):
    text = "ImageJ=1.54f\nunit=µm\n".encode(encoding)
    tifffile.imwrite(path, GRAY, description=text, metadata=None, resolution=(4, 4))
    image = nm.read_image(path)
    assert (image.spacing, image.unit) == ({"Y": 0.25, "X": 0.25}, "µm")


@pytest.mark.parametrize(
    "text",
    ["µm", "\u03bcm", "um", "UM", "micron", "Microns", "micrometre", "\\u00B5m", "Âµm", "&#181;m"],
)
def test_spellings_of_micrometre(text):
    assert length_unit(text) == "µm"


@pytest.mark.parametrize(
    ("text", "symbol"),
    [("nanometers", "nm"), ("MM", "mm"), ("inch", "in"), ("pixel", None), ("s", None), ("", None)],
)
def test_other_units(text, symbol):
    assert length_unit(text) == symbol


def test_ome_tiff_with_mixed_units_in_a_bigtiff(path):
    sizes = {"PhysicalSizeX": 0.1, "PhysicalSizeY": 0.1, "PhysicalSizeZ": 250}
    metadata = {"axes": "ZTYX", "PhysicalSizeZUnit": "nm", **sizes}
    tifffile.imwrite(path, STACK, ome=True, bigtiff=True, compression="lzw", metadata=metadata)
    image = nm.read_image(path)
    assert_array_equal(image.data, STACK)
    assert (image.axes, image.spacing) == ("ZTYX", {"Z": 0.25, "Y": 0.1, "X": 0.1})


@pytest.mark.parametrize(
    ("per_unit", "unit", "size"),
    [
        (72, "INCH", None),
        (300, "INCH", None),
        (28.35, "CENTIMETER", None),
        (1, "CENTIMETER", None),
        *((whole, "CENTIMETER", None) for whole in (28, 37, 38, 118)),
        (100, "CENTIMETER", 100),
        (5, "NONE", None),
        (20000, "CENTIMETER", 0.5),
        (25400, "INCH", 1),
    ],
)
def test_resolution_tags(path, per_unit, unit, size):
    tifffile.imwrite(path, GRAY, resolution=(per_unit, per_unit), resolutionunit=unit)
    image = nm.read_image(path)
    assert image.spacing == ({"Y": size, "X": size} if size else {})
    assert image.unit == ("µm" if size else None)


def test_72_dpi_is_no_calibration_after_fiji_saved_it(path):
    tifffile.imwrite(path, GRAY, imagej=True, resolution=(72, 72), metadata={"unit": "inch"})
    assert nm.read_image(path).unit is None


@pytest.mark.parametrize("compression", [None, "group3", "group4", "tiff_ccitt", "tiff_lzw"])
@pytest.mark.parametrize("photometric", [0, 1], ids=["min-is-white", "min-is-black"])
def test_one_bit_tiff_is_true_where_it_is_white(path, compression, photometric):
    Image.fromarray(MASK).save(path, compression=compression, tiffinfo={262: photometric})
    data = nm.read_image(path).data
    assert data.dtype == bool
    assert_array_equal(data.view(np.uint8), MASK)


def test_a_mask_that_tifffile_saved(path):
    tifffile.imwrite(path, MASK)
    assert_array_equal(nm.read_image(path).data, MASK)


def test_min_is_white_is_inverted_except_in_imagej(path):
    tifffile.imwrite(path, GRAY, photometric="miniswhite")
    assert_array_equal(nm.read_image(path).data, 255 - GRAY)
    tifffile.imwrite(
        path, GRAY, photometric="miniswhite", description="ImageJ=1.54f\n", metadata=None
    )
    assert_array_equal(nm.read_image(path).data, GRAY)


@pytest.mark.parametrize("suffix", [".tif", ".png"])
def test_palettes(tmp_path, suffix):
    path, picture = tmp_path / f"palette{suffix}", Image.fromarray(GRAY)
    picture.putpalette([part for index in range(256) for part in (0, index, 0)])
    picture.save(path)
    assert_array_equal(nm.read_image(path).data, GRAY)
    picture.putpalette([255 - index for index in range(256) for _ in "RGB"])
    picture.save(path)
    assert_array_equal(nm.read_image(path).data, 255 - GRAY)


@pytest.mark.parametrize(
    ("data", "axes"),
    [(MASK, "YX"), (GRAY, "YX"), (STACK[0, 0], "YX"), (np.dstack([GRAY, ~GRAY, GRAY]), "YXS")],
)
def test_png(tmp_path, data, axes):
    Image.fromarray(data).save(tmp_path / "a.PNG", dpi=(72, 72))
    image = nm.read_image(tmp_path / "a.PNG")
    assert_array_equal(image.data, data, strict=True)
    assert (image.axes, image.unit) == (axes, None)


def test_png_with_16_bit_colour(tmp_path):
    colours = np.dstack(list(STACK[:3, 0]))
    (tmp_path / "a.png").write_bytes(imagecodecs.png_encode(colours))
    assert_array_equal(nm.read_image(tmp_path / "a.png").data, colours)


def test_gray_that_was_saved_as_rgba_is_one_channel(tmp_path):
    Image.fromarray(GRAY).convert("RGBA").save(tmp_path / "a.png")
    assert_array_equal(nm.read_image(tmp_path / "a.png").channel().data, GRAY)


def test_jpeg(tmp_path):
    Image.fromarray(np.full((16, 16), 90, np.uint8)).save(tmp_path / "a.JPG")
    assert_array_equal(nm.read_image(tmp_path / "a.JPG").data, np.full((16, 16), 90))


@pytest.mark.parametrize(
    ("shape", "axes"), [((9,), "X"), ((8, 9), "YX"), ((7, 8, 9), "QYX"), ((8, 9, 3), "QQQ")]
)
def test_numpy_files_state_no_axes(tmp_path, shape, axes):
    np.save(tmp_path / "a.npy", np.ones(shape))
    np.savez(tmp_path / "a.npz", image=np.ones((7, 8, 9)), voxel_size=2.0)
    assert nm.read_image(tmp_path / "a.npy").axes == axes
    assert nm.read_image(tmp_path / "a.npz", axes="tyx").axes == "TYX"


def test_plain_stacks_state_no_axes(path):
    tifffile.imwrite(path, STACK[:3, 0], photometric="rgb", planarconfig="separate")
    assert nm.read_image(path).axes == "QYX"
    with tifffile.TiffWriter(path) as tiff:
        for page in STACK[:, 0]:
            tiff.write(page)
    image = nm.read_image(path)
    assert image.axes == "QYX"
    assert_array_equal(image.data, STACK[:, 0])
    with pytest.raises(nm.MorphologyError, match="--axes"):
        nm.apply(nm.opening, image)


def test_a_file_of_several_images_needs_a_choice(path):
    with tifffile.TiffWriter(path, ome=True) as tiff:
        tiff.write(GRAY, metadata={"PhysicalSizeX": 1.5})
        tiff.write(~GRAY, metadata={"PhysicalSizeX": 2.5})
    with pytest.raises(nm.MorphologyError, match=r"2 images.*--series"):
        nm.read_image(path)
    image = nm.read_image(path, series=1)
    assert_array_equal(image.data, ~GRAY)
    assert image.spacing == {"Y": 2.5, "X": 2.5}


@pytest.mark.parametrize(
    ("stated", "spacing", "unit"),
    [
        (2, [2, 2, 2], "µm"),
        ((3, 2, 1), [3, 2, 1], "µm"),
        ("3,0.5,.5", [3, 0.5, 0.5], "µm"),
        ("3 x 2 x 1 um", [3, 2, 1], "µm"),
        ("65,65nm", [400, 65, 65], "nm"),
    ],
)
def test_a_stated_voxel_size(path, stated, spacing, unit):
    metadata = {"axes": "ZCYX", "spacing": 0.4, "unit": "um"}
    tifffile.imwrite(path, STACK, imagej=True, metadata=metadata)
    image = nm.read_image(path, voxel_size=stated)
    assert (image.spacing, image.unit) == (dict(zip("ZYX", spacing, strict=True)), unit)


@pytest.mark.parametrize("stated", ["0,5", "-1", "2 s", "", "1,2,3,4", "big"])
def test_a_voxel_size_that_is_none(path, stated):
    tifffile.imwrite(path, GRAY)
    with pytest.raises(nm.MorphologyError, match="voxel size"):
        nm.read_image(path, voxel_size=stated)


@pytest.mark.parametrize("options", [{"imagej": True}, {"ome": True}, {"metadata": None}, {}])
@pytest.mark.parametrize("compression", [None, "zlib"])
def test_a_cut_off_stack_is_never_read_as_a_shorter_one(path, options, compression):
    tifffile.imwrite(path, STACK, compression=compression, **options)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(nm.MorphologyError, match="été 1"):
        nm.read_image(path)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.tif", None, "no such file"),
        ("a.tif", b"", "empty"),
        ("a.tif", b"some text", "cannot be read"),
        ("a.png", b"some text", "cannot be read"),
        ("a.npy", b"some text", "cannot be read"),
        ("a.docx", b"some text", "This type of file cannot be read"),
        ("a.CZI", b"ZISRAW", "pip install pylibCZIrw"),
        ("a.nd2", b"x", "pip install nd2"),
        ("a.lif", b"x", "pip install liffile"),
    ],
)
def test_a_bad_file_is_named_with_its_cause(tmp_path, monkeypatch, name, content, cause):
    for reader in ("pylibCZIrw", "nd2", "liffile"):
        monkeypatch.setitem(sys.modules, reader, None)
    if content is not None:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(nm.MorphologyError, match=f"{name}.*{cause}"):
        nm.read_image(tmp_path / name)


def test_pickles_are_not_loaded(tmp_path):
    np.save(tmp_path / "a.npy", np.array([[{}]], object))
    with pytest.raises(nm.MorphologyError, match=r"pickled Python objects.*TIFF or PNG"):
        nm.read_image(tmp_path / "a.npy")


@pytest.mark.parametrize("lazy", [False, True])
def test_readings(lazy):
    import dask.array as da

    def read(data, reading, labels=False):
        pixels = da.from_array(data, 16) if lazy else data
        image = nm.CalibratedImage(pixels, "YX", labels=labels).read_as(reading)
        assert isinstance(image.data, type(pixels))
        return np.asarray(image.data), image.labels

    ids = np.kron([[0, 3], [7, 70000]], np.ones((16, 16), np.int64))
    for data, reading, flagged, expected, labels in [
        (MASK * np.uint8(255), "auto", False, MASK, False),
        (MASK * np.uint8(255), "objects", False, MASK, False),
        (MASK * np.uint8(5), "auto", True, MASK * np.uint8(5), True),
        (GRAY, "auto", False, GRAY, False),
        (ids, "binary", True, ids > 0, False),
        (ids, "gray", True, ids, False),
        (ids.astype(np.float32), "labels", False, ids, True),
        (ids.astype(np.float32), "objects", False, ids, True),
    ]:
        result = read(data, reading, flagged)
        assert_array_equal(result[0], expected, strict=True)
        assert result[1] is labels
    with pytest.raises(nm.MorphologyError, match="gray values"):
        read(np.tile(GRAY, (2, 2)), "objects")
