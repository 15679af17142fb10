"""Connected components across blocks, in one pass and with no iteration.

Each block is labelled alone and kept on disk as runs. A fragment is a component of one block. Those
that touch across a seam are joined as a graph, so memory follows their number and not the pixels'.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from functools import partial
from pathlib import Path

import dask.array as da
import numpy as np
from numpy.typing import DTypeLike

from ..._core.arrays import Array, label_type
from ..._core.footprints.elements import Element
from ..._core.jobs import progress_scope
from ..._core.space.boxes import Box, shape_of, within
from ..._kernels.labels.block_components import (
    describe_components,
    paint_components,
    touching_pairs,
)
from ..._kernels.labels.run_components import Runs
from ..._primitives.objects.components import connected
from ..engine.blocks import WHERE, SharedInput, each_block, map_blocks, results_of
from ..engine.global_pass import GlobalPass
from ..engine.stored import StoredArray, assemble
from ..engine.tiling import Index, Tiling


@dataclass(frozen=True)
class Components:
    """The connected components, with one entry for each, in raster order."""

    #: The flat index in the frame of the component's first pixel.
    first: Array
    pixels: Array
    values: Array
    #: Whether it has a pixel of `marked`, or on one of the `sides`.
    is_touched: Array


@dataclass(frozen=True)
class _BlockFragments:
    #: A row each for the starts, the stops and the fragments of the block's runs.
    runs: StoredArray
    #: For each axis, the fragments on the block's two faces, counted from 1.
    faces: list[StoredArray]


def label(image: da.Array, connectivity: int | None = None) -> da.Array:
    """Label the connected components lazily, with the same numbers as `components` gives."""
    dtype = label_type(image.size)
    return by_component(
        lambda components: np.arange(len(components.first)) + 1, dtype, image, connectivity
    )


def by_component(
    decide: Callable[[Components], Array],
    dtype: DTypeLike,
    image: da.Array,
    connectivity: int | None,
    *,
    marked: da.Array | None = None,
    sides: Sequence[int] = (),
    background: bool = False,
) -> da.Array:
    """Paint each component of a mask, or of each id, with the value that `decide` gives it.

    The rest is 0. With `background` they are those of a mask's background, and the rest is 1.
    """
    tiling, offsets = Tiling(image.chunks), Element.neighbourhood(image.ndim, connectivity).offsets

    def solve(folder: Path) -> dict[Index, tuple[StoredArray, StoredArray]]:
        number = partial(_number_block, folder, tiling.shape, connectivity, sides, background)
        with progress_scope(0, 2):
            found = each_block(number, image, WHERE, *([] if marked is None else [marked]))
        edges = np.cumsum([0, *(len(fragments.first) for _, fragments in found.values())]).tolist()
        faces = {at: (found[at][0].faces, start) for at, start in zip(found, edges, strict=False)}
        with progress_scope(1, 2):
            work = partial(_contacts, tiling, offsets)
            contacts = results_of(work, tiling, SharedInput(faces), WHERE)
        fragments = [fragments for _, fragments in found.values()]
        components, component_of = _join(fragments, np.concatenate(list(contacts.values()), axis=1))
        tables = np.split(np.asarray(decide(components), dtype)[component_of], edges[1:-1])
        return {
            at: (numbered.runs, StoredArray.inside(folder, table))
            for (at, (numbered, _)), table in zip(found.items(), tables, strict=True)
        }

    def paint(blocks: dict[Index, tuple[StoredArray, StoredArray]], box: Box) -> Array:
        runs, table = blocks[tiling.index_of(box)]
        return paint_components(shape_of(box), runs.view(), table.view(), background)

    return map_blocks(paint, tiling, dtype, GlobalPass(solve), WHERE)


def _number_block(
    folder: Path,
    shape: tuple[int, ...],
    connectivity: int | None,
    sides: Sequence[int],
    background: bool,
    block: Array,
    box: Box,
    marked: Array | None = None,
) -> tuple[_BlockFragments, Components]:
    runs = Runs.of(block, background=background)
    numbers = runs.components(connectivity, block)
    table, first, pixels, faces = describe_components(runs, numbers)
    is_touched = np.zeros(len(first) + 1, bool)
    if marked is not None:
        is_touched[1:][numbers[runs.holding(marked)]] = True
    for axis in sides:
        for end, is_border in enumerate((box[axis].start == 0, box[axis].stop == shape[axis])):
            if is_border:
                is_touched[faces[axis].take(end, axis)] = True
    places = np.unravel_index(first, block.shape)
    in_frame = [at + cut.start for at, cut in zip(places, box, strict=True)]
    return (
        _BlockFragments(
            StoredArray.inside(folder, table), [StoredArray.inside(folder, each) for each in faces]
        ),
        Components(np.ravel_multi_index(in_frame, shape), pixels, block[places], is_touched[1:]),
    )


def _contacts(
    tiling: Tiling, offsets: Array, faces: dict[Index, tuple[list[StoredArray], int]], box: Box
) -> Array:
    """Return the fragments that touch across the seams before the block, one pair per column."""

    def plane(area: Box, axis: int, at: int, end: int) -> Array:
        """Return the fragments of all blocks, counted from 1, on faces at the position `at`."""
        area, views = _plane_of(area, axis, at), []
        for index, shared in tiling.parts(area):
            stored, start = faces[index]
            numbers = stored[axis].view(_plane_of(within(shared, tiling.box(index)), axis, end))
            views.append((shared, (numbers + np.int64(start)) * (numbers > 0)))
        return assemble(area, views)

    found = [np.zeros((2, 0), np.int64)]
    for axis in (axis for axis, cut in enumerate(box) if cut.start):
        across = offsets[offsets[:, axis] == -1] * (np.arange(len(box)) != axis)
        depth = across.max(axis=0).tolist()
        around = tiling.box(tiling.index_of(box), depth)
        margins = [
            (wanted - (cut.start - wide.start), wanted - (wide.stop - cut.stop))
            for cut, wide, wanted in zip(box, around, depth, strict=True)
        ]
        own = plane(box, axis, box[axis].start, 0)
        beyond = np.pad(plane(around, axis, box[axis].start - 1, 1), margins)
        found += [touching_pairs(own, beyond, corner) for corner in across + depth]
    pairs = np.concatenate(found, axis=1) - 1
    pairs = pairs[:, np.lexsort(pairs)]
    return pairs[:, np.diff(pairs, prepend=-1).any(axis=0)]


def _plane_of(box: Box, axis: int, at: int) -> Box:
    return (*box[:axis], slice(at, at + 1), *box[axis + 1 :])


def _join(blocks: list[Components], contacts: Array) -> tuple[Components, Array]:
    """Join the fragments. Return the whole components, and the component of each fragment."""
    first, pixels, values, is_touched = (
        np.concatenate([getattr(fragments, field.name) for fragments in blocks])
        for field in fields(Components)
    )
    groups = connected(contacts[:, values[contacts[0]] == values[contacts[1]]].T, len(first))
    count = int(groups.max(initial=-1)) + 1
    earliest = np.full(count, np.iinfo(np.int64).max)
    np.minimum.at(earliest, groups, first)
    order = np.argsort(earliest)
    component_of = np.argsort(order)[groups]
    components = Components(
        earliest[order], *(np.zeros(count, t) for t in (np.int64, values.dtype, bool))
    )
    np.add.at(components.pixels, component_of, pixels)
    components.values[component_of] = values
    components.is_touched[component_of[is_touched]] = True
    return components, component_of
