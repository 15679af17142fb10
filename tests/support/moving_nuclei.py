"""A film of round nuclei that move and touch, with the labels that it was drawn from."""

import numpy as np
from scipy import ndimage


def balls(shape, centres, radius, spacing=1):
    """Labels from 1. A pixel within two balls belongs to the nearer centre."""
    places = np.moveaxis(np.indices(shape), 0, -1) * spacing
    distances = np.stack([np.linalg.norm(places - centre, axis=-1) for centre in centres])
    return np.where(distances.min(0) <= radius, distances.argmin(0) + 1, 0).astype(np.int32)


def photographed(labels, rng, noise=8):
    """Every object is equally bright, so nothing but a neck shows where two of them touch."""
    blurred = ndimage.gaussian_filter(100.0 * (labels > 0), 1)
    return (20 + blurred + rng.normal(0, noise, labels.shape)).astype(np.float32)


def film(shape, count, radius, frames=30, seed=0, spacing=1, noise=8):
    """Each nucleus moves by a third of its radius a frame, and they bounce off one another."""
    rng, room = np.random.default_rng(seed), np.multiply(shape, spacing)
    centres = rng.uniform(radius, room - radius, (count, len(shape)))
    headings, truth = rng.normal(size=centres.shape), []
    for frame in range(-60, frames):
        gaps = centres[:, np.newaxis] - centres
        lengths = np.linalg.norm(gaps, axis=-1, keepdims=True) + 1e-9
        headings += 4 * (gaps / lengths * np.maximum(2 - lengths / radius, 0)).sum(1)
        headings += 1.0 * (centres < radius) - (centres > room - radius)
        headings /= np.linalg.norm(headings, axis=1, keepdims=True)
        centres = centres + headings * radius / 3
        if frame >= 0:
            truth.append(balls(shape, centres, radius, spacing))
    return np.stack([photographed(each, rng, noise) for each in truth]), np.stack(truth)


def overlaps(found, truth):
    """The intersection over the union of each id of `truth` with the same id in `found`."""
    return np.array(
        [
            ((found == each) & (truth == each)).sum() / ((found == each) | (truth == each)).sum()
            for each in np.unique(truth[truth > 0])
        ]
    )


def dividing_film():
    """Gray frames and their labels. In frame 3, nucleus 1 has divided into 5 and 6."""
    others = [(24, 84), (76, 24), (74, 80)]
    truth = []
    for time in range(6):
        moved = [(y + time, x - time) for y, x in others]
        own = [(30, 30)] if time < 3 else [(30, 24 - time), (30, 36 + time)]
        ids = [0, 2, 3, 4, 1] if time < 3 else [0, 2, 3, 4, 5, 6]
        truth.append(np.int32(ids)[balls((104, 110), moved + own, 7)])
    rng = np.random.default_rng(0)
    return np.stack([photographed(each, rng, 4) for each in truth]), np.stack(truth)
