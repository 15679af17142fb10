"""The table of objects."""

from functools import cache

import numpy as np
import SimpleITK as sitk
from harness import Row, Rows
from numpy.typing import NDArray
from scipy import ndimage
from workload import PLANE, VOLUME, Shape, markers

import napari_morphology as nm


@cache
def _objects(shape: Shape) -> NDArray:
    """2,000 round objects that touch here and there, and cover about half of the image."""
    seeds = markers(shape)
    distance, nearest = ndimage.distance_transform_edt(seeds == 0, return_indices=True)
    return seeds[tuple(nearest)] * (distance <= (21 if len(shape) == 2 else 7))


@cache
def _image(shape: Shape) -> sitk.Image:
    return sitk.GetImageFromArray(_objects(shape))


def _statistics(shape: Shape) -> sitk.LabelShapeStatisticsImageFilter:
    statistics = sitk.LabelShapeStatisticsImageFilter()
    statistics.ComputePerimeterOn()
    statistics.ComputeFeretDiameterOn()
    statistics.Execute(_image(shape))
    return statistics


def _agree(table: object, statistics: sitk.LabelShapeStatisticsImageFilter) -> bool:
    """Its Feret diameter ends at pixel centres, so ours is longer by up to a pixel's diagonal."""
    outline = table.filter(["perimeter", "surface_area"]).squeeze()
    longer = table.feret_max - [statistics.GetFeretDiameter(n) for n in table.label]
    theirs = [statistics.GetPerimeter(n) for n in table.label]
    return np.allclose(outline, theirs, rtol=1e-5) and longer.between(0.99, 1.74).all()


@cache
def _painted_disks() -> NDArray:
    """100,489 disks with radii of 2 to 4 pixels, painted in the first and the last of 5 slices."""
    count, rng = 317, np.random.default_rng(0)
    y, x = np.indices((10 * count,) * 2, sparse=True)
    ids = (y // 10 * count + x // 10 + 1).astype(np.int32)
    labels = np.zeros((5, *ids.shape), np.int32)
    for plane in (labels[0], labels[-1]):
        radius, row, column = rng.uniform((2, 4, 4), (4, 5, 5), (count**2 + 1, 3)).T
        plane[:] = ids * (np.hypot(y % 10 - row[ids], x % 10 - column[ids]) < radius[ids])
    return labels


def rows() -> Rows:
    yield Row(
        "Interpolate labels, 100,000 objects",
        1 / 20,
        lambda: nm.interpolate_labels(_painted_disks()),
        {"our `measure_objects`": lambda: nm.measure_objects(_painted_disks())},
        agree=None,
    )
    for shape in (PLANE, VOLUME):
        yield Row(
            f"Shape and Feret of 2,000 objects, {len(shape)}D",
            3,
            lambda shape=shape: nm.measure_objects(_objects(shape), features=["shape", "feret"]),
            {"SimpleITK": lambda shape=shape: _statistics(shape)},
            _agree,
        )
