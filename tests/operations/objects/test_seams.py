"""Splitting by the gray image, on shapes whose outline gives no hint."""

import numpy as np
import pytest
from lazy_samples import check
from nuclei_fields import field
from numpy.testing import assert_array_equal

import napari_morphology as nm


def ellipsoid(spacing):
    """A mask of 60 by 36 by 36, and each pixel's place along its long axis and across it."""
    places = np.meshgrid(
        *(np.arange(-24, 25, step) for step in spacing[:-1]), np.arange(-36, 37), indexing="ij"
    )
    across = np.sqrt(sum(each**2 for each in places[:-1]))
    return np.hypot(across / 18, places[-1] / 30) < 1, places[-1], across


LOOKS = {
    "seam": lambda x, r: np.where(abs(x) <= 1, 50, 100),
    "peaks": lambda x, r: 20 + 100 * np.exp(-((abs(x) - 14) ** 2 + r**2) / 128),
    "step": lambda x, r: np.where(x < 0, 200, 60),
}


@pytest.mark.parametrize("spacing", [(1, 1), (4, 1, 1)])
@pytest.mark.parametrize("look", LOOKS)
def test_a_convex_clump_is_split_where_its_image_shows_two(look, spacing):
    mask, x, across = ellipsoid(spacing)
    gray = np.random.default_rng(0).normal(1000 + mask * LOOKS[look](x, across), 2)
    assert nm.split_touching(mask, spacing=spacing).max() == 1
    parts = nm.split_touching(mask, intensity=gray, spacing=spacing)
    assert_array_equal(parts > 0, mask)
    sides = [np.unique(parts[mask & side]).tolist() for side in (x < -8, x > 8)]
    assert sorted(sides) == [[1], [2]]
    assert nm.split_touching(mask, 100, intensity=gray, spacing=spacing).max() == 1


@pytest.mark.parametrize("spacing", [(1, 1), (4, 1, 1)])
def test_noise_and_a_nucleolus_split_nothing(spacing):
    mask, x, across = ellipsoid(spacing)
    gray = np.random.default_rng(0).normal(mask * np.where(np.hypot(x, across) < 4, 50, 100), 10)
    assert nm.split_touching(mask, intensity=gray, diameter=45, spacing=spacing).max() == 1


@pytest.mark.parametrize("level", [0, 7, np.nan])
def test_a_blank_image_leaves_the_neck_to_decide_and_loses_no_pixel(level):
    y, x = np.ogrid[:25, :41]
    clump = np.minimum(np.hypot(y - 12, x - 12), np.hypot(y - 12, x - 28)) <= 10
    parts = nm.split_touching(clump, intensity=np.full(clump.shape, level))
    assert_array_equal(parts > 0, clump)
    assert parts[12, [12, 28]].tolist() == [1, 2]


def test_the_keyword_image_is_the_gray_one_beside_a_mask():
    mask, x, across = ellipsoid((1, 1))
    assert nm.split_touching(mask, image=mask * LOOKS["seam"](x, across)).max() == 2
    assert nm.split_touching(image=mask).max() == 1


@pytest.mark.parametrize("as_labels", [False, True])
@pytest.mark.parametrize("z_step", [None, 2])
def test_seeds_and_chunks_give_the_same_parts(as_labels, z_step):
    made = field(10, 3, across=6, cover=0.3, z_step=z_step)
    objects = (made.truth + 1) // 2 if as_labels else made.truth > 0
    settings = {"diameter": 10, "depth": 0.3, "spacing": made.spacing}
    parts = nm.split_touching(objects, intensity=made.pixels, **settings)
    seeds = nm.split_seeds(objects, intensity=made.pixels, **settings)
    again = nm.split_touching(objects, markers=seeds, intensity=made.pixels, **settings)
    assert (nm.compare_labels(again, parts)["iou"] == 1).all()
    assert np.unique(parts).size > np.unique(objects).size
    for function in (nm.split_touching, nm.split_seeds):
        images = {"image": objects, "intensity": made.pixels}
        check(function, images, np.random.default_rng(0), **settings)
