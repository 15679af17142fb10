"""Objects for other programs: ROI sets, GeoJSON, SWC and meshes."""

import json
import shutil
import subprocess
import zipfile
from pathlib import Path

import dask.array as da
import numpy as np
import pytest
import shapely
import trimesh
from roifile import ImagejRoi, roiwrite

import napari_morphology as nm
from napari_morphology._files.exchange import polygons

IMAGEJ = Path("/usr/share/java/ij.jar")
GEOMETRY = {"spacing": {"Z": 2000, "Y": 500, "X": 250}, "unit": "nm", "origin": {"X": 10_000}}


def tangle(shape):
    """Objects with holes, islands in the holes, several parts, and pixels that touch at corners."""
    labels = np.random.default_rng(0).choice([0, 3, 3, 70_000], shape)
    labels[..., 20:40, 20:40], labels[..., 25:35, 25:35], labels[..., 28:30, 28:30] = 9, 0, 9
    labels[..., 50:, 45:] = 2**31 - 1
    return labels


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("ending", ["zip", "geojson"])
@pytest.mark.parametrize(("axes", "shape"), [("YX", ()), ("TZYX", (2, 2)), ("ZCYX", (1, 2))])
def test_holes_ids_and_the_voxel_size_survive_a_round_trip(ending, axes, shape, monkeypatch):
    monkeypatch.setattr(polygons, "_PIXELS_AT_ONCE", 1000)
    pixels = tangle((*shape, 55, 48))
    image = nm.CalibratedImage(da.from_array(pixels, 32), axes, labels=True, **GEOMETRY)
    nm.write_outlines(f"a.{ending}", image)
    again = nm.read_outlines(f"a.{ending}")
    np.testing.assert_array_equal(again.data, pixels)
    assert (again.axes, again.spacing, again.origin) == (axes, image.spacing, image.origin)


@pytest.mark.parametrize("ending", ["zip", "geojson"])
def test_a_mask_is_numbered_and_far_objects_and_none_are_kept(ending):
    mask = np.zeros((2, 70_000), bool)
    nm.write_outlines(f"a.{ending}", mask)
    assert not nm.read_outlines(f"a.{ending}", mask.shape).data.any()
    mask[0, 5], mask[:, 40_000:40_003], mask[1, -2:] = True, True, True
    nm.write_outlines(f"a.{ending}", mask)
    np.testing.assert_array_equal(nm.read_outlines(f"a.{ending}").data, nm.label(mask))


@pytest.fixture(scope="module")
def imagej(tmp_path_factory):
    if not (IMAGEJ.exists() and shutil.which("javac")):
        pytest.skip("needs `apt-get install libij-java default-jdk-headless`")
    folder = tmp_path_factory.mktemp("rois")
    nm.write_outlines(folder / "ours.zip", tangle((2, 3, 64, 64)))
    program = Path(__file__).with_name("RoisInImageJ.java")
    command = ["java", "-Djava.awt.headless=true", "-cp", IMAGEJ, program, "drawn.zip", "ours.zip"]
    return folder, list(map(json.loads, subprocess.check_output(command, cwd=folder).splitlines()))


def test_imagej_fills_exactly_the_pixels_of_each_object(imagej):
    seen = np.zeros((2, 3, 64, 64), int)
    for roi in (each for each in imagej[1] if each["set"] == "ours.zip"):
        label = int(roi["name"].split("-")[1])
        seen[roi["t"] - 1, roi["z"] - 1] += label * np.reshape(roi["pixels"], (64, 64))
    np.testing.assert_array_equal(seen, tangle(seen.shape))


def test_each_kind_of_roi_has_the_pixels_that_imagej_fills(imagej):
    filled = np.reshape([e["pixels"] for e in imagej[1] if e["set"] == "drawn.zip"], (-1, 64, 64))
    with pytest.warns(nm.MorphologyWarning, match="no area, so 1 are left out"):
        labels = nm.read_outlines(imagej[0] / "drawn.zip", filled.shape).data
    assert labels.max(axis=(1, 2)).tolist() == [*range(1, 11), 0]
    differing = np.count_nonzero((labels != 0) != filled, axis=(1, 2))
    # ImageJ draws a spline with fewer points.
    assert (differing <= [0, 0, 0, 0, 0, 5, 0, 0, 0, 0, 0]).all()


