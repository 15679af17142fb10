"""Draw the before-and-after picture of each operation.

python scripts/gallery.py [OPERATION ...]
"""

import io
import sys
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from PIL import Image
from skimage import data

import napari_morphology as nm
from napari_morphology._core.catalog.kinds import Role
from napari_morphology._core.catalog.operations import Operation, Result
from napari_morphology._operations import catalog
from napari_morphology._viewer import samples

FOLDER = Path(__file__).parents[1] / "docs" / "pictures" / "operations"
SHAPE = (110, 160)


@cache
def images() -> dict[str, Any]:
    def cut(array: Any, top: int, left: int) -> Any:
        return array[top : top + SHAPE[0], left : left + SHAPE[1]]

    def dots(*places: tuple[int, int]) -> Any:
        marks = np.zeros(SHAPE, np.uint8)
        marks[tuple(np.transpose(places))] = range(1, len(places) + 1)
        return nm.dilation(marks, nm.disk(2), labels=True)

    y, x = np.indices(SHAPE)
    coins = cut(data.coins(), 150, 10)
    circles = ((30, 30, 18), (42, 58, 16), (80, 100, 22), (25, 150, 14), (90, 30, 9), (20, 100, 4))
    blobs = np.any([np.hypot(y - row, x - column) <= r for row, column, r in circles], axis=0)
    holes = (np.hypot(y - 80, x - 100) <= 6) | (np.hypot(y - 90, x - 30) <= 3)
    cell = samples.branches()[0][0][:200, :200]
    horse = ~data.horse()[::3, ::3]
    horse = np.pad(horse, [(0, 0), (13, 13)])
    roofs = samples.roofs()[0]
    roof = np.zeros(SHAPE, bool)
    roof[tuple(roofs[1]["metadata"]["truth"]["centres"][0])] = True
    drifting = sum(k * (abs(x - 40 * k - 12 * np.sin(y / (9 + 4 * k))) < 8) for k in (1, 2, 3))
    nuclei = cut(samples.nuclei()[0][0][::2, ::2], 0, 0)
    ovals = cut(samples.hard_nuclei()[0][0], 5, 10)
    found = nm.label(nm.threshold(ovals, sigma=1))
    missed = found == found[80:90, 75:85].max()
    hot_pixels = nm.gaussian_filter(coins, 2).astype(np.uint8)
    hot_pixels[(20, 46, 75, 90), (120, 30, 60, 150)] = 255
    return {
        "coins": coins,
        "nuclei": nuclei,
        "ovals": ovals,
        "one missed": found * ~missed,
        "on missed": dots(tuple(np.argwhere(missed).mean(axis=0).astype(int))),
        "spots": cut(samples.spots()[0][0][0, 1], 0, 0),
        "hot pixels": hot_pixels,
        "clumped": nm.label(blobs),
        "on two coins": dots((46, 35), (48, 144)),
        "noisy": np.clip(np.random.default_rng(0).normal(coins, 30), 0, 255).astype(np.uint8),
        "moved": nm.reflect(coins),
        "blobs": blobs,
        "holed": blobs & ~holes,
        "labels": nm.split_touching(blobs),
        "horse": horse,
        "stairs": nm.boundary(np.hypot(y - 10, x - 14)[:21, :29] <= 8),
        "subsets": nm.morphological_skeleton(horse),
        "skeleton": nm.skeletonize(cell),
        "roofs": cut(roofs[0], 0, 0),
        "grains": cut(samples.grains()[0][0], 0, 0),
        "colour": cut(data.astronaut()[::2, ::2], 10, 30),
        "on coin": dots((46, 35)) > 0,
        "on coins": dots((4, 4), (46, 35), (46, 92), (48, 144)),
        "on blob": dots((30, 30)) > 0,
        "in hole": dots((80, 100)) > 0,
        "across blobs": (abs(y - 30 - (x - 30) * 12 / 28) < 1.5) & (abs(x - 44) < 15),
        "in blobs": dots((30, 25), (45, 62)),
        "gaps in ids": nm.split_touching(blobs) ** 2 * 7,
        "half split": nm.label(blobs & (y < 78)),
        "cells": nm.dilation(nm.split_touching(blobs), nm.disk(16), labels=True),
        "rows": np.where(y % 7 == 0, nm.split_touching(blobs), 0),
        # Time runs down these two, which follow three objects along a line.
        "kymograph": drifting > 0,
        "first time": drifting * (y == 0),
        "neuron": cut(samples.neuron()[0][0][::2, ::2], 20, 40),
        "dark neuron": ~cut(samples.neuron()[0][0][::2, ::2], 20, 40),
        "on neuron": dots((85, 65), (30, 105)),
        "neurites": nm.find_fibres(cut(samples.neuron()[0][0][::2, ::2], 20, 40)),
        "in soma": np.hypot(*(np.indices(cell.shape) - 100)) < 4,
        "page": cut(data.page(), 40, 0),
        "blurred": nm.gaussian_filter(coins, 2).astype(np.uint8),
        "smoothed": nm.gaussian_filter(coins, 4).astype(np.uint8),
        "on roof": nm.dilation(roof),
    }


