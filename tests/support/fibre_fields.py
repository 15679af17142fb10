"""Generated images of fibres, with their true outlines and lengths."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree


class Field(NamedTuple):
    image: np.ndarray
    mask: np.ndarray
    length: float


def _length(curve):
    return np.linalg.norm(np.diff(curve, axis=0), axis=1).sum()


def drawn(curves, widths, shape, *, spacing=1, noise=0.2, blur=0.8, soma=None, seed=0):
    """Fibres of the contrast 1000 on a slope. `soma` is the centre and the radius of a body."""
    places = np.moveaxis(np.indices(shape), 0, -1) * spacing
    mask, near = np.zeros(shape, bool), {"distance_upper_bound": max(widths)}
    for curve, width in zip(curves, widths, strict=True):
        mask |= KDTree(curve).query(places, **near)[0] <= width / 2
    if soma:
        mask |= np.linalg.norm(places - soma[0], axis=-1) <= soma[1]
        curves = [each[np.linalg.norm(each - soma[0], axis=1) > soma[1]] for each in curves]
    light = ndimage.gaussian_filter(mask * 1.0, np.divide(blur, spacing))
    light += 2 + np.indices(shape)[-1] / shape[-1]
    image = np.random.default_rng(seed).normal(light, noise) * 1000
    return Field(image.clip(0).round().astype(np.uint16), mask, sum(map(_length, curves)))


def waves(widths, shape=(200, 260), spacing=1, **look):
    """One winding fibre for each width, side by side. In a volume they also rise and fall."""
    *deep, high, wide = np.multiply(shape, spacing)
    x, pitch = np.linspace(0.08, 0.92, 600), high / len(widths)
    curves = [
        np.transpose(
            [each * (0.5 + 0.2 * np.sin(5 * x + k)) for each in deep]
            + [pitch * (k + 0.5 + 0.15 * np.sin(8 * x + 2 * k)), wide * x]
        )
        for k in range(len(widths))
    ]
    return drawn(curves, widths, shape, spacing=spacing, **look)


def cell(radius=18, width=4, shape=(240, 240), spacing=1, **look):
    """Five neurites leave a soma, and a side branch of half the width leaves each."""
    extent = np.multiply(shape, spacing)
    centre, t, curves = extent / 2, np.linspace(0, 1, 300)[:, np.newaxis], []
    for angle in 0.3 + np.arange(5) * 2 * np.pi / 5:
        main, side = (
            np.r_[[0] * (len(shape) - 2), np.sin(a), np.cos(a)] * extent[-1]
            for a in (angle, angle + 0.9)
        )
        curves += [centre + 0.44 * t * main, centre + 0.26 * main + 0.15 * t * side]
    widths = [width, max(width / 2, 2)] * 5
    return drawn(curves, widths, shape, spacing=spacing, soma=(centre, radius), **look)
