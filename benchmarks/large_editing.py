"""The gestures in OME-Zarr labels of 1024×2048×2048 voxels, beside the same gestures in memory.

    python benchmarks/large_editing.py FOLDER [memory | tenth | whole ...]

The stores and their indices are made in FOLDER at the first run, and take about 0.5 GB there. Each
case runs in a process of its own. The time runs from the release of the mouse until the layer has
its new slice. The view is at full resolution on the object, and drawing the canvas is not counted.
"""

import json
import os
import resource
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import harness  # noqa: F401  It keeps these edits out of the user's folder for recovery.
import napari
import numpy as np
import zarr
from proofreading import NAMES, actions, stroke_of, timed, volume

from napari_morphology._viewer.demo import settle
from napari_morphology._viewer.layers.adapter import adapter_of
from napari_morphology._viewer.layers.view import camera_of
from napari_morphology._viewer.panels.open_calibrated import OpenPanel
from napari_morphology._viewer.panels.proofread.panel import ProofreadPanel

SIDE, CHUNK, LEVELS, IN_A_TILE, REPEATS = 256, 128, 4, 392, 7
#: The number of tiles along each axis.
CASES = {"memory": (1, 2, 2), "tenth": (1, 5, 5), "whole": (4, 8, 8)}
#: The ids of two sheets that span the volume, by their rows.
SHEETS = {253: 2_000_000, 255: 2_000_001}
SPANNING = "Merge two that span the volume", "Delete one that spans the volume"


def write_tiled(
    path: Path, counts: Any, tile_at: Callable[[Any], np.ndarray], *, is_labels: bool
) -> None:
    """Write a pyramid whose tiles have sides of two chunks. All tiles of an image are the same."""
    group, first = zarr.open_group(path, mode="w"), tile_at((0, 0, 0))
    codec = zarr.codecs.BloscCodec(cname="lz4", clevel=3, shuffle="shuffle")
    options = {"dtype": first.dtype, "chunks": (CHUNK,) * 3, "compressors": codec}
    shapes = [np.multiply(counts, SIDE >> level).tolist() for level in range(LEVELS)]
    arrays = [group.create_array(str(n), shape=shape, **options) for n, shape in enumerate(shapes)]
    coarse = np.zeros(shapes[2], first.dtype)
    for place in np.ndindex(*counts):
        if is_labels or not any(place):
            tile = tile_at(place)
            for level, array in enumerate([*arrays[:2], coarse]):
                box = tuple(slice(at * SIDE >> level, (at + 1) * SIDE >> level) for at in place)
                array[box] = tile[:: 2**level, :: 2**level, :: 2**level]
            continue
        coarse[tuple(slice(at * 64, (at + 1) * 64) for at in place)] = first[::4, ::4, ::4]
        for level, side in enumerate((2, 1)):
            for own in np.ndindex(side, side, side):
                file = path.joinpath(str(level), "c", *map(str, np.multiply(place, side) + own))
                file.parent.mkdir(parents=True, exist_ok=True)
                os.link(path.joinpath(str(level), "c", *map(str, own)), file)
    arrays[2][...], arrays[3][...] = coarse, coarse[::2, ::2, ::2]
    datasets = [
        {"path": str(n), "coordinateTransformations": [{"type": "scale", "scale": [2**n] * 3}]}
        for n in range(LEVELS)
    ]
    axes = [{"name": name, "type": "space"} for name in "zyx"]
    ome = {"version": "0.5", "multiscales": [{"axes": axes, "datasets": datasets}]}
    group.attrs["ome"] = ome | ({"image-label": {}} if is_labels else {})
    if not is_labels:
        group.create_group("labels").attrs["ome"] = {"version": "0.5", "labels": ["cells"]}


