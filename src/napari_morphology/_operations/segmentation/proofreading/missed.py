"""The places at which the image shows an object and the labels have none."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...._core.arrays import Array
from ...._core.footprints.shapes import box as box_footprint
from ...._core.space.boxes import Box, corner
from ...._primitives.filters.smoothing import gaussian_inside
from ...._primitives.measures.outlines import ball_radius
from ...._primitives.objects.components import components
from ... import catalog
from .evidence import Evidence
from .ranking import median

# A place has a row from this share of the objects' typical brightness, and so many times the noise.
_FAINTEST, _NOISE = 0.07, 6
# In radii: the smoothing, a box that fits in no clump, and the least distance between two places.
_SIGMA, _CLUMP, _APART = 0.1, 2.5, 1.5
# A peak with this share of the typical brightness is an object as often as not.
_EVEN_ODDS = 0.6


@dataclass(frozen=True)
class Typical:
    """What the labelled objects of an image are like."""

    radius: float
    #: The light between the objects, and how much more they have.
    background: float
    contrast: float
    #: How much the light between the objects changes over a third of their radius.
    noise: float

    @classmethod
    def of(
        cls, evidence: Evidence, labels: Array, light: Array | None, spacing: Sequence[float]
    ) -> "Typical":
        objects, step = evidence.objects, labels.size // 2**15 | 1
        radius = ball_radius(median(objects["pixels"]), spacing)
        if light is None:
            return cls(radius, 0, 0, 0)
        between = light.ravel()[::step][labels.ravel()[::step] == 0]
        background = min(median(objects["outside"]), median(between) if between.size else np.inf)
        shift = max(round(radius / 3 / spacing[-1]), 2)
        is_free = (labels.ravel()[shift::step] == 0) & (labels.ravel()[:-shift:step] == 0)
        changes = (light.ravel()[shift::step] - light.ravel()[:-shift:step])[is_free]
        contrast = median(objects["mean"]) - background
        return cls(radius, background, contrast, median(np.abs(changes)))

    @property
    def reach(self) -> float:
        """How far from a place the pixels matter to it."""
        return 5 * self.radius


def missed_places(
    labels: Array, light: Array | None, box: Box, typical: Typical, spacing: Sequence[float]
) -> tuple[Array, Array]:
    """Return the pixels of the frame at which an object may be missed, and the score of each.

    These are the peaks that stay after the image's reconstruction from its background and from the
    labelled objects is taken away. A halo falls off from its object, so it leaves no peak.
    """
    radius = typical.radius
    if light is None or not (radius and typical.contrast > 0):
        return np.zeros((0, labels.ndim), int), np.zeros(0)
    # Three samples to a radius are enough. They lie on one grid, wherever the box starts.
    strides = np.maximum(radius / 3 // np.array(spacing), 1).astype(int)
    first, coarse = -corner(box) % strides, (strides * spacing).tolist()
    sample = tuple(slice(at, None, step) for at, step in zip(first, strides, strict=True))
    free = labels[sample] == 0
    if not free.any():
        return np.zeros((0, labels.ndim), int), np.zeros(0)

    def by_box(name: str, image: Array, radii: float) -> Array:
        footprint = box_footprint(radii * radius)
        return np.asarray(catalog()[name].function(image, footprint, spacing=coarse))

    values = gaussian_inside(np.ascontiguousarray(light[sample]), _SIGMA * radius, coarse)
    ground = np.where(free, by_box("opening", values, _CLUMP), values)
    heights = np.nan_to_num(values - catalog()["reconstruction"].function(ground, values))
    is_peak = (heights == by_box("dilation", heights, _APART)) & (heights > 0)
    least = max(_FAINTEST * typical.contrast, _NOISE * typical.noise)
    is_peak &= heights > least
    at = np.flatnonzero(is_peak)
    at = at[np.unique(components(is_peak).ravel()[at], return_index=True)[1]]
    places = np.column_stack(np.unravel_index(at, free.shape)) * strides + first + corner(box)
    shares = heights.ravel()[at] / typical.contrast
    return places, shares**2 / (shares**2 + _EVEN_ODDS**2)
