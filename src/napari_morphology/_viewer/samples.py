"""Generate the images under File > Open Sample. None of them needs a network.

The first layer of a generated sample holds what was drawn in ``metadata["truth"]``. Positions are
indices there, and lengths are in the layer's unit.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._core.arrays import Array

Layers = list[tuple[Array, dict[str, Any], str]]

SAMPLES = {
    "coins": "Coins",
    "nuclei": "Touching nuclei on an uneven background",
    "hard_nuclei": "Nuclei for the tutorial",
    "nuclei_3d": "Mask of touching nuclei (3D)",
    "network_labels": "Labels from a neural network (3D)",
    "spots": "Spots (2D, channels, time)",
    "text": "Page of text",
    "roofs": "Height map with roofs",
    "cells_in_time": "Nuclei and a reporter (2D, time)",
    "dividing_nuclei": "Nuclei that move and divide (2D, time)",
    "cells": "Cells with nuclei, a reporter and spots",
    "branches": "Branched cells",
    "neuron": "Neuron among debris",
    "grains": "Grains of two sizes",
    "colour": "Stained tissue (RGB)",
}

_PAGE = (
    "a shape is probed with a smaller shape, the",
    "footprint. erosion keeps the places where",
    "the footprint fits, and dilation adds all the",
    "places that it hits. an opening by a tall thin",
    "line marks each letter that has a long stem,",
    "and reconstruction brings back the whole of",
    "that letter. holes are background that has",
    "no path to the border of the page, and so on",
)


def _calibrated(
    name: str, letters: str, voxel: Sequence[float], unit: str = "µm"
) -> dict[str, Any]:
    looped = len(letters) - len(voxel)
    return {
        "name": name,
        "axis_labels": tuple(letters),
        "scale": (1,) * looped + tuple(voxel),
        "units": tuple({"T": "s", "C": "pixel"}.get(letter, unit) for letter in letters),
    }


def _truth(**facts: Any) -> dict[str, Any]:
    return {"metadata": {"truth": facts}}


def _distance(shape: Sequence[int], centre: Any, voxel: Any = 1.0) -> Array:
    offsets = zip(np.indices(shape, sparse=True), centre, voxel * np.ones(len(shape)), strict=True)
    return np.sqrt(sum(((index - middle) * step) ** 2 for index, middle, step in offsets))


def _lattice(rng: np.random.Generator, counts: Sequence[int], pitch: int, jitter: int) -> Array:
    """Return one pixel near the middle of each square of a grid, so that objects stay apart."""
    squares = np.indices(counts).reshape(len(counts), -1).T
    return squares * pitch + pitch // 2 + rng.integers(-jitter, jitter + 1, squares.shape)


def _with_pairs(rng: np.random.Generator, centres: Array, apart: float) -> Array:
    """Replace every third centre by two that lie `apart` pixels from each other."""
    angles = rng.uniform(0, np.pi, len(centres[::3]))
    half = np.round(apart / 2 * np.c_[np.sin(angles), np.cos(angles)]).astype(int)
    singles = np.delete(centres, slice(None, None, 3), axis=0)
    return np.concatenate([centres[::3] - half, centres[::3] + half, singles])


def _soft_disk(distance: Array, radius: float) -> Array:
    return np.clip((radius - distance) / 2 + 0.5, 0, 1)


def _glow(shape: Sequence[int], centre: Sequence[float]) -> Array:
    """Return uneven light that is 1 at `centre`, which is given in shares of the shape."""
    return np.exp(-((_distance(shape, np.multiply(centre, shape)) / (0.6 * max(shape))) ** 2))


def _noisy(rng: np.random.Generator, image: Array, sigma: float, dtype: type[np.integer]) -> Array:
    return np.clip(rng.normal(image, sigma).round(), 0, np.iinfo(dtype).max).astype(dtype)


def coins() -> Layers:
    from skimage import data

    return [(data.coins(), {"name": "coins"} | _truth(count=24), "image")]


def colour() -> Layers:
    from skimage import data

    return [(data.immunohistochemistry(), {"name": "tissue", "rgb": True}, "image")]


def nuclei() -> Layers:
    rng, shape, radius, pixel = np.random.default_rng(1), (384, 448), 12, 0.5
    centres = _with_pairs(rng, _lattice(rng, (6, 7), 64, 6), 21)
    light = np.zeros(shape)
    for centre in centres:
        disk = _soft_disk(_distance(shape, centre), radius + rng.uniform(-0.5, 1))
        light = np.maximum(light, rng.uniform(800, 1100) * disk)
    image = _noisy(rng, 200 + 1200 * _glow(shape, (0.3, 0.7)) + light, 25, np.uint16)
    truth = _truth(count=len(centres), centres=centres, radius=radius * pixel, pairs=14)
    return [(image, _calibrated("nuclei", "YX", (pixel, pixel)) | truth, "image")]


def hard_nuclei() -> Layers:
    """Draw oval nuclei with three traps: a close pair, a faint nucleus and a grain of dirt."""
    rng, shape, pixel = np.random.default_rng(4), (300, 360), 0.4
    y, x = np.indices(shape)

    def oval(centre: Any, angle: float, radii: Any) -> Array:
        turned = (x - centre[1] + 1j * (y - centre[0])) * np.exp(1j * angle)
        return _soft_disk(np.hypot(turned.real * radii[1] / radii[0], turned.imag), radii[1])

    centres = _lattice(rng, (5, 6), 60, 10)
    pair, faint, dirt = centres[[8, 15, 22]]
    ovals = [
        rng.uniform(750, 1100)
        * oval(centre, rng.uniform(0, np.pi), rng.uniform((14, 11), (17, 13)))
        for centre in np.delete(centres, [8, 15, 22], axis=0)
    ]
    ovals += [900 * oval(np.add(pair, (0, side)), np.pi / 2, (14, 13)) for side in (-7, 7)]
    ovals += [110 * oval(faint, 1, (15, 12)), 1900 * oval(dirt, 0.5, (13, 5))]
    image = _noisy(rng, 150 + 200 * _glow(shape, (0.4, 0.6)) + np.max(ovals, 0), 30, np.uint16)
    truth = _truth(count=len(centres), pair=pair, faint=faint, dirt=dirt)
    return [(image, _calibrated("sample", "YX", (pixel, pixel)) | truth, "image")]


def nuclei_3d() -> Layers:
    rng, shape, radius, voxel = np.random.default_rng(2), (15, 192, 256), 11.0, (4, 0.83, 0.83)
    in_plane = _with_pairs(rng, _lattice(rng, (3, 4), 64, 4), 24)
    depths = np.r_[[7] * 8, rng.integers(5, 10, len(in_plane) - 8)]
    centres = np.c_[depths, in_plane]
    mask = np.any([_distance(shape, centre, voxel) <= radius for centre in centres], axis=0)
    truth = _truth(count=len(centres), centres=centres, radius=radius, pairs=4)
    return [(mask, _calibrated("nuclei 3D", "ZYX", voxel) | truth, "image")]


def network_labels() -> Layers:
    """Draw labels with holes, fragments and specks. `clean` has only the whole, inner cells."""
    rng, shape = np.random.default_rng(3), (5, 200, 240)
    centres = _lattice(rng, (6, 7), 40, 2) - 20
    ids = np.sort(rng.choice(60_000, len(centres), replace=False) + 1)
    ids[[16, 24]] = 2_000_000_000, 70_000_000
    inner = ((centres > 15) & (centres < np.subtract(shape[1:], 15))).all(axis=1)
    labels = np.zeros(shape, np.uint32)
    for centre, label in zip(centres, ids, strict=True):
        labels[_distance(shape, (2, *centre), (3, 1, 1)) <= rng.uniform(12, 15)] = label
    clean = np.where(np.isin(labels, ids[inner]), labels, 0).astype(labels.dtype)
    speck_ids = np.arange(100_001, 100_008)
    for y, x in centres[inner][::2]:
        labels[2, y - 1 : y + 2, x + 2 : x + 5] = 0
    for (y, x), label in zip(centres[inner][::3], ids[inner][::3], strict=True):
        labels[1:3, y + 19 : y + 22, x + 19 : x + 22] = label
    for (y, x), label in zip(centres[inner][1::3], speck_ids, strict=True):
        labels[2, y + 19 : y + 21, x + 19 : x + 21] = label
    truth = _truth(
        clean=clean,
        count=int(inner.sum()),
        ids=ids[inner],
        border_ids=ids[~inner],
        speck_ids=speck_ids,
        hole_pixels=9,
        fragment_pixels=18,
        speck_pixels=4,
    )
    return [(labels, _calibrated("network labels", "ZYX", (1.5, 0.5, 0.5)) | truth, "labels")]


def spots() -> Layers:
    rng, frames, shape, pixel = np.random.default_rng(4), (4, 2), (192, 224), 0.2
    image = np.empty(frames + shape)
    centres = []
    for time, channel in np.ndindex(frames):
        image[time, channel] = 300 + 2000 * _glow(shape, (0.2 + 0.1 * time, 0.25 + channel / 2))
        for centre in rng.permutation(_lattice(rng, (6, 7), 32, 9))[: 20 + 10 * channel]:
            bump = np.exp(-(_distance(shape, centre) ** 2) / (2 * 1.6**2))
            image[time, channel] += rng.uniform(700, 1100) * bump
            centres.append((time, channel, *centre))
    truth = _truth(count=len(centres), centres=np.array(centres), sigma=1.6 * pixel, height=700)
    options = _calibrated("spots", "TCYX", (pixel, pixel)) | truth
    return [(_noisy(rng, image, 15, np.uint16), options, "image")]


def text() -> Layers:
    """Draw a page that cuts its outer letters. Letter `n` has the id `n + 1` in `labels`."""
    from PIL import Image, ImageDraw, ImageFont

    font, size = ImageFont.load_default(40), (800, 400)
    labels, letters = np.zeros(size[::-1], np.uint16), ""
    for row, line in enumerate(_PAGE):
        left = -8.0
        for letter in line:
            page = Image.new("1", size)
            ImageDraw.Draw(page).text((round(left), 56 * row - 24), letter, fill=1, font=font)
            left += font.getlength(letter) + 3
            if page.getbbox():
                letters += letter
                labels[np.asarray(page)] = len(letters)
    return [(labels > 0, {"name": "text"} | _truth(letters=letters, labels=labels), "image")]


def roofs() -> Layers:
    """Draw heights in metres. `buildings` labels the roofs, and `centres` has a pixel of each."""
    rng, shape = np.random.default_rng(6), (240, 320)
    rows, columns = np.indices(shape)
    heights = -14 + 0.03 * columns + 1.5 * np.sin(rows / 40)
    buildings = np.zeros(shape, np.uint8)
    centres = _lattice(rng, (3, 4), 80, 6)
    for label, (y, x) in enumerate(centres, 1):
        half_y, half_x = rng.integers(14, 28, 2)
        roof = (abs(rows - y) <= half_y) & (abs(columns - x) <= half_x)
        from_eaves = half_y - abs(rows - y) if label % 2 else half_x - abs(columns - x)
        eaves = heights[y, x] + rng.uniform(8, 14)
        heights[roof] = eaves + (0.15 if label % 3 else 0) * from_eaves[roof]
        buildings[roof] = label
    heights += rng.normal(0, 0.05, shape)
    for gap in [*(centres[::2] + 8), *_lattice(rng, (2, 3), 80, 3) + 40]:
        heights[_distance(shape, gap) <= rng.uniform(2, 5)] = np.nan
    buildings[np.isnan(heights)] = 0
    truth = _truth(count=len(centres), centres=centres, buildings=buildings, tolerance=4)
    options = _calibrated("roofs", "YX", (0.5, 0.5), "m") | truth
    limits = float(np.nanmin(heights)), float(np.nanmax(heights))
    return [(heights.astype(np.float32), options | {"contrast_limits": limits}, "image")]


def cells_in_time() -> Layers:
    """Draw a film in which `cytoplasm[t, n]` is the reporter's level around nucleus `n + 1`."""
    rng, frames, shape, pixel = np.random.default_rng(7), 6, (192, 256), 0.5
    start = _lattice(rng, (3, 4), 64, 3)
    times = np.arange(frames)[:, None]
    centres = start + times[..., None] * rng.integers(-1, 2, start.shape)
    cytoplasm = np.round(900 + 500 * np.sin(0.8 * times + rng.uniform(0, 2 * np.pi, len(start))))
    labels = np.zeros((frames, *shape), np.uint16)
    reporter = np.full(labels.shape, 100.0)
    for time, cell in np.ndindex(cytoplasm.shape):
        distance = _distance(shape, centres[time, cell])
        reporter[time][distance <= 22] = cytoplasm[time, cell]
        reporter[time][distance <= 10] = 1800 - cytoplasm[time, cell]
        labels[time][distance <= 10] = cell + 1
    truth = _truth(count=len(start), centres=centres, cytoplasm=cytoplasm, ring_width=10 * pixel)
    image = _noisy(rng, reporter, 20, np.uint16)
    return [
        (image, _calibrated("reporter", "TYX", (pixel, pixel)) | truth, "image"),
        (labels, _calibrated("cell nuclei", "TYX", (pixel, pixel)), "labels"),
    ]


