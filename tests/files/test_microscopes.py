"""CZI, LIF and ND2. The last two have no public writer, so their files are put together here."""

import struct

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from pylibCZIrw import czi

import napari_morphology as nm
from napari_morphology._files.contents import images_within
from napari_morphology._work.document import Entry, Reference
from napari_morphology._work.references import checksum, referred_levels

STACK = np.random.default_rng(1).integers(0, 4000, (3, 2, 20, 24), np.uint16)
both_ways = pytest.mark.parametrize("lazy", [None, True])


def write_czi(path, scenes=1):
    with czi.create_czi(str(path)) as file:
        for scene, z, c in np.ndindex(scenes, *STACK.shape[:2]):
            plane = STACK[z, c, ..., np.newaxis] + np.uint16(scene)
            file.write(plane, (100 * scene, 0), plane={"Z": z, "C": c, "T": 0}, scene=scene)
        names = {0: "DAPI", 1: "GFP"}
        file.write_metadata(channel_names=names, scale_x=1e-7, scale_y=1e-7, scale_z=4e-7)


def write_lif(path, scenes=1, rows=(2, 20, 2e-7, "m"), outer=(4, 3, 30, "s"), more=""):
    """`STACK` as `outer`, channels, `rows` and X. An axis is its number, count, step and unit."""
    channels = "".join(
        f'<ChannelDescription DataType="0" Resolution="16" ChannelTag="0" '
        f'Min="0" Max="65535" Unit="" LUTName="{name}" IsLUTInverted="0" BytesInc="{960 * at}" '
        'BitInc="0" NameOfMeasuredQuantity=""/>'
        for at, name in enumerate(["Blue", "Green"])
    )
    dimensions = "".join(
        f'<DimensionDescription DimID="{kind}" NumberOfElements="{count}" '
        f'Origin="{5e-7 * (kind == 5)}" '
        f'Length="{step * (count - 1)}" Unit="{unit}" BytesInc="{stride}" BitInc="0"/>'
        for kind, count, step, unit, stride in [
            (1, 24, 1e-7, "m", 2),
            (*rows, 48),
            (*outer, 1920),
        ]
    )
    images = "".join(
        f'<Element Name="Series{at}"><Data><Image><ImageDescription><Channels>{channels}</Channels>'
        f"<Dimensions>{dimensions}</Dimensions></ImageDescription>{more}</Image></Data>"
        f'<Memory Size="{STACK.nbytes}" MemoryBlockID="MemBlock_{at}"/></Element>'
        for at in range(scenes)
    )
    xml = (
        f'<LMSDataContainerHeader Version="2"><Element Name="a"><Children>{images}</Children>'
        "</Element></LMSDataContainerHeader>"
    )

    def block(head, text):
        content = head + struct.pack("<BI", 0x2A, len(text)) + text.encode("utf-16-le")
        return struct.pack("<II", 0x70, len(content)) + content

    size = struct.pack("<BQ", 0x2A, STACK.nbytes)
    pixels = [block(size, f"MemBlock_{at}") + (STACK + at).tobytes() for at in range(scenes)]
    path.write_bytes(b"".join([block(b"", xml), *pixels]))


def nd2_entry(name, value):
    kind = {bool: 1, int: 2, float: 6, str: 8, dict: 11}[type(value)]
    head = bytes([kind, len(name) + 1]) + f"{name}\0".encode("utf-16-le")
    if isinstance(value, dict):
        body = b"".join(nd2_entry(*item) for item in value.items())
        lengths = struct.pack("<IQ", len(value), len(head) + 12 + len(body))
        return head + lengths + body + bytes(8 * len(value))
    if isinstance(value, str):
        return head + f"{value}\0".encode("utf-16-le")
    return head + struct.pack({1: "<?", 2: "<i", 6: "<d"}[kind], value)