def test_geojson_has_valid_polygons_of_the_right_area_in_their_planes():
    labels = tangle((2, 55, 48))
    nm.write_outlines("a.geojson", labels)
    features = json.loads(Path("a.geojson").read_text())["features"]
    assert len(features) == 8
    for feature in features:
        shape, properties = shapely.geometry.shape(feature["geometry"]), feature["properties"]
        y, x = np.nonzero(labels[feature["geometry"]["plane"]["z"]] == int(properties["name"]))
        assert (shape.is_valid, shape.area, properties["objectType"]) == (
            True,
            len(y),
            "annotation",
        )
        assert shapely.contains_xy(shape, x + 0.5, y + 0.5).all()


def square(x, y, side, **properties):
    geometry = shapely.geometry.mapping(shapely.box(x, y, x + side, y + side))
    return {"type": "Feature", "geometry": geometry, "properties": properties}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_annotations_from_qupath_are_numbered_and_the_smaller_lies_on_top(encoding):
    cell = square(1.2, 0.6, 2, measurements=[{"name": "label", "value": 5.0}])
    tissue = square(0, 0, 4, name="Tumor é", childObjects=[cell])
    Path("a.geojson").write_text(json.dumps([tissue], ensure_ascii=False), encoding)
    like = nm.CalibratedImage(np.zeros((3, 5, 3)), "YXS", {"Y": 2, "X": 2}, "µm")
    with pytest.warns(nm.MorphologyWarning, match="larger object under 1 outline"):
        labels = nm.read_outlines("a.geojson", like)
    assert labels.data.tolist() == [[6, 6, 6, 6, 0], [6, 5, 5, 6, 0], [6, 5, 5, 6, 0]]
    assert (labels.axes, labels.spacing) == ("YX", like.spacing)


def test_outlines_with_the_same_number_stay_two_objects():
    Path("a.geojson").write_text(json.dumps([square(x, 0, 1, label=2) for x in (0, 1)]))
    assert nm.read_outlines("a.geojson").data.tolist() == [[2, 3]]


def test_a_roi_lies_in_the_frame_that_its_name_tells_or_else_in_all():
    ring = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
    rois = [
        ImagejRoi.frompoints(ring, name="0002-0000-0000"),
        ImagejRoi.frompoints(ring + 1, name="a"),
    ]
    roiwrite("a.zip", rois)
    with zipfile.ZipFile("a.zip", "a") as archive:
        archive.writestr("__MACOSX/._a.roi", "")
    labels = nm.read_outlines("a.zip", nm.CalibratedImage(np.zeros((2, 3, 2, 2)), "TCYX"))
    assert labels.data.tolist() == [[[0, 0], [0, 2]], [[1, 0], [0, 2]]]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.geojson", '{"type": ', "not valid JSON from line 1"),
        ("a.json", '{"images": []}', "not a GeoJSON file of objects"),
        ("a.geojson", json.dumps(square(90, 90, 3)), "No outline covers a pixel"),
        ("a.geojson", '{"type": "polygon"}', "no type 'polygon'"),
        ("a.zip", "text", "not a zip file"),
        ("a.tif", "", "holds no outlines"),
    ],
)
def test_a_file_without_usable_outlines_says_why(name, content, message):
    Path(name).write_text(content)
    with pytest.raises(nm.MorphologyError, match=f"{name}: .*{message}"):
        nm.read_outlines(name, (9, 9))


