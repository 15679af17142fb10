"""Reach the viewer's camera and canvas in every supported napari. Version 0.9 moved them."""

from typing import Any

import napari


def camera_of(viewer: napari.Viewer) -> Any:
    return viewer.scene.camera if hasattr(viewer, "scene") else viewer.camera


def canvas_size(viewer: napari.Viewer) -> tuple[int, int]:
    """Return the height and the width of the canvas in screen pixels."""
    if hasattr(viewer, "canvas"):
        return viewer.canvas.size
    # napari 0.8 has no public name for it, and the proxy that a plugin gets warns of a private one.
    return unwrap(viewer)._canvas_size


def unwrap(proxy: Any) -> Any:
    """Return the object behind napari's proxy. A proxy is new at each access, so it is no key."""
    return getattr(proxy, "__wrapped__", proxy)


def displayed_axes(viewer: napari.Viewer, ndim: int) -> set[int]:
    """Return the displayed axes as numbered in a layer of `ndim` axes."""
    return {axis - viewer.dims.ndim + ndim for axis in viewer.dims.displayed}