def write_nd2(path, calibrated=True, frames=3, times=None):
    """`STACK` as Z, channels, Y and X; or as a film with these `times`, asked for every 2 s."""
    sizes = {"uiWidth": 24, "uiHeight": 20, "uiWidthBytes": 96, "uiComp": 2}
    bits = {"uiBpcInMemory": 16, "uiBpcSignificant": 16, "uiSequenceCount": frames}
    spectrum = {"pFluorescentProbe": {"m_sName": ""}}
    planes = {name: {"sDescription": name, **spectrum} for name in ("DAPI", "GFP")}
    picture = {"bCalibrated": calibrated, "dCalibration": 0.1 * calibrated}
    picture["sPicturePlanes"] = {"uiCount": 2, "sPlaneNew": planes}
    loop = {"eType": 4, "uLoopPars": {"uiCount": 3, "dZStep": 0.4 * calibrated}}
    if times is not None:
        rest = dict.fromkeys(
            ["dStart", "dDuration", "dAvgPeriodDiff", "dMaxPeriodDiff", "dMinPeriodDiff"], 0.0
        )
        loop = {"eType": 1, "uLoopPars": {"uiCount": 3, "dPeriod": 2000.0, **rest}}
    chunks = {
        "ImageAttributesLV!": nd2_entry("SLxImageAttributes", sizes | bits),
        "ImageMetadataSeqLV|0!": nd2_entry("SLxPictureMetadata", picture),
        "ImageMetadataLV!": nd2_entry("SLxExperiment", loop),
        "CustomData|AcqTimesCache!": (1000.0 * np.array(times or (0, 0, 0))).tobytes(),
    }
    for z in range(frames):
        chunks[f"ImageDataSeq|{z}!"] = bytes(8) + STACK[z].transpose(1, 2, 0).tobytes()

    def chunk(name, data, room=4072):
        return (
            struct.pack("<IIQ", 0x0ABECEDA, room, len(data))
            + name.encode().ljust(room, b"\0")
            + data
        )

    content, table = chunk("ND2 FILE SIGNATURE CHUNK NAME01!", b"Ver3.0".ljust(64, b"\0"), 32), b""
    for name, data in chunks.items():
        table += name.encode() + struct.pack("<QQ", len(content), len(data))
        content += chunk(name, data)
    table += b"ND2 CHUNK MAP SIGNATURE 0000001!" + struct.pack("<Q", len(content))
    path.write_bytes(content + chunk("ND2 FILEMAP SIGNATURE NAME 0001!", table))


@both_ways
def test_czi(tmp_path, lazy):
    write_czi(tmp_path / "a.czi")
    image = nm.read_image(tmp_path / "a.czi", lazy=lazy)
    assert_array_equal(np.asarray(image.data), STACK.swapaxes(0, 1))
    assert (image.axes, image.unit, image.channel_names) == ("CZYX", "µm", ("DAPI", "GFP"))
    assert image.spacing == {"Z": 0.4, "Y": 0.1, "X": 0.1}


@both_ways
def test_czi_stores_blue_first(tmp_path, lazy):
    with czi.create_czi(str(tmp_path / "red.czi")) as file:
        file.write(np.tile(np.uint8([0, 10, 255]), (8, 9, 1)))
        file.write_metadata()
    image = nm.read_image(tmp_path / "red.czi", lazy=lazy)
    assert_array_equal(np.asarray(image.data), np.tile([255, 10, 0], (8, 9, 1)))
    assert (image.axes, image.spacing, image.channel_names) == ("YXS", {}, ())


@both_ways
def test_each_view_of_a_czi_file_is_a_series(tmp_path, lazy):
    with czi.create_czi(str(tmp_path / "a.czi")) as file:
        for view in range(3):  # The public writer knows no views.
            file._czi_writer.AddTile(
                f"C0 Z0 T0 V{view}", file._format_data(STACK[view, 0]), 0, 0, 0, ""
            )
        file.write_metadata()
    assert len(images_within(tmp_path / "a.czi")) == 3
    for view in range(3):
        image = nm.read_image(tmp_path / "a.czi", series=view, lazy=lazy)
        assert_array_equal(np.asarray(image.data), STACK[view, 0])


@both_ways
def test_a_czi_film_of_tiles_is_joined_in_silence(tmp_path, capfd, caplog, lazy):
    with czi.create_czi(str(tmp_path / "a.czi")) as file:
        for time, tile in np.ndindex(3, 2):
            file.write(STACK[time, tile], (24 * tile - 7, 5), plane={"T": time})
        file.write_metadata()
    image = nm.read_image(tmp_path / "a.czi", lazy=lazy)
    assert image.axes == "TYX"
    assert_array_equal(
        np.asarray(image.data[1:, 3:, 20:]), np.dstack(STACK.swapaxes(0, 1))[1:, 3:, 20:]
    )
    assert (*capfd.readouterr(), caplog.text) == ("", "", "")


@both_ways
def test_lif(tmp_path, lazy):
    write_lif(tmp_path / "a.lif")
    image = nm.read_image(tmp_path / "a.lif", lazy=lazy)
    assert_array_equal(np.asarray(image.data), STACK)
    assert (image.axes, image.spacing, image.time_step) == ("TCYX", {"Y": 0.2, "X": 0.1}, 30)


@both_ways
@pytest.mark.parametrize("spacing", [{"Z": 0.4, "Y": 0.1, "X": 0.1}, {}])
def test_nd2(tmp_path, spacing, lazy):
    write_nd2(tmp_path / "a.nd2", calibrated=bool(spacing))
    image = nm.read_image(tmp_path / "a.nd2", lazy=lazy)
    assert_array_equal(np.asarray(image.data), STACK.swapaxes(0, 1))
    assert (image.axes, image.spacing, image.channel_names) == ("CZYX", spacing, ("DAPI", "GFP"))


