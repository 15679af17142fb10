"""Seeded shapes for the tests of the shape operations and the measurements."""

import numpy as np
from scipy import ndimage, spatial
from skimage import measure, morphology

from napari_morphology._core.calling.calls import Call
from napari_morphology._operations import catalog

GOLAY = """000/x1x/111 x00/110/11x 1x0/110/1x0 11x/110/x00
111/x1x/000 x11/011/00x 0x1/011/0x1 00x/011/x11""".split()  # noqa: SIM905


def blobs(shape, seed=0, sigma=2.0, share=0.5):
    """A mask of smooth blobs that cover `share` of the image."""
    field = ndimage.gaussian_filter(np.random.default_rng(seed).standard_normal(shape), sigma)
    return field > np.quantile(field, 1 - share)


def cells(shape, seed=0, count=9):
    """Labels that touch, come in pieces and have ids far apart."""
    rng = np.random.default_rng(seed)
    seeds = np.zeros(shape, np.int32)
    ids = [2_000_000_000, *(rng.choice(999, count - 1, replace=False) + 1)]
    seeds.flat[rng.choice(seeds.size, count, replace=False)] = ids
    nearest = ndimage.distance_transform_edt(seeds == 0, return_indices=True)[1]
    return seeds[tuple(nearest)] * blobs(shape, seed, share=0.7)


def ids_of(labels):
    return np.unique(labels[labels != 0])


def one_by_one(work, labels):
    """The labels that `work` leaves of each object's own mask."""
    return sum(work(labels == each) * each for each in ids_of(labels))


def topology(mask):
    """The components, the background components and the Euler number."""
    padded = np.pad(mask, 1)
    return (
        measure.label(padded).max(),
        measure.label(~padded, connectivity=1).max(),
        measure.euler_number(padded, connectivity=mask.ndim),
    )


def drawn(text):
    """A mask from rows of `#` and `.`."""
    return np.array([[symbol == "#" for symbol in row] for row in text.split()])


def hull_by_half_spaces(mask):
    """The pixel centres on the inner side of each of Qhull's faces. Not for a flat set."""
    planes = spatial.ConvexHull(np.argwhere(mask)).equations
    centres = np.indices(mask.shape).reshape(mask.ndim, -1).T
    return (centres @ planes[:, :-1].T + planes[:, -1] < 1e-9).all(axis=1).reshape(mask.shape)


def steps(name, **arguments):
    """Every step that an operation shows."""
    course = Call.bind(catalog()[name], arguments).steps()
    return [course.at(step) for step in range(course.count)]


def fits(mask, pattern):
    """The hit-or-miss transform by scikit-image's erosion, on a field of zeros."""
    cells = np.array([[list(row) for row in part.split("/")] for part in str(pattern).split("|")])
    cells = cells if mask.ndim == 3 else cells[0]
    cells = np.pad(cells, [(0, 1 - n % 2) for n in cells.shape], constant_values="x")
    padded = np.pad(mask, [(n, n) for n in cells.shape])
    found = np.ones_like(padded)
    for image, footprint in ((padded, cells == "1"), (~padded, cells == "0")):
        if footprint.any():
            found &= morphology.erosion(image, footprint, mode="ignore")
    return found[tuple(slice(n, -n) for n in cells.shape)]
