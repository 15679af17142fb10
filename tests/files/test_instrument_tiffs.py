"""TIFF files as cameras, Micro-Manager, MetaMorph and electron microscopes write them."""

import json
import struct
from pathlib import Path

import dask.array as da
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal

import napari_morphology as nm
from napari_morphology._files.contents import images_within
from napari_morphology._files.locks import take_lock
from napari_morphology._work.document import Entry, Reference
from napari_morphology._work.references import checksum, referred_levels

PLANES = np.random.default_rng(0).integers(1, 4000, (3, 2, 8, 10), np.uint16)
both_ways = pytest.mark.parametrize("lazy", [None, True])


def read_plane(folder, **options):
    tifffile.imwrite(folder / "a.tif", PLANES[0, 0], metadata=None, **options)
    return nm.read_image(folder / "a.tif")


@pytest.mark.parametrize(
    ("dots", "unit", "size"),
    [
        (0.01, "cm", None),
        (2, "cm", None),
        (4, "mm", None),
        (2**32 - 1, "cm", None),
        (2e4, "cm", 0.5),
    ],
)
def test_a_resolution_tag_counts_only_where_a_microscope_could_mean_it(tmp_path, dots, unit, size):
    image = read_plane(tmp_path, resolution=(dots, dots), resolutionunit={"cm": 3, "mm": 4}[unit])
    assert image.spacing.get("X") == size


@pytest.mark.parametrize("unit", ["AU", "au", "pc", "ly"])
def test_arbitrary_units_are_no_length(tmp_path, unit):
    image = read_plane(tmp_path, resolution=(2, 2), description=f"ImageJ=1.54\nunit={unit}\n")
    assert (image.spacing, image.unit) == ({}, None)


@pytest.mark.parametrize(("state", "spacing"), [("on", {"Y": 1.3672, "X": 1.3672}), ("off", {})])
def test_metaxpress(tmp_path, state, spacing):
    entries = [
        ("spatial-calibration-state", "bool", state),
        ("spatial-calibration-x", "float", 1.3672),
        ("spatial-calibration-y", "float", 1.3672),
        ("spatial-calibration-units", "string", "um"),
        ("_IllumSetting_", "string", "DAPI"),
    ]
    plane = "".join('<prop id="{}" type="{}" value="{}"/>'.format(*each) for each in entries)
    text = f"<MetaData><PlaneInfo>{plane}</PlaneInfo></MetaData>"
    image = read_plane(tmp_path, description=text, software="MetaSeries")
    assert (image.spacing, image.channel_names) == (spacing, ("DAPI",))


@pytest.mark.parametrize(
    ("code", "text", "size"),
    [
        (34682, "[Scan]\r\nPixelWidth=2.5e-009\r\nPixelHeight=2.5e-009\r\n", 2.5),
        (34118, "0\r\nAP_IMAGE_PIXEL_SIZE\r\nImage Pixel Size = 1.25 \xb5m\r\n", 1250),
        (34118, "0\r\nAP_PIXEL_SIZE\r\nPixel Size = 10 nm\r\n", 1024),
    ],
)
def test_electron_microscopes(tmp_path, code, text, size):
    image = read_plane(tmp_path, extratags=[(code, "s", 0, text.encode("cp1252"), True)])
    assert (image.spacing, image.unit) == ({"Y": size, "X": size}, "nm")


def directory(offset, extra=()):
    """The tags of a plane of `PLANES` whose pixels start at `offset`, and no further directory."""
    tags = [(256, 4, 1, 10), (257, 4, 1, 8), (258, 3, 1, 16), (259, 3, 1, 1), (262, 3, 1, 1)]
    tags += [(273, 4, 1, offset), (277, 3, 1, 1), (278, 4, 1, 8), (279, 4, 1, 160), *extra]
    return (
        struct.pack("<H", len(tags)) + b"".join(struct.pack("<HHII", *t) for t in tags) + bytes(4)
    )