def dividing_nuclei() -> Layers:
    """Draw twelve nuclei that wander and brighten. Three divide, in the frames 5, 9 and 13."""
    rng, shape = np.random.default_rng(3), (200, 260)
    centres = _lattice(rng, (3, 4), 62, 6) + 6.0
    levels, moves = rng.uniform(600, 900, len(centres)), rng.normal(0, 0.6, centres.shape)
    frames, mothers = [], {5: 5, 9: 2, 13: 8}
    for time in range(18):
        if (mother := mothers.get(time)) is not None:
            centres, moves = (
                np.vstack([centres, centres[mother]]),
                np.vstack([moves, moves[mother]]),
            )
            centres[[mother, -1], 1] += -12, 12
            moves[[mother, -1], 1] += -0.4, 0.4
            levels[mother] *= 0.55
            levels = np.append(levels, levels[mother])
        disks = [_soft_disk(_distance(shape, centre), 8) for centre in centres]
        frames.append(100 + np.max(levels[:, None, None] * disks, axis=0))
        centres, levels = centres + moves + rng.normal(0, 0.7, centres.shape), levels * 1.03
    options = _calibrated("dividing nuclei", "TYX", (0.8, 0.8)) | {"scale": (600, 0.8, 0.8)}
    truth = _truth(count=len(centres), divisions=len(mothers))
    return [(_noisy(rng, np.stack(frames), 20, np.uint16), options | truth, "image")]


