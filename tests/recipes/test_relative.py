"""Settings in diameters of the objects, and the estimate of that diameter."""

import dask.array as da
import numpy as np
import pytest

import napari_morphology as nm
from napari_morphology._recipes.assignments import with_assignments


def recipe(tmp_path, step, more=""):
    path = tmp_path / "r.yaml"
    path.write_text(f"format: 1\nunit: µm or pixels\n{more}\nsteps: [{step}]", "utf-8")
    return nm.Recipe.load(path)


def disks(diameter, shape):
    offsets = np.indices(shape) % (3 * diameter) - 1.5 * diameter
    return np.uint8(np.hypot(*offsets) < diameter / 2) * 100


@pytest.mark.parametrize(("diameter", "side"), [(6, 90), (20, 60), (50, 300), (200, 600)])
def test_the_diameter_of_disks_on_a_slope(diameter, side):
    pixels = disks(diameter, (side, side)) + np.linspace(0, 150, side)
    pixels = np.random.default_rng(0).normal(pixels, 20)
    assert nm.typical_diameter(nm.CalibratedImage(pixels, "YX")) == pytest.approx(
        diameter, rel=0.12
    )


def test_the_sample_of_a_large_lazy_image_is_that_in_memory():
    pixels = np.stack([disks(d, (40, 1100)) for d in np.linspace(6, 12, 20)])
    lazy = nm.CalibratedImage(da.from_array(pixels, (3, 30, 500)), "ZYX")
    assert (
        6 < nm.typical_diameter(lazy) == nm.typical_diameter(nm.CalibratedImage(pixels, "ZYX")) < 12
    )


@pytest.mark.parametrize("shape", [(1, 1), (2, 3), (1, 50), (200, 200)])
def test_a_blank_image_has_a_warning(shape):
    with pytest.warns(nm.MorphologyWarning, match="No typical size of object"):
        assert nm.typical_diameter(nm.CalibratedImage(np.zeros(shape), "YX")) == 12


@pytest.mark.parametrize("spacing", [{}, {"Y": 0.25, "X": 0.25}])
def test_a_relative_footprint_is_as_many_pixels_at_any_scale(tmp_path, spacing):
    grow = recipe(
        tmp_path, "{operation: dilation, relative: {footprint: box(0.2)}}", "diameter: 10"
    )
    dot = nm.CalibratedImage(np.pad([[True]], 9), "YX", spacing, "µm" if spacing else None)
    assert grow.run(dot)["dilation"].data.sum() == 5**2
    assert grow.with_diameter(15).run(dot)["dilation"].data.sum() == 7**2
    plain = grow.with_setting("dilation", "footprint", "box(1)")
    assert plain.run(dot)["dilation"].data.sum() == (9**2 if spacing else 3**2)


@pytest.mark.parametrize(
    ("shape", "least"), [((2, 40), 9), ((1, 2, 40), 9), ((2, 1, 40), 9), ((2, 2, 40), 27)]
)
def test_a_relative_size_is_the_side_of_a_square_or_cube(tmp_path, shape, least):
    sieve = recipe(
        tmp_path, "{operation: filter_by_size, relative: {min_size: 0.5}}", "diameter: 6"
    )
    labels = np.zeros(shape, np.uint8)
    labels.flat[: least - 1], labels.flat[-least:] = 1, 2
    kept = sieve.run(nm.CalibratedImage(labels, "ZYX"[-len(shape) :], labels=True))
    assert np.unique(kept["filter_by_size"].data).tolist() == [0, 2]


@pytest.mark.parametrize(
    ("step", "message"),
    [
        ("{operation: opening, relative: 3}", "relative"),
        ("{operation: opening, relative: {border: 1}}", "not a length, a size or a footprint"),
        ("{operation: opening, relative: {footprint: 010/111/010}}", "footprints disk, box"),
        ("{operation: split_touching, relative: {depth: -1}}", "depth"),
        ("{operation: split_touching, depth: 2, relative: {depth: 1}}", "Remove one of the two"),
    ],
)
def test_a_bad_relative_setting_is_refused_on_loading(tmp_path, step, message):
    with pytest.raises(nm.MorphologyError, match=message):
        recipe(tmp_path, step)


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [("nuclei", "0", "diameter"), ("nuclei", "big", "'big'"), ("skeleton", "9", "no relative")],
)
def test_a_diameter_that_cannot_serve_is_refused(name, value, message):
    with pytest.raises(nm.MorphologyError, match=message):
        with_assignments(nm.Recipe.load(name), [f"diameter={value}"])
