"""Draw the pictures of docs/morphology.md.

python scripts/primer.py
"""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from PIL import Image

import napari_morphology as nm
from napari_morphology._viewer import samples

FOLDER = Path(__file__).parents[1] / "docs" / "pictures" / "morphology"
GRAY, REMOVED, ADDED = (0.35, 0.35, 0.35), (1.0, 0.62, 0.2), (0.2, 0.55, 0.95)
Y, X = np.indices((90, 120))


def circle(row: int, column: int, radius: float) -> Any:
    return np.hypot(Y - row, X - column) <= radius


def shapes() -> Any:
    """Two bodies on a thread, with a hole, a crack and some specks."""
    bodies = circle(45, 30, 22) | circle(45, 88, 20) | ((abs(Y - 45) <= 1) & (abs(X - 60) < 15))
    flaws = circle(50, 26, 3) | ((abs(X - 88) <= 1) & (Y < 42))
    return (bodies & ~flaws) | circle(10, 58, 2) | circle(78, 62, 3) | circle(80, 108, 1.5)


def change(before: Any, after: Any) -> Any:
    """What stays in gray, what goes in orange, and what comes in blue."""
    return np.array([(1, 1, 1), REMOVED, ADDED, GRAY])[before + 2 * after]


def coloured(labels: Any) -> Any:
    return np.where(labels[..., np.newaxis], colormaps["tab10"](labels % 10)[..., :3], 1.0)


def save(figure: Figure, name: str) -> None:
    figure.savefig(FOLDER / f"{name}.png")
    Image.open(FOLDER / f"{name}.png").convert("RGB").quantize(128).save(FOLDER / f"{name}.png")


def pictures(name: str, panels: dict[str, Any]) -> None:
    height, width = next(iter(panels.values())).shape[:2]
    figure = Figure((8, 0.35 + 8 / len(panels) * height / width), dpi=100, layout="constrained")
    for ax, (title, pixels) in zip(figure.subplots(1, len(panels)), panels.items(), strict=True):
        ax.imshow(pixels, cmap="gray", interpolation="nearest")
        ax.set(xticks=[], yticks=[])
        ax.set_title(title, fontsize=10)
    save(figure, name)


def profiles(name: str, panels: dict[str, tuple[Any, Any]]) -> None:
    """Each panel has the brightness along a line, and in gray what a filter leaves of it."""
    figure = Figure((8, 2.2), dpi=100, layout="constrained")
    axes = figure.subplots(1, len(panels), sharey=True)
    for ax, (title, (line, left)) in zip(axes, panels.items(), strict=True):
        ax.fill_between(range(line.size), line, color=REMOVED, linewidth=0)
        ax.fill_between(range(line.size), left, color=GRAY, linewidth=0)
        ax.set(xticks=[], yticks=[], xlabel="position", xmargin=0, ylim=(0, 125))
        ax.set_title(title, fontsize=10)
    axes[0].set_ylabel("brightness")
    save(figure, name)


def masks() -> None:
    mask, disk = shapes(), nm.disk(4)
    shown = np.where(circle(80, 10, 4)[..., np.newaxis], (0.1, 0.65, 0.3), change(mask, mask))
    first = {"A mask, and the footprint in green": shown}
    for name, pair in {
        "erosion": (nm.erosion, nm.dilation),
        "opening": (nm.opening, nm.closing),
    }.items():
        results = {each.__name__.capitalize(): change(mask, each(mask, disk)) for each in pair}
        pictures(name, first | results)
    mask = mask & ~((X == 60) & (abs(Y - 45) < 3))
    marker = circle(32, 24, 2)
    grown = {
        "A marker in blue": marker,
        "It grows inside the mask": nm.geodesic_dilation(marker, mask, size=18),
        "Reconstruction": nm.reconstruction(marker, mask),
    }
    pictures(
        "reconstruction",
        {
            title: np.where(each[..., np.newaxis], ADDED, change(mask, mask))
            for title, each in grown.items()
        },
    )
    clump = circle(38, 36, 22) | circle(52, 70, 20) | circle(30, 96, 16)
    pictures(
        "watershed",
        {
            "Objects that touch": change(clump, clump),
            "Distance transform": nm.distance_transform(clump),
            "Watershed from its peaks": coloured(nm.split_touching(clump)),
        },
    )


def gray_images() -> None:
    x = np.arange(400)
    spots = sum(h * np.exp(-(((x - at) / 7) ** 2)) for at, h in ((50, 40), (170, 45), (300, 38)))
    line = 15 + 55 * np.exp(-(((x - 280) / 150) ** 2)) + spots
    opened = nm.opening(line, nm.disk(20))
    profiles(
        "tophat",
        {
            "Spots on an uneven background": (line, line),
            "The opening is the background": (line, opened),
            "The top-hat is the rest": (line - opened, 0 * line),
        },
    )
    hills = ((50, 5, 95), (140, 38, 55), (250, 9, 14), (330, 30, 90))
    line = 15 + sum(h * np.exp(-(((x - at) / width) ** 4)) for at, width, h in hills)
    profiles(
        "attributes",
        {
            "Four peaks": (line, line),
            "Only the wide ones stay": (line, nm.attribute_filter(line, "size", min_value=35)),
            "Only the high ones stay": (line, nm.attribute_filter(line, "height", min_value=20)),
        },
    )


def lines() -> None:
    image = samples.neuron()[0][0]
    mask, part = nm.find_fibres(image), np.s_[40:250, 90:330]
    skeleton = nm.dilation(nm.skeletonize(mask, spacing=1), nm.disk(1))
    pictures(
        "lines",
        {
            "A noisy neuron among specks": image[part],
            "Ridge filter": nm.ridge_filter(image, [4, 8])[part],
            "The mask and its skeleton": change(mask, skeleton)[part],
        },
    )


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    masks()
    gray_images()
    lines()
