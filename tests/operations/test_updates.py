"""Each operation that follows edits of its markers, against a fresh run after every edit."""

import tracemalloc

import numpy as np
import pytest
from edits import random_edit
from numpy.testing import assert_array_equal
from scipy import ndimage

import napari_morphology as nm
from napari_morphology._core.calling.calls import Call
from napari_morphology._core.calling.following import follow
from napari_morphology._core.calling.updates import Patch
from napari_morphology._core.jobs import Cancelled, Job
from napari_morphology._operations import catalog
from napari_morphology._primitives.updaters import groups, growing, reconstruction, windows

SHAPES = [(70,), (40, 45), (9, 14, 16), (1, 30, 1, 26)]


def noise(rng, shape):
    smooth = ndimage.gaussian_filter(rng.standard_normal(shape), 1.2)
    return smooth / smooth.std()


def gray(rng, shape):
    return np.clip(3 + 1.5 * noise(rng, shape), 0, 6).astype(np.uint8)


def with_nan(rng, shape):
    values = np.round(noise(rng, shape), 1).astype(np.float32)
    return np.where(rng.random(shape) < 0.05, np.float32("nan"), values)


def halves(rng, shape):
    return gray(rng, shape).astype(np.float16) / 2


def binary(rng, shape):
    return noise(rng, shape) > 0.3


