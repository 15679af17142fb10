"""Generated fields of fluorescent nuclei with their true labels, and a plain pipeline to beat."""

import itertools
from dataclasses import dataclass

import numpy as np
from phantoms import random_rotation
from scipy import ndimage
from skimage import filters, segmentation

import napari_morphology as nm


@dataclass(frozen=True)
class Field:
    pixels: np.ndarray
    truth: np.ndarray
    #: In pixels along X, as is `spacing`.
    diameter: float
    spacing: tuple[float, ...]

    def image(self, pixel=0.5):
        """With pixels of so many µm."""
        axes = "ZYX"[-self.pixels.ndim :]
        sizes = {axis: pixel * step for axis, step in zip(axes, self.spacing, strict=True)}
        return nm.CalibratedImage(self.pixels, axes, sizes, "µm")


def field(
    diameter,
    seed,
    *,
    z_step=None,
    across=9,
    cover=0.2,
    dim=0.25,
    clumped=0.4,
    noise=0.05,
    slope=0.6,
    texture=0.12,
    pitch=None,
    spread=1.15,
):
    """Textured ellipsoids, blurred, on an uneven background, with shot noise and read noise.

    It is `across` diameters wide, and with a `z_step` 2.5 deep. The share `dim` of the nuclei
    is a quarter as bright as the brightest, and the share `clumped` is pressed against another one.
    The background's `noise` and its `slope` are in units of the brightest nucleus. Sizes vary
    by the factor `spread` either way. With a `pitch` in diameters, the nuclei are a packed layer.
    """
    rng = np.random.default_rng(seed)
    spacing = np.array([z_step, 1, 1] if z_step else [1, 1], float)
    extent = diameter * np.array([2.5, across, across][-spacing.size :])
    shape = tuple(np.ceil(extent / spacing).astype(int))
    count = round(cover * across**2 * 4 / np.pi * (1.5 if z_step else 1))
    if pitch:
        places = _packed(rng, extent, diameter, pitch)
    else:
        places = _places(rng, extent, diameter, count, clumped, spread)
    count = len(places)
    truth, nearest = np.zeros(shape, np.int32), np.ones(shape, np.float32)
    for number, (centre, matrix) in enumerate(places, 1):
        box = tuple(
            slice(
                max(0, int((at - spread * diameter) / step)),
                min(length, int((at + spread * diameter) / step) + 2),
            )
            for at, step, length in zip(centre, spacing, shape, strict=True)
        )
        offsets = np.moveaxis(np.mgrid[box], 0, -1) * spacing - centre
        distance = np.linalg.norm(offsets @ matrix, axis=-1)
        is_own = distance < nearest[box]
        truth[box][is_own], nearest[box][is_own] = number, distance[is_own]

    def waves(length):
        values = ndimage.gaussian_filter(rng.normal(size=shape), length / spacing)
        return values / values.std()

    brightness = np.where(rng.random(count + 1) < dim, 0.25, rng.uniform(0.6, 1, count + 1))
    brightness[0] = 0
    light = brightness[truth] * (1 - 0.25 * nearest**2) * (1 + texture * waves(diameter / 16))
    blur = max(0.7, diameter / 40) * np.array([2, 1, 1][-spacing.size :]) / spacing
    light = ndimage.gaussian_filter(light, blur)
    y, x = np.ogrid[0 : 1 : shape[-2] * 1j, 0 : 1 : shape[-1] * 1j]
    glow = np.exp(-((y - rng.random()) ** 2 + (x - rng.random()) ** 2) / 0.4)
    photons = 0.3 / noise**2 * (light + 0.1 + slope * glow) * 2
    counts = rng.poisson(photons) + rng.normal(0, 0.3 / noise, shape)
    pixels = (100 + counts * noise**2 / 0.6 * 1000).round().clip(0).astype(np.uint16)
    return Field(pixels, truth, diameter, tuple(spacing.tolist()))


