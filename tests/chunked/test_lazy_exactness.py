"""Any chunking gives the result in memory. LAZY_ROUNDS=50 in the environment tries many more."""

import os
import zlib

import dask.array as da
import numpy as np
import pytest
from lazy_samples import assert_same, block_pixels, check, chunked, sample, spiral

import napari_morphology as nm
from napari_morphology._core.catalog.kinds import Choice, Flag, Role
from napari_morphology._operations import catalog

ROUNDS = int(os.environ.get("LAZY_ROUNDS", 1))
# Each width compiles kernels of its own, so the widest are left to longer runs.
TYPES = {
    "integers": ["uint8", ">i2", *["int64"] * (ROUNDS > 1)],
    "floats": ["float16", "float32", *["float64"] * (ROUNDS > 1)],
}
SHAPES = [(61,), (19, 23), (21, 17), (9, 8, 11)]
# A random skeleton does not lie in a random mask.
pytestmark = pytest.mark.filterwarnings("ignore:.*lie outside the mask")
LOPSIDED = nm.Footprint([[1, 0, 0, 1], [0, 0, 1, 0]], origin=(0, 1))


def pick(options, rng):
    return options[rng.integers(len(options))]


def generator(*names):
    return np.random.default_rng(zlib.crc32(repr(names).encode()))


def inputs_for(operation, kind, shape, rng):
    kinds = {Role.MARKER: pick(["marks", kind], rng), Role.SEEDS: "marks", Role.REGION: "mask"}
    if operation.inputs[operation.source] is Role.IMAGE and kind not in ("mask", "labels"):
        kinds[Role.OBJECTS] = "labels"  # Gray values may have NaN, which are no ids.
    return {
        name: sample(kinds.get(role, kind), shape, rng)
        for name, role in operation.inputs.items()
        if operation.parameters[name].is_required or rng.random() < 0.6
    }


@pytest.mark.parametrize("name", catalog())
def test_every_operation_with_its_example(name):
    operation, rng = catalog()[name], generator(name)
    takes_gray = operation.inputs[operation.source] is Role.IMAGE
    for kind in ["mask", "uint8" if takes_gray else "labels"] * ROUNDS:
        shape, axes = pick([((45, 70), None), ((2, 30, 41), (1, 2)), ((33, 2, 29), (2, 0))], rng)
        if operation.colour:
            shape, axes = (9, 8, 3), None
        arrays = inputs_for(operation, kind, shape, rng)
        if name == "restore_skeleton" and kind == "labels":
            arrays["skeleton"] %= 5  # Its values are sizes, and never negative.
        check(operation.function, arrays, rng, **operation.example, axes=axes)


def random_settings(operation, ndim, rng):
    flat = [None, nm.disk(1.5), nm.box(2), *[LOPSIDED] * (ndim > 1)]
    options = {
        "footprint": flat,
        "iterations": [1, 2],
        "size": [1, 3],
        "h": [0, 4, 20],
        "min_size": [None, 2, 4],
        "max_size": [None, 4, 40],
        "sides": [None, (0,), (-1,)],
        "radii": [(1, 2), (1.5,)],
        "connectivity": range(1, ndim + 1),
        "column": ["size"],
        "diameter": [2, 6],
        "length": [1, 3],
        "depth": [0, 1, 4],
        "background": [None, 2],
        "compactness": [0, 0, 0.5],
    }
    for name, parameter in operation.settings.items():
        if isinstance(parameter.kind, Choice):
            options[name] = [each for each in parameter.kind.options if each != "manual"]
        elif isinstance(parameter.kind, Flag):
            options[name] = [False, True]
    settings = {name: pick(options[name], rng) for name in options if name in operation.settings}
    if operation.name == "reconstruction" and settings["footprint"] is not None:
        del settings["connectivity"]
    return settings


def kinds_of_image(operation):
    takes_gray = operation.inputs[operation.source] is Role.IMAGE
    return ["mask", "labels", *["integers", "floats"] * takes_gray]


