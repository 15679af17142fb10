"""Timing our function beside its peers, after checking that they agree."""

import os
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

# The strokes of a benchmark must not be offered to the user as unsaved work.
_RECOVERY = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
os.environ["NAPARI_MORPHOLOGY_RECOVERY"] = _RECOVERY.name

Work = Callable[[], Any]
Agreement = Callable[[Any, Any], bool]
#: The target of every row that has none of its own.
LEVEL = 0.8
HEADER = "| Operation | Ours, ms | Fastest peer | Peer, ms | Ratio |\n|---|--:|---|--:|--:|\n"


@dataclass
class Row:
    name: str
    #: The fastest peer's time divided by ours that we aim for.
    target: float
    ours: Work
    peers: dict[str, Work]
    #: Whether our result and a peer's agree; None where their definitions differ.
    agree: Agreement | None = np.array_equal


Rows = Iterator[Row]


def equal_inside(margin: int, tolerance: float = 0) -> Agreement:
    """Compares away from the border, where most peers mirror the image."""

    def agree(ours: Any, theirs: Any) -> bool:
        inside = (slice(margin, -margin),) * ours.ndim
        return np.allclose(ours[inside], np.asarray(theirs)[inside], rtol=0, atol=tolerance)

    return agree


def mostly_equal(share: float) -> Agreement:
    """For masks whose definitions differ in a detail: their overlap over their union."""

    def agree(ours: Any, theirs: Any) -> bool:
        first, second = ours != 0, np.asarray(theirs) != 0
        return np.count_nonzero(first & second) >= share * np.count_nonzero(first | second) > 0

    return agree


def best_time(work: Work, seconds: float = 1.0, least: int = 3) -> float:
    """The shortest of the `least` runs, and of as many as fit in `seconds`. Warm it first."""
    times: list[float] = []
    while len(times) < least or sum(times) < seconds:
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def best_times(*works: Work, seconds: float = 1.5) -> list[float]:
    """The shortest time of each. They take turns, so that a slow spell of the machine meets all."""
    times: list[list[float]] = [[] for _ in works]
    start = time.perf_counter()
    while len(times[0]) < 3 or time.perf_counter() - start < seconds * len(works):
        for work, own in zip(works, times, strict=True):
            own.append(best_time(work, seconds / 10, 1))
    return list(map(min, times))


def measure(row: Row, seconds: float = 1.5) -> tuple[str, float]:
    """The row as a line under `HEADER`, and its ratio. Each side is timed for about `seconds`."""
    result, times = row.ours(), {}
    slow = max(seconds, 5 * best_time(row.ours, 0, 1))
    for name, peer in row.peers.items():
        start = time.perf_counter()
        theirs = peer()
        times[name] = time.perf_counter() - start
        if row.agree is not None and not row.agree(result, theirs):
            raise AssertionError(f"{row.name}: our result differs from that of {name}")
    # A peer that is far behind runs only once more.
    close = {name: peer for name, peer in row.peers.items() if times[name] < slow}
    for name in times.keys() - close.keys():
        times[name] = min(times[name], best_time(row.peers[name], 0, 1))
    ours, *theirs = best_times(row.ours, *close.values(), seconds=seconds)
    times |= zip(close, theirs, strict=True)
    fastest = min(times, key=times.get)
    ratio = times[fastest] / ours
    cells = f"{ours * 1e3:.1f} | {fastest} | {times[fastest] * 1e3:.1f}"
    return f"| {row.name} | {cells} | {ratio:.{2 if ratio < 0.995 else 1}f}× |", ratio