def cells() -> Layers:
    """Draw channels of nuclei, a reporter and spots, and the labels of the true cells.

    Cell `n + 1` has `spots[n]` spots, and the reporter's levels `nucleus[n]` and `cytoplasm[n]`.
    Five pairs of cells touch, and the last nucleus is too dim for a threshold.
    """
    rng, shape, pixel = np.random.default_rng(10), (256, 320), 0.5
    centres = _lattice(rng, (4, 5), 64, 2)
    centres[[0, 3, 6, 12, 15], 1] += 16
    distances = np.array([_distance(shape, centre) for centre in centres])
    nearest, distance = distances.argmin(axis=0), distances.min(axis=0)
    nucleus, cytoplasm = rng.integers(500, 1200, (2, len(centres)))
    counts, stain = rng.integers(0, 7, len(centres)), np.r_[[1000] * (len(centres) - 1), 200]
    image = np.full((3, *shape), 100.0)
    image[0] += stain[nearest] * (distance <= 9)
    image[1] = np.select(
        [distance <= 9, distance <= 26], [nucleus[nearest], cytoplasm[nearest]], 100
    )
    for centre, count in zip(centres, counts, strict=True):
        for angle in rng.uniform(0, np.pi) + np.pi / 3 * np.arange(count):
            place = centre + 16 * np.array([np.sin(angle), np.cos(angle)])
            image[2] += 900 * np.exp(-(_distance(shape, place) ** 2) / (2 * 1.3**2))
    labels = ((nearest + 1) * (distance <= 26)).astype(np.uint16)
    truth = _truth(
        count=len(centres), centres=centres, nucleus=nucleus, cytoplasm=cytoplasm, spots=counts
    )
    options = _calibrated("cells", "CYX", (pixel, pixel)) | truth
    return [
        (_noisy(rng, image, 15, np.uint16), options, "image"),
        (labels, _calibrated("true cells", "YX", (pixel, pixel)) | {"visible": False}, "labels"),
    ]


