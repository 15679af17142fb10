"""One image of a CZI, ND2 or LIF file, as an array in memory or a lazy one."""

from dataclasses import dataclass
from importlib.util import find_spec
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from ..._core.arrays import Array
from ..._core.errors import missing_library
from ..._core.jobs import checkpoint
from ..._core.space.boxes import Box, shape_of, whole_box
from ..calibrated import Pyramid
from ..errors import chosen_series, naming, require_unchanged, stamp_of
from ..pixels import as_lazy, is_read_lazily, rearrange
from . import czi, lif, nd2
from .scenes import Scene

_FORMATS: dict[str, Any] = {".czi": czi, ".nd2": nd2, ".lif": lif}
SUFFIXES = tuple(_FORMATS)
_ORDER = "TCZYXS"
_CHUNK_SIDE = 4096


def _format_of(path: Path) -> Any:
    """Return the module for a file. It has `LIBRARY`, `open_file` and `scenes_in`."""
    module = _FORMATS[path.suffix.lower()]
    if not find_spec(module.LIBRARY):
        raise missing_library(module.LIBRARY, f"Reading {path.suffix[1:].upper()} files")
    return module


def count_scenes(path: Path) -> int:
    module = _format_of(path)
    with module.open_file(path) as file:
        return len(module.scenes_in(file))


def read_scene(path: Path, series: int | None, lazy: bool | None) -> Pyramid:
    module = _format_of(path)
    with module.open_file(path) as file:
        scenes = module.scenes_in(file)
        scene = scenes[chosen_series(series, len(scenes))]
        metadata = scene.metadata(file)
    stored = _StoredScene(path.absolute(), stamp_of(path), scene)
    if is_read_lazily(prod(stored.shape) * scene.dtype.itemsize, lazy):
        data = as_lazy(stored, (1,) * len(scene.loops) + (_CHUNK_SIDE,) * len(scene.frame))
    else:
        data = stored.read(whole_box(stored.shape))
    sizes = {**scene.loops, **scene.frame}
    kept = [a for a in sizes if sizes[a] > 1 or (a in scene.frame and a in "YX")]
    axes = "".join(sorted(kept, key=_ORDER.index))
    return Pyramid(metadata.calibrate(rearrange(data, list(sizes), axes), axes))


@dataclass(frozen=True)
class _StoredScene:
    """An array that keeps no file open."""

    path: Path
    stamp: tuple[int, int]
    scene: Scene

    @property
    def shape(self) -> tuple[int, ...]:
        return (*self.scene.loops.values(), *self.scene.frame.values())

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.scene.dtype

    def __getitem__(self, key: Any) -> Array:
        """Read a part. `key` must have a slice or an index for each axis."""
        picked = [np.arange(length)[each] for length, each in zip(self.shape, key, strict=True)]
        if not all(np.size(each) for each in picked):
            return np.empty([each.size for each in picked if each.ndim], self.dtype)
        box = tuple(slice(int(each.min()), int(each.max()) + 1) for each in picked)
        with naming(self.path):
            require_unchanged(self.path, self.stamp)
            block = self.read(box)
        return block[tuple(slice(None, None, k.step) if isinstance(k, slice) else 0 for k in key)]

    def read(self, box: Box) -> Array:
        loops, block = self.scene.loops, np.empty(shape_of(box), self.dtype)
        with _format_of(self.path).open_file(self.path) as file:
            for at in np.ndindex(block.shape[: len(loops)]):
                checkpoint()
                index = {a: cut.start + n for a, cut, n in zip(loops, box, at, strict=False)}
                block[at] = self.scene.read(file, index, box[len(loops) :])
        return block