@both_ways
def test_an_nd2_film_that_was_stopped_has_the_frames_that_it_took(tmp_path, lazy):
    write_nd2(tmp_path / "a.nd2", frames=2, times=(0, 2, 0))
    with pytest.warns(nm.MorphologyWarning, match="after 2 of 3 frames"):
        image = nm.read_image(tmp_path / "a.nd2", lazy=lazy)
    assert_array_equal(np.asarray(image.data), STACK[:2])
    assert (image.axes, image.time_step) == ("TCYX", 2)


@pytest.mark.filterwarnings("ignore:The acquisition stopped")
def test_saved_work_that_has_the_black_frames_of_a_stopped_film_still_opens(tmp_path):
    write_nd2(path := tmp_path / "a.nd2", frames=2, times=(0, 2, 0))
    film = STACK[:, 1] * np.uint16([1, 1, 0])[:, None, None]
    place = {"path": path.name, "absolute_path": str(path), "series": 0, "channel": (1, 1)}
    entry = Entry(
        id=0, name="a", reference=Reference(**place, checksum=checksum(film)), shape=film.shape
    )
    assert_array_equal(referred_levels(entry, tmp_path)[0], [film])


@pytest.mark.parametrize(
    ("times", "step"),
    [((0.4, 11.05, 21.7), 10.65), ((0.4, 2.41, 4.4), 2), ((0, 0, 0), 2), ((0, 2, 60), None)],
)
def test_the_time_step_of_nd2_is_that_of_its_frames(tmp_path, times, step):
    write_nd2(tmp_path / "a.nd2", times=times)
    assert nm.read_image(tmp_path / "a.nd2").time_step == step


@both_ways
def test_lif_scans_along_z_and_sweeps_of_the_wavelength(tmp_path, lazy):
    write_lif(tmp_path / "xz.lif", rows=(3, 20, 2e-7, "m"))
    image = nm.read_image(tmp_path / "xz.lif", lazy=lazy)
    assert_array_equal(np.asarray(image.data), STACK)
    assert (image.axes, image.spacing) == ("TCZX", {"Z": 0.2, "X": 0.1})
    write_lif(tmp_path / "sweep.lif", outer=(5, 3, 1e-8, "m"))
    image = nm.read_image(tmp_path / "sweep.lif", lazy=lazy)
    assert_array_equal(np.asarray(image.data), STACK.reshape(6, 20, 24))
    assert (image.axes, image.channel_names[1:3]) == ("CYX", ("Green 500 nm", "Blue 510 nm"))


@both_ways
def test_each_tile_of_a_lif_mosaic_is_a_series(tmp_path, lazy):
    write_lif(tmp_path / "a.lif", scenes=2, outer=(10, 3, 1, ""))
    assert len(images_within(tmp_path / "a.lif")) == 6
    image = nm.read_image(tmp_path / "a.lif", series=4, lazy=lazy)
    assert_array_equal(np.asarray(image.data), STACK[1] + 1)


@pytest.mark.parametrize(("along", "other"), ["XY", "YX"])
def test_saved_work_whose_image_was_a_joined_lif_mosaic_still_opens(tmp_path, along, other):
    tiles = "".join(f'<Tile Field{along}="{at}" Field{other}="0"/>' for at in range(3))
    scan = f'<Attachment Name="TileScanInfo">{tiles}</Attachment>'
    write_lif(path := tmp_path / "a.lif", scenes=2, outer=(10, 3, 1, ""), more=scan)
    one, two, three = STACK[:, 1] + np.uint16(1)
    if along == "X":  # As release 0.1.0 read these files.
        joined = np.vstack([three, two[1:], one[1:]])
    else:
        joined = np.hstack([three, two[:, 1:], one[:, 1:]])
    place = {"path": path.name, "absolute_path": str(path), "series": 1, "channel": (0, 1)}
    reference = Reference(**place, checksum=checksum(joined))
    entry = Entry(id=0, name="a", reference=reference, shape=joined.shape)
    assert_array_equal(referred_levels(entry, tmp_path)[0], [joined])


@pytest.mark.parametrize(("name", "write"), [("a.czi", write_czi), ("a.lif", write_lif)])
def test_series(tmp_path, name, write):
    write(tmp_path / name, scenes=2)
    found = images_within(tmp_path / name)
    assert [each.columns for each in found] == [{"series": 0}, {"series": 1}]
    for at, each in enumerate(found):
        assert nm.read_image(each.path, series=each.series).data.sum() == (STACK + at).sum()
    with pytest.raises(nm.MorphologyError, match=r"2 images.*--series"):
        nm.read_image(tmp_path / name)


@pytest.mark.parametrize(
    ("name", "write"), [("a.czi", write_czi), ("a.lif", write_lif), ("a.nd2", write_nd2)]
)
def test_a_cut_file_is_refused(tmp_path, name, write):
    write(path := tmp_path / name)
    path.write_bytes(path.read_bytes()[:-700])
    with pytest.raises(nm.MorphologyError, match=name):
        nm.read_image(path)
