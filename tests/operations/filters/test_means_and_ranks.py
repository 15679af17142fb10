"""The mean, median and percentile filters against their definitions, and arithmetic."""

import runpy
from collections import Counter

import numpy as np
import pytest
from lazy_samples import check, sample
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

import napari_morphology as nm
from napari_morphology._primitives.filters import window_statistics

LOPSIDED = nm.Footprint(np.random.default_rng(0).random((4, 6)) < 0.5, origin=(0, 4))
CASES = [
    ((40,), nm.box(3), None),
    ((19, 23), None, None),
    ((19, 23), nm.disk(3), (1.5, 0.7)),
    ((19, 23), nm.box(5), None),
    ((19, 23), LOPSIDED, None),
    ((19, 23), nm.disk(1).translate((0, 12)), None),
    ((3, 4), nm.disk(9), None),
    ((6, 9, 11), nm.disk(2), (2, 1, 1)),
]
cases = pytest.mark.parametrize(("shape", "footprint", "spacing"), CASES, ids=range(len(CASES)))


@pytest.fixture(autouse=True)
def _small_tiles(monkeypatch):
    monkeypatch.setattr(window_statistics, "_TILE", (2, 7, 9))
    monkeypatch.setattr(window_statistics, "_TILE_IN_FOOTPRINTS", (0, 0, 0))


def by_definition(statistic, image, footprint, spacing, counts=lambda values: values == values):
    pixels = (footprint or nm.box(1)).to_array(image.ndim, spacing)
    offsets, result = np.argwhere(pixels) - np.array(pixels.shape) // 2, image.astype(object)
    for at in np.argwhere(counts(image)):
        near = at + offsets
        values = image[tuple(near[((near >= 0) & (near < image.shape)).all(axis=1)].T)]
        if values := sorted(values[counts(values)].tolist()):
            result[tuple(at)] = statistic(values, image[tuple(at)])
    return result


