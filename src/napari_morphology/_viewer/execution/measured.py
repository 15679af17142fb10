"""A table with the objects that it lists. All of this may run on any thread."""

import math
from collections.abc import Mapping
from dataclasses import fields, replace
from functools import cached_property
from typing import Any
from uuid import uuid4

import numpy as np

from ..._core.arrays import Array, clean, is_lazy
from ..._core.calling.calls import join_tables
from ..._core.catalog.columns import inputs_for
from ..._core.catalog.operations import Result, parameter_of
from ..._core.formulas import definitions_text, used_by
from ..._core.jobs import map_with_progress
from ..._files.readings import in_memory
from ..._operations import catalog
from ..._operations.objects.object_table import MeasurementInputs
from ..._operations.objects.remeasuring import remeasure
from ..._primitives.measures.traversal import map_ids
from ..._recipes.columns import axis_named, with_derived
from ..._recipes.model import Step
from ..._recipes.step_run import StepRun
from ..provenance.origins import InputImage, Provenance, fingerprint, stem_of, unless_edited
from .outcome import LayerGrid, Outcome

# A larger picture is painted slice by slice, as it is shown.
_PAINTED_AT_ONCE = 2**23
_NO_ROWS = np.arange(0)

#: The index along each looped axis.
FrameIndex = tuple[int, ...]


def lists_objects(outcome: Outcome) -> bool:
    made = outcome.provenance
    return made is not None and bool(made.step.entry.id_column) and not made.part