@pytest.mark.parametrize(
    ("name", "kind"),
    [(name, k) for name, each in catalog().items() if each.chunked for k in kinds_of_image(each)],
)
def test_global_operations_with_random_settings(name, kind):
    operation, rng = catalog()[name], generator(name, kind)
    for _ in range(2 * ROUNDS):
        shape = pick([each for each in SHAPES if operation.across is None or len(each) > 1], rng)
        arrays = inputs_for(operation, pick(TYPES.get(kind, [kind]), rng), shape, rng)
        settings = random_settings(operation, len(shape), rng)
        if len(shape) == 3 and operation.is_planar(settings):
            settings["axes"] = (1, 2)
        if "labels" in settings and name != "select_objects":
            settings["labels"] = kind == "labels"
        check(operation.function, arrays, rng, **settings)


@pytest.mark.parametrize("kind", ["mask", "labels", "float32"])
@pytest.mark.parametrize("border", ["ignore", "background"])
def test_chunks_thinner_than_the_footprint(kind, border):
    image = sample(kind, (7, 9, 12), generator(kind))
    settings = {"footprint": nm.disk(2.5), "border": border, "labels": kind == "labels"}
    with block_pixels(1):
        lazy = nm.closing(da.from_array(image, (1, 2, 5)), **settings)
    assert lazy.npartitions > 1
    assert_same(lazy, nm.closing(image, **settings))


@pytest.mark.parametrize("chunks", [(5, 7), (1, 31), (11, 11)])
def test_a_spiral_that_crosses_the_chunks_many_times(chunks):
    path, start = spiral(31), np.zeros((31, 31), bool)
    start[0, 0] = True
    heights = path * np.random.default_rng(0).integers(50, 250, path.shape, np.uint8)
    with block_pixels(1):
        lazy = da.from_array(path, chunks)
        assert_same(nm.label(lazy, connectivity=1), path.astype(np.int32))
        assert_same(nm.reconstruction(start, lazy), path)
        assert_same(nm.fill_holes(~lazy), ~path)
        assert_same(nm.regional_extrema(lazy), path)
        gray = nm.reconstruction(start, da.from_array(heights, chunks))
    assert_same(gray, nm.reconstruction(start, heights))


def test_pieces_that_meet_only_at_the_corners_of_chunks():
    diagonal = np.zeros((6, 6, 6), bool)
    diagonal[range(6), range(5, -1, -1), range(6)] = True
    with block_pixels(1):
        lazy = da.from_array(diagonal, 2)
        assert [nm.label(lazy, connectivity=c).max().compute() for c in (1, 2, 3)] == [6, 6, 1]


def test_nested_labels_fill_their_holes_across_chunks():
    image, rng = np.zeros((40, 40), np.uint8), generator("nested")
    for number, margin in enumerate((2, 3, 8, 9, 14, 15)):
        image[margin:-margin, margin:-margin] = (9, 0, 4, 0, 6, 0)[number]
    for max_size in (None, 200):
        check(nm.fill_holes, {"image": image}, rng, labels=True, max_size=max_size)
    check(nm.closing_by_reconstruction, {"image": image}, rng, footprint=nm.disk(6), labels=True)


@pytest.mark.parametrize("value", [False, True, np.uint8(7), np.float32("nan")])
def test_constant_images(value):
    image, rng = np.full((9, 8), value), generator("constant")
    functions = [nm.fill_holes, nm.clear_border, nm.regional_extrema, nm.threshold]
    for function in functions + [nm.label, nm.filter_by_size] * bool(value == value):
        check(function, {"image": image}, rng)
    if value == value:
        check(nm.measure_objects, {"labels": image}, rng)


def test_a_chain_of_global_operations():
    def chain(image):
        mask = nm.threshold(nm.tophat_by_reconstruction(image, nm.disk(3)))
        return nm.label(nm.filter_by_size(nm.fill_holes(mask), min_size=3))

    rng = generator("chain")
    image = sample("uint8", (40, 50), rng)
    with block_pixels(200):
        assert_same(chain(chunked(image, rng)), chain(image))
