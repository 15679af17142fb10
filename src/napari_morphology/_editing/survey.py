"""The suspects of one frame, kept current by measuring again only around each edit."""

import itertools
import math
import time
from collections import deque
from collections.abc import Iterator

import numpy as np

from .._core.arrays import Array
from .._core.space.boxes import Box, corner, joined, shape_of, whole_box, widened
from .._operations.segmentation.proofreading.crops import Crops
from .._operations.segmentation.proofreading.evidence import Evidence, light_of
from .._operations.segmentation.proofreading.missed import Typical, missed_places
from .._operations.segmentation.proofreading.ranking import Ranking
from .actions import Change, ids_in
from .edits import Scene
from .frames import meets

# A frame is measured in tiles of at most so many pixels, and of twice as many with their margins.
_TILE_PIXELS = 2**24
# Smaller tiles leave the memory to the chunks of labels that are on disk.
_STORED_TILE_PIXELS = 2**21
_SMALL_EDIT = 2**20


def _tiles(box: Box, pixels: int) -> Iterator[Box]:
    sides = list(shape_of(box))
    while math.prod(sides) > pixels:
        sides[sides.index(max(sides))] = -(-max(sides) // 2)
    cuts = (
        [slice(at, min(at + side, part.stop)) for at in range(part.start, part.stop, max(side, 1))]
        for part, side in zip(box, sides, strict=True)
    )
    return itertools.product(*cuts)


def settings_of(scene: Scene) -> tuple[object, ...]:
    """Return all but the pixels that a survey depends on."""
    image = scene.image and (id(scene.image.data), scene.image.frame)
    return id(scene.labels.data), scene.labels.frame, image, scene.look, scene.sigma, scene.spacing


class Survey:
    """One thread calls `note`, and one other thread at a time calls the rest."""

    def __init__(self, scene: Scene) -> None:
        self.settings, self.frame = settings_of(scene), scene.labels.frame
        self._axes, self._whole = scene.crops.axes, whole_box(scene.crops.shape)
        self._is_large = scene.boxes.is_large
        self._tile_pixels = _STORED_TILE_PIXELS if self._is_large else _TILE_PIXELS
        self._changes: deque[Change] = deque()
        self._restart()

    def _restart(self) -> None:
        #: The boxes that are still to be measured, each with ids that may have gone from it.
        tiles = _tiles(self._whole, self._tile_pixels)
        self._pending = deque((tile, frozenset[int]()) for tile in tiles)
        self._tile_count, self._typical_of = len(self._pending), 0
        self.evidence: Evidence | None = None
        self.typical = Typical(0, 0, 0, 0)
        #: The places of missed objects, in the axes of `Crops`, and their scores.
        self.places, self.scores = np.zeros((0, len(self._axes)), int), np.zeros(0)

    def note(self, change: Change) -> None:
        if change.regions:
            self._changes.append(Change(change.source, change.regions))

    @property
    def share_done(self) -> float:
        return max(0, 1 - len(self._pending) / max(self._tile_count, 1))

    def ranking(self, scene: Scene, seconds: float = math.inf) -> Ranking:
        """Measure what has changed or is still unknown, for about so long, and rank the objects."""
        while self._changes:
            self._queue(self._changes.popleft())
        if self._is_outgrown:
            self._restart()
        deadline = time.monotonic() + seconds
        while self._pending:
            self._measure(scene, *self._pending[0])
            self._pending.popleft()
            if self._is_outgrown:
                self._restart()
            elif time.monotonic() > deadline:
                break
        assert self.evidence is not None
        return Ranking(self.evidence, self.typical.background, has_walls=scene.crops.has_walls)

    @property
    def _is_outgrown(self) -> bool:
        """Someone who starts from nothing soon has far more objects to go by than at first."""
        count = len(self.evidence.objects["label"]) if self.evidence else 0
        return self._tile_count == 1 and count > 2 * self._typical_of

    @property
    def has_edits(self) -> bool:
        return bool(self._changes)

    def follow_edits(self, scene: Scene) -> None:
        """Measure around small edits ahead of time, so that the next `ranking` is quick."""
        before = len(self._pending)
        while self._changes:
            self._queue(self._changes.popleft())
        while self.evidence is not None and self._typical_of and len(self._pending) > before:
            if math.prod(shape_of(self._pending[0][0])) > _SMALL_EDIT:
                return
            self._measure(scene, *self._pending[0])
            self._pending.popleft()

    def _queue(self, change: Change) -> None:
        for box, ids in change.regions:
            if ids is None:
                self._restart()
            elif meets(box, self.frame):
                own = [part for part, at in zip(box, self.frame, strict=True) if at is None]
                near = widened(tuple(own[axis] for axis in self._axes), 1, shape_of(self._whole))
                tiles = _tiles(near, self._tile_pixels)
                # One tile is enough to forget the ids of a merge that spans a store.
                is_huge = self._is_large and math.prod(shape_of(near)) > _TILE_PIXELS
                self._pending.extendleft((t, ids) for t in ([next(tiles)] if is_huge else tiles))

    def _measure(self, scene: Scene, box: Box, changed: frozenset[int]) -> None:
        crops = scene.crops
        ids = changed | ids_in(crops.labels(box))
        outer = self._with_whole_objects(scene, crops, box, ids)
        labels, light = crops.labels(outer), light_of(crops, outer)
        found = Evidence.of(labels, light, outer, crops.shape)
        if not self._typical_of:
            self._typical_of = len(found.objects["label"])
            self.typical = Typical.of(found, labels, light, crops.spacing)
        renewed = np.array(sorted(ids), labels.dtype)
        self.evidence = (self.evidence or found.only(renewed)).renewed(renewed, found)
        if light is not None:
            places, scores = missed_places(labels, light, outer, self.typical, crops.spacing)
            near = crops.widened(box, self.typical.radius)
            kept, new = ~_are_in(self.places, near), _are_in(places, near)
            self.places = np.concatenate([self.places[kept], places[new]])
            self.scores = np.concatenate([self.scores[kept], scores[new]])

    def _with_whole_objects(self, scene: Scene, crops: Crops, box: Box, ids: frozenset[int]) -> Box:
        """Return the box with the objects that reach into it, unless that is too large to read."""
        if box == self._whole:
            return box
        boxes = filter(None, (scene.boxes.box(label, self.frame) for label in ids))
        small = (each for each in boxes if not scene.boxes.is_too_large(each, self.frame))
        whole = joined([box, *(tuple(each[axis] for axis in self._axes) for each in small)])
        smoothing = 5 * max(crops.sigma, *crops.spacing)
        outer = joined([crops.widened(whole, smoothing), crops.widened(box, self.typical.reach)])
        if math.prod(shape_of(outer)) > _TILE_PIXELS * (1 if self._is_large else 4):
            return widened(box, 32, crops.shape)
        return outer


def _are_in(places: Array, box: Box) -> Array:
    offsets = places - corner(box)
    return np.asarray(((offsets >= 0) & (offsets < shape_of(box))).all(axis=1))
