"""Operations that need each object whole give the pixels and the ids that they give in memory."""

import os

import dask.array as da
import numpy as np
import pytest
from lazy_samples import assert_same, block_pixels, check, chunked, clumps
from scipy import ndimage

import napari_morphology as nm
from napari_morphology._chunked.engine.batches import batches_of
from napari_morphology._core import errors
from napari_morphology._core.jobs import Job

SEEDS = range(int(os.environ.get("LAZY_ROUNDS", 1)))
SPACES = {
    "2D": ((70, 90), None),
    "uneven 2D": ((60, 70), (0.7, 0.3)),
    "3D": ((14, 40, 44), (2, 1, 1)),
}
everywhere = pytest.mark.parametrize(("shape", "spacing"), SPACES.values(), ids=SPACES)
both_kinds = pytest.mark.parametrize("kind", ["mask", "labels"])


def cases(shape, kind):
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        labels = clumps(shape, rng)
        yield rng, labels if kind == "labels" else labels != 0


@everywhere
@both_kinds
def test_splitting(shape, spacing, kind):
    for rng, image in cases(shape, kind):
        parts = nm.split_touching(image, 0.3, spacing=spacing)
        assert len(np.unique(parts)) > len(
            np.unique(image if kind == "labels" else nm.label(image))
        )
        for function in (nm.split_touching, nm.split_seeds):
            check(function, {"image": image}, rng, depth=0.3, spacing=spacing)
        dots = rng.random(shape) < 0.004
        for markers in (dots, (dots * rng.integers(1, 30, shape)).astype(np.uint8)):
            check(nm.split_touching, {"image": image, "markers": markers}, rng, spacing=spacing)


@everywhere
@both_kinds
def test_shapes(shape, spacing, kind):
    for rng, image in cases(shape, kind):
        for function in (nm.skeletonize, nm.medial_axis, nm.local_thickness):
            check(function, {"image": image}, rng, spacing=spacing)
        for function in (nm.convex_hull, nm.convex_deficiency):
            for per_object in (False, True):
                check(function, {"image": image}, rng, spacing=spacing, per_object=per_object)
        lines = nm.skeletonize(image)
        check(nm.prune, {"image": lines}, rng, length=4, spacing=spacing)
        check(nm.skeleton_points, {"image": lines}, rng)
        for function in (nm.measure_skeleton, nm.summarize_skeleton):
            check(function, {"image": lines, "mask": image}, rng, spacing=spacing)


@everywhere
@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"relief": "gradient", "lines": True, "part_corners": True},
        {"relief": "inverted", "sigma": 1, "background": 3},
        {"compactness": 2, "connectivity": 2},
    ],
    ids=str,
)
def test_the_watershed_inside_a_mask(shape, spacing, settings):
    for rng, mask in cases(shape, "mask"):
        image = rng.integers(0, 9, shape).astype(np.float32 if "sigma" in settings else np.uint8)
        if image.dtype.kind == "f":
            image.flat[7] = np.nan
        markers = (rng.random(shape) < 0.01) * rng.integers(1, 6, shape).astype(np.uint8)
        for more in ({}, {"markers": markers}, {"markers": markers > 0}):
            arrays = {"image": image, "mask": mask, **more}
            check(nm.watershed, arrays, rng, spacing=spacing, depth=1, **settings)


@pytest.mark.parametrize("border", ["ignore", "background"])
@pytest.mark.parametrize("shape", [(300,), (150, 193), (5, 150, 129), (140, 3, 70)])
def test_the_distance_transform_of_objects_that_span_the_frame(shape, border):
    rng = np.random.default_rng(0)
    labels = np.ones(shape, np.uint8)
    labels.flat[rng.integers(0, labels.size, 3)] = 0, 0, 2
    spacing = (0.7, 1.1, 0.3)[: len(shape)]
    for image in (labels, labels == 1):
        check(nm.distance_transform, {"image": image}, rng, spacing=spacing, border=border)
    lazy = nm.distance_transform(chunked(labels == 1, rng), spacing=spacing)
    expected = ndimage.distance_transform_edt(labels == 1, spacing)
    np.testing.assert_allclose(lazy.compute(), expected, rtol=1e-6)


@pytest.mark.parametrize("function", [nm.split_touching, nm.skeletonize, nm.local_thickness])
def test_only_an_object_that_is_too_large_is_refused_and_by_its_id(function, monkeypatch):
    labels = np.zeros((200, 200), np.uint16)
    labels[::8, ::8] = np.arange(1, 626).reshape(25, 25)
    expected = function(labels)
    monkeypatch.setattr(errors, "fits_in_memory", lambda size: size < 100 * 2000)
    with block_pixels(2000):
        assert_same(function(da.from_array(labels, 50)), expected)
        labels[20:140, 30:180] = 999
        refusal = (
            r"object 999, whose 18,000 pixels span \(120, 150\) pixels from the position \(20, 30\)"
        )
        with pytest.raises(nm.MorphologyError, match=refusal):
            function(da.from_array(labels, 50)).compute()


def test_small_objects_share_a_task_and_so_do_fibres_through_one_volume():
    rng = np.random.default_rng(0)
    low = rng.integers(0, 990, (5000, 2))
    low[:40] %= 50
    stop = low + 10
    stop[:40] += 900
    with block_pixels(2 * 125**2):
        batches = batches_of(low, stop, (1000, 1000))
    assert len(batches) == 8 * 8 + 1
    assert sorted(np.concatenate([each.numbers for each in batches])) == list(range(5000))
    assert sum(each.pixels for each in batches) < 2.2 * 1000**2


def test_a_warning_counts_over_all_blocks():
    line, mask = np.zeros((2, 20, 60), bool)
    line[10, 5:55] = mask[8:13, :30] = True
    with block_pixels(200), (job := Job()).running():
        nm.measure_skeleton(da.from_array(line, 10), mask=da.from_array(mask, 10))
    assert [each[:30] for each in job.warnings] == ["25 of the skeleton's 50 pixels"]
