"""Decide which pixels a preview has to compute."""

import math
from collections.abc import Callable
from typing import Any

import napari
import numpy as np

from ..._core.calling.calls import Call
from ..._core.errors import MorphologyError, require_memory
from ..._core.space.boxes import Box, shape_of
from ..controls.form import Form
from ..layers.placement import visible_box
from ..layers.readings import is_lazy_layer, level_data
from ..layers.view import displayed_axes

#: Up to this many pixels are previewed whole, so that moving about needs no new result.
SMALL = 2**20


class TooLarge(MorphologyError):
    """A live result of so many pixels does not fit in memory."""


def frame_pixels(form: Form) -> int:
    shape = form.grid()[1]
    return math.prod(shape[axis] for axis in form.own_space().axes)


def slice_pixels(form: Form) -> int:
    shape = form.grid()[1]
    return math.prod(shape[axis] for axis in form.own_space().axes[-2:])


def live_memory(form: Form, shape: tuple[int, ...]) -> int:
    """Estimate the bytes that a result of `shape` needs, including the lazy pixels it reads."""
    dtype = level_data(form.source).dtype
    loaded = math.prod(shape) * dtype.itemsize
    own = 2 * loaded if form.operation.colour else _call(form, shape, dtype).memory
    return own + loaded * sum(map(is_lazy_layer, form.layers().values()))


def memory_check(form: Form, block: Box | None) -> Callable[[], None]:
    """Return a function for any thread, which raises if the result does not fit in memory."""
    shape = form.grid()[1] if block is None else shape_of(block)
    size, pixels = live_memory(form, shape), math.prod(shape)

    def require() -> None:
        try:
            require_memory(size, f"Live is off, since a result of {pixels:,} pixels", "mark a box")
        except MorphologyError as error:
            raise TooLarge(*error.args) from None

    return require


def shown_slice(viewer: napari.Viewer, form: Form) -> tuple[Any, ...]:
    """Return the index of the shown slice, or of the nearest one."""
    placement, shape = form.grid()
    first = np.clip(visible_box(viewer, placement)[0], 0, np.array(shape) - 1)
    displayed = displayed_axes(viewer, len(shape))
    return tuple(slice(None) if axis in displayed else int(at) for axis, at in enumerate(first))


def shown_frame(viewer: napari.Viewer, form: Form) -> Box:
    """Return the box of the whole frame at the sliders' position."""
    shape, spatial = form.grid()[1], form.space().axes
    starts = [0 if isinstance(at, slice) else at for at in shown_slice(viewer, form)]
    return tuple(
        slice(0, length) if axis in spatial else slice(at, at + 1)
        for axis, (at, length) in enumerate(zip(starts, shape, strict=True))
    )


def preview_block(viewer: napari.Viewer, form: Form) -> tuple[Box | None, Box | None]:
    """Return the box to compute and its exact part. Both are None for a whole image in memory."""
    form.check()
    (placement, shape), space, operation = form.grid(), form.space(), form.operation
    lengths, pixels = np.array(shape), math.prod(shape)
    lazy = any(map(is_lazy_layer, form.layers().values()))
    needs_all = operation.colour or not operation.gives_array or form.values().get("pooled")
    first, last = np.zeros_like(lengths), lengths - 1
    reach = np.zeros_like(lengths)
    if not needs_all and (pixels > SMALL or "T" in space.letters):
        seen = [np.clip(corner, 0, lengths - 1) for corner in visible_box(viewer, placement)]
        own = _call(form, shape).reach if frame_pixels(form) > SMALL else None
        cut = [own is not None or axis not in space.axes for axis in range(len(shape))]
        first, last = np.where(cut, seen[0], first), np.where(cut, seen[1], last)
        if own is not None:
            # With an axis of length 1 the operation would be another, of fewer dimensions.
            reach[list(space.axes)] = np.maximum(own, 1)[list(space.axes)]
    start, stop = np.maximum(first - reach, 0), np.minimum(last + 1 + reach, lengths)
    if (last - first + 1 == lengths).all() and not lazy:
        return None, None
    block = tuple(map(slice, start.tolist(), stop.tolist()))
    return block, tuple(map(slice, (first - start).tolist(), (last + 1 - start).tolist()))


def _call(form: Form, shape: tuple[int, ...], dtype: Any = bool) -> Call:
    """Bind the operation to blank pixels that take no memory, to ask for its reach and needs."""
    space, blank = form.space(), np.broadcast_to(np.zeros((), dtype), shape)
    geometry = {"axes": space.axes, "spacing": space.spacing}
    blanks = form.operation.group_inputs(dict.fromkeys(form.layers(), blank))
    return Call.bind(form.operation, {**blanks, **form.values(), **geometry})
