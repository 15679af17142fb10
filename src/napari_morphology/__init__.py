"""Mathematical morphology for napari and for Python.

The names in ``__all__`` are the public interface. They load on first use, so that napari can find
the plugin without importing numba or scikit-image.
"""

from importlib import import_module as _import_module
from typing import Any as _Any

# Public names other than the operations, which come from the catalog.
_EXPORTS = {
    "_core.errors": ("MorphologyError", "MorphologyWarning"),
    "_core.footprints.base": ("Footprint",),
    "_core.footprints.patterns": ("Pattern",),
    "_core.footprints.shapes": ("box", "diamond", "disk", "hemisphere", "line", "octagon", "ring"),
    "_files.calibrated": ("CalibratedImage",),
    "_files.exchange.meshes": ("object_surfaces", "write_mesh"),
    "_files.exchange.outlines": ("read_outlines", "write_outlines"),
    "_files.exchange.swc": ("write_swc",),
    "_files.images": ("read_image", "write_image"),
    "_files.tables": ("write_csv",),
    "_files.tracks": ("write_tracks",),
    "_operations.objects.size_distribution": ("Granulometry",),
    "_recipes.applying": ("apply",),
    "_recipes.points": ("points_table",),
    "_recipes.recipe": ("Recipe",),
    "_recipes.relative": ("typical_diameter",),
}


def _catalog() -> dict[str, _Any]:
    return _import_module("._operations", __name__).catalog()


def __getattr__(name: str) -> _Any:
    if name == "__version__":
        return _import_module("importlib.metadata").version("napari-morphology")
    if name == "__all__":
        return sorted([*_catalog(), *(each for names in _EXPORTS.values() for each in names)])
    for module, names in _EXPORTS.items():
        if name in names:
            return getattr(_import_module(f".{module}", __name__), name)
    if not name.startswith("_") and name in _catalog():
        globals()[name] = _catalog()[name].function
        return globals()[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __getattr__("__all__")