@pytest.mark.parametrize(("depth", "axes", "more"), [(2, "ZYX", {"Z": 0.5}), (0, "TYX", {})])
def test_metamorph_stk(tmp_path, depth, axes, more):
    values = struct.pack("<II", 13, 20) + struct.pack("<I", 3) + b"um\0\0"
    first = struct.pack("<8I", 3, 1, 4, 8, 5, 8, 6, 16)
    second = b"".join(struct.pack("<6I", depth, 4, *(2456827, 1500 * t) * 2) for t in range(3))
    head = values + first + second
    tags = directory(8 + len(head), [(33628, 4, 4, 24), (33629, 5, 3, 56)])
    body = head + PLANES[:, 0].tobytes()
    (tmp_path / "a.stk").write_bytes(b"II*\0" + struct.pack("<I", 8 + len(body)) + body + tags)
    image = nm.read_image(tmp_path / "a.stk")
    assert_array_equal(image.data, PLANES[:, 0])
    assert (image.axes, image.spacing) == (axes, {"Y": 0.65, "X": 0.65} | more)
    assert image.time_step == (None if depth else 1.5)


def with_planes(start, planes):
    """Directories and pixels as Micro-Manager lays them out, and the place of each directory."""
    places = [start + 322 * at for at in range(len(planes))]
    tags = [directory(at + 162, [(51123, 2, 6, at + 156)]) for at in places]
    parts = [each.ljust(156, b"\0") + b"{   }\0" for each in tags]
    return b"".join(a + b.tobytes() for a, b in zip(parts, planes, strict=True)), places


def write_mmstack(path, taken):
    """`PLANES` as times and positions, of which those listed were `taken`."""
    summary = {"MicroManagerVersion": "2", "Frames": 3, "Positions": 2, "PixelSize_um": 0.5}
    text = json.dumps(summary).encode()
    planes, places = with_planes(40 + len(text), [PLANES[at] for at in taken])
    index = [struct.pack("<5I", 0, 0, *at, place) for at, place in zip(taken, places, strict=True)]
    head = places[0], 54773648, places[0] + len(planes), 0, 0, 0, 0, 2355492, len(text)
    tail = struct.pack("<II", 3453623, len(taken)) + b"".join(index)
    path.write_bytes(b"II*\0" + struct.pack("<9I", *head) + text + planes + tail)


@both_ways
def test_each_position_of_micro_manager_is_a_series(tmp_path, lazy):
    write_mmstack(path := tmp_path / "a_MMStack.tif", list(np.ndindex(3, 2)))
    assert len({each.key for each in images_within(path)}) == 2
    for position in range(2):
        image = nm.read_image(path, series=position, lazy=lazy)
        assert_array_equal(np.asarray(image.data), PLANES[:, position])
        assert (image.axes, image.spacing) == ("TYX", {"Y": 0.5, "X": 0.5})


def test_a_film_of_micro_manager_that_was_stopped_has_the_frames_that_it_took(tmp_path):
    write_mmstack(path := tmp_path / "a_MMStack.tif", list(np.ndindex(3, 2))[:-1])
    assert_array_equal(nm.read_image(path, series=0).data, PLANES[:, 0])
    with pytest.warns(nm.MorphologyWarning, match="after 2 of 3 frames"):
        assert_array_equal(nm.read_image(path, series=1).data, PLANES[:2, 1])


@pytest.mark.parametrize("lazy", [False, True])
def test_saved_work_that_has_all_positions_in_one_layer_still_finds_them(tmp_path, lazy):
    write_mmstack(path := tmp_path / "a_MMStack.tif", list(np.ndindex(3, 2)))
    total = checksum(da.from_array(PLANES) if lazy else PLANES)
    old = Reference(path=path.name, absolute_path=str(path), series=0, lazy=lazy, checksum=total)
    (data,), _ = referred_levels(Entry(id=0, name="a", reference=old, shape=PLANES.shape), tmp_path)
    assert_array_equal(np.asarray(data), PLANES)


def write_ndtiff(path, names, taken):
    planes, places = with_planes(30, [PLANES.reshape(6, 8, 10)[at] for at in range(len(taken))])
    path.write_bytes(b"II*\0" + struct.pack("<6I", 30, 483729, 3, 0, 2355492, 2) + b"{}" + planes)
    with path.with_name("NDTiff.index").open("wb") as index:
        for at, place in zip(taken, places, strict=True):
            for text in (json.dumps(dict(zip(names, at, strict=True))), path.name):
                index.write(struct.pack("<I", len(text)) + text.encode())
            index.write(struct.pack("<IiiiiIii", place + 162, 10, 8, 1, 0, 0, 0, 0))


