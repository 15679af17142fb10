"""What a microscope did, where that differs from what it was asked to do."""

from collections.abc import Mapping

import numpy as np

from .._core.arrays import Array
from .._core.jobs import warn
from .._core.space.boxes import Box, whole_box

# An interval that differs from the step by more than this share is odd. Most must not be.
_JITTER, _MOST = 0.1, 0.75
# A step within this share of the one that was asked for counts as that.
_ON_TIME = 0.01


def time_step_of(times: Mapping[int, float], asked: float | None = None) -> float | None:
    """Return the seconds between frames, from the times of some frames by their numbers.

    Without such times it is the step that was `asked` for. Uneven frames have none.
    """
    known = sorted((frame, time) for frame, time in times.items() if np.isfinite(time))
    if len({time for _, time in known}) < 2:
        return asked
    frames, values = np.transpose(known)
    intervals = np.diff(values) / np.diff(frames)
    step = float(f"{(values[-1] - values[0]) / (frames[-1] - frames[0]):.6g}")
    if asked and abs(np.median(intervals) / asked - 1) <= _ON_TIME:
        step = asked
    are_even = np.isclose(intervals, step, rtol=_JITTER, atol=0)
    # A few late frames do no harm, while each frame is still nearest to its own time.
    drift = np.abs(values - values[0] - step * (frames - frames[0])).max()
    is_steady = are_even.all() or (are_even.mean() >= _MOST and drift <= step / 2)
    return step if step > 0 and is_steady else None


def finished_part(taken: Array) -> Box | None:
    """Return the box of the whole stacks at the start of an acquisition, or None if it is empty.

    `taken` says which frames exist, and its first axis is the outermost loop.
    """
    if not taken.ndim:
        return () if taken else None
    count = int(np.append(taken.reshape(len(taken), -1).all(axis=1), False).argmin())
    if count:
        return (slice(0, count), *whole_box(taken.shape[1:]))
    inner = finished_part(taken[0, ...])
    return None if inner is None else (slice(0, 1), *inner)


def warn_of_stop(taken: int, planned: int) -> None:
    if taken < planned:
        warn(
            f"The acquisition stopped after {taken:,} of {planned:,} frames. Only its complete "
            "stacks are read."
        )
