"""Convert the settings of the open widgets to entries of saved work, and back."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from typing import Any

import napari
import numpy as np
from magicgui.widgets import CheckBox
from napari.layers import Layer

from ..._core.errors import MorphologyError
from ..._core.footprints.base import Shape
from ..._core.footprints.patterns import Pattern
from ..._core.footprints.shapes import FAMILIES
from ..._core.jobs import warn
from ..._operations import catalog
from ..._recipes.footprint_text import footprint_text, parse_footprint
from ..._work.document import WidgetEntry
from ..controls.base import Control
from ..controls.layers import SpacingControl
from ..panels.index import PROOFREADING, WORKBENCH, show_panel
from ..panels.operation import OperationWidget
from ..panels.proofread.panel import ProofreadPanel
from ..panels.workbench import Workbench

KeyOf = Callable[[Any], int | None]
# The titles of earlier releases, with those of today.
_RENAMED = {"Fix one object": PROOFREADING.title}


def _open_widgets(viewer: napari.Viewer) -> list[Any]:
    """Return our open widgets. The one in front comes last, so that it opens in front again."""
    widgets = viewer.window.dock_widgets.values()
    ours = [
        each for each in widgets if isinstance(each, Workbench | OperationWidget | ProofreadPanel)
    ]

    def is_in_use(widget: Any) -> tuple[bool, bool]:
        is_shown = not widget.native.visibleRegion().isEmpty()
        return is_shown, isinstance(widget, ProofreadPanel) and widget.tool is not None

    return sorted(ours, key=is_in_use)


def corrected_axes(viewer: napari.Viewer) -> dict[Layer, str]:
    """Return the axes that the user has set in Proofread, which the layers do not know."""
    panels = [each for each in _open_widgets(viewer) if isinstance(each, ProofreadPanel)]
    return {each.layer.value: each.axes.value for each in panels if each.axes.touched}


def widget_entries(viewer: napari.Viewer, key_of: KeyOf) -> list[WidgetEntry]:
    entries = []
    for widget in _open_widgets(viewer):
        if isinstance(widget, ProofreadPanel):
            entries.append(_entry(widget, key_of, title=PROOFREADING.title, tool=widget.tool))
        elif isinstance(widget, OperationWidget):
            entries.append(_entry(widget, key_of, title=widget.operation.title))
        else:
            used = sorted(widget._widgets.values(), key=lambda each: each is widget.widget)
            entries += [
                _entry(each, key_of, title=WORKBENCH.title, operation=each.operation.name)
                for each in used
            ] or [WidgetEntry(title=WORKBENCH.title)]
    return entries


def _entry(widget: Any, key_of: KeyOf, **fields: Any) -> WidgetEntry:
    entry = WidgetEntry(**fields, values={})
    for control in _controls(widget):
        with suppress(MorphologyError):  # Text that is being typed may be no value yet.
            entry.values[control.name] = _plain(_value(control), key_of)
    return entry


def _controls(widget: Any) -> Iterator[Any]:
    return (each for each in widget if isinstance(each, Control | CheckBox) and each.name)


def _value(control: Any) -> Any:
    return control.given if isinstance(control, SpacingControl) else control.value


def _plain(value: Any, key_of: KeyOf) -> Any:
    match value:
        case Layer():
            return None if key_of(value) is None else {"layer": key_of(value)}
        case Shape():
            return {"footprint": footprint_text(value)}
        case type():
            return {"family": value.__name__}
        case Pattern():
            return str(value)
        case Mapping():
            return {"named": {name: _plain(each, key_of) for name, each in value.items()}}
        case list() | tuple() | np.ndarray():
            return [_plain(each, key_of) for each in value]
    return value.item() if isinstance(value, np.generic) else value


def _given(value: Any, layers: Mapping[int, Layer]) -> Any:
    match value:
        case {"layer": key}:
            return layers.get(key)
        case {"footprint": str(text)}:
            return parse_footprint("footprint", text)
        case {"family": name}:
            return FAMILIES[name]
        case {"named": dict(named)}:
            return {name: _given(each, layers) for name, each in named.items()}
        case list():
            return tuple(_given(each, layers) for each in value)
    return value


def layer_keys(entry: WidgetEntry) -> set[Any]:
    return {each.get("layer") for each in entry.values.values() if isinstance(each, dict)} - {None}


def open_widget(viewer: napari.Viewer, entry: WidgetEntry, layers: Mapping[int, Layer]) -> None:
    titles = {WORKBENCH.title, PROOFREADING.title, *(each.title for each in catalog().values())}
    title = _RENAMED.get(entry.title, entry.title)
    if title not in titles:
        raise MorphologyError("This version has no such widget.")
    widget = show_panel(viewer, title)
    if isinstance(widget, Workbench):
        if entry.operation is None:
            return
        widget = widget.choose(entry.operation)
    keys = {id(layer): key for key, layer in layers.items()}
    controls = [each for each in _controls(widget) if each.name in entry.values]

    def differs(control: Any) -> bool:
        with suppress(MorphologyError):
            value = _plain(_value(control), lambda layer: keys.get(id(layer)))
            return bool(value != entry.values[control.name])
        return True

    # What a control offers depends on others: first on the layers, then on the axes and the unit.
    for _ in range(3):
        for control in filter(differs, controls):
            with suppress(KeyError, TypeError, ValueError):
                saved = entry.values[control.name]
                if (value := _given(saved, layers)) is not None or saved is None:
                    control.value = value
    lost = [each.name for each in filter(differs, controls)]
    if lost and layer_keys(entry) <= layers.keys():
        warn(f"{entry.title} could not take these settings again: {', '.join(lost)}.")
    if isinstance(widget, ProofreadPanel) and entry.tool:
        widget.tool = entry.tool
