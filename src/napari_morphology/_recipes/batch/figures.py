"""The figures of an image are its cells in images.csv: its counts, thresholds and summaries."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ..._core.catalog.operations import Result
from ..._core.jobs import checkpoint
from ..._files.calibrated import CalibratedImage
from ..._files.readings import in_memory
from ..model import Output
from ..space import axis_names
from ..step_run import StepRun

#: The secondary output of an operation that finds a threshold: a `level` for each frame.
LEVELS = "levels"
#: The secondary output that has one row for each frame.
SUMMARY = "summary"

# A frame, by its index along each looped axis.
_Frame = tuple[tuple[str, int], ...]


class Figures:
    """The figures of one image, which are collected while the recipe runs."""

    def __init__(self) -> None:
        self._by_frame: dict[str, dict[_Frame, Any]] = {}
        self._counts: set[str] = set()
        self._diameter: dict[str, float] = {}

    @property
    def has_count(self) -> bool:
        return bool(self._counts)

    def add_step(self, result: StepRun) -> None:
        step = result.step
        if result.diameter:
            self._diameter = {"diameter_pixels": result.diameter}
        if LEVELS in step.entry.secondary:
            is_named = step.name.rpartition(".")[2] == "threshold"
            name = step.name if is_named else f"{step.name}_threshold"
            self._add_columns(result.secondary_output(LEVELS).calibrated, result, {"level": name})

    def add_output(self, output: Output, result: StepRun) -> None:
        table = result.calibrated
        if output.part == SUMMARY:
            own = [name for name in table.columns if name not in _looped(result)]
            names = {n: f"{output.step}_{n}" if n in self._by_frame else n for n in own}
            self._add_columns(table, result, names)
        elif result.kind is Result.POINTS or (result.kind is Result.TABLE and not output.part):
            counts = dict.fromkeys(_frames(result), 0)
            for frame in _frames_of_rows(table, result):
                counts[frame] = counts.get(frame, 0) + 1
            self._add_count(output.name, counts)

    def add_ids(self, name: str, labels: CalibratedImage, result: StepRun) -> None:
        """Record the number of objects, if no table lists them."""
        names, counts = axis_names(labels.axes), {}
        for frame in _frames(result):
            checkpoint()
            pixels = labels.data[tuple(dict(frame).get(axis, slice(None)) for axis in names)]
            counts[frame] = int(np.count_nonzero(in_memory(np.unique(pixels))))
        self._add_count(name, counts)

    def _add_count(self, name: str, counts: dict[_Frame, int]) -> None:
        self._by_frame[f"{name}_count"] = counts
        self._counts.add(f"{name}_count")

    def _add_columns(self, table: Any, result: StepRun, names: Mapping[str, str]) -> None:
        frames = list(_frames_of_rows(table, result))
        for column, name in names.items():
            self._by_frame[name] = dict(zip(frames, table[column].tolist(), strict=True))

    def _in_order(self) -> list[tuple[str, dict[_Frame, Any]]]:
        return sorted(self._by_frame.items(), key=lambda each: each[0] not in self._counts)

    def of_image(self) -> dict[str, Any]:
        """Return the figures of the whole image.

        Counts are summed over the frames. Other figures are listed, unless all are the same.
        """
        figures = {}
        for name, by_frame in self._in_order():
            values = list(by_frame.values())
            if name in self._counts:
                figures[name] = sum(values)
            elif len(set(map(str, values))) == 1:
                figures[name] = values[0]
            else:
                figures[name] = "; ".join(
                    f"{v:.6g}" if type(v) is float else str(v) for v in values
                )
        return figures | self._diameter

    def of_frames(self) -> list[dict[str, Any]]:
        """Return a row of figures for each frame, or no rows if there is only one frame."""
        rows: dict[_Frame, dict[str, Any]] = {}
        for name, by_frame in self._in_order():
            for frame, value in by_frame.items():
                rows.setdefault(frame, dict(frame))[name] = value
        is_several = any(len(by_frame) > 1 for by_frame in self._by_frame.values())
        return list(rows.values()) if is_several else []


def _looped(result: StepRun) -> dict[str, int]:
    image = result.image
    axes = zip(image.axes, axis_names(image.axes), image.data.shape, strict=True)
    spatial = result.letters or "ZYXCS"
    return {name: length for letter, name, length in axes if letter not in spatial}


def _frames(result: StepRun) -> list[_Frame]:
    looped = _looped(result)
    return [tuple(zip(looped, index, strict=True)) for index in np.ndindex(*looped.values())]


def _frames_of_rows(table: Any, result: StepRun) -> Iterable[_Frame]:
    names = [name for name in _looped(result) if name in table.columns]
    return (tuple(zip(names, at, strict=True)) for at in table[names].to_numpy(int).tolist())
