"""A TIFF file that lost its end, a plane or a sibling is refused, or gives all that it gave."""

import logging

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal

import napari_morphology as nm
from napari_morphology._files.contents import images_within

STACK = np.random.default_rng(0).integers(0, 256, (3, 16, 18), np.uint8)
IMAGEJ = {"imagej": True, "resolution": (2, 2), "metadata": {"axes": "ZYX", "unit": "um"}}
OME = {"ome": True, "metadata": {"axes": "ZYX", "PhysicalSizeX": 0.5}}


@pytest.mark.parametrize(
    "options",
    [
        IMAGEJ,
        IMAGEJ | {"truncate": True},
        OME,
        OME | {"compression": "lzw", "bigtiff": True, "byteorder": ">"},
        {"compression": "jpeg"},
        {"compression": "zlib", "tile": (16, 16), "metadata": None},
        {"rowsperstrip": 5, "metadata": None},
    ],
)
def test_a_cut_anywhere_never_changes_what_is_read(tmp_path, options):
    path = tmp_path / "a.tif"
    tifffile.imwrite(path, STACK, photometric="minisblack", **options)
    whole, content, refusals = nm.read_image(path), path.read_bytes(), []
    for length in range(len(content) - 1, 8, -13):
        path.write_bytes(content[:length])
        try:
            image = nm.read_image(path, lazy=length % 2 == 0)
        except nm.MorphologyError as error:
            refusals.append(str(error))
        else:
            assert_array_equal(np.asarray(image.data), whole.data, strict=True)
            assert (image.axes, image.spacing) == (whole.axes, whole.spacing)
    assert len(refusals) > len(content) / 13 * 0.9
    assert [each for each in refusals if "damaged or incomplete" not in each] == []


def test_a_lost_last_byte_is_found_with_logging_switched_off(tmp_path):
    tifffile.imwrite(path := tmp_path / "a.tif", STACK[0], compression="lzw")
    path.write_bytes(path.read_bytes()[:-1])
    logging.disable()
    try:
        with pytest.raises(nm.MorphologyError, match="damaged or incomplete"):
            nm.read_image(path)
    finally:
        logging.disable(logging.NOTSET)


@pytest.mark.parametrize("compression", [None, "zlib"])
@pytest.mark.parametrize(
    ("options", "stated", "more"),
    [
        (IMAGEJ, "images=3\nslices=3", "images=9\nslices=9"),
        (OME, 'SizeZ="3"', 'SizeZ="9"'),
        ({}, "[3,", "[9,"),
    ],
)
def test_fewer_planes_than_described(tmp_path, options, stated, more, compression):
    path = tmp_path / "a.tif"
    tifffile.imwrite(path, STACK, photometric="minisblack", compression=compression, **options)
    tifffile.tiffcomment(path, tifffile.tiffcomment(path).replace(stated, more))
    with pytest.raises(nm.MorphologyError, match="damaged or incomplete"):
        nm.read_image(path)


def test_a_vendor_tag_that_points_nowhere_is_no_damage(tmp_path):
    path = tmp_path / "a.tif"
    tifffile.imwrite(path, STACK[0], extratags=[(40000, "s", 0, "some notes", True)])
    with tifffile.TiffFile(path) as tiff:
        entry = tiff.pages[0].tags[40000].offset
    with path.open("r+b") as file:
        file.seek(entry + 8)
        file.write(b"\x7f\x7f\x7f\x7f")
    assert_array_equal(nm.read_image(path).data, STACK[0])


def write_positions(folder, planes, holder=None):
    """One file for each position. All hold the XML, unless they point to `holder` for it."""
    images = "".join(
        f'<Image ID="Image:{at}"><Pixels DimensionOrder="XYZCT" Type="uint8" SizeX="18" SizeY="16" '
        f'SizeZ="{planes}" SizeC="1" SizeT="1" PhysicalSizeX="{at + 1}"><TiffData IFD="0" '
        f'PlaneCount="{planes}"><UUID FileName="s{at}.ome.tif">urn:uuid:{at}</UUID></TiffData>'
        "</Pixels></Image>"
        for at in range(3)
    )

    def xml(uuid, content):
        space = "http://www.openmicroscopy.org/Schemas/OME/2016-06"
        return f'<?xml version="1.0"?><OME xmlns="{space}" UUID="urn:uuid:{uuid}">{content}</OME>'

    (folder / "set.companion.ome").write_text(xml(9, images))
    for at in range(3):
        name = f"s{at}.ome.tif"
        content = images if holder in (None, name) else f'<BinaryOnly MetadataFile="{holder}"/>'
        options = {"metadata": None, "ome": False, "photometric": "minisblack"}
        tifffile.imwrite(
            folder / name, STACK[:planes] + at, description=xml(at, content), **options
        )


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("holder", [None, "s0.ome.tif", "set.companion.ome"])
@pytest.mark.parametrize("planes", [1, 3])
def test_positions_in_sibling_files(tmp_path, planes, holder, lazy):
    write_positions(tmp_path, planes, holder)
    for opened, at in np.ndindex(3, 3):
        image = nm.read_image(tmp_path / f"s{opened}.ome.tif", series=at, lazy=lazy)
        assert_array_equal(np.asarray(image.data), STACK[:planes].squeeze() + at)
        assert image.spacing["X"] == at + 1
    keys = [[each.key for each in images_within(tmp_path / f"s{at}.ome.tif")] for at in range(3)]
    assert keys[0] == keys[1] == keys[2]
    assert len(set(keys[0])) == 3


def test_a_sibling_that_is_lost_or_cut(tmp_path):
    write_positions(tmp_path, 1)
    sibling = tmp_path / "s1.ome.tif"
    sibling.write_bytes(sibling.read_bytes()[:-1])
    with pytest.raises(nm.MorphologyError, match=r"incomplete \(s1.ome.tif has"):
        nm.read_image(tmp_path / "s0.ome.tif", series=1)
    sibling.unlink()
    with pytest.raises(nm.MorphologyError, match=r"s1\.ome\.tif is missing"):
        nm.read_image(tmp_path / "s0.ome.tif", series=1)
