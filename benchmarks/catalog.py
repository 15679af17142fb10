"""Time every operation of the catalog, beside its scikit-image or SciPy counterpart.

    python benchmarks/catalog.py [WORD ...]

With words, only the rows whose name has them all, as in `catalog.py labels hull`. Each operation
has its typical settings. "Growth" is its processor time over that on a tenth of the pixels.
"""

import multiprocessing
import sys
import time
from collections.abc import Iterator
from functools import partial
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

import numpy as np
import workload
from counterparts import OF_IMAGES, OF_LABELS
from harness import Work
from workload import PLANE, VOLUME, Shape

from napari_morphology._core.catalog.kinds import Number, Role
from napari_morphology._core.catalog.operations import Operation
from napari_morphology._operations import catalog

TENTH = {PLANE: (648, 648), VOLUME: (30, 118, 118)}
#: A counterpart is stopped after this many seconds, or at twice our time if that is longer.
PATIENCE = 1.5
#: The typical settings are for 8 bits, and the workload has 16.
GRAY_LEVEL = 256
FLAT_COUNTERPARTS = ("medial_axis", "thin")
#: The operations that expect a skeleton, and what makes it.
SKELETONS = dict.fromkeys(("prune", "skeleton_points", "measure_skeleton"), "skeletonize") | {
    "summarize_skeleton": "skeletonize",
    "to_m_connectivity": "skeletonize",
    "restore_skeleton": "morphological_skeleton",
}


def arguments(operation: Operation, shape: Shape, labels: bool) -> dict[str, Any]:
    gray = workload.gray(shape)
    objects = workload.labels(shape) if labels else workload.mask(shape)
    if operation.name in SKELETONS:
        objects = catalog()[SKELETONS[operation.name]].function(objects)
    seeds = workload.markers(shape, gray.size // 2097)
    by_role = {
        Role.IMAGE: objects if labels else gray,
        Role.OBJECTS: objects,
        Role.MARKER: seeds != 0,
        Role.SEEDS: seeds,
    }
    given = {
        name: by_role[role]
        for name, role in operation.inputs.items()
        if operation.parameters[name].is_required or operation.name == "watershed"
        if role in by_role
    }
    if operation.colour:
        given[operation.source] = np.stack([gray, gray[::-1], gray[:, ::-1]], axis=-1)
    for name, value in operation.example.items():
        kind = operation.settings[name].kind
        is_level = isinstance(kind, Number) and kind.unit == "intensity"
        given[name] = value * GRAY_LEVEL if is_level else value
    return given


class Times(NamedTuple):
    wall: float
    #: Summed over the threads, so it does not matter that a small image gets fewer of them.
    cpu: float


def quickest(work: Work, least: int = 1, seconds: float = 0.3) -> Times:
    """The shortest times among as many runs as fit in `seconds`, and the `least` that may be."""
    runs: list[Times] = []
    while len(runs) < least or sum(run.wall for run in runs) < seconds:
        wall, cpu = time.perf_counter(), time.process_time()
        work()
        runs.append(Times(time.perf_counter() - wall, time.process_time() - cpu))
    return Times(*map(min, zip(*runs, strict=True)))


def our_arguments(operation: Operation, shape: Shape, labels: bool) -> dict[str, Any]:
    given = arguments(operation, shape, labels)
    if labels and "labels" in operation.settings:
        given["labels"] = True
    if operation.is_planar({n: p.default for n, p in operation.settings.items()} | given):
        given["axes"] = (-2, -1)
    return given


def our_times(operation: Operation, shape: Shape, labels: bool) -> tuple[float, float]:
    """Our time and its growth. The sizes take turns, so that a slow spell meets both."""
    works = [
        partial(operation.function, **our_arguments(operation, each, labels))
        for each in (TENTH[shape], shape)
    ]
    turns = [[quickest(work, 2, 0.1) for work in works] for _ in range(3)]
    tenths, wholes = zip(*turns, strict=True)
    growth = min(run.cpu for run in wholes) / min(run.cpu for run in tenths)
    return min(run.wall for run in wholes), growth


def _report(work: Work, pipe: Connection) -> None:
    pipe.send(quickest(work).wall)


def their_time(work: Work, patience: float) -> float | None:
    """The time in a process of its own, which can be stopped; None if it had to be."""
    receiver, sender = multiprocessing.Pipe(duplex=False)
    process = multiprocessing.get_context("fork").Process(target=_report, args=(work, sender))
    process.start()
    sender.close()
    try:
        return receiver.recv() if receiver.poll(patience) else None
    finally:
        process.kill()
        process.join()


def comparison(ours: float, operation: Operation, shape: Shape, labels: bool) -> str:
    counterpart = (OF_LABELS if labels else OF_IMAGES).get(operation.name)
    is_flat = operation.planar is True or operation.name in FLAT_COUNTERPARTS
    if counterpart is None or (is_flat and len(shape) == 3):
        return "|"
    patience = max(PATIENCE, 2 * ours)
    theirs = their_time(partial(counterpart, **arguments(operation, shape, labels)), patience)
    if theirs is None:
        return f"> {patience * 1e3:.0f} | > {patience / ours:.1f}×"
    return f"{theirs * 1e3:.1f} | {theirs / ours:.1f}×{' (slower)' * (theirs < ours)}"


def rows(words: list[str]) -> Iterator[tuple[str, tuple[Operation, Shape, bool]]]:
    """The name of each row that has all the `words`, and what to measure for it."""
    for operation in catalog().values():
        cases = [("2D", PLANE, False), ("3D", VOLUME, False)]
        if operation.inputs[operation.source] is Role.OBJECTS or "labels" in operation.settings:
            cases.append(("10,000 labels", PLANE, True))
        for title, shape, labels in cases:
            name = f"{operation.name}, {title}"
            if all(word.lower() in name.lower() for word in words):
                yield name, (operation, shape, labels)


def main(words: list[str]) -> None:
    print("| Operation | Ours, ms | Growth | scikit-image or SciPy, ms | Ratio |")
    print("|---|--:|--:|--:|--:|")
    # Ours come first: after a fork, every page that this process writes to faults once more.
    timed = [(name, case, *our_times(*case)) for name, case in rows(words)]
    for name, case, ours, growth in timed:
        theirs = comparison(ours, *case)
        print(f"| {name} | {ours * 1e3:.1f} | {growth:.1f}× | {theirs} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