def labels(rng, shape):
    return binary(rng, shape) * np.int32([9, 2, 300])[np.indices(shape).sum(0) // 7 % 3]


CASES = [
    ("watershed", gray, np.uint16, {}),
    ("watershed", gray, np.int64, {"background": 2, "lines": True}),
    ("watershed", with_nan, np.int8, {"relief": "inverted", "mask": binary, "connectivity": 0}),
    ("watershed", with_nan, np.float32, {"lines": True, "part_corners": True}),
    ("watershed", gray, np.uint16, {"relief": "gradient", "sigma": 1, "background": 1}),
    ("reconstruction", binary, bool, {}),
    ("reconstruction", binary, bool, {"method": "erosion", "connectivity": 1}),
    ("reconstruction", labels, np.uint8, {"labels": True}),
    ("reconstruction", gray, bool, {}),
    ("reconstruction", gray, np.uint8, {"connectivity": 1}),
    ("reconstruction", gray, bool, {"footprint": nm.disk(2), "method": "erosion"}),
    ("reconstruction", with_nan, bool, {"method": "erosion"}),
    ("reconstruction", with_nan, np.float32, {}),
    ("reconstruction", halves, bool, {}),
    ("reconstruction", binary, bool, {"footprint": nm.disk(2)}),
    ("select_objects", binary, bool, {"connectivity": 1}),
    ("select_objects", labels, np.uint8, {"keep": False}),
    ("select_objects", labels, bool, {"labels": False}),
    ("fill_region", binary, bool, {}),
    ("fill_region", labels, bool, {"labels": True}),
    ("fill_region", with_nan, bool, {}),
    ("region_growing", gray, np.uint16, {"tolerance": 0}),
    ("region_growing", with_nan, np.int32, {"tolerance": 0.5, "connectivity": 1}),
    ("trace_paths", gray, np.uint16, {}),
    ("trace_paths", with_nan, np.int32, {"dark": True}),
    ("split_touching", binary, np.uint16, {}),
    ("split_touching", labels, np.int32, {}),
]


@pytest.mark.parametrize(("name", "source", "marker_type", "settings"), CASES)
def test_any_history_gives_the_fresh_result(name, source, marker_type, settings, monkeypatch):
    # Or on images so small, every update would be a whole run.
    monkeypatch.setattr(windows, "_SMALL_SHARE", 0.7)
    monkeypatch.setattr(growing, "FIRST_MARGIN", 1)
    monkeypatch.setattr(reconstruction, "FIRST_MARGIN", 1)
    operation, rng, partial = catalog()[name], np.random.default_rng(len(settings)), 0
    for turn, shape in enumerate(SHAPES * 2):
        monkeypatch.setattr(groups, "LISTED_SHARE", 1 if turn < len(SHAPES) else 1 / 16)
        markers = rng.integers(1, 30, shape) * (rng.random(shape) < rng.choice([0, 0.02]))
        arguments = {n: v(rng, shape) if v is binary else v for n, v in settings.items()}
        if arguments.get("connectivity") == 0:
            arguments["connectivity"] = len(shape) - shape.count(1)
        markers = markers.astype(marker_type)
        if source is binary and settings.get("method") == "erosion":
            markers = ~markers
        arguments |= {operation.source: source(rng, shape), operation.marker: markers}
        updater = follow(Call.bind(operation, arguments))
        shown = updater.result()
        for _ in range(15):
            assert_array_equal(shown, operation.function(**arguments), strict=True)
            edit = random_edit(rng, markers)
            markers[edit.where] = edit.values
            patch = updater.update(edit)
            shown[patch.where] = patch.values
            partial += 0 < patch.values.size < shown.size
        assert_array_equal(shown, updater.result())
    assert partial > 4


def test_every_updater_is_tried():
    assert {name for name, each in catalog().items() if each.updates} == {c[0] for c in CASES}


def test_axes_in_another_order():
    rng = np.random.default_rng(0)
    arguments = {"image": gray(rng, (20, 1, 30)), "axes": (2, 0)}
    markers = arguments["markers"] = np.zeros((20, 1, 30), np.uint8)
    updater = follow(Call.bind(catalog()["watershed"], arguments))
    shown = updater.result()
    for _ in range(30):
        edit = random_edit(rng, markers)
        markers[edit.where] = edit.values
        updater.update(edit).write(shown)
        assert_array_equal(shown, nm.watershed(**arguments))


@pytest.mark.parametrize(
    "settings",
    [{"compactness": 1}, {"markers": None}, {"markers": np.eye(4, dtype=bool)}, {"axes": 1}],
)
def test_what_needs_a_whole_run_has_no_updater(settings):
    arguments = {"image": np.zeros((4, 4)), "markers": np.eye(4, dtype=int)} | settings
    assert follow(Call.bind(catalog()["watershed"], arguments)) is None


def cells(side):
    """Square cells of 16 pixels with bright walls, each with a marker of its own."""
    y, x = np.indices((side, side)) % 16
    markers = ndimage.label((y == 8) & (x == 8))[0].astype(np.uint16)
    return ((y == 0) | (x == 0)).astype(np.uint8), markers


@pytest.mark.parametrize("name", ["watershed", "region_growing", "reconstruction"])
def test_a_stroke_changes_its_own_cell_alone(name):
    walls, markers = cells(512)
    arguments = {
        "watershed": {"image": walls, "markers": markers},
        "region_growing": {"image": walls, "markers": markers, "tolerance": 0},
        "reconstruction": {"mask": 1 - walls, "marker": markers != 0},
    }[name]
    updater = follow(Call.bind(catalog()[name], arguments))
    erased = np.zeros((1, 1), arguments[catalog()[name].marker].dtype)
    patch = updater.update(Patch(np.s_[104:105, 104:105], erased))
    assert 15**2 <= patch.values.size <= 17**2


def test_a_cancelled_update_leaves_the_result_as_it_was():
    walls, markers = cells(64)
    updater = follow(Call.bind(catalog()["watershed"], {"image": walls, "markers": markers}))
    shown, job = updater.result(), Job()
    job.cancel()
    with job.running(), pytest.raises(Cancelled):
        updater.update(Patch(np.s_[0:9, 0:9], np.full((9, 9), 99, np.uint16)))
    assert_array_equal(shown, nm.watershed(walls, markers))


@pytest.mark.parametrize("dtype", ["uint8", "float32"])
def test_a_watershed_holds_at_most_24_bytes_a_pixel(dtype):
    image = (np.random.default_rng(0).random((512, 512)) * 255).astype(dtype)
    call = Call.bind(
        catalog()["watershed"], {"image": image, "markers": cells(512)[1].astype("i4")}
    )
    follow(call).update(Patch(np.s_[8:9, 8:9], np.zeros((1, 1), "i4")))
    tracemalloc.start()
    updater = follow(call)
    shown = updater.result()
    updater.update(Patch(np.s_[8:9, 8:9], np.zeros((1, 1), "i4"))).write(shown)
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert 16 < held / image.size <= 24
