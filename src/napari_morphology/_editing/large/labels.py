"""Large labels are a stored pyramid together with an overlay of edits."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any
from uuid import uuid4

import numpy as np

from ..._core.arrays import Array
from ..._core.calling.updates import Patch
from ..._core.space.boxes import Box, box_around, corner
from ..actions import Action, Change, Region
from ..frames import Frame
from ..tiles import Tile, split_by_tiles
from .index import LargeIndex
from .overlay import Block, Overlay
from .pyramid import StoredPyramid
from .views import LevelView

if TYPE_CHECKING:
    from ..document import Document

# The side of an edited block, by the number of its long axes.
_SIDES = {1: 4096, 2: 256, 3: 32}
_CACHED_IMAGE_BYTES = 2**26
_cached_image: list["LargeLabels"] = []


class LargeLabels(LevelView):
    """This is the finest level of a lazy pyramid. It can be edited, and the pyramid stays as is.

    `looped` are the axes that are not space. An id can be renamed in each frame along them.
    """

    def __init__(self, levels: Sequence[Any], looped: Sequence[int] = ()) -> None:
        self.source, self.looped = StoredPyramid(levels), tuple(looped)
        super().__init__(self, 0)
        long = [axis for axis, side in enumerate(self.chunks) if side > 1 and axis not in looped]
        sides = (_SIDES.get(len(long), 16) if axis in long else 1 for axis in range(self.ndim))
        self.overlay = Overlay(self.shape, tuple(sides))
        self.index = LargeIndex(self)
        self._frozen: tuple[Overlay | None, list[Any]] = None, []
        #: This gets what napari or a script assigns. A viewer replaces it, to allow an undo.
        self.assign: Callable[[Patch], Any] = self.write

    def __deepcopy__(self, memo: Any) -> "LargeLabels":
        """Return a copy that starts with the same edits and is independent from then on."""
        duplicate = self._unedited()
        duplicate.restore(self.arrays())
        return duplicate

    def _unedited(self) -> "LargeLabels":
        return LargeLabels(self.source.levels, self.looped)

    def views(self) -> list[LevelView]:
        return [self, *(LevelView(self, level) for level in range(1, len(self.source.levels)))]

    def read(self, level: int, box: Box) -> Array:
        coordinates = [at[p] for at, p in zip(self.source.coordinates[level], box, strict=True)]
        return self.overlay.apply_to(self.source.read(level, box), coordinates)

    def values_at(self, level: int, where: tuple[Array, ...]) -> Array:
        flat = tuple(along.ravel() for along in where)
        values = np.empty(flat[0].size, self.dtype)
        numbered = Patch(flat, np.arange(values.size))
        for place, part in split_by_tiles(numbered, self.overlay.sides):
            pixels = np.array(part.where) + (np.array(place) * self.overlay.sides)[:, np.newaxis]
            box = box_around(tuple(pixels))
            values[part.values] = self.read(level, box)[tuple(pixels - corner(box)[:, np.newaxis])]
        return values.reshape(where[0].shape)

    def frozen_levels(self) -> list[Any]:
        """Return the levels as dask arrays, with the edits that have been made so far."""
        overlay, source = self.overlay, self.source
        if self._frozen[0] is not overlay:
            levels = [
                level.map_blocks(
                    partial(_edited_chunk, overlay, coordinates, level.chunks),
                    name=f"edited-{uuid4().hex}",
                    meta=level._meta,
                )
                if overlay
                else level
                for level, coordinates in zip(source.levels, source.coordinates, strict=True)
            ]
            self._frozen = overlay, levels
        return self._frozen[1]

    def write(self, patch: Patch, regions: Sequence[Region] = ()) -> Action:
        """Set some voxels. Return the inverse action, which reports `regions` as changed."""
        overlay, blocks = self.overlay, {}
        for place, part in split_by_tiles(patch, overlay.sides):
            if part.values.size:
                box = overlay.box_of(place)
                part.put(values := self.read(0, box))
                blocks[place] = Block.of(values, self.source.read(0, box))
        return SetOverlay(blocks, {}, regions).exchange(self)

    def rename(self, frame: Frame, ids: Sequence[int], into: int) -> Action:
        """Return the action that does the work of `RenameIds` on the present edits."""
        key = self.table_key(frame)
        blocks = {
            place: block.renamed(ids, into)
            for place, block in self.overlay.blocks_in(key)
            if not block.ids.isdisjoint(ids)
        }
        table = self.overlay.table_with(key, ids, into, self.dtype)
        regions = [(self.index.box_around_ids(ids, key), frozenset({*ids, into} - {0}))]
        return SetOverlay(blocks, {key: table}, regions)

    def can_rename_in(self, frame: Frame) -> bool:
        """Return whether a frame has all spatial axes, so that a merge only changes a table."""
        axes = [axis for axis, length in enumerate(self.shape) if length > 1]
        key = self.table_key(frame)
        # Restored edits may have been made with other axes of space.
        other = next(iter(self.overlay.tables), key)
        fits = all((a is None) == (b is None) for a, b in zip(key, other, strict=True))
        fits = fits and all(self.overlay.sides[axis] == 1 for axis in self.looped)
        return fits and all((frame[axis] is not None) == (axis in self.looped) for axis in axes)

    def table_key(self, frame: Frame) -> Frame:
        return tuple((at or 0) if axis in self.looped else None for axis, at in enumerate(frame))

    def arrays(self) -> dict[str, Array]:
        """Return all that saved work must keep. An unchanged array is the same object."""
        return {**self.overlay.arrays(), **self.index.arrays()}

    def restore(self, arrays: Mapping[str, Array]) -> None:
        self.overlay = self.overlay.restored(arrays)
        self.index.restore(arrays)


def with_cache(image: Any) -> LevelView:
    """Return a lazy image as an array that keeps its latest chunks, as gestures read them often."""
    if not _cached_image or _cached_image[0].source.levels[0].name != image.name:
        _cached_image[:] = [LargeLabels([image])]
        _cached_image[0].source = StoredPyramid([image], _CACHED_IMAGE_BYTES)
    return _cached_image[0]


def _edited_chunk(
    overlay: Overlay, coordinates: Sequence[Array], chunks: Any, chunk: Array, block_id: Any = None
) -> Array:
    """Return a chunk with its edits. `block_info` would cost time for every chunk of the level."""
    places = zip(coordinates, chunks, block_id, strict=True)
    own = [at[sum(sides[:number]) :][: sides[number]] for at, sides, number in places]
    return overlay.apply_to(chunk, own)


@dataclass(frozen=True)
class SetOverlay:
    """Replace some blocks and tables. None removes one, so that the store shows again."""

    blocks: Mapping[Tile, Block | None]
    tables: Mapping[Frame, Array | None]
    regions: Sequence[Region]

    def apply(self, document: "Document", change: Change) -> Action:
        change.regions += self.regions
        return self.exchange(document.labels)

    def exchange(self, labels: LargeLabels) -> Action:
        old, labels.overlay = labels.overlay, labels.overlay.updated(self.blocks, self.tables)
        blocks = {place: old.blocks.get(place) for place in self.blocks}
        return SetOverlay(blocks, {key: old.tables.get(key) for key in self.tables}, self.regions)
