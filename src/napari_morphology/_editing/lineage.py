"""Keep the tracks of a film's document up to date, frame by frame."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any
from uuid import uuid4
from weakref import WeakKeyDictionary, proxy

import numpy as np

from .._core.arrays import Array
from .._core.errors import MorphologyError
from .._core.jobs import map_with_progress
from .._primitives.tracks.detections import Detections
from .actions import Change
from .document import Document
from .frames import Frame, FrameView

if TYPE_CHECKING:
    from .._primitives.tracks.lineage import Tracks

#: The document's state with the parents that the user has set, by the child's id. 0 is none.
PARENTS = "parents"

_lineages: WeakKeyDictionary[Document, "Lineage"] = WeakKeyDictionary()


def lineage_of(document: Document, frame: Frame, spacing: Sequence[float]) -> "Lineage":
    """Return the lineage of the film that `frame` is part of. Time is the first axis."""
    if frame[0] is None:
        raise MorphologyError("Tracks need a film whose first axis is time. Check the axes.")
    known = _lineages.get(document)
    if known is None or (known.place, known.spacing) != (frame[1:], tuple(spacing)):
        known = _lineages[document] = Lineage(document, frame[1:], tuple(spacing))
    return known


class Lineage:
    """A lineage reads only the frames that an edit has changed. Any thread may call its methods."""

    def __init__(self, document: Document, place: Frame, spacing: tuple[float, ...]) -> None:
        self._document, self.place, self.spacing = proxy(document), place, spacing
        #: Each list caches the cells of one frame. An edit there replaces it by an empty one.
        self._cells: dict[int, list[Detections]] = {}
        self._version = 0
        self._latest: tuple[int, Tracks] | None = None
        # This must come before the other listeners, since some of them ask for the new tracks.
        document.changed.connect(self._forget, priority=1)

    def _forget(self, change: Change) -> None:
        for times, *_ in change.boxes:
            self._cells.update({time: [] for time in range(times.start, times.stop)})
        self._version += bool(change.regions)

    def view(self, time: int) -> FrameView:
        return FrameView(self._document.labels, (time, *self.place))

    @property
    def length(self) -> int:
        return int(self._document.labels.shape[0])

    def film(self) -> Any:
        """Return all frames as a dask array, with time and the spatial axes alone."""
        import dask.array as da  # Slow to import.

        first = self.view(0)

        def read(block_id: tuple[int, ...]) -> Array:
            return self.view(block_id[0]).read(first.whole)[np.newaxis]

        meta = np.empty((0,) * (len(first.shape) + 1), first.data.dtype)
        chunks = ((1,) * self.length, *first.shape)
        return da.map_blocks(read, chunks=chunks, meta=meta, name=f"film-{uuid4()}")

    def cells(self, time: int) -> Detections:
        # An edit during the reading replaces this list, so an outdated result is not kept.
        slot = self._cells.setdefault(time, [])
        if not slot:
            view = self.view(time)
            slot.append(Detections.of(view.read(view.whole), self.spacing))
        return slot[0]

    def tracks(self) -> "Tracks":
        from .._primitives.tracks.lineage import Tracks  # SciPy is slow to import.

        version, given = self._version, dict(self._document.state(PARENTS))
        known = self._latest
        if known is None or (known[0], known[1].given_parents) != (version, given):
            frames = map_with_progress(self.cells, range(self.length))
            field = np.multiply(self.view(0).shape, self.spacing)
            known = self._latest = version, Tracks.of(frames, field, given)
        return known[1]
