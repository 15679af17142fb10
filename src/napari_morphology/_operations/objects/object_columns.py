"""The columns of the table of objects, group by group, from the sums over their pixels."""

import math

import numpy as np

from ..._core.arrays import Array
from ..._core.jobs import portions
from ..._core.space.grid import Grid
from ..._kernels.hull.convex import hull_pixels
from ..._kernels.measures.crossings import CLASSES
from ..._kernels.measures.feret import greatest_widths, least_widths
from ..._kernels.measures.midpoint_hull import midpoint_hull_pixels
from ..._primitives.measures.crofton import outline_size
from ..._primitives.measures.intensity_sums import IntensitySums
from ..._primitives.measures.object_sums import ObjectSums, are_touching
from ..._primitives.measures.outlines import UNIT_BALL
from ..._primitives.measures.overlaps import holders, points_of, sizes
from ..._primitives.measures.tallies import Tally, look_up
from ..._primitives.measures.traversal import Columns

# Two variances, or a direction and an axis, count as equal if they differ by less than this.
_TIE = 1e-9
_OBJECTS_AT_ONCE = 2**15
# In a smaller box, the pixels cannot tell a disk from a square.
_FEWEST_PIXELS_ACROSS = 5


def centroids(name: str, positions: Array, grid: Grid) -> Columns:
    """Return a column for each axis of the array, from rows of indices along Z, Y and X."""
    rows = sorted(zip(grid.axes, grid.spacing, range(3 - grid.ndim, 3), strict=True))
    return {f"{name}_{axis}": positions[row] * step for axis, step, row in rows}


def basic(sums: ObjectSums, grid: Grid) -> Columns:
    outline, pixels, own = sums.outline, sums.moments[0], slice(-grid.ndim, None)
    size, last = pixels * grid.pixel_size, np.subtract(grid.shape, 1)[:, np.newaxis]
    return {
        "label": outline.ids,
        "pixels": pixels,
        "size": size,
        "equivalent_diameter": 2 * (size / UNIT_BALL[grid.ndim]) ** (1 / grid.ndim),
        **centroids("centroid", sums.moments[1:] / pixels, grid),
        "solidity": pixels / np.concatenate(outline.each_portion(hull_pixels)),
        "touches_border": ((outline.low[own] == 0) | (outline.high[own] == last)).any(axis=0),
    }


def intensity(
    name: str, sums: IntensitySums, medians: Array | None, unknown: Array, grid: Grid
) -> Columns:
    """Return the columns of one image. The objects that are `unknown` get NaN."""
    with np.errstate(all="ignore"):
        columns = {
            f"{name}_mean": sums.total / sums.count,
            f"{name}_std": np.sqrt(sums.scatter / sums.count),
            f"{name}_min": sums.lowest,
            f"{name}_max": sums.highest,
            f"{name}_sum": sums.total,
        }
        if medians is not None:
            # With weights of both signs, the centre of mass may lie anywhere.
            has_centre = (sums.total != 0) & ~((sums.lowest < 0) & (sums.highest > 0))
            positions = sums.weighted.T / np.where(has_centre, sums.total, np.nan)
            columns |= {f"{name}_median": medians} | centroids(f"{name}_centroid", positions, grid)
    if unknown.any():
        return {column: np.where(unknown, np.nan, values) for column, values in columns.items()}
    return columns


def shape(sums: ObjectSums, grid: Grid) -> Columns:
    assert sums.crossings is not None
    assert sums.box_moments is not None
    pixels, counts = sums.moments[0], sums.crossings.counts
    size, outline = pixels * grid.pixel_size, outline_size(counts, grid.spacing)
    has_shape = (sums.outline.high - sums.outline.low).max(axis=0) + 1 >= _FEWEST_PIXELS_ACROSS

    def roundness(ratio: Array) -> Array:
        """Limit the ratio to 1, because the outline of a round object may be a little too short."""
        return np.where(has_shape, np.minimum(ratio, 1), np.nan)

    columns = {}
    if grid.ndim == 2:
        columns = {"perimeter": outline, "circularity": roundness(4 * math.pi * size / outline**2)}
    if grid.ndim == 3:
        of_a_ball = np.cbrt(36 * math.pi) * np.cbrt(size) ** 2
        columns = {"surface_area": outline, "sphericity": roundness(of_a_ball / outline)}
    hulls = sums.outline.each_portion(lambda some: midpoint_hull_pixels(some, grid.ndim))
    return columns | {
        **_ellipsoid_columns(sums.box_moments, grid),
        "convexity": pixels / np.concatenate(hulls),
        "euler_number": counts[:, CLASSES],
        **centroids("box_min", sums.outline.low, grid),
        **centroids("box_max", sums.outline.high + 1, grid),
    }


