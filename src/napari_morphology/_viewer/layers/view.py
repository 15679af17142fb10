"""The viewer as a plugin gets it. napari 0.9 moved its camera and canvas, so go through here."""

from typing import Any

import napari


def camera_of(viewer: napari.Viewer) -> Any:
    return viewer.scene.camera if hasattr(viewer, "scene") else viewer.camera


def canvas_size(viewer: napari.Viewer) -> tuple[int, int]:
    """The height and the width in pixels of the screen."""
    if hasattr(viewer, "canvas"):
        return viewer.canvas.size
    # napari 0.8 has no public name for it, and the proxy that a plugin gets warns of a private one.
    return unwrap(viewer)._canvas_size


def unwrap(proxy: Any) -> Any:
    """Behind napari's proxy a layer is a new object at each access, and no key for a dict."""
    return getattr(proxy, "__wrapped__", proxy)


def displayed_axes(viewer: napari.Viewer, ndim: int) -> set[int]:
    """As numbered in a layer of `ndim` axes, which napari aligns with the viewer's last."""
    return {axis - viewer.dims.ndim + ndim for axis in viewer.dims.displayed}
