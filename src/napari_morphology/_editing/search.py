"""Search one frame for suspects. After an edit, only its surroundings are measured again."""

import itertools
import math
import threading
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._core.arrays import Array
from .._core.jobs import checkpoint
from .._core.space.boxes import Box, joined, shape_of, whole_box, widened
from .._operations.segmentation.proofreading.evidence import Evidence, light_of
from .._operations.segmentation.proofreading.missed import Typical, missed_places
from .._operations.segmentation.proofreading.ranking import Ranking
from .actions import Change, Region, ids_in
from .edits import Scene
from .frames import are_inside, meets, spatial_part

# A frame is measured in tiles of at most so many pixels, and of twice as many with their margins.
_TILE_PIXELS = 2**24
# Smaller tiles leave the memory to the chunks of labels that are on disk.
_STORED_TILE_PIXELS = 2**21


@dataclass(frozen=True)
class SearchResults:
    """These are the measures of the objects, and the missed objects, in a part of a frame."""

    evidence: Evidence
    typical: Typical
    #: The number of objects from which `typical` was estimated.
    sample_size: int
    has_walls: bool
    #: The places of missed objects, in the axes of `Crops`, and their scores.
    places: Array
    scores: Array

    @cached_property
    def ranking(self) -> Ranking:
        return Ranking(self.evidence, self.typical.background, has_walls=self.has_walls)

    def updated(self, newer: "SearchResults", ids: Array, box: Box) -> "SearchResults":
        """Return these results with those of `newer` for some ids, and for the places in a box."""
        kept = ~are_inside(self.places, box)
        return replace(
            self if self.sample_size else newer,
            evidence=self.evidence.renewed(ids, newer.evidence),
            places=np.concatenate([self.places[kept], newer.places]),
            scores=np.concatenate([self.scores[kept], newer.scores]),
        )


def settings_of(scene: Scene) -> tuple[object, ...]:
    """Return all but the pixels that a search depends on."""
    image = scene.image and (id(scene.image.data), scene.image.frame)
    return id(scene.labels.data), scene.labels.frame, image, scene.look, scene.sigma, scene.spacing