def _ellipsoid_columns(moments: Array, grid: Grid) -> Columns:
    ndim, own = grid.ndim, slice(-grid.ndim, None)

    def decompose(objects: slice) -> tuple[Array, Array]:
        some = moments[objects]
        means = some / some[:, :1, :1]
        covariance = means[:, own, own] - means[:, own, :1] * means[:, :1, own] + np.eye(ndim) / 12
        variances, directions = np.linalg.eigh(covariance * np.outer(grid.spacing, grid.spacing))
        return variances, directions[:, :, -1]

    found = map(decompose, portions(len(moments), _OBJECTS_AT_ONCE))
    variances, major = map(np.concatenate, zip(*found, strict=True))
    # No variance is below that of a pixel, though rounding could make it so.
    variances = np.maximum(variances, min(grid.spacing) ** 2 / 12).T[::-1]
    names = ("major", "middle", "minor") if ndim == 3 else ("major", "minor")[:ndim]
    lengths = 2 * np.sqrt((ndim + 2) * variances)
    columns = {f"axis_{name}": length for name, length in zip(names, lengths, strict=True)}
    if ndim == 1:
        return columns
    major[variances[0] - variances[1] <= _TIE * variances[0]] = np.nan
    return columns | {"elongation": lengths[0] / lengths[-1], **_angles(major.T)}


def _angles(directions: Array) -> Columns:
    """Return the angles that `line` takes. `directions` are unit vectors, a row for each axis."""
    *z, y, x = np.where(np.abs(directions) < _TIE, 0, directions)
    # A line has two directions. Take the one that points right, or else up, or else deeper.
    sign = np.where(x, np.sign(x), np.where(y, -np.sign(y), np.sign(z[0]) if z else 1))
    flat = np.hypot(x, y)
    orientation = np.where(flat, np.degrees(np.arctan2(-y * sign, np.abs(x))) + 0, np.nan)
    elevation = {"elevation": np.degrees(np.arctan2(z[0] * sign, flat)) + 0} if z else {}
    return {"orientation": orientation} | elevation


def feret(sums: ObjectSums, grid: Grid) -> Columns:
    least = {"feret_min": least_widths(sums.outline, grid.spacing)} if grid.ndim == 2 else {}
    return {"feret_max": greatest_widths(sums.outline, grid.spacing)} | least


def geodesic(sums: ObjectSums, inner: Columns, grid: Grid) -> Columns:
    feret_max = greatest_widths(sums.outline, grid.spacing)
    # No path between the two farthest corners is shorter than the straight line.
    diameters = np.maximum(inner["path"], feret_max)
    return {
        "geodesic_diameter": diameters,
        "tortuosity": diameters / feret_max,
        "inscribed_radius": inner["radius"],
        "thickness_mean": inner["thickness"],
    }


def neighbours(sums: ObjectSums, grid: Grid) -> Columns:
    assert sums.outlines is not None
    assert sums.contacts is not None
    shared, counts = np.zeros((CLASSES, sums.ids.size), np.int64), np.zeros(sums.ids.size, np.int64)
    for some in portions(len(sums.contacts.counts)):
        pairs = sums.contacts[some]
        for side in pairs.keys:
            places = np.searchsorted(sums.ids, side)
            np.add.at(counts, places[are_touching(pairs, 1)], 1)
            for row, steps in zip(shared, pairs.counts.T, strict=True):
                np.add.at(row, places, steps)
    contact, outline = (
        outline_size(each, grid.spacing) for each in (shared.T, sums.outlines.counts)
    )
    return {"neighbours": counts, "contact_fraction": contact / outline}


def contents(ids: Array, shared: Tally, grid: Grid) -> Columns:
    """Count and sum the contents of each object. `shared` is `overlaps(contents, objects)`."""
    (held_ids, owners), whole = holders(shared), sizes(shared, 0)
    pixels = look_up(held_ids, whole.keys[0], whole.counts)
    held = Tally.of([owners], np.column_stack([points_of(held_ids), pixels]))
    count, pixels = (look_up(ids, held.keys[0], column) for column in held.counts.T)
    return {"contents_count": count, "contents_size": pixels * grid.pixel_size}


def parents(ids: Array, shared: Tally) -> Columns:
    """Return the parent of each object. `shared` is `overlaps(parents, objects)`."""
    return {"parent": look_up(ids, *holders(Tally.of(shared.keys[::-1], shared.counts)))}