@both_ways
def test_a_sparse_grid_of_ndtiff_gives_its_tiles(tmp_path, lazy):
    tiles = [(*tile, z) for tile in [(0, 1), (1, 0), (2, 2)] for z in range(2)]
    write_ndtiff(path := tmp_path / "a_NDTiffStack.tif", ("row", "column", "z"), tiles)
    assert len(images_within(path)) == 3
    found = [nm.read_image(path, series=tile, lazy=lazy) for tile in range(3)]
    assert {image.axes for image in found} == {"ZYX"}
    assert {np.asarray(i.data).tobytes() for i in found} == {tile.tobytes() for tile in PLANES}


def test_saved_work_that_has_a_whole_grid_of_ndtiff_in_one_layer_still_finds_it(tmp_path):
    write_ndtiff(path := tmp_path / "a_NDTiffStack.tif", ("row", "column"), list(np.ndindex(3, 2)))
    old = Reference(path=path.name, absolute_path=str(path), series=0, checksum=checksum(PLANES))
    entry = Entry(id=0, name="a", reference=old, shape=PLANES.shape)
    assert_array_equal(referred_levels(entry, tmp_path)[0], [PLANES])


def test_a_channel_that_skips_frames_is_not_called_damage(tmp_path):
    taken = [(0, 0), (0, 1), (1, 0), (2, 0), (2, 1)]
    write_ndtiff(path := tmp_path / "a_NDTiffStack.tif", ("time", "channel"), taken)
    with pytest.raises(nm.MorphologyError, match="took only 5 of this image's 6 planes"):
        nm.read_image(path)


def test_the_times_of_the_planes_count_before_the_step_that_was_asked_for(tmp_path):
    metadata = {"axes": "TYX", "TimeIncrement": 2.0, "Plane": {"DeltaT": [0.0, 7.0, 14.0]}}
    tifffile.imwrite(tmp_path / "a.ome.tif", PLANES[:, 0], metadata=metadata)
    assert nm.read_image(tmp_path / "a.ome.tif").time_step == 7


@both_ways
@pytest.mark.parametrize(
    ("axes", "stored"), [("YXC", "CYX"), ("XYZ", "ZYX"), ("QYX", "ZYX"), ("CZX", "ZCYX")]
)
def test_any_order_of_axes_is_saved_as_ome_tiff_and_comes_back(tmp_path, axes, stored, lazy):
    image = nm.CalibratedImage(PLANES[:, 0], axes, {"X": 0.5}, "µm")
    nm.write_image(path := tmp_path / "a.ome.tif", image)
    with tifffile.TiffFile(path) as tiff:
        assert tiff.is_ome
        assert tiff.series[0].axes == stored
        if axes == "YXC":
            assert_array_equal(tiff.asarray(), np.moveaxis(image.data, -1, 0))
    again = nm.read_image(path, lazy=lazy)
    assert_array_equal(np.asarray(again.data), image.data)
    assert (again.axes, again.spacing["X"]) == (axes, 0.5)


@pytest.mark.parametrize(("top", "is_ome"), [(2**24, False), (2**24 + 1, True)])
def test_lazy_ids_that_imagej_would_round_are_written_as_from_memory(tmp_path, top, is_ome):
    ids = PLANES[:, 0].astype(np.int32)
    ids[-1, -1, -1] = top
    nm.write_image(
        tmp_path / "a.tif", nm.CalibratedImage(da.from_array(ids, 2), "ZYX", labels=True)
    )
    with tifffile.TiffFile(tmp_path / "a.tif") as tiff:
        assert (tiff.is_ome, tiff.is_imagej) == (is_ome, not is_ome)
        assert_array_equal(tiff.asarray(), ids)
    assert [each.name for each in tmp_path.iterdir()] == ["a.tif"]


@pytest.mark.parametrize("name", ["http://localhost/a.ome.zarr", "s3://bucket/a.tif"])
def test_an_address_is_refused_for_writing(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(nm.MorphologyError, match="it is an address"):
        nm.write_image(name, nm.CalibratedImage(PLANES[0, 0], "YX"))
    with pytest.raises(nm.MorphologyError, match="it is an address"):
        take_lock(Path(name, "lock"), name, "")  # A batch or saved work makes this first.
    assert not list(tmp_path.iterdir())
