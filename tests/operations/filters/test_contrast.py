"""Background subtraction, the Laplacian and the toggle, against their definitions and peers."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import tifffile
from definitions import random_shape
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage
from skimage import data
from skimage.filters import rank
from toolbox_samples import SHAPES, distances, field

import napari_morphology as nm

IMAGEJ = Path("/usr/share/java/ij.jar")


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("radius", [0.1, 2, 40])
def test_the_background_is_the_opening_by_a_paraboloid(shape, radius):
    rng, spacing = np.random.default_rng(0), (1.7, 0.5, 0.8)[-len(shape) :]
    image = np.where(rng.random(shape) < 0.1, np.nan, 30 * field(shape) + rng.random(shape))
    falls = (distances(shape, spacing) / min(spacing)) ** 2 / (2 * radius / min(spacing))
    eroded = np.nanmin(image.ravel() + falls, axis=1) + 0 * image.ravel()
    expected = image - np.nanmax(eroded - falls, axis=1).reshape(shape)
    assert_allclose(nm.subtract_background(image, radius, spacing=spacing), expected, atol=1e-9)


@pytest.mark.parametrize("dtype", ["uint8", "int8", "uint16", "int32", "int64", "uint64"])
def test_integers_are_rounded_and_do_not_wrap(dtype):
    values, top = np.random.default_rng(0).integers(0, 256, (20, 30)), np.iinfo(dtype).max
    image = (values.astype(object) + (top - 255)).astype(dtype)
    for dark in (False, True):
        found = nm.subtract_background(image, 3, dark=dark)
        assert found.dtype == f"u{image.itemsize}"
        assert_allclose(found, nm.subtract_background(values * 1.0, 3, dark=dark), atol=0.5001)


def test_the_laws_of_a_top_hat():
    for rng in map(np.random.default_rng, range(15)):
        image, radius = rng.normal(0, 9, random_shape(rng, (90, 40, 12))), rng.uniform(0.2, 30)
        details = nm.subtract_background(image, radius)
        assert details.min() >= 0
        assert_allclose(nm.subtract_background(image - details, radius), 0, atol=1e-9)
        assert_allclose(nm.subtract_background(image + 500, radius), details, atol=1e-9)
        assert_allclose(nm.subtract_background(4 * image, radius / 4), 4 * details, atol=1e-9)
        assert_array_equal(nm.subtract_background(-image, radius, dark=True), details)
        assert (nm.subtract_background(image, 2 * radius) >= details - 1e-9).all()


@pytest.mark.skipif(
    not (IMAGEJ.exists() and shutil.which("javac")),
    reason="needs `apt-get install libij-java default-jdk-headless`",
)
def test_the_sliding_paraboloid_of_imagej_gives_nearly_the_same(tmp_path):
    image, paths = data.coins().astype(np.float32), [tmp_path / f"{n}.tif" for n in range(2)]
    tifffile.imwrite(paths[0], image)
    java = ["java", "-Djava.awt.headless=true", "-cp", IMAGEJ]
    program = Path(__file__).with_name("SubtractBackground.java")
    subprocess.run([*java, program, paths[0], "50", paths[1]], check=True)
    theirs, inner = tifffile.imread(paths[1]), (slice(60, -60),) * 2
    # The coins are 100 gray values high. At the border, ImageJ lets the apex leave the image.
    errors = [abs(nm.subtract_background(image, r) - theirs)[inner].mean() for r in (25, 50, 100)]
    assert errors[1] < 0.5 < min(errors[0], errors[2])


@pytest.mark.parametrize("shape", SHAPES)
def test_the_laplacian_is_that_of_scipy_and_does_not_wrap(shape):
    image = np.random.default_rng(0).integers(0, 256, shape, np.uint8)
    expected = ndimage.morphological_laplace(image.astype(np.float32), 5)
    assert_array_equal(nm.morphological_laplacian(image, nm.box(2)), expected, strict=True)
    assert_array_equal(nm.morphological_laplacian(~image, nm.box(2)), -expected)
    assert_array_equal(nm.morphological_laplacian(image + np.uint64(2**63), nm.box(2)), expected)


@pytest.mark.parametrize("shape", SHAPES[1:])
def test_the_toggle_is_the_contrast_enhancement_of_scikit_image(shape):
    image = np.random.default_rng(0).integers(0, 256, shape, np.uint8)
    expected = rank.enhance_contrast(image, nm.disk(2).to_array(len(shape)))
    assert_array_equal(nm.toggle_contrast(image, nm.disk(2)), expected, strict=True)


def test_the_toggle_is_self_dual_without_ties_and_leaves_a_mask():
    image = field((19, 23))
    assert_array_equal(nm.toggle_contrast(-image), -nm.toggle_contrast(image))
    assert_array_equal(nm.toggle_contrast(image > 0), image > 0)