class MeasuredObjects(Outcome):
    """An outcome that `lists_objects`: a table that can find, paint and measure its objects."""

    @classmethod
    def of(cls, outcome: Outcome) -> "MeasuredObjects":
        return cls(**{each.name: getattr(outcome, each.name) for each in fields(Outcome)})

    @property
    def table(self) -> Any:
        return self.data

    @property
    def made(self) -> Provenance:
        assert self.provenance is not None
        return self.provenance

    @property
    def _grid(self) -> LayerGrid:
        assert self.grid is not None
        return self.grid

    @property
    def _source(self) -> str:
        return self.made.step.entry.source

    @property
    def pixels(self) -> Any:
        """Return the pixels of the source, as they were measured."""
        return self.made.images[self._source].data

    @property
    def is_object_table(self) -> bool:
        return self.made.step.entry.is_object_table

    @property
    def has_ids(self) -> bool:
        """Return whether the source has the table's ids. The components of a mask have none."""
        return self.made.step.inputs[self._source].read != "binary"

    @cached_property
    def _step(self) -> Step:
        """Return the step, with each source named by its key, as in `Provenance.images`."""
        step = self.made.step
        return replace(step, inputs={key: replace(s, name=key) for key, s in step.inputs.items()})

    @cached_property
    def _run(self) -> StepRun:
        return StepRun.bind(self._step, self.made.images, self._grid.adapt)

    @cached_property
    def _labels(self) -> Any:
        objects = self._run.image.data
        is_mask = objects.dtype == np.bool_
        return (
            catalog()["label"].function(objects, axes=self._run.call.grid.spatial_axes)
            if is_mask
            else objects
        )

    @cached_property
    def looped_axes(self) -> list[int]:
        return [a for a in range(self.placement.ndim) if a not in self.space.axes]

    @cached_property
    def ids(self) -> Array:
        """Return the id of each row's object, or 0 for a row that has none."""
        return self.table[self.made.step.entry.id_column].to_numpy()

    @cached_property
    def _places(self) -> Any:
        """Return the frame of each row. An axis that the table lacks has a single frame."""
        return self.table.reindex(columns=[f"axis_{a}" for a in self.looped_axes], fill_value=0)

    def frame_of(self, row: int) -> FrameIndex:
        return tuple(self._places.iloc[row].tolist())

    @cached_property
    def _frames(self) -> Mapping[FrameIndex, Array]:
        """Return, for each frame, the rows that have an object, by rising id."""
        rows = np.argsort(self.ids, kind="stable")
        rows = rows[self.ids[rows] != 0]
        if not self.looped_axes:
            return {(): rows}
        groups = self._places.iloc[rows].groupby(list(self._places)).indices
        return {tuple(np.atleast_1d(frame).tolist()): rows[at] for frame, at in groups.items()}

    def rows_in(self, frame: FrameIndex) -> Array:
        return self._frames.get(frame, _NO_ROWS)

    def rows_along(self, points: Array) -> list[int]:
        """Return the row of each object that the (n, ndim) indices meet, in their order."""
        index = np.floor(points + 0.5).astype(np.int64)
        index = index[((index >= 0) & (index < self._labels.shape)).all(axis=1)]
        if not len(index):
            return []
        lookup = getattr(self._labels, "vindex", self._labels)
        labels, frames = in_memory(lookup[tuple(index.T)]), index[:, self.looped_axes].tolist()
        met = dict.fromkeys(zip(map(tuple, frames), labels, strict=True))
        return [row for frame, label in met for row in self.rows_of(frame, label)]

    def rows_of(self, frame: FrameIndex, label: Any) -> list[int]:
        """Return the row of this object as a list, which is empty if it has no row."""
        rows = self.rows_in(frame)
        return list(rows[self.ids[rows] == label])

    def picture(self, values: Array, shown: tuple[Any, ...]) -> Any:
        """Return an image, or its levels, in which each object has the value of its row.

        The values are float32, and the background is NaN.
        """
        labels, looped = self._labels, self.looped_axes

        def paint(block: Array, corner: Any) -> Array:
            rows = self.rows_in(tuple(corner[axis] for axis in looped))
            lines = clean(block).reshape(-1, block.shape[-1])
            return map_ids(lines, self.ids[rows], values[rows], np.nan).reshape(block.shape)

        if is_lazy(labels) or labels.size > _PAINTED_AT_ONCE:
            lazy = _paint_lazily(paint, labels, looped)
            return replace(self, data=lazy, kind=Result.GRAY).with_first_slice(shown).data
        picture = np.empty(labels.shape, np.float32)
        counts = [n if axis in looped else 1 for axis, n in enumerate(labels.shape)]
        for corner in np.ndindex(*counts):
            box = tuple(slice(at, at + 1 if a in looped else None) for a, at in enumerate(corner))
            picture[box] = paint(labels[box], corner)
        return picture

    def filtered(self, column: str, low: float | None, high: float | None) -> Outcome:
        """Keep the objects in a range, by a step of `filter_objects` with the inputs it needs."""
        made, name = self.made, "filter_objects"
        formulas, measures = used_by(column, made.step.columns)
        needed = (self._source, *(key for each in measures for key in inputs_for(each)))
        inputs = {key: s for key, s in self._step.inputs.items() if parameter_of(key) in needed}
        limits = {"min_value": low, "max_value": high}
        text = definitions_text(formulas) or axis_named(column, self._run.image.axes)
        settings = {"column": text, **limits}
        settings |= {key: on for key, on in made.step.settings.items() if key == "skip_nan"}
        step = Step(name, name, inputs, settings, made.step.unit, made.step.space)
        result = StepRun.bind(step, made.images, self._grid.adapt).compute()
        title = f"{stem_of(self.name, made)} {step.entry.title.lower()}"
        provenance = Provenance.of(title, result, made.origins)
        return self._grid.outcome(title, result, provenance)

    def with_pixels(self, pixels: Array) -> "MeasuredObjects":
        """Return the same table, with another array for its source."""
        image = replace(self.made.images[self._source], data=pixels)
        made = replace(self.made, images={**self.made.images, self._source: image})
        return replace(self, provenance=made)

    def edited(self, pixels: Array, name: str, history: Provenance | None) -> "MeasuredObjects":
        """Return a copy for new `pixels` of the source, a layer with this `name` and `history`."""
        new, key = self.with_pixels(pixels), self._source
        is_quick = self.is_object_table and not new._run.call.is_lazy
        table = new._remeasure(self) if is_quick else new._run.compute().value
        formulas = self.made.step.columns
        measures = table.drop(columns=list(formulas), errors="ignore")
        table = with_derived(measures, formulas, self.made.axes)
        history = unless_edited(history, fingerprint(pixels))
        origin = InputImage(name, new.made.images[key], None, history).origin
        made = replace(new.made, origins={**new.made.origins, key: origin})
        return replace(self, data=table[list(self.table)], provenance=made)

    def _remeasure(self, old: "MeasuredObjects") -> Any:
        call = self._run.call

        def table_of(frame: FrameIndex) -> Any:
            table = old.table.iloc[old.rows_in(frame)]
            table = table.drop(columns=list(call.position(frame)), errors="ignore")
            before, after = (call.grid.frame(each._labels, frame) for each in (old, self))
            if not np.array_equal(before, after):
                frames = {key: call.read(key, each) for key, each in call.frames(frame).items()}
                given = call.arguments(frames, call.grid)
                inputs = MeasurementInputs(**{key: given[key] for key in vars(MeasurementInputs())})
                table = remeasure(table, clean(before), clean(after), inputs, call.grid)
            return call.position(frame), table

        return join_tables(map_with_progress(table_of, call.grid.frame_indices()))


def _paint_lazily(paint: Any, labels: Any, looped: list[int]) -> Any:
    import dask.array as da  # Slow to import.

    def from_block(block: Array, block_info: Any = None) -> Array:
        return paint(block, [start for start, _ in block_info[None]["array-location"]])

    def from_memory(block_info: Any = None) -> Array:
        box = tuple(slice(*ends) for ends in block_info[None]["array-location"])
        return from_block(labels[box], block_info)

    options = {"meta": np.empty((0,) * labels.ndim, np.float32), "name": f"colours-{uuid4()}"}
    if is_lazy(labels):
        return (
            da.asarray(labels).rechunk(dict.fromkeys(looped, 1)).map_blocks(from_block, **options)
        )
    # `da.from_array` would copy all pixels.
    plane = [axis for axis in range(labels.ndim) if axis not in looped][-2:]
    side = math.isqrt(_PAINTED_AT_ONCE)
    sizes = tuple(side if axis in plane else 1 for axis in range(labels.ndim))
    chunks = da.core.normalize_chunks(sizes, labels.shape)
    return da.map_blocks(from_memory, chunks=chunks, **options)
