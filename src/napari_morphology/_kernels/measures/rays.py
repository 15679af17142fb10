"""Finding the edge of a bright object along rays from a point inside it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array, as_volume
from ..jit import inner_kernel, kernel
from ..simd.intrinsics import pointer

# An obstacle counts as so much of a typical edge.
_OBSTACLE_EDGE = np.float32(0.7)


class RaySamples(NamedTuple):
    """Arrays with a row for each ray, and a column for each place along it."""

    #: Interpolated linearly. Outside the image, the value is that of its nearest side.
    values: Array
    is_inside: Array
    #: Whether the ray has met an obstacle, here or before.
    is_stopped: Array
    #: How far the lowest value so far falls towards the next place, so it has one column less.
    #: The far edge of a bright neighbour gives no drop, and neither does the outside of the image.
    drops: Array


@inner_kernel
def _locate(place: float, length: int, stride: int) -> tuple[int, int, float, int, bool]:
    """Return the offsets on both sides, the first's weight, the nearest, and if it is inside."""
    clamped = min(place, length - 1.0) if place > 0 else 0.0
    low, nearest = int(clamped), np.rint(clamped)
    high, is_inside = min(low + 1, length - 1), np.rint(place) == nearest
    return low * stride, high * stride, 1 - (clamped - low), int(nearest) * stride, is_inside


@kernel
def _sample(
    image: Array, obstacles: Array, geometry: Array, rays: Array, along: Array, out: RaySamples
) -> None:
    """Fill `out`.

    image, obstacles: contiguous volumes of one shape, of float32 and uint8.
    geometry: (2, 3), the start of the rays and the size of a voxel.
    rays: (rays, 3). along: (places,), in multiples of a ray.
    """
    (depth, height, width), pixels, taken = image.shape, pointer(image, 0), pointer(obstacles, 0)
    start, size, plane = geometry[0], geometry[1], height * width
    for ray in range(len(rays)):
        is_stopped, lowest = False, np.float32(np.inf)
        for k in range(along.size):
            z = _locate((start[0] + rays[ray, 0] * along[k]) / size[0], depth, plane)
            y = _locate((start[1] + rays[ray, 1] * along[k]) / size[1], height, width)
            x = _locate((start[2] + rays[ray, 2] * along[k]) / size[2], width, 1)
            total = 0.0
            for corner in range(4):
                row = (z[1] if corner & 2 else z[0]) + (y[1] if corner & 1 else y[0])
                weight = (1 - z[2] if corner & 2 else z[2]) * (1 - y[2] if corner & 1 else y[2])
                total += (pixels[row + x[0]] * x[2] + pixels[row + x[1]] * (1 - x[2])) * weight
            value, is_inside = np.float32(total), z[4] and y[4] and x[4]
            if k:
                counts = is_inside and not is_stopped and value < lowest
                out.drops[ray, k - 1] = lowest - value if counts else 0
            lowest = min(lowest, value)
            is_stopped |= taken[z[3] + y[3] + x[3]] != 0
            out.values[ray, k], out.is_inside[ray, k] = value, is_inside
            out.is_stopped[ray, k] = is_stopped


@kernel
def _steepest_drops(drops: Array, steepest: Array) -> None:
    for ray in range(len(drops)):
        steepest[ray] = 0
        for k in range(drops.shape[1]):
            steepest[ray] = max(steepest[ray], drops[ray, k])


@kernel
def _peaks(evidence: Array, floor: float, prior: Array, places: Array, peaks: Array) -> None:
    """Write the place of each row's maximum into `peaks`. It may lie between two samples.

    evidence: (rays, places), not negative. `floor` is added to it, and the sum is positive.
    prior: (places,), the factor for the evidence at each of the `places`.
    """
    for ray in range(len(evidence)):
        highest = total = moment = 0.0
        for k in range(places.size):
            highest = max(highest, (evidence[ray, k] + floor) * prior[k])
        for k in range(places.size):
            weight = ((evidence[ray, k] + floor) * prior[k] / highest) ** 6
            total, moment = total + weight, moment + weight * places[k]
        peaks[ray] = moment / total


def sample_rays(
    image: Array,
    obstacles: Array,
    start: Array,
    rays: Array,
    along: Array,
    spacing: Sequence[float],
) -> RaySamples:
    """Return the samples at `start + ray * along`, in physical units. `image` is finite."""
    geometry, rays_3d = np.array([[0.0] * 3, [1.0] * 3]), np.zeros((len(rays), 3))
    geometry[:, -image.ndim :], rays_3d[:, -image.ndim :] = (start, spacing), rays
    shape, drops = (len(rays), along.size), np.empty((len(rays), along.size - 1), np.float32)
    out = RaySamples(
        np.empty(shape, np.float32), np.empty(shape, bool), np.empty(shape, bool), drops
    )
    image, obstacles = np.ascontiguousarray(image, np.float32), np.ascontiguousarray(obstacles)
    _sample(as_volume(image), as_volume(obstacles.view(np.uint8)), geometry, rays_3d, along, out)
    return out


def edge_places(samples: RaySamples, sharing: Array, places: Array, prior: Array) -> Array:
    """Return where each ray meets the edge.

    `sharing` has the weights with which each ray takes the drops of every ray as evidence.
    `places` are those of the drops, and `prior` says how likely an edge is at each of them.
    """
    count, stopped = len(sharing), samples.is_stopped
    steepest, peaks = np.empty(count, np.float32), np.empty(count)
    _steepest_drops(samples.drops, steepest)
    at_obstacle = _OBSTACLE_EDGE * np.sort(steepest)[count // 2]
    drops = samples.drops + at_obstacle * (stopped[:, 1:] != stopped[:, :-1])
    evidence = sharing @ drops.astype(np.float64)
    _peaks(evidence, 0.01 * float(evidence.sum()) / evidence.size or 1.0, prior, places, peaks)
    return peaks
