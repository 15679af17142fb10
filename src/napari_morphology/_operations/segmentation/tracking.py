"""Following segmented cells through time."""

from collections.abc import Iterable, Iterator
from typing import Annotated, Any

import numpy as np

from ..._core.arrays import Array, label_type
from ..._core.catalog.kinds import Length, Number, Objects
from ..._core.catalog.operations import Family, Result, anywhere
from ..._core.jobs import checkpoint
from ..._core.space.grid import Grid
from ..._core.space.lengths import in_pixels
from ..._primitives.measures.traversal import map_ids
from ..._primitives.objects.components import with_ids
from ..._primitives.tracks.detections import Detections
from ..declare import operation

GapLength = Annotated[int, Number(0, 20, integer=True)]
TimeStep = Annotated[float, Number(1e-12, 1e12)]


@operation(
    Family.SEGMENTATION,
    anywhere,
    result=Result.LABELS,
    across=0,
    aliases=("track", "track cells", "tracking", "lineage", "division", "time-lapse", "TrackMate"),
    assumes_even=True,
)
def link_labels(
    labels: Objects,
    *,
    max_distance: Length | None = None,
    gaps: GapLength = 1,
    divisions: bool = True,
    grid: Grid,
) -> Array:
    """Give each cell of a film the same id in every frame.

    The first axis is time. Find the objects in each frame first: their ids do not matter. Cells may
    enter, leave, divide or be missed, and the whole stage may jump. Both daughters of a division
    get new ids, and `measure_tracks` names their parent.

    Parameters
    ----------
    labels
        The objects of each frame. The components of a mask are numbered first.
    max_distance
        The farthest that a cell moves from one frame to the next, apart from what all cells move
        together. Without it, this is found from the film.
    gaps
        For how many frames in a row a cell may be missing and still keep its id.
    divisions
        Whether cells divide. If not, one of two daughters keeps its parent's id.

    Returns
    -------
    labels
        The same objects, with one id for each track. Tracks are numbered from 1 as they begin.

    Notes
    -----
    The operation compares each frame with the next, and chooses the most likely links and divisions
    for all cells together. It uses the positions and sizes of the cells. If the cells are tightly
    packed, it also uses their overlap.

    How far cells usually move, and how much their size changes, is measured again for each pair of
    frames. A jump of the stage can be recognised only if there are at least three cells.

    Examples
    --------
    >>> labels = np.zeros((2, 12), int)
    >>> labels[0, 1:4], labels[0, 8:11] = 5, 6
    >>> labels[1, 2:5], labels[1, 8:11] = 9, 4
    >>> nm.link_labels(labels).tolist()
    [[0, 1, 1, 1, 0, 0, 0, 0, 2, 2, 2, 0], [0, 0, 1, 1, 1, 0, 0, 0, 2, 2, 2, 0]]
    """
    result = np.empty(labels.shape, label_type(labels.size))
    tracks = track_ids(labels, grid, max_distance, gaps, divisions)
    for time, (ids, new) in enumerate(tracks):
        result[time] = map_ids(with_ids(labels[time]), ids, new.astype(result.dtype), 0)
    return result


def track_ids(
    frames: Iterable[Array], grid: Grid, max_distance: float | None, gaps: int, divisions: bool
) -> list[tuple[Array, Array]]:
    """Return, for each frame, the sorted ids of its objects and the track of each."""
    from ..._primitives.tracks.linking import Linker  # SciPy's solvers are slow to import.

    # Lengths count the shortest side of a pixel, so that a rounded pixel size decides no tie.
    finest = min(grid.spacing[1:])
    spacing = [in_pixels(each, finest) for each in grid.spacing[1:]]
    limit = None if max_distance is None else in_pixels(max_distance, finest)
    return Linker(spacing, limit, gaps, divisions).link(_frames_with_ids(frames, grid))


def _frames_with_ids(frames: Iterable[Array], grid: Grid) -> Iterator[Array]:
    for time, frame in enumerate(frames):
        checkpoint(time / grid.shape[0])
        yield with_ids(frame)


@operation(
    Family.OBJECTS,
    anywhere,
    result=Result.TABLE,
    across=0,
    aliases=("lineage", "cell division", "linked cells", "migration speed", "parent", "tracking"),
    advanced=("time_step",),
)
def measure_tracks(labels: Objects, *, time_step: TimeStep | None = None, grid: Grid) -> Any:
    """List each track of a film, with its parent and how far it moved.

    The first axis is time, and an id is the same cell in every frame, as after `link_labels`.
    ``parent`` is the track that ends where this one and its sister begin, or 0. ``path_length``
    adds up the steps of the centroid, and ``displacement`` is the straight line from its first
    place to its last. ``speed_mean`` is the path over the ``duration``, and NaN for one frame.

    Parameters
    ----------
    labels
        The linked objects.
    time_step
        The time from one frame to the next, in seconds. A calibrated film gives its own time step.
        Without a time step, ``duration`` and ``speed_mean`` are counted in frames.

    Returns
    -------
    table
        One row for each id, by rising ``label``, with its ``first_frame`` and ``last_frame``.

    Examples
    --------
    >>> labels = np.zeros((3, 9), int)
    >>> labels[0, 1:3] = labels[1, 4:6] = labels[2, 3:5] = 7
    >>> table = nm.measure_tracks(labels)
    >>> table[["label", "path_length", "displacement", "speed_mean"]].to_numpy().tolist()
    [[7.0, 4.0, 2.0, 2.0]]
    """
    return track_table(labels, time_step, grid)


def track_table(frames: Iterable[Array], time_step: float | None, grid: Grid) -> Any:
    import pandas as pd  # Slow to import, as are SciPy's solvers.

    from ..._primitives.tracks.lineage import Tracks

    cells = [Detections.of(frame, grid.spacing[1:]) for frame in _frames_with_ids(frames, grid)]
    tracks = Tracks.of(cells, np.multiply(grid.shape, grid.spacing)[1:])
    return pd.DataFrame(tracks.columns(time_step or 1))