def open_case(viewer: Any, folder: Path, case: str) -> tuple[ProofreadPanel, list[np.ndarray]]:
    """Return the panel, and the corners of some pairs of balls, each in another tile."""
    counts, (image, labels, corners) = CASES[case], volume((SIDE,) * 3, IN_A_TILE)

    def tile_at(place: Any) -> np.ndarray:
        tile = np.where(labels, labels + IN_A_TILE * np.ravel_multi_index(place, counts), 0)
        for row, label in SHEETS.items() if place[1] == 0 else ():
            tile[:, row] = label
        return tile.astype(np.uint32)

    store, index = folder / f"{case}.ome.zarr", folder / f"{case}.npz"
    if case == "memory":
        viewer.add_image(np.tile(image, counts))
        viewer.add_labels(np.block([[tile_at((0, y, x)) for x in range(2)] for y in range(2)]))
    else:
        if not index.exists():
            write_tiled(store, counts, lambda _: image, is_labels=False)
            write_tiled(store / "labels" / "cells", counts, tile_at, is_labels=True)
        opener = OpenPanel(viewer)
        opener.path.value = store
        opener.open.native.click()
        settle(opener)
    adapter, start = adapter_of(viewer.layers[1]), time.perf_counter()
    if index.exists():
        adapter.restore(dict(np.load(index)))
    panel = ProofreadPanel(viewer)
    panel.order.value = "ids"  # The search for suspects takes a second at each Next, by design.
    settle(panel)
    if case != "memory" and not index.exists():
        print(f"{case}: {panel['count'].value} Indexed in {time.perf_counter() - start:.0f} s.")
        np.savez(index, **adapter.document.labels.arrays())
    tiles = np.random.default_rng(0).integers(counts, size=(REPEATS + 1, 3))
    return panel, [SIDE * tile + corner for tile, corner in zip(tiles, corners, strict=False)]


def measure(folder: Path, case: str) -> dict[str, float]:
    viewer = napari.Viewer(show=False)
    panel, corners = open_case(viewer, folder, case)
    times: dict[str, list[float]] = {}

    def look_at(corner: Any) -> None:
        viewer.dims.set_point(0, corner[0] + 10)
        camera_of(viewer).center, camera_of(viewer).zoom = tuple(corner[1:] + 10), 3
        viewer.screenshot(flash=False)

    for corner in corners:
        look_at(corner)
        for name, (words, act) in zip(NAMES, actions(viewer, panel, corner), strict=True):
            times.setdefault(name, []).append(timed(panel, words, act))
    look_at(np.array([0, 244, 0]))
    ends = [np.array([10, row, 10]) for row in SHEETS]
    for _ in range(0 if case == "memory" else REPEATS + 1):
        for name, tool, last in zip(SPANNING, ("merge", "delete"), (1, 0), strict=True):
            act = stroke_of(panel, tool, ends[0], ends[last])
            times.setdefault(name, []).append(timed(panel, tool[1:], act))
            panel.layer.value.undo()
    viewer.close()
    held = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )
    # The first of each loads its kernels.
    return {name: statistics.median(own[1:]) for name, own in times.items()} | {"GB": held / 1e9}


def main(folder: Path, cases: list[str]) -> None:
    if len(cases) == 1:
        (folder / f"{cases[0]}.json").write_text(json.dumps(measure(folder, cases[0])))
        return
    for case in cases:
        subprocess.run([sys.executable, __file__, folder, case], check=True)
    memory, tenth, whole = (json.loads((folder / f"{c}.json").read_text()) for c in CASES)
    print("| Gesture, median ms | In memory | A tenth | The whole | Ratio | Target |")
    print("|---|--:|--:|--:|--:|--:|")
    for name, base in [*zip(NAMES, NAMES, strict=True), *zip(SPANNING, NAMES[::3], strict=True)]:
        # A spanning object is set beside a small one in the same store.
        ratio, target = (
            (whole[name] / memory[name], 5) if name == base else (whole[name] / whole[base], 1)
        )
        own = f"{memory[name]:.0f}" if name in memory else ""
        print(
            f"| {name} | {own} | {tenth[name]:.0f} | {whole[name]:.0f} | {ratio:.1f}× | {target}× |"
        )
    print(f"| Peak memory, GB | {memory['GB']:.2f} | {tenth['GB']:.2f} | {whole['GB']:.2f} | | 2 |")


if __name__ == "__main__":
    Path(sys.argv[1]).mkdir(exist_ok=True)
    main(Path(sys.argv[1]), sys.argv[2:] or list(CASES))