def branches() -> Layers:
    """Draw cells with four forked arms, which end at `tips`. Each arm has a short spur."""
    from scipy.ndimage import binary_fill_holes

    rng, shape, pixel = np.random.default_rng(8), (400, 600), 0.4
    mask = np.zeros(shape, bool)

    def draw(start: Array, angle: float, length: float, radius: float) -> Array:
        end = start + length * np.array([np.sin(angle), np.cos(angle)])
        pen = np.argwhere(_distance((9, 9), (4, 4)) <= radius) - 4
        path = np.linspace(start, end, 2 * int(length)).round().astype(int)
        mask[tuple((path[:, None] + pen).reshape(-1, 2).T)] = True
        return end

    centres, tips = _lattice(rng, (2, 3), 200, 4), []
    for centre in centres:
        mask |= _distance(shape, centre) <= 11
        for angle in rng.uniform(0, 2 * np.pi) + np.pi / 2 * np.arange(4) + rng.normal(0, 0.08, 4):
            fork = draw(centre, angle, rng.uniform(44, 52), 2.5)
            draw(0.4 * centre + 0.6 * fork, angle + rng.choice([-1, 1]) * np.pi / 2, 8, 1.5)
            tips += [draw(fork, angle + turn, rng.uniform(30, 38), 1.5) for turn in (-0.5, 0.5)]
    mask[:] = binary_fill_holes(mask)  # A pixel caught in a fork would be a loop in the skeleton.
    truth = _truth(
        count=len(centres),
        centres=centres,
        tips=np.array(tips),
        spurs=4 * len(centres),
        spur_length=8 * pixel,
        shortest_branch=30 * pixel,
    )
    return [(mask, _calibrated("branched cells", "YX", (pixel, pixel)) | truth, "image")]


