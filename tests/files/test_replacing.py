"""Writing where something is already: links, permissions, shares, and other programs' groups."""

import errno
import json
import sys
from dataclasses import replace

import numpy as np
import pytest
import zarr
from numpy.testing import assert_array_equal

import napari_morphology as nm
from napari_morphology._files.locks import take_lock
from napari_morphology._recipes.batch import run_batch

PIXELS = np.random.default_rng(0).integers(1, 999, (40, 48), np.uint16)
IMAGE = nm.CalibratedImage(PIXELS, "YX")
posix = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no modes and no flock.")


def failing(code):
    def call(*_):
        raise OSError(code, errno.errorcode[code])

    return call


def foreign_store(path, version):
    """Levels of a half and an eighth in small chunks, with a table, notes and a metadata copy."""
    root = zarr.create_group(path, zarr_format=version)
    datasets = []
    for step in (1, 2, 8):
        root.create_array(f"s{step}", data=PIXELS[::step, ::step], chunks=(16, 16))
        scale = {"type": "scale", "scale": [step / 2] * 2}
        datasets.append({"path": f"s{step}", "coordinateTransformations": [scale]})
    axes = [{"name": name, "type": "space", "unit": "micrometer"} for name in "yx"]
    ome = {"multiscales": [{"axes": axes, "datasets": datasets}]}
    root.attrs.update({"lab": "B12"} | (ome if version == 2 else {"ome": ome | {"version": "0.5"}}))
    root.create_group("tables").create_array("areas", data=np.arange(5))
    zarr.consolidate_metadata(path)
    (path / "notes.txt").write_text("day 1")


def ome(group):
    return group.attrs.get("ome", group.attrs)


@posix
def test_a_link_and_a_private_mode_stay(tmp_path):
    file, link = tmp_path / "a.tif", tmp_path / "link.tif"
    file.write_text("old")
    file.chmod(0o600)
    link.symlink_to(file)
    nm.write_image(link, IMAGE)
    assert (link.is_symlink(), file.stat().st_mode & 0o777) == (True, 0o600)
    assert_array_equal(nm.read_image(file).data, PIXELS)


@posix
def test_a_share_without_fsync_or_locks_takes_a_batch(tmp_path, monkeypatch):
    monkeypatch.setattr("os.fsync", failing(errno.EINVAL))
    monkeypatch.setattr("fcntl.flock", failing(errno.ENOLCK))
    nm.write_image(tmp_path / "a.tif", IMAGE)
    (tmp_path / "r.yaml").write_text("format: 1\nsteps:\n- operation: erosion\n")
    run_batch(nm.Recipe.load(tmp_path / "r.yaml"), [tmp_path / "a.tif"], tmp_path / "out")
    assert_array_equal(nm.read_image(tmp_path / "out/a_erosion.tif").data, nm.erosion(PIXELS))


def test_a_disk_that_fails_to_sync_is_an_error(tmp_path, monkeypatch):
    monkeypatch.setattr("os.fsync", failing(errno.ENOSPC))
    with pytest.raises(nm.MorphologyError, match="Make room"):
        nm.write_image(tmp_path / "a.tif", IMAGE)
    assert not list(tmp_path.iterdir())


def test_a_lock_has_one_holder(tmp_path):
    lock = take_lock(tmp_path / "lock", tmp_path, "It is taken.")
    with pytest.raises(nm.MorphologyError, match="It is taken"):
        take_lock(tmp_path / "lock", tmp_path, "It is taken.")
    lock.release()
    take_lock(tmp_path / "lock", tmp_path, "It is taken.").release()


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
@pytest.mark.parametrize("version", [2, 3])
def test_labels_join_an_image_and_outlive_its_replacement(tmp_path, version):
    path, ids = tmp_path / "image.ome.zarr", PIXELS // 100
    foreign_store(path, version)
    for name in ("cells", "nuclei", "cells"):
        nm.write_image(path / "labels" / name, nm.CalibratedImage(ids, "YX"))
    group = zarr.open_group(path, mode="r")["labels"]
    assert ome(group)["labels"] == ["cells", "nuclei"]
    assert ome(group["cells"])["image-label"] == {"source": {"image": "../../"}}
    datasets = ome(group["cells"])["multiscales"][0]["datasets"]
    for dataset, step in zip(datasets, (1, 2, 8), strict=True):
        assert_array_equal(group["cells"][dataset["path"]], ids[::step, ::step])
        assert dataset["coordinateTransformations"][0]["scale"] == [step / 2] * 2

    opened = nm.read_image(path)
    nm.write_image(path, replace(opened, spacing={"Y": 3, "X": 3}))
    with pytest.raises(nm.MorphologyError, match="Open it again"):
        nm.write_image(path, opened)
    image, root = nm.read_image(path), zarr.open_group(path, mode="r")
    assert_array_equal(image.data, PIXELS)
    assert (image.spacing["X"], root.attrs["lab"]) == (3, "B12")
    assert_array_equal(root["labels/nuclei/0"], ids)
    assert_array_equal(root["tables/areas"], np.arange(5))
    assert (path / "notes.txt").read_text() == "day 1"
    assert not (path / "s1").exists()
    assert list(tmp_path.iterdir()) == [path]


def test_labels_need_an_image_and_whole_numbers(tmp_path):
    path = tmp_path / "image.ome.zarr"
    with pytest.raises(nm.MorphologyError, match="Write the image first"):
        nm.write_image(path / "labels/cells", IMAGE)
    nm.write_image(path, IMAGE)
    with pytest.raises(nm.MorphologyError, match="whole numbers"):
        nm.write_image(path / "labels/cells", replace(IMAGE, data=PIXELS / 2))
    assert not (path / "labels").exists()


def test_a_level_outside_the_store_is_not_removed_with_it(tmp_path):
    path = tmp_path / "image.ome.zarr"
    nm.write_image(path, IMAGE)
    (path / "0").rename(tmp_path / "shared")
    root = json.loads((path / "zarr.json").read_text())
    root["attributes"]["ome"]["multiscales"][0]["datasets"][0]["path"] = "../shared"
    (path / "zarr.json").write_text(json.dumps(root))
    nm.write_image(path, replace(IMAGE, data=PIXELS + 1))
    assert_array_equal(zarr.open_array(tmp_path / "shared", mode="r"), PIXELS)