# These inputs replace the usual ones, which would not show what the operation does.
_INPUTS = {
    **{f"{n}_filter": {"image": "noisy"} for n in ("gaussian", "mean", "median", "percentile")},
    **{n: {"image": "neuron"} for n in ("path_opening", "ridge_filter", "attribute_filter")},
    **{n: {"image": "nuclei"} for n in ("adaptive_threshold", "white_tophat", "watershed_seeds")},
    "threshold_blobs": {"image": "ovals"},
    "add_label": {"labels": "one missed", "marker": "on missed", "image": "ovals"},
    "suspect_objects": {"labels": "clumped"},
    "carve": {"markers": "on two coins"},
    "black_tophat": {"image": "page"},
    "detect_points": {"image": "hot pixels"},
    "extended_extrema": {"image": "spots"},
    "regional_extrema": {"image": "smoothed"},
    "find_fibres": {"image": "neuron"},
    "skeletonize_fibres": {"image": "neurites"},
    "sholl_analysis": {"image": "skeleton", "marker": "in soma"},
    "path_closing": {"image": "dark neuron"},
    "trace_paths": {"image": "neuron", "markers": "on neuron"},
    "subtract_background": {"image": "page"},
    "toggle_contrast": {"image": "blurred"},
    "levelling": {"marker": "smoothed"},
    "ultimate_erosion": {"image": "blobs"},
    "combine": {"other": "moved"},
    "boundary": {"image": "holed"},
    "fill_holes": {"image": "holed"},
    "fill_region": {"image": "holed", "marker": "in hole"},
    "clear_border": {"image": "blobs"},
    "select_objects": {"marker": "on blob"},
    "geodesic_distance": {"mask": "blobs", "marker": "on blob"},
    "restore_skeleton": {"skeleton": "subsets"},
    "granulometry": {"image": "grains"},
    "texture_segmentation": {"image": "grains"},
    "convert_color": {"image": "colour"},
    "to_m_connectivity": {"image": "stairs"},
    "watershed": {"markers": "on coins"},
    "influence_zones": {"labels": "labels"},
    "merge_labels": {"labels": "labels", "marker": "across blobs"},
    "split_labels": {"markers": "in blobs"},
    "measure_contacts": {"labels": "cells"},
    **{n: {"labels": "labels"} for n in ("filter_objects", "map_objects")},
    **{
        n: {"labels": "labels", "reference": "half split"}
        for n in ("compare_labels", "unmatched_objects")
    },
    "relabel": {"labels": "gaps in ids"},
    "interpolate_labels": {"labels": "rows"},
    "propagate_labels": {"image": "kymograph", "labels": "first time"},
    **{n: {"labels": "kymograph"} for n in ("link_labels", "measure_tracks")},
    **{
        n: {"mask": "roofs", "marker": "on roof"}
        for n in ("tolerant_reconstruction", "tolerant_region")
    },
    **{n: {"image": "skeleton"} for n in ("prune", "skeleton_points")},
    **{n: {"image": "skeleton"} for n in ("measure_skeleton", "summarize_skeleton")},
    **{n: {"labels": "labels"} for n in ("separate_labels", "rings", "measure_objects")},
}
_SETTINGS = {
    "watershed": {"relief": "gradient", "sigma": 1},
    "watershed_seeds": {"relief": "inverted", "sigma": 1, "depth": 300},
    "subtract_background": {"dark": True},
    "attribute_filter": {"attribute": "extent", "min_value": 20},
    "path_opening": {"length": 25},
    "path_closing": {"length": 25},
    "ultimate_erosion": {"depth": 2},
    "percentile_filter": {"percentile": 15},
    "filter_by_size": {"min_size": 300},
    "filter_objects": {"column": "circularity", "min_value": 0.95},
    "prune": {"length": 15},
    "separate_labels": {"gap": 3},
    "translate": {"offset": 20},
    "extended_extrema": {"h": 300},
    "adaptive_threshold": {"offset": -150},
    "threshold_blobs": {"diameter": 26},
    "carve": {"relief": "gradient", "sigma": 2, "depth": 6},
    "black_tophat": {"footprint": nm.disk(5)},
    "zero_crossings": {"sigma": 3, "threshold": 1},
    "h_transform": {"h": 60},
    "geodesic_dilation": {"size": 15},
    "area_opening": {"size": 400},
    "area_closing": {"size": 400},
    "region_growing": {"tolerance": 40},
}
_DIFFERENCES = ("gradient", "subtract_background")
_FOR_ROLE = {Role.IMAGE: "coins", Role.MARKER: "on coin", Role.SEEDS: "on coins"}