def test_swc_has_a_tree_for_each_line_with_its_radii_in_micrometres():
    mask, skeleton = np.zeros((2, 30, 40), int)
    mask[2:7], mask[7:20, 19:22], mask[24:27] = 4, 4, 8
    skeleton[4, 5:36], skeleton[5:16, 20], skeleton[25, 10:20] = 4, 4, 8
    flat = {"spacing": {"Y": 500, "X": 500}, "unit": "nm", "origin": {"X": 10_000}, "labels": True}
    nm.write_swc("a.swc", *(nm.CalibratedImage(each, "YX", **flat) for each in (skeleton, mask)))
    number, _, x, y, z, radius, parent = np.loadtxt("a.swc").T
    assert number.tolist() == list(range(1, 53))
    assert (parent < number).all()
    assert sorted(zip(2 * y, 2 * (x - 10), strict=True)) == list(
        zip(*skeleton.nonzero(), strict=True)
    )
    joined, places = parent > 0, np.column_stack([x, y, z])
    lengths = np.linalg.norm(places[joined] - places[parent[joined].astype(int) - 1], axis=1)
    assert lengths.tolist() == [0.5] * 50
    np.testing.assert_allclose(radius[(y == 2) & (x < 15)], 1.25)
    np.testing.assert_allclose(radius[y > 6], 0.75)
    assert "# The tree from point 43 is label 8." in Path("a.swc").read_text()


def test_swc_thins_objects_and_cuts_their_loops():
    z, y, x = np.mgrid[-5:6, -20:21, -20:21]
    with pytest.warns(nm.MorphologyWarning, match="cut open at 1 loop"):
        nm.write_swc("a.swc", np.hypot(np.hypot(y, x) - 14, z) <= 4)
    _, _, x, y, z, radius, parent = np.loadtxt("a.swc").T
    assert np.count_nonzero(parent == -1) == 1
    np.testing.assert_allclose(np.hypot(np.hypot(y - 20, x - 20) - 14, z - 5), 0, atol=1.5)
    assert radius.mean() == pytest.approx(4, abs=0.5)
    nm.write_swc("a.swc", np.zeros((4, 4), bool))
    assert Path("a.swc").read_text().count("\n") == 1


@pytest.mark.parametrize("ending", ["ply", "obj", "stl"])
def test_a_mesh_is_closed_and_has_the_volume_and_the_place_of_its_object(ending):
    z, y, x = np.mgrid[0:40:2, 0:40:0.5, 10:50:0.25]
    radius = np.sqrt((z - 20) ** 2 + (y - 18) ** 2 + (x - 27) ** 2)
    labels = np.where((radius < 14) & (radius > 7), 70_000, 0)
    labels[0, 0, 0] = labels[0, 1, 1] = labels[1, 2, 2] = 3
    nm.write_mesh(f"a.{ending}", nm.CalibratedImage(labels, "ZYX", labels=True, **GEOMETRY))
    mesh = trimesh.load(f"a.{ending}", force="mesh")
    assert mesh.is_watertight
    assert mesh.volume == pytest.approx(4 / 3 * np.pi * (14**3 - 7**3), rel=0.02)
    np.testing.assert_allclose(mesh.center_mass, (27, 18, 20), atol=0.05)
    if ending == "obj":
        assert {"o label_3", "o label_70000"} <= set(Path("a.obj").read_text().splitlines())
    if ending == "ply":
        vertices = trimesh.load("a.ply", process=False).metadata["_ply_raw"]["vertex"]["data"]
        np.testing.assert_array_equal(vertices["label"], np.where(vertices["z"] < 4, 3, 70_000))


@pytest.mark.parametrize(
    ("write", "name", "shape", "message"),
    [
        (nm.write_mesh, "a.ply", (4, 4), "needs a volume"),
        (nm.write_mesh, "a.vtk", (4, 4, 4), "End the name in .ply"),
        (nm.write_swc, "a.swc", (2, 4, 4, 4), "2 time points"),
        (nm.write_outlines, "a.roi", (4, 4), "End the name in .zip"),
    ],
)
def test_what_a_format_cannot_hold_is_refused(write, name, shape, message):
    with pytest.raises(nm.MorphologyError, match=message):
        write(name, np.ones(shape, int))
    assert not list(Path().iterdir())
