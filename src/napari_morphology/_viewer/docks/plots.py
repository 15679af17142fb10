"""The colours and the style of our plots."""

from typing import Any

import napari
from napari.utils.theme import get_theme

# Both can be read on a dark and on a light ground, and with any colour vision.
BARS, CURVE = "#3d9be0", "#e07b00"


def theme_colours(viewer: napari.Viewer) -> tuple[str, str]:
    """Return the text colour and the background colour of the viewer's theme."""
    theme = get_theme(viewer.theme)
    return theme.text.as_hex(format="long"), theme.background.as_hex(format="long")


def plot_style(ink: str, ground: str) -> list[Any]:
    inked = ("text.color", "axes.edgecolor", "axes.labelcolor", "xtick.color", "ytick.color")
    own = {
        "axes.prop_cycle": f"cycler(color={[BARS, CURVE]})",
        "axes.spines.right": False,
        "axes.spines.top": False,
        "font.size": 8.5,
        "legend.edgecolor": "none",
        "svg.fonttype": "none",
    }
    grounds = dict.fromkeys(("axes.facecolor", "figure.facecolor"), ground)
    return ["default", own | grounds | dict.fromkeys(inked, ink)]
