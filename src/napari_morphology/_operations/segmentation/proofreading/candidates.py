"""The outlines that an unlabelled object under a click may have, the likeliest first.

A bright or dark object is taken to be smooth and about as large as its labelled neighbours. A
star-convex surface finds its edge. The outline is then drawn near that surface, at the level of
brightness at which the neighbours' outlines are drawn. Objects between walls, and those that are
far from convex, are basins of the image.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...._core.arrays import Array
from ...._core.jobs import checkpoint
from ...._core.space.boxes import Box, box_around, corner, joined, shape_of, whole_box, within
from ...._primitives.measures.outlines import ball_radius, group_means, outline_faces
from ...._primitives.objects.components import components
from ...._primitives.objects.star_shapes import StarShape, fit_star_shape
from ...._primitives.reconstruction.holes import filled_holes
from .basins import basin_under
from .crops import Crops
from .looks import Surface

# A search around the click starts with this reach in pixels, and reads at most so many pixels.
_FIRST_REACH, _MOST_PIXELS = 20, 2**23
# The search for neighbours ends with so many of them, or with so many pixels.
_NEIGHBOURS, _NEIGHBOUR_PIXELS = 6, 2**21
# The surroundings reach so many radii, by the number of axes: room for about 120 objects.
_SURROUNDINGS = {1: 10, 2: 10, 3: 4}
# An added object has so many pixels, and at most so many times those of the largest nearby.
_LEAST_PIXELS, _MOST_TIMES = 4, 10
# The fits start from these multiples of the neighbours' radius.
_STARTS = 0.5, 0.7, 1, 1.4
# The outline lies between these multiples of the fitted surface's radius.
_INNER, _OUTER = 0.7, 1.25
# Two candidates are the same to the eye if their sizes differ by less than this factor.
_STEP = 1.12


@dataclass(frozen=True)
class Candidate:
    """The pixels `mask` of a box, in the axes of `Crops`."""

    box: Box
    mask: Array

    @cached_property
    def pixels(self) -> int:
        return int(np.count_nonzero(self.mask))


@dataclass(frozen=True)
class Candidates:
    first: Candidate
    #: Gives further ones in any order. They are only worked out when the user steps.
    others: Callable[[], Iterable[Candidate | None]]

    @cached_property
    def _by_step(self) -> dict[int, Candidate]:
        others = sorted(filter(None, self.others()), key=lambda each: each.pixels)
        found = {0: self.first}
        for sign in (1, -1):
            step = 0
            for each in others[::sign]:
                if (each.pixels / found[step].pixels) ** sign >= _STEP:
                    step += sign
                    found[step] = each
        return found

    def nearest_step(self, step: int) -> int:
        """Return `step`, or the last one in its direction for which there is a candidate."""
        return min(max(step, min(self._by_step)), max(self._by_step)) if step else 0

    def at(self, step: int) -> Candidate:
        """Return the first candidate for 0, larger ones above it, and smaller ones below."""
        return self._by_step[self.nearest_step(step)] if step else self.first


def find_candidates(crops: Crops, stroke: Array) -> Candidates | None:
    """Return the candidates under some unlabelled pixels, or None if the image shows no object.

    `stroke` has a row for each pixel, with all axes of the frame.
    """
    search = _Search(crops, stroke[:, crops.axes])
    if crops.has_walls:
        first = search.basin()
        return None if first is None else Candidates(first, search.other_basins)
    fit = _Fit(search)
    first, is_cut = fit.outline(fit.shapes[0]) if fit.shows_an_object else (None, True)
    # The object may go on far beyond the smooth surface, as a branched cell does.
    if is_cut and search.drag is None and (basin := search.basin()) is not None:
        is_larger = first is None or basin.pixels > 1.4 * first.pixels
        if is_larger and fit.edge_of(basin) > 1.4 * fit.edge_of(first):
            first = basin
    if first is None or not search.is_plausible(first):
        return None
    return Candidates(first, lambda: [*fit.other_outlines(), search.basin()])


class _Search:
    """What lies around a stroke."""

    def __init__(self, crops: Crops, stroke: Array) -> None:
        self.crops, self.stroke, self.core = crops, stroke, box_around(tuple(stroke.T))
        self.places = stroke * np.array(crops.spacing)
        self.neighbour_sizes = np.zeros(0, int)
        for box in self._boxes(_NEIGHBOUR_PIXELS):
            labels = crops.labels(box)
            self.neighbour_sizes = np.sort(np.unique(labels[labels != 0], return_counts=True)[1])
            if len(self.neighbour_sizes) >= _NEIGHBOURS:
                break

    def _boxes(self, most_pixels: int) -> Iterator[Box]:
        reach, box = _FIRST_REACH * min(self.crops.spacing), None
        while box != whole_box(self.crops.shape):
            checkpoint()
            box, reach = self.crops.widened(self.core, reach), 2 * reach
            if math.prod(shape_of(box)) > most_pixels:
                return
            yield box

    @cached_property
    def drag(self) -> Array | None:
        """The vector between the ends of a long and thin stroke. A dab of the brush has none."""
        offsets = self.places - self.places.mean(axis=0)
        directions = np.linalg.eigh(offsets.T @ offsets)[1]
        *across, length = np.ptp(offsets @ directions, axis=0)
        is_drag = length >= 4 * min(self.crops.spacing) and length > 2 * max(across, default=0)
        return directions[:, -1] * length if is_drag else None

    @property
    def neighbour_radius(self) -> float | None:
        """That of the neighbour which holds the median pixel, so that specks do not count."""
        sizes = self.neighbour_sizes
        if not sizes.size:
            return None
        return ball_radius(
            sizes[np.searchsorted(sizes.cumsum(), sizes.sum() / 2)], self.crops.spacing
        )

    def is_plausible(self, candidate: Candidate) -> bool:
        """Return false for a speck of noise, and for the haze between the labelled objects."""
        sizes = self.neighbour_sizes
        is_haze = (
            self.drag is None and len(sizes) > 2 and candidate.pixels > _MOST_TIMES * sizes[-1]
        )
        return candidate.pixels >= _LEAST_PIXELS and not is_haze

    def drawn(self, box: Box) -> Array:
        mask, pixels = np.zeros(shape_of(box), bool), self.stroke - corner(box)
        mask[tuple(pixels[((pixels >= 0) & (pixels < mask.shape)).all(axis=1)].T)] = True
        return mask

    def basin(self, share: float = 0.5, *, to_crest: bool = True) -> Candidate | None:
        crops, sizes = self.crops, self.neighbour_sizes
        # A plausible object fits in a far smaller box, so a click on the background ends soon.
        most = max(100 * _MOST_TIMES * int(sizes[-1]), 2**17) if len(sizes) > 2 else _MOST_PIXELS
        for box in self._boxes(min(most, _MOST_PIXELS)):
            surface = Surface.of(crops.image(box), crops.look, crops.sigma, crops.spacing)
            free, options = crops.labels(box) == 0, {"to_crest": to_crest and crops.has_walls}
            mask = basin_under(
                surface, free, self.drawn(box), crops.spacing, share=share, **options
            )
            if mask is not None and not self.is_plausible(Candidate(box, mask)):
                return None
            if mask is not None and not _is_cut_off(mask, box, crops.shape):
                return Candidate(box, mask)
        return None

    def other_basins(self) -> list[Candidate | None]:
        shares = 0.1, 0.25, 0.5, 0.75, 0.9
        return [self.basin(each, to_crest=crest) for each in shares for crest in (True, False)]


class _Fit:
    """Smooth surfaces around a stroke, the likeliest first, and the outlines near them."""

    def __init__(self, search: _Search) -> None:
        self._search, crops = search, search.crops
        self._spacing = np.array(crops.spacing)
        expected, drag = search.neighbour_radius, search.drag
        radius = expected or self._radius_without_neighbours()
        starts = [radius * each for each in _STARTS]
        if drag is not None:
            starts += [float(np.linalg.norm(drag)) * each for each in (0.35, 0.5)]
        self._load(radius, max(_SURROUNDINGS[len(crops.shape)] * radius, 2.5 * max(starts)))
        shapes = sorted(self._fitted(starts), key=lambda each: -self._likelihood(each, radius))
        self.shapes = shapes
        self.shows_an_object = bool(shapes) and shapes[0].edge > self._noise / 5

    def _load(self, radius: float, reach: float) -> None:
        crops = self._search.crops
        while math.prod(shape_of(box := crops.widened(self._search.core, reach))) > _MOST_PIXELS:
            if (reach := reach / 1.3) < min(crops.spacing):
                break
        # The smoothing grows with the object, whose texture does too.
        sigma = max(0.7 * crops.sigma, 0.07 * radius)
        surface = Surface.of(crops.image(box), crops.look, sigma, crops.spacing)
        self._box, self._labels, self._noise = box, crops.labels(box), surface.noise
        self._light, self._taken = -surface.heights, self._labels != 0
        free = self._light[~self._taken]
        free = free[:: free.size // 2**15 | 1]
        self._background = np.nanpercentile(free, 25) if np.isfinite(free).any() else 0.0
        if (unknown := np.isnan(self._light)).any():
            self._light[unknown], self._taken = self._background, self._taken | unknown

    def _fitted(self, radii: Iterable[float]) -> list[StarShape]:
        """Return the surfaces that have not drifted away from the stroke."""
        checkpoint()
        middle = self._search.places.mean(axis=0) - corner(self._box) * self._spacing
        spacing = self._search.crops.spacing
        shapes = (fit_star_shape(self._light, self._taken, middle, each, spacing) for each in radii)
        return [each for each in shapes if each.relative_radii(middle[np.newaxis]) < 1]

    def _radius_without_neighbours(self) -> float:
        pixel, best = float(self._spacing.min()), (0.0, 4.0)
        for radius in (4 * pixel, 8 * pixel, 16 * pixel, 32 * pixel, 64 * pixel):
            box = self._search.crops.widened(self._search.core, 3 * radius)
            if math.prod(shape_of(box)) > _NEIGHBOUR_PIXELS:
                break
            self._load(radius, 3 * radius)
            for each in self._fitted([radius, 1.4 * radius]):
                best = max(best, (self._likelihood(each, None), each.radius / pixel))
        return best[1] * pixel

    def _likelihood(self, shape: StarShape, radius: float | None) -> float:
        """Return the strength of the edge, lowered for a rough outline and an unusual size."""
        cost = 6 * float(shape.radii.std())
        if (drag := self._search.drag) is not None:
            length = float(np.linalg.norm(drag))
            cost += min(math.log(shape.width(drag / length) / length) ** 2 / 0.08, 3)
        if radius is not None:
            cost += math.log(shape.radius / radius) ** 2 / (1 if drag is None else 4)
        return shape.edge * math.exp(-cost)

    @cached_property
    def _share(self) -> float:
        """How far from the background to their own brightness the neighbours' outlines lie."""
        inner, outer = outline_faces(self._labels)
        labels, light = self._labels.ravel(), self._light.ravel()
        is_free = labels[outer] == 0
        inner, outer = inner[is_free], outer[is_free]
        ids, owners = np.unique(labels[inner], return_inverse=True)
        pixels = np.flatnonzero(labels != 0)
        pixels = pixels[:: pixels.size // 2**15 | 1]
        pixels = pixels[np.isin(labels[pixels], ids)]
        body, before, after = (light[at] - self._background for at in (pixels, inner, outer))
        within_objects = group_means(np.searchsorted(ids, labels[pixels]), body, ids.size)
        on_outlines = group_means(owners, (before + after) / 2, ids.size)
        shares = on_outlines[within_objects > 0] / within_objects[within_objects > 0]
        # A blurred step has its edge halfway up, which counts as one more neighbour. The light of
        # the objects beside an outline lifts its mean by about a sixth.
        return float(np.clip(np.median([0.47, *(0.85 * shares)]), 0.1, 0.8))

    def outline(self, shape: StarShape, growth: float = 1) -> tuple[Candidate | None, bool]:
        """Return the object near a surface, and whether much that is bright was cut from it."""
        reach = np.linalg.norm(shape.axes, axis=0) * shape.radii.max() * _OUTER * growth
        ends = (shape.centre + [[-1], [1]] * reach) / self._spacing + [[-1], [3]]
        part = tuple(map(slice, *np.clip(ends, 0, self._light.shape).astype(int).tolist()))
        box = tuple(
            slice(a.start + b.start, a.stop + b.start) for a, b in zip(part, self._box, strict=True)
        )
        places = np.moveaxis(np.mgrid[part], 0, -1) * self._spacing
        radii, light, free = shape.relative_radii(places), self._light[part], ~self._taken[part]
        if not (inside := (radii < 1) & free).any():
            return None, True
        top, ground = np.median(light[inside]), self._background
        around = light[(radii > 1.1) & (radii < 1.5) & free]
        # An object may lie on something bright, as a nucleus lies in its cell.
        if around.size and (lowest := np.percentile(around, 25)) > ground + 0.4 * (top - ground):
            ground = lowest
        contrast = top - ground
        is_bright = (light > ground + self._share / growth**4 * contrast) & free
        # In heavy noise, single pixels say little, and the outline keeps closer to the surface.
        trust = min(contrast / self._noise / 2, 1) if contrast > 0 and self._noise else 1
        inner, outer = _INNER**trust * growth**1.5, _OUTER**trust * growth
        kept = (is_bright & (radii < outer)) | (free & (radii < inner))
        parts = components(kept, 1)
        chosen = np.setdiff1d(parts[self._search.drawn(box) | (radii < 0.3)], [0])
        mask = filled_holes(np.isin(parts, chosen), 1) & free
        if np.count_nonzero(mask) < _LEAST_PIXELS or contrast <= self._noise / 2:
            return None, True
        beyond = outline_faces(mask)[1]
        return Candidate(box, mask), bool(beyond.size and is_bright.flat[beyond].mean() > 0.1)

    def other_outlines(self) -> Iterator[Candidate | None]:
        for shape in self.shapes:
            growths = np.geomspace(0.64, 1 / 0.64, 13) if shape is self.shapes[0] else [1]
            yield from (self.outline(shape, each)[0] for each in growths)

    def edge_of(self, candidate: Candidate | None) -> float:
        """Return the typical drop in brightness across an outline, where it is near the stroke."""
        if candidate is None:
            return 0.0
        both = joined([self._box, candidate.box])
        mask = np.zeros(shape_of(both), bool)
        mask[within(candidate.box, both)] = candidate.mask
        inner, outer = outline_faces(np.ascontiguousarray(mask[within(self._box, both)]))
        drops = np.maximum(self._light.flat[inner] - self._light.flat[outer], 0)
        return float(np.sqrt(drops).mean() ** 2) if drops.size else 1.0


def _is_cut_off(mask: Array, box: Box, shape: tuple[int, ...]) -> bool:
    """Return whether the object reaches a side of the box that is no side of the image."""
    return any(
        (part.start > 0 and mask.take(0, axis).any())
        or (part.stop < shape[axis] and mask.take(-1, axis).any())
        for axis, part in enumerate(box)
    )
