"""Carrying labels from one frame to the next."""

from collections.abc import Sequence

import numpy as np

from ..._core.arrays import Array
from ..._core.catalog.kinds import Image, Length, Objects
from ..._core.catalog.operations import Family, Result, anywhere
from ..._core.jobs import progress_scope, warn
from ..._core.space.grid import Grid
from ..._kernels.distance.euclidean import distance_transform
from ..._kernels.distance.nearest_label import nearest_label
from ..._primitives.filters.smoothing import gaussian
from ..._primitives.objects.choosing import consecutive_ids
from ..._primitives.objects.components import components, with_ids
from ..declare import operation
from .dividing import flood_regions, heights_of
from .watershed import Relief

# An object's marker is the part that lies deeper than this fraction of its inscribed radius. The
# background's marker starts one radius outside the object.
_CORE = 0.6
# These are fractions of an object's contrast. Below the first, a pixel or a whole object is
# background. Above the second, a pixel is surely foreground. A blurred gap lies between the two.
_FADED, _SOLID = 0.25, 0.7
# A contrast is clear if it is this many standard deviations of the background's noise.
_CLEAR = 3
# Up to this percentile, the heights within the markers are texture and not a wall.
_TEXTURE = 99
# There is a warning if a size changes by more than this factor from one frame to the next.
_SUDDEN = 2


@operation(
    Family.SEGMENTATION,
    anywhere,
    result=Result.LABELS,
    across=0,
    aliases=("track labels", "carry labels through time", "time-lapse segmentation"),
    scratch=48,
)
def propagate_labels(
    image: Image, labels: Objects, *, relief: Relief = "gradient", sigma: Length = 1, grid: Grid
) -> Array:
    """Follow labelled objects through the frames of a film, and keep their ids.

    The first axis is time. Each empty frame of `labels` is made from the frame before. The
    operation finds where each object has moved to, and a watershed then draws its new outline.
    Touching objects with no wall or edge between them are separated at their neck. A frame that
    already has labels is not changed, and the next frame starts from it. If you can segment every
    frame, use `link_labels`, which also finds divisions.

    Parameters
    ----------
    image
        The film, with time as its first axis.
    labels
        The objects in the first frame, and in any frame that you corrected. The other frames are
        empty (0).
    relief
        Choose 'gradient' for objects with sharp edges, 'image' if bright walls separate them, or
        'inverted' if dark walls do.
    sigma
        Smooth each frame first, with a Gaussian of this standard deviation. Raise it for a noisy
        film.

    Returns
    -------
    labels
        The objects of every frame, from the first that had any.

    Notes
    -----
    An object may move by up to two of its diameters from one frame to the next. The operation finds
    no new objects, and the daughters of a division get no new ids. If an object disappears or fades
    into the background, its label ends in that frame.

    A warning lists the objects that end. Another lists those whose size doubles or halves from one
    frame to the next. Check these objects.

    Examples
    --------
    >>> image = np.zeros((2, 18))
    >>> image[0, 5:12] = image[1, 6:13] = 1
    >>> image[:, [4, 5, 12, 13]] += [[0.4, 0, 0.4, 0], [0, 0.4, 0, 0.4]]
    >>> labels = np.zeros((2, 18), int)
    >>> labels[0, 5:12] = 3
    >>> np.flatnonzero(nm.propagate_labels(image, labels, sigma=0)[1] == 3).tolist()
    [6, 7, 8, 9, 10, 11, 12]
    """
    result = np.stack([with_ids(frame) for frame in labels])
    propagator = Propagator(relief, sigma, grid.spacing[1:])
    for time in range(1, len(result)):
        if not result[time].any():
            with progress_scope(time - 1, len(result) - 1):
                result[time] = propagator.propagate(
                    result[time - 1], image[time - 1], image[time], time
                )
    propagator.warn()
    result[np.isnan(image)] = 0
    return result