def _places(rng, extent, diameter, count, clumped, spread):
    """The centre of each nucleus, and the matrix that makes a ball of radius 1 of it."""
    placed = []

    def radius(matrix, direction):
        return np.linalg.norm(direction) / np.linalg.norm(direction @ matrix)

    while len(placed) < count:
        semi_axes = np.ones(extent.size) * diameter / 2 * spread ** rng.uniform(-1, 1)
        semi_axes[-2:] *= rng.uniform(1, 1.5) ** np.array([0.5, -0.5])
        matrix = random_rotation(extent.size, rng) / semi_axes
        is_clumped = placed and rng.random() < clumped
        for _ in range(50):
            centre = rng.uniform(0.3 * diameter, extent - 0.3 * diameter)
            if is_clumped:
                other, its = placed[rng.integers(len(placed))]
                way = rng.normal(size=extent.size)
                way /= np.linalg.norm(way)
                centre = other + way * rng.uniform(0.85, 1) * (
                    radius(matrix, way) + radius(its, way)
                )
            is_inside = np.all(np.abs(centre - extent / 2) <= extent / 2 - 0.3 * diameter)
            least = 0.849 if is_clumped else 1.1
            if is_inside and all(
                np.linalg.norm(way := centre - at)
                > least * (radius(matrix, way) + radius(its, way))
                for at, its in placed
            ):
                placed.append((centre, matrix))
                break
    return placed


def _packed(rng, extent, diameter, pitch):
    """Disks near the points of a hexagonal lattice."""
    rows, columns = np.indices(np.ceil(extent / diameter / 0.8).astype(int)).reshape(2, -1)
    centres = np.c_[rows * 0.87 + 0.3, columns + rows % 2 / 2 + 0.3] * pitch * diameter
    centres += rng.normal(0, 0.04 * diameter, centres.shape)
    inside = centres[np.all(centres < extent - 0.2 * diameter, axis=1)]
    return [(centre, np.eye(2) * rng.uniform(1.8, 2.2) / diameter) for centre in inside]


def f1(labels, truth):
    """Of the objects that match with an IoU above 0.5."""
    both = (labels > 0) & (truth > 0)
    base = int(truth.max()) + 1
    pairs, shared = np.unique(
        labels[both].astype(np.int64) * base + truth[both], return_counts=True
    )
    found, true = np.bincount(labels.ravel()), np.bincount(truth.ravel())
    matches = np.count_nonzero(2 * shared > found[pairs // base] + true[pairs % base] - shared)
    return 2 * matches / int(np.count_nonzero(found[1:]) + np.count_nonzero(true[1:]))


def plain_pipeline(field):
    """The best F1 of `plain_results`."""
    return max(f1(labels, field.truth) for labels in plain_results(field))


def plain_results(
    field,
    sigmas=(0.03, 0.1),
    backgrounds=(None, 1.5),
    levels=(filters.threshold_otsu, filters.threshold_li, filters.threshold_triangle),
    distances=(0.2, 0.3, 0.4),
):
    """The labels of scikit-image's Gaussian, threshold and watershed, over a grid of settings.

    Its lengths are shares of the true diameter. It may first subtract a top-hat's background.
    """
    size, spacing = field.diameter, np.array(field.spacing)
    for sigma, background in itertools.product(sigmas, backgrounds):
        smooth = filters.gaussian(
            field.pixels, max(0.7, sigma * size) / spacing, preserve_range=True
        )
        if background:
            side = 2 * round(background * size) + 1
            smooth = ndimage.white_tophat(smooth, (1, side, side)[-smooth.ndim :])
        for find in levels:
            mask = ndimage.binary_fill_holes(smooth > find(smooth))
            pieces = ndimage.label(mask)[0]
            mask &= np.bincount(pieces.ravel())[pieces] * spacing.prod() > (0.4 * size) ** mask.ndim
            depth = filters.gaussian(
                ndimage.distance_transform_edt(mask, spacing), 0.04 * size / spacing
            )
            for distance in distances:
                window = 2 * np.ceil(distance * size / spacing).astype(int) + 1
                peaks = mask & (depth == ndimage.maximum_filter(depth, window))
                yield segmentation.watershed(-depth, ndimage.label(peaks)[0], mask=mask)
