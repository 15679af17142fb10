"""Show the tables and curves of an operation's widget."""

from dataclasses import replace
from typing import Any

import napari
from napari.layers import Layer

from ..._operations import catalog
from ..docks.reports import show_report
from ..execution.outcome import Outcome
from ..execution.request import Request
from .preview import Preview


def report(
    viewer: napari.Viewer, request: Request, outcome: Outcome, layer: Layer | None, view: Any = None
) -> Any:
    """Dock a table or a curve. A click on a curve shows the filter of that size as a layer."""
    preview = getattr(view, "preview", None) or Preview(viewer)

    def show_size(radius: float) -> None:
        sieve = request.step
        operation = catalog()[sieve.entry.size_filters[sieve.setting("method")]]
        inputs = {operation.source: sieve.inputs[sieve.entry.source]}
        settings = {key: on for key, on in sieve.settings.items() if key == "labels"}
        settings["footprint"] = sieve.setting("shape")(radius)
        step = replace(sieve, operation=operation.name, inputs=inputs, settings=settings)
        filtered = replace(request, step=replace(step, name=operation.name))
        name = f"{filtered.name}, radius {radius:g} {outcome.space.symbol}"
        view._worker.cancel()
        view._worker.submit(
            lambda: replace(filtered.compute().with_first_slice(), name=name),
            lambda shown: preview.show(shown, []),
        )

    view = show_report(viewer, outcome, layer, show_size, view)
    view.preview = preview
    return view