def neuron() -> Layers:
    """Draw a soma with three dendrites, which each fork twice. The lengths include the soma."""
    from scipy.ndimage import gaussian_filter
    from scipy.spatial import KDTree

    rng, shape, pixel, soma = np.random.default_rng(12), (420, 420), 0.25, 14
    centre, points, radii = np.array(shape) / 2, [], []

    def grow(start: Array, angle: float, order: int) -> int:
        """Draw a branch in steps of a pixel, and return its longest way to a tip."""
        length = int(rng.integers(50, 66)) - 4 * order
        angles = angle + np.linspace(0, rng.uniform(-0.3, 0.3), length)
        path = start + np.cumsum(np.c_[np.sin(angles), np.cos(angles)], axis=0)
        points.extend(path)
        radii.extend([4 - 0.75 * order] * length)
        turns = (-0.7 + 0.1 * order, 0.7 - 0.1 * order) if order < 2 else ()
        return length + max((grow(path[-1], angles[-1] + t, order + 1) for t in turns), default=0)

    reaches = sorted(grow(centre, 0.3 + 2 * np.pi / 3 * arm, 0) for arm in range(3))
    away, nearest = KDTree(points).query(np.moveaxis(np.indices(shape), 0, -1))
    cell = (away <= np.take(radii, nearest)) | (_distance(shape, centre) <= soma)
    for speck in rng.choice(np.argwhere((away > 14) & (_distance(shape, centre) > 2 * soma)), 40):
        cell |= _distance(shape, speck) <= 2.5
    image = rng.normal(600 + 500 * gaussian_filter(cell.astype(float), 1), 90)
    truth = _truth(
        length=len(points) * pixel,
        ends=12,
        junctions=10,
        longest_path=sum(reaches[1:]) * pixel,
        radius=np.maximum(radii, soma - np.linalg.norm(points - centre, axis=1)).mean() * pixel,
    )
    return [(image.astype(np.uint16), _calibrated("neuron", "YX", (pixel, pixel)) | truth, "image")]


def grains() -> Layers:
    rng, side, pixel, radii, counts = np.random.default_rng(9), 400, 2.0, (12, 5), (60, 320)
    light = np.full((side, side), 30.0)
    room = np.full(light.shape, np.inf)
    for radius, count in zip(radii, counts, strict=True):
        margin = radius + 2
        for _ in range(count):
            centre = margin + rng.choice(np.argwhere(room[margin:-margin, margin:-margin] > margin))
            distance = _distance(light.shape, centre)
            light[distance <= radius] = rng.uniform(170, 220)
            room = np.minimum(room, distance - radius)
    truth = _truth(radii=tuple(radius * pixel for radius in radii), counts=counts)
    options = _calibrated("grains", "YX", (pixel, pixel)) | truth
    return [(_noisy(rng, light, 2, np.uint8), options, "image")]