@cases
@pytest.mark.parametrize("dtype", ["mask", "int16", "float32", "uint64"])
def test_percentiles(shape, footprint, spacing, dtype, monkeypatch):
    rng = np.random.default_rng(1)
    image = sample(dtype, shape, rng)
    if dtype == "uint64":
        image = rng.integers(0, 2**64, shape, np.uint64)
    for q in (0, 29, 50, 100):
        expected = by_definition(
            lambda values, _, q=q: values[min(len(values) * q // 100, len(values) - 1)],
            *(image, footprint, spacing),
        ).astype(image.dtype)
        for most in (0, 2**20):  # By sliding, and by bisection.
            monkeypatch.setattr(window_statistics, "_MOST_BISECTED", most)
            found = nm.percentile_filter(image, footprint, percentile=q, spacing=spacing)
            assert_array_equal(found, expected, f"{q}, {most}", strict=True)


@cases
@pytest.mark.parametrize("dtype", ["mask", "uint8", "float64"])
def test_means(shape, footprint, spacing, dtype):
    image = sample(dtype, shape, np.random.default_rng(2))
    expected = by_definition(lambda v, _: sum(v) / len(v), image, footprint, spacing, np.isfinite)
    found = nm.mean_filter(image, footprint, spacing=spacing)
    assert found.dtype == ("float64" if dtype == "float64" else "float32")
    assert_allclose(found, expected.astype(float), rtol=1e-6)


@cases
def test_the_commonest_id(shape, footprint, spacing):
    def commonest(values, own):
        counts = Counter(values)
        return min(counts, key=lambda each: (-counts[each], each != own, each))

    rng = np.random.default_rng(3)
    labels = rng.choice([0, -4, 7, 2**40], shape)
    labels.flat[::5] = rng.integers(10, 99, labels.flat[::5].size)
    found = nm.median_filter(labels, footprint, labels=True, spacing=spacing)
    assert_array_equal(found, by_definition(commonest, labels, footprint, spacing).astype(int))


@pytest.mark.parametrize("radius", [2, 11])
def test_away_from_the_border_they_are_scipys(radius):
    image = np.random.default_rng(4).integers(0, 2**16, (40, 60), np.uint16)
    disk, inner = nm.disk(radius).to_array(2), (slice(radius, -radius),) * 2
    for ours, theirs in [
        (nm.median_filter(image, disk), ndimage.median_filter(image, footprint=disk)),
        (
            nm.percentile_filter(image, disk, percentile=12.5),
            ndimage.percentile_filter(image, 12.5, footprint=disk),
        ),
        (nm.mean_filter(image, disk), ndimage.correlate(image, disk / disk.sum(), np.float32)),
    ]:
        assert_allclose(ours[inner], theirs[inner], rtol=1e-6)


def test_the_mean_of_the_largest_floats_is_finite():
    assert_allclose(nm.mean_filter(np.full((9, 9), 1.7e308), nm.disk(3)), 1.7e308)


@pytest.mark.parametrize("function", [nm.mean_filter, nm.median_filter, nm.percentile_filter])
def test_chunks_give_the_same_bits_and_heights_are_refused(function):
    rng = np.random.default_rng(5)
    image = sample("float64", (30, 40), rng) / 7
    for footprint in (nm.disk(4), nm.box(5)):
        check(function, {"image": image}, rng, footprint=footprint)
    with pytest.raises(nm.MorphologyError, match="has heights"):
        function(image, nm.hemisphere(3, 5))


@pytest.mark.parametrize(
    ("how", "of_images", "with_4"),
    [
        ("add", [0, 300, 455], [4, 204, 259]),
        ("subtract", [0, 100, 55], [-4, 196, 251]),
        ("multiply", [0, 20_000, 51_000], [0, 800, 1020]),
        ("divide", [np.nan, 2, 1.275], [0, 50, 63.75]),
    ],
)
def test_arithmetic_is_in_floats(how, of_images, with_4):
    image, other = np.uint8([0, 200, 255]), np.uint8([0, 100, 200])
    assert_array_equal(nm.combine(image, other, how), np.float32(of_images), strict=True)
    assert_array_equal(nm.combine(image, 4, how), np.float32(with_4), strict=True)
    check(nm.combine, {"image": image}, np.random.default_rng(6), other=4, how=how)


def test_wide_integers_and_masks_in_arithmetic():
    assert nm.combine(np.int32([2**31 - 1]), [True], "add").tolist() == [2**31]
    assert nm.combine([True, False], [True, True], "subtract").tolist() == [0, -1]
    assert np.isnan(nm.combine([1, -1], 0, "divide")).all()


def test_a_number_serves_as_a_set_too():
    assert nm.combine(np.uint8([1, 5, 9]), 4, "intersection").tolist() == [1, 4, 4]
    assert nm.combine(np.uint8([1, 5, 9]), 1e30, "union").tolist() == [255] * 3
    with pytest.raises(nm.MorphologyError, match="a second image or a number"):
        nm.combine([1, 2], None, "add")


def test_arithmetic_on_labels_is_gray_and_a_number_is_a_recipes_value(tmp_path):
    labels = nm.CalibratedImage(np.int32([[1, 2]]), "YX", labels=True)
    halves = nm.apply(nm.combine, labels, 2, "divide")
    assert (halves.data.tolist(), halves.labels) == ([[0.5, 1]], False)
    step = "format: 1\ninputs: {image: {}}\nsteps:\n- {operation: combine, how: divide%s}\n"
    (tmp_path / "a.yaml").write_text(step % ", value: 2")
    assert nm.Recipe.load(tmp_path / "a.yaml").run(labels)["combine"].data.tolist() == [[0.5, 1]]
    nm.Recipe.load(tmp_path / "a.yaml").export(tmp_path / "a.py")
    exported = runpy.run_path(str(tmp_path / "a.py"))["process"](labels)
    assert exported["combine"].data.tolist() == [[0.5, 1]]
    (tmp_path / "a.yaml").write_text(step % "")
    with pytest.raises(nm.MorphologyError, match="other is missing"):
        nm.Recipe.load(tmp_path / "a.yaml")
