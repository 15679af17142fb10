"""What is measured of each object, and of each pair that touch, to tell which may be wrong."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...._core.arrays import Array
from ...._core.space.boxes import Box, corner, whole_box
from ...._kernels.hull.convex import hull_pixels
from ...._primitives.filters.smoothing import gaussian_inside
from ...._primitives.measures.object_sums import ObjectSums, SumOptions
from ...._primitives.measures.outlines import group_means, outline_faces
from ...._primitives.measures.traversal import BlockPlace, Columns
from ..dividing import heights_of
from .crops import Crops


def light_of(crops: Crops, box: Box) -> Array | None:
    """Return the smoothed image, turned so that objects are brighter than their outlines."""
    if crops.read_image is None:
        return None
    image, sigma = crops.image(box), max(crops.sigma, min(crops.spacing))
    if crops.look == "edges":
        return -heights_of(image, "gradient", sigma, crops.spacing)
    smooth = gaussian_inside(image, sigma, crops.spacing)
    return smooth if crops.look == "bright" else np.negative(smooth, out=smooth)


def _rows(columns: Columns, chosen: Array) -> Columns:
    return {name: values[chosen] for name, values in columns.items()}


def _stacked(one: Columns, other: Columns) -> Columns:
    return {name: np.concatenate([values, other[name]]) for name, values in one.items()}


@dataclass(frozen=True)
class Evidence:
    """Two tables. Without an image, their columns of brightness are NaN."""

    #: By rising `label`: `pixels`, `solidity`, `is_cut` by the border, `centroid` in pixels, the
    #: `mean` and the deviation `spread` of its light, and the light just `outside` it.
    objects: Columns
    #: Both ways round: `label`, `other`, the number of `faces` between them, and their `light`.
    contacts: Columns

    @classmethod
    def of(cls, labels: Array, light: Array | None, box: Box, shape: Sequence[int]) -> "Evidence":
        """Measure a crop that lies at `box` in a frame of this shape."""
        whole, own = whole_box(labels.shape), slice(-labels.ndim, None)
        images = [] if light is None else [light]
        sums = ObjectSums.of(
            SumOptions(images=len(images)), BlockPlace(whole, whole), labels, *images
        )
        ids, pixels, start = sums.ids, sums.moments[0], corner(box)
        low, high = sums.outline.low[own].T + start, sums.outline.high[own].T + start
        inner, outer = outline_faces(labels)
        owners, others = np.searchsorted(ids, labels.ravel()[inner]), labels.ravel()[outer]
        touch = others != 0
        codes = owners[touch] * ids.size + np.searchsorted(ids, others[touch])
        pairs, numbers, faces = np.unique(codes, return_inverse=True, return_counts=True)
        mean = spread = outside = np.full(ids.size, np.nan)
        between = np.full(pairs.size, np.nan)
        if light is not None:
            total, beyond = sums.intensities[0], light.ravel()[outer]
            with np.errstate(all="ignore"):
                mean, spread = total.total / total.count, np.sqrt(total.scatter / total.count)
            outside = group_means(owners[~touch], beyond[~touch], ids.size)
            enclosed = group_means(owners[touch], beyond[touch], ids.size)
            outside = np.where(np.isnan(outside), enclosed, outside)
            on_faces = (light.ravel()[inner[touch]] + beyond[touch]) / 2
            between = group_means(numbers, on_faces, pairs.size)
        objects = {
            "label": ids,
            "pixels": pixels,
            "solidity": pixels / np.concatenate(sums.outline.each_portion(hull_pixels)),
            "is_cut": ((low == 0) | (high == np.subtract(shape, 1))).any(axis=1),
            "centroid": (sums.moments[1:] / pixels)[own].T + start,
            "mean": mean,
            "spread": spread,
            "outside": outside,
        }
        first, second = ids[np.array(np.divmod(pairs, max(ids.size, 1)))]
        return cls(objects, {"label": first, "other": second, "faces": faces, "light": between})

    @property
    def count(self) -> int:
        return len(self.objects["label"])

    def only(self, ids: Array, *, invert: bool = False) -> "Evidence":
        tables = self.objects, self.contacts
        return Evidence(*(_rows(t, np.isin(t["label"], ids, invert=invert)) for t in tables))

    def renewed(self, ids: Array, newer: "Evidence") -> "Evidence":
        """Return this with the rows of `newer` in the place of all rows of these ids."""
        kept, newer = self.only(ids, invert=True), newer.only(ids)
        objects = _stacked(kept.objects, newer.objects)
        objects = _rows(objects, np.argsort(objects["label"], kind="stable"))
        return replace(kept, objects=objects, contacts=_stacked(kept.contacts, newer.contacts))
