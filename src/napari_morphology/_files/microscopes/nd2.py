"""Nikon's ND2, through the library nd2."""

from functools import partial
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from ..._core.arrays import Array
from ..acquisitions import finished_part, time_step_of, warn_of_stop
from ..metadata import Metadata
from ..units import MICROMETRE
from .scenes import Scene, combinations

LIBRARY = "nd2"
# The library takes long for the time of a frame, so no more than so many are asked for.
_TIMES_READ = 50


def open_file(path: Path) -> Any:
    import nd2

    return nd2.ND2File(path)


def scenes_in(file: Any) -> list[Scene]:
    """Return a scene for each position. If the acquisition stopped, only whole stacks count."""
    frame = {a: n for a, n in file.sizes.items() if a in "CYXS"}
    planned = {a: n for a, n in file.sizes.items() if a not in frame}
    numbers = np.arange(prod(planned.values())).reshape(list(planned.values()))
    taken, letters, scenes = file.attributes.sequenceCount, [a for a in planned if a in "TZ"], []
    for fixed in combinations({a: n for a, n in planned.items() if a not in letters}):
        own = numbers[(*(fixed.get(letter, slice(None)) for letter in planned), ...)]
        part: Any = finished_part(own < taken)
        if part is not None:
            own = own[(*part, ...)]
            loops = dict(zip(letters, own.shape, strict=True))
            read, metadata = partial(_read, own), partial(_metadata, own, letters, numbers.size)
            scenes.append(Scene(loops, frame, np.dtype(file.dtype), read, metadata))
    return scenes


def _read(numbers: Array, file: Any, index: dict[str, int], box: tuple[slice, ...]) -> Array:
    return np.array(file.read_frame(numbers[tuple(index.values())])[box])


def _metadata(numbers: Array, letters: list[str], planned: int, file: Any) -> Metadata:
    warn_of_stop(file.attributes.sequenceCount, planned)
    sizes = dict(zip("XYZ", file.voxel_size(), strict=True))
    # The library gives 1 µm for an axis that has no calibration.
    if file.is_legacy:
        calibrated, names = [size != 1 for size in sizes.values()], []
    else:
        channels = file.metadata.channels or []
        calibrated = channels[0].volume.axesCalibrated if channels else [False] * 3
        names = [each.channel.name for each in channels]
    return Metadata(
        {
            a: (f"{sizes[a]:.14g}", MICROMETRE)
            for a, on in zip(sizes, calibrated, strict=True)
            if on
        },
        time_step=_time_step(file, numbers, letters) if "T" in letters else None,
        channel_names=names,
    )


def _time_step(file: Any, numbers: Array, letters: list[str]) -> float | None:
    periods = [getattr(loop.parameters, "periodMs", None) for loop in file.experiment]
    periods += [
        p.periodMs for loop in file.experiment for p in getattr(loop.parameters, "periods", ())
    ]
    asked = {period / 1000 for period in periods if period}
    firsts = numbers[tuple(slice(None) if letter == "T" else 0 for letter in letters)]
    count = 0 if file.is_legacy else _TIMES_READ
    frames = np.unique(np.linspace(0, firsts.size - 1, count, dtype=int))
    times = {
        int(t): file.frame_metadata(int(firsts[t])).channels[0].time.relativeTimeMs / 1000
        for t in frames
    }
    return time_step_of(times, asked.pop() if len(asked) == 1 else None)
