"""Show a level of edited labels as an array that napari and scripts can index."""

import math
import operator
from copy import deepcopy
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._core.arrays import Array
from ..._core.calling.updates import Patch
from ..._core.errors import MorphologyError, require_memory
from ..._core.space.boxes import Box, shape_of

if TYPE_CHECKING:
    from .labels import LargeLabels


class LevelView:
    """A view always shows the latest edits. Slicing reads nothing until NumPy asks for the voxels.

    Methods that it lacks, such as `max` and `compute`, are those of its dask array.
    """

    def __init__(self, labels: "LargeLabels", level: int, part: Any = None) -> None:
        self.labels, self.level = labels, level
        whole = labels.source.levels[level]
        #: For each axis of the level, a range of it, or the one index that is left of it.
        self._part = [range(length) for length in whole.shape] if part is None else part
        kept = [axis for axis, each in enumerate(self._part) if isinstance(each, range)]
        self.shape = tuple(len(self._part[axis]) for axis in kept)
        self.chunks = tuple(whole.chunksize[axis] for axis in kept)
        self.dtype, self.ndim, self.size = whole.dtype, len(kept), math.prod(self.shape)

    def __len__(self) -> int:
        return self.shape[0]

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name in ("coords", "dask", "labels", "level"):
            raise AttributeError(name)
        return getattr(self.as_dask(), name)

    def __deepcopy__(self, memo: Any) -> Any:
        return LevelView(deepcopy(self.labels, memo), self.level, self._part)

    @property
    def vindex(self) -> "LevelView":
        return self

    def as_dask(self) -> Any:
        """Return the voxels as they are now. Later edits do not reach the result."""
        whole = self.labels.frozen_levels()[self.level]
        key = [each if isinstance(each, int) else _as_slice(each) for each in self._part]
        return whole if self.shape == whole.shape and self._is_upright else whole[tuple(key)]

    @property
    def _is_upright(self) -> bool:
        return all(isinstance(each, int) or each.step == 1 for each in self._part)

    @property
    def _box(self) -> Box:
        spans = [range(each, each + 1) if isinstance(each, int) else each for each in self._part]
        return tuple(slice(min(s[0], s[-1]), max(s[0], s[-1]) + 1) for s in spans)

    @property
    def _steps(self) -> tuple[Any, ...]:
        return tuple(0 if isinstance(p, int) else slice(None, None, p.step) for p in self._part)

    def __array__(self, dtype: Any = None, copy: Any = None) -> Array:
        if not self.size:
            return np.empty(self.shape, dtype or self.dtype)
        return np.asarray(self.labels.read(self.level, self._box)[self._steps], dtype)

    def __getitem__(self, key: Any) -> Any:
        if (where := self._coordinates(key)) is not None:
            return self.labels.values_at(self.level, where)
        view = self._sliced(key)
        return view if view.ndim else np.asarray(view)[()]

    def __setitem__(self, key: Any, values: Any) -> None:
        if self.level:
            raise MorphologyError("Labels are edited at full resolution: index level 0.")
        if (where := self._coordinates(key)) is not None:
            new = np.broadcast_to(np.asarray(values, self.dtype), where[0].shape).ravel()
            patch = Patch(tuple(along.ravel() for along in where), new)
            old = self.labels.values_at(0, patch.where)
        else:
            view = self._sliced(key)
            if not view.size:
                return
            box = view._box
            require_memory(40 * math.prod(shape_of(box)), "That edit", "change a smaller part")
            old = self.labels.read(0, box)
            patch = Patch(box, old.copy())
            patch.values[view._steps] = values
        if (patch := patch.against(old)).values.size:
            self.labels.assign(patch)

    def _sliced(self, key: Any) -> "LevelView":
        parts = list(key) if isinstance(key, tuple) else [key]
        at = next((at for at, each in enumerate(parts) if each is Ellipsis), len(parts))
        missing = self.ndim - len(parts) + (at < len(parts))
        if missing < 0:
            raise IndexError(f"The labels have only {self.ndim} axes.")
        parts[at : at + 1] = [slice(None)] * missing
        given = (each if isinstance(each, slice) else operator.index(each) for each in parts)
        part = [own[next(given)] if isinstance(own, range) else own for own in self._part]
        return LevelView(self.labels, self.level, part)

    def _coordinates(self, key: Any) -> tuple[Array, ...] | None:
        """Return the voxels of the level that a key lists, if it is a list of voxels."""
        if not isinstance(key, tuple) or not any(np.ndim(each) for each in key):
            return None
        given = iter(key)
        along = [np.asarray(p)[next(given)] if isinstance(p, range) else p for p in self._part]
        return tuple(np.broadcast_arrays(*along))


def _as_slice(part: range) -> slice:
    return slice(part.start, part.stop if part.stop >= 0 else None, part.step)