class SuspectSearch:
    """The search goes through a frame tile by tile. Any thread may call its methods.

    While one thread searches a tile, another can get the results of the earlier tiles.
    """

    def __init__(self, scene: Scene) -> None:
        self.settings, self.frame = settings_of(scene), scene.labels.frame
        self._axes, self._whole = scene.crops.axes, whole_box(scene.crops.shape)
        self._is_large = scene.index.is_large
        self._tile_pixels = _STORED_TILE_PIXELS if self._is_large else _TILE_PIXELS
        self._edits: deque[Region] = deque()
        # The edits that have been measured since the search of the present tile began.
        self._recent_edits: list[Region] = []
        self._tile_lock, self._findings_lock = threading.Lock(), threading.Lock()
        self._restart()

    def _restart(self) -> None:
        self._tiles = deque(_tiles(self._whole, self._tile_pixels))
        self._tile_count = len(self._tiles)
        #: This is None until the first tile has been searched. It may lack the last edits.
        self.latest: SearchResults | None = None

    def note(self, change: Change) -> None:
        self._edits += [each for each in change.regions if meets(each[0], self.frame)]

    @property
    def has_edits(self) -> bool:
        return bool(self._edits)

    @property
    def share_done(self) -> float:
        return 1 - len(self._tiles) / max(self._tile_count, 1)

    def results(self, scene: Scene, *, complete: bool = True) -> SearchResults:
        """Return current results. Unless they must be `complete`, one searched tile is enough."""
        while (found := self.follow_edits(scene)) is None or (complete and self._tiles):
            checkpoint()
            self.search_tile(scene, only_first=not complete)
        return found

    def follow_edits(self, scene: Scene) -> SearchResults | None:
        """Measure again around the edits, and return the results so far."""
        with self._findings_lock:
            while self._edits and self.latest is not None:
                box, ids = self._edits[0]
                if ids is None:
                    self._restart()
                else:
                    for tile in self._tiles_around(box):
                        self._store(*self._measure(scene, tile, ids))
                    self._recent_edits.append((box, ids))
                self._edits.popleft()
            # Estimate the typical object again once the user has doubled the number of objects.
            found = self.latest
            if found and self._tile_count == 1 and found.evidence.count > 2 * found.sample_size:
                self._restart()
            return self.latest

    def search_tile(self, scene: Scene, *, only_first: bool = False) -> None:
        """Search the next tile, if one is left."""
        with self._tile_lock:
            with self._findings_lock:
                tiles, self._recent_edits = self._tiles, []
                if not tiles or (only_first and self.latest is not None):
                    return
                if self.latest is None:  # All pixels are still to be read.
                    self._edits.clear()
            result = self._measure(scene, tiles[0], frozenset())
            with self._findings_lock:
                if tiles is self._tiles:  # Otherwise the search has started again.
                    self._store(*result)
                    tiles.popleft()
                    # The tile may have been read before these edits were made.
                    self._edits += self._recent_edits

    def _tiles_around(self, box: Box) -> Iterator[Box]:
        own = spatial_part(box, self.frame)
        near = widened(tuple(own[axis] for axis in self._axes), 1, shape_of(self._whole))
        # One tile is enough to forget the ids of a merge that spans a store.
        is_huge = self._is_large and math.prod(shape_of(near)) > _TILE_PIXELS
        return itertools.islice(_tiles(near, self._tile_pixels), 1 if is_huge else None)

    def _store(self, found: SearchResults, ids: Array, box: Box) -> None:
        self.latest = found if self.latest is None else self.latest.updated(found, ids, box)

    def _measure(
        self, scene: Scene, box: Box, changed: frozenset[int]
    ) -> tuple[SearchResults, Array, Box]:
        """Return the results around a box, with the ids and the box for which they hold."""
        crops, known = scene.crops, self.latest
        ids = changed | ids_in(crops.labels(box))
        outer = self._with_whole_objects(scene, box, ids, known.typical.reach if known else 0)
        labels, light = crops.labels(outer), light_of(crops, outer)
        evidence = Evidence.of(labels, light, outer, crops.shape)
        if known is not None and known.sample_size:
            typical, sample_size = known.typical, known.sample_size
        else:
            typical = Typical.of(evidence, labels, light, crops.spacing)
            sample_size = evidence.count
        places, scores = missed_places(labels, light, outer, typical, crops.spacing)
        own, near = np.array(sorted(ids), labels.dtype), crops.widened(box, typical.radius)
        places, scores = (each[are_inside(places, near)] for each in (places, scores))
        evidence = evidence.only(own)
        found = SearchResults(evidence, typical, sample_size, crops.has_walls, places, scores)
        return found, own, near

    def _with_whole_objects(self, scene: Scene, box: Box, ids: frozenset[int], reach: float) -> Box:
        """Return the box with the objects that reach into it, unless that is too large to read."""
        if box == self._whole:
            return box
        crops = scene.crops
        boxes = filter(None, (scene.index.box(label, self.frame) for label in ids))
        small = (each for each in boxes if not scene.index.is_too_large(each, self.frame))
        whole = joined([box, *(tuple(each[axis] for axis in self._axes) for each in small)])
        smoothing = 5 * max(crops.sigma, *crops.spacing)
        outer = joined([crops.widened(whole, smoothing), crops.widened(box, reach)])
        if math.prod(shape_of(outer)) > _TILE_PIXELS * (1 if self._is_large else 4):
            return widened(box, 32, crops.shape)
        return outer


def _tiles(box: Box, pixels: int) -> Iterator[Box]:
    sides = list(shape_of(box))
    while math.prod(sides) > pixels:
        sides[sides.index(max(sides))] = -(-max(sides) // 2)
    cuts = (
        [slice(at, min(at + side, part.stop)) for at in range(part.start, part.stop, max(side, 1))]
        for part, side in zip(box, sides, strict=True)
    )
    return itertools.product(*cuts)