class Propagator:
    """The `Propagator` labels one frame after another, and records the doubtful objects."""

    def __init__(self, relief: Relief, sigma: float, spacing: Sequence[float]) -> None:
        self._relief, self._sigma, self._spacing = relief, sigma, spacing
        #: For each kind of doubt, the ids with the first frame at which it arose.
        self._ended: dict[int, int] = {}
        self._jumped: dict[int, int] = {}
        #: The ids that have stood out from the background. They end if they sink into its noise.
        self._once_clear: set[int] = set()

    def propagate(self, labels: Array, before: Array, now: Array, time: int) -> Array:
        """Move the `labels` of the image `before` to the image `now`, which is the frame `time`."""
        ids, old = consecutive_ids(labels)
        if not ids.size:
            return labels
        new = self._follow(old, ids, before, now)
        was, has = (np.bincount(each.ravel(), minlength=ids.size + 1)[1:] for each in (old, new))
        sudden = (has > 0) & (np.maximum(was, has) > _SUDDEN * np.minimum(was, has))
        for found, chosen in ((self._ended, has == 0), (self._jumped, sudden)):
            for label in ids[chosen].tolist():
                found.setdefault(label, time)
        return np.insert(ids, 0, 0)[new]

    def warn(self) -> None:
        doubts = {
            "faded, left the image or moved too far, so their labels end there": self._ended,
            "suddenly doubled or halved in size, so check their labels": self._jumped,
        }
        for doubt, found in doubts.items():
            if found:
                named = [f"{label} at frame {time}" for label, time in found.items()]
                more = f", and {len(named) - 5:,} more" * (len(named) > 5)
                warn(f"Some objects {doubt}: {', '.join(named[:5])}{more}.")

    def _follow(self, old: Array, ids: Array, before: Array, now: Array) -> Array:
        """Return the labels of `now`. Here and in `old`, `ids[k]` has the label `k + 1`."""
        from ..._primitives.tracks.searching import moved_labels  # SciPy is slow to import.

        count, spacing = ids.size, self._spacing
        first, second = (gaussian(each, self._sigma, spacing) for each in (before, now))
        cores, _, nearest, radius = _cores(old, spacing)
        above, was, noise = _contrasts(first, old == 0, cores, count)
        is_clear = np.abs(was) > _CLEAR * noise
        self._once_clear.update(ids[is_clear[1:]].tolist())
        # Neighbours without a label get a marker too, or they would be swallowed bit by bit.
        unlabelled = (above / np.where(is_clear, was, np.nan)[nearest] > _SOLID) & (old == 0)
        unlabelled_cores = distance_transform(unlabelled, spacing) > radius / 2

        moved = moved_labels(old, first, second, unlabelled, spacing)
        if not moved.any():
            return moved
        cores, far, nearest, _ = _cores(moved, spacing)
        above, has, noise = _contrasts(second, (old == 0) & (moved == 0), cores, count)
        faded = is_clear & (has * was < _FADED * was**2)
        faded[1:] |= np.isin(ids, list(self._once_clear)) & (np.abs(has[1:]) <= noise)
        share = above / np.where(is_clear & ~faded, has, np.nan)[nearest]
        background = far | faded[cores] | (((share < _FADED) | unlabelled_cores) & (cores == 0))
        heights = heights_of(now, self._relief, self._sigma, self._spacing)
        markers = np.where(background, count + 1, cores)
        regions = flood_regions(heights, markers)
        objects = (regions > 0) & (regions <= count)
        if not objects.any():
            return np.zeros_like(old)
        # The foreground is divided once more, now also among the objects that have no label.
        foreground = objects | (share > _SOLID)
        texture = heights[(markers == cores) & (cores > 0) & np.isfinite(heights)]
        if texture.size and not foreground.all():
            floor = np.percentile(texture, _TEXTURE, method="lower")
            depth = distance_transform(foreground & ~(share < _SOLID), self._spacing)
            # On texture alone, the border between two objects would wander until one is gone.
            with np.errstate(over="ignore"):
                heights = np.where(heights > floor, heights - floor, -depth)
        separate = flood_regions(heights, markers, mask=foreground)
        return separate * (separate <= count)


def _cores(labels: Array, spacing: Sequence[float]) -> tuple[Array, ...]:
    """Return the objects' cores, the far background, and the nearest object's id and radius."""
    parts, depth, inside = components(labels), distance_transform(labels, spacing), labels > 0
    radii, owners = np.zeros(parts.max() + 1, np.float32), np.zeros(parts.max() + 1, np.int32)
    np.maximum.at(radii, parts[inside], depth[inside])
    owners[parts[inside]] = labels[inside]
    nearest, squares = nearest_label(parts, spacing)
    far = np.sqrt(squares) > radii[nearest]
    return labels * (depth >= _CORE * radii[parts]), far, owners[nearest], radii[nearest]


def _contrasts(image: Array, background: Array, cores: Array, count: int) -> tuple[Array, ...]:
    """Return the image minus its background, the mean of that in each core, and the noise."""
    is_known = np.isfinite(image)
    around, inside = image[is_known & background].astype(float), is_known & (cores > 0)
    if not around.size:
        return np.full(image.shape, np.nan, np.float32), np.zeros(count + 1), np.array(np.inf)
    level, ids = np.median(around), cores[inside]
    sums = np.bincount(ids, image[inside] - level, count + 1)
    means = sums / np.maximum(np.bincount(ids, minlength=count + 1), 1)
    # The median absolute deviation, scaled to the standard deviation of normal noise.
    return image - level, means, 1.4826 * np.median(np.abs(around - level))
