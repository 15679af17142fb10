"""What the metadata of a TIFF file says is used, and what it does not say is left unknown."""

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal

import napari_morphology as nm

STACK = np.random.default_rng(1).integers(0, 4000, (5, 2, 20, 24), np.uint16)
PLANE = STACK[0, 0]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a.tif"


def from_imagej(path, data=PLANE, resolution=(2, 2), lazy=None, **entries):
    tifffile.imwrite(path, data, imagej=True, resolution=resolution, metadata=entries)
    return nm.read_image(path, lazy=lazy)


def rewrite(path, old, new):
    description = tifffile.tiffcomment(path)
    assert old in description
    tifffile.tiffcomment(path, description.replace(old, new).encode())


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize(
    ("function", "expected"),
    [
        ({"cf": 0, "c0": -32768.0, "c1": 1.0}, np.int16([[-32768, -500, 32767]])),
        ({"cf": 0, "c0": -33792.0, "c1": 1.0}, np.int32([[-33792, -1524, 31743]])),
        ({"cf": 0, "c0": 1.0, "c1": 0.5}, np.float32([[1, 16135, 32768.5]])),
        ({"cf": 0, "c0": 0.0, "c1": 1.0}, np.uint16([[0, 32268, 65535]])),
    ],
)
def test_imagej_stores_signed_and_calibrated_values_as_unsigned(path, function, expected, lazy):
    image = from_imagej(path, np.uint16([[0, 32268, 65535]]), lazy=lazy, vunit="HU", **function)
    assert_array_equal(np.asarray(image.data), expected, strict=True)


@pytest.mark.parametrize(
    ("dots", "unit", "is_scale"),
    [
        *((dots, "inch", True) for dots in (143.7, 301, 10)),
        *((dots, "cm", True) for dots in (118, 59, 1)),
        *((dots, "inch", False) for dots in (72, 95.9866, 300, 1)),
        *((dots, "cm", False) for dots in (28.34, 118.11)),
    ],
)
def test_a_scale_set_in_imagej_may_lie_near_a_printers(path, dots, unit, is_scale):
    image = from_imagej(path, resolution=(dots, dots), unit=unit)
    assert image.spacing == pytest.approx(dict.fromkeys("YX" * is_scale, 1 / dots))


@pytest.mark.parametrize(
    ("units", "axis"), [({"unit": "um", "yunit": "sec"}, "X"), ({"unit": "s", "yunit": "um"}, "Y")]
)
def test_the_time_of_a_kymograph_is_no_length(path, units, axis):
    image = from_imagej(path, **units)
    assert (image.spacing, image.unit) == ({axis: 0.5}, "µm")
    with pytest.raises(nm.MorphologyError, match="no voxel size along"):
        nm.apply(nm.opening, image, nm.disk(1), unit="µm")


def test_imagej_origin_time_step_and_channel_names(path):
    entries = {"axes": "TCYX", "unit": "um", "xorigin": -10, "yorigin": 4, "finterval": 1.5}
    image = from_imagej(path, STACK, tunit="min", Labels=["DAPI", "GFP"] * 5, **entries)
    assert (image.origin, image.time_step) == ({"Y": -2, "X": 5}, 90)
    assert image.channel_names == ("DAPI", "GFP")
    assert image.channel(1).channel_names == ("GFP",)
    assert nm.read_image(path, voxel_size="100nm").origin == {"Y": -2000, "X": 5000}
    assert nm.read_image(path, axes="CZYX").time_step is None
    assert nm.read_image(path, axes="CZYX").channel_names == ()
    assert from_imagej(path, STACK, tunit="frame", **entries).time_step is None


@pytest.mark.parametrize("labels", [["c:1/2 - a", "c:2/2 - a"], ["a", "a"]])
def test_labels_of_planes_that_name_no_channels(path, labels):
    assert from_imagej(path, STACK[0], axes="CYX", Labels=labels).channel_names == ()


def test_an_origin_in_pixels_grows_with_a_stated_voxel_size(path):
    assert from_imagej(path, xorigin=-10).origin == {"Y": 0, "X": 10}
    assert nm.read_image(path, voxel_size=0.25).origin == {"Y": 0, "X": 2.5}


@pytest.mark.parametrize(
    ("times", "step"),
    [
        ({"TimeIncrement": 250, "TimeIncrementUnit": "ms"}, 0.25),
        ({"Plane": {"DeltaT": np.repeat([0, 30.1, 59.9, 90, 120], 2).tolist()}}, 30),
        ({"Plane": {"DeltaT": np.repeat([0, 1, 2, 60, 120], 2).tolist()}}, None),
        ({}, None),
    ],
)
def test_ome_time_step(path, times, step):
    tifffile.imwrite(path, STACK, ome=True, metadata={"axes": "TCYX", **times})
    assert nm.read_image(path).time_step == pytest.approx(step)


@pytest.mark.parametrize(("unit", "origin"), [("mm", {"X": 1500}), ("reference frame", {})])
def test_ome_position_and_channel_names(path, unit, origin):
    planes = {"PositionX": [1.5] * 2, "PositionXUnit": [unit] * 2}
    metadata = {"axes": "CYX", "PhysicalSizeX": 1, "Plane": planes, "Channel": {"Name": ["a", "b"]}}
    tifffile.imwrite(path, STACK[0], ome=True, metadata=metadata)
    image = nm.read_image(path)
    assert (image.origin, image.channel_names) == (origin, ("a", "b"))


@pytest.mark.parametrize(
    ("name", "old", "new", "changed"),
    [
        ("a.ome.tif", 'X="0.5"', 'X="0.25"', {"spacing": {"Z": 2000, "Y": 500, "X": 250}}),
        ("a.tif", "spacing=2.0", "spacing=3", {"spacing": {"Z": 3000, "Y": 500, "X": 500}}),
        ("a.tif", "unit=micron", "unit=nm", {"spacing": {"Z": 2, "Y": 0.5, "X": 0.5}}),
        ("a.tif", "slices=5", "frames=5", {"axes": "TYX", "spacing": {"Y": 500, "X": 500}}),
        ("a.ome.tif", 'Name="DAPI"', 'Name="Hoechst"', {"channel_names": ("Hoechst",)}),
    ],
)
def test_a_correction_to_our_own_file_wins_over_our_tag(tmp_path, name, old, new, changed):
    spacing = {"Z": 2000, "Y": 500, "X": 500}
    image = nm.CalibratedImage(STACK[:, 0], "ZYX", spacing, "nm", True, channel_names=["DAPI"])
    nm.write_image(tmp_path / name, image)
    rewrite(tmp_path / name, old, new)
    back = nm.read_image(tmp_path / name)
    assert vars(back) | {"data": None} == vars(image) | changed | {"data": None}


@pytest.mark.parametrize("edited", [np.uint8(PLANE > 9).T * 255, PLANE.astype(np.uint8)])
def test_our_tag_copied_onto_other_pixels(path, edited):
    nm.write_image(path, nm.CalibratedImage(PLANE > 9, "YX"))
    with tifffile.TiffFile(path) as tiff:
        tag = (65271, "s", 0, tiff.pages[0].tags[65271].value, True)
    tifffile.imwrite(path, edited, extratags=[tag])
    assert_array_equal(nm.read_image(path).data, edited, strict=True)