def _inputs(operation: Operation) -> dict[str, Any]:
    objects = "horse" if operation.family.name == "SHAPE" else "blobs"
    names = {
        name: _FOR_ROLE.get(role, objects)
        for name, role in operation.inputs.items()
        if operation.parameters[name].is_required
    }
    return {name: images()[key] for name, key in (names | _INPUTS.get(operation.name, {})).items()}


def _show(ax: Any, pixels: Any, *, ids: bool, title: str, **limits: float) -> None:
    if ids and pixels.dtype != np.bool_:
        pixels = colormaps["hsv"](pixels * 0.618 % 1)[..., :3] * (pixels > 0)[..., np.newaxis]
    ax.imshow(
        np.where(np.isfinite(pixels), pixels, 0) if pixels.ndim == 3 else pixels,
        cmap=colormaps["gray"].with_extremes(bad="#345"),
        interpolation="nearest",
        **limits,
    )
    ax.set_title(title, fontsize=8)


def draw(operation: Operation) -> None:
    inputs, settings = (
        _inputs(operation),
        {**operation.example, **_SETTINGS.get(operation.name, {})},
    )
    result = operation.function(**inputs, **settings)
    figure = Figure((6.6, 2.5), dpi=100, layout="constrained")
    before, after = figure.subplots(1, 2)
    source, has_ids = inputs[operation.source], operation.source == "labels"
    marks = [array for name, array in inputs.items() if name == operation.marker]
    _show(
        before,
        source,
        ids=has_ids,
        title=operation.source + ", marker in red" * len(marks),
    )
    for mark in marks:
        before.imshow(np.where(mark[..., np.newaxis] > 0, (1.0, 0, 0, 1), 0))
    shown = {name: value for name, value in settings.items() if name != "radii"}
    title = ", ".join(f"{name}={value!r}" for name, value in shown.items()) or "result"
    before.axis("off")
    if operation.result is Result.CURVE:
        result.plot(after)
        after.set_ylabel("%")
        after.legend(fontsize=6, loc="upper left", bbox_to_anchor=(1, 1))
    elif operation.result is Result.TABLE:
        text = result.iloc[:8, :4].round(1).to_string(index=False)
        after.text(0, 0.9, text, family="monospace", fontsize=7, va="top")
    else:
        is_ids = has_ids or operation.result is Result.LABELS or bool(operation.points)
        is_ids &= operation.result is not Result.GRAY
        if operation.points:
            result = nm.dilation(result, nm.disk(2))
        is_difference = "tophat" in operation.name or operation.name in _DIFFERENCES
        same_scale = source.dtype == result.dtype and source.dtype.kind == "u" and not is_difference
        limits = {"vmin": source.min(), "vmax": source.max()} if same_scale else {}
        _show(after, result, ids=is_ids, title=title, **limits)
    after.axis("on" if operation.result is Result.CURVE else "off")
    buffer = io.BytesIO()
    figure.savefig(buffer)
    Image.open(buffer).convert("RGB").save(FOLDER / f"{operation.name}.png", optimize=True)


def draw_missing() -> None:
    for name, operation in catalog().items():
        if not (FOLDER / f"{name}.png").exists():
            draw(operation)


if __name__ == "__main__":
    for each in sys.argv[1:] or catalog():
        draw(catalog()[each])
