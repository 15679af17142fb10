"""Make marker layers, and find the layers that a widget should start with."""

from dataclasses import replace
from functools import partial
from typing import Any

import napari
import numpy as np
from napari.layers import Image, Labels, Layer, Points, Shapes

from ..._core.arrays import Array
from ..._core.catalog.kinds import Role
from ..._core.catalog.operations import Operation
from ..._core.errors import require_memory
from ..._core.footprints.shapes import disk
from ..._files.readings import in_memory
from ..._operations import catalog
from ..._recipes.applying import apply
from ..controls.form import MARKER_ROLES, Form
from ..docks.results import insert_beneath
from ..execution.request import Request
from ..layers.readings import IS_COLOURING, layer_types, reading_of, why_unsuitable
from ..provenance.origins import HISTORY, stem_of
from .box import MARKS_BOX
from .brush import narrowed
from .preview import preview_of

#: A key of `layer.metadata`: the name of the role for which we made the layer.
PAINTED_AS = "napari-morphology painted as"

MARKER_TYPE = np.dtype(np.uint16)
_SEED_RADIUS = 2


def add_marker_layer(
    viewer: napari.Viewer, form: Form, role: Role, pixels: Array | None = None
) -> Labels | Points:
    """Add a layer on the image's grid, and switch it to the brush or to adding points."""
    (placement, shape), letters = form.grid(), form.own_space().letters
    # One marker serves all channels.
    first = len(letters) - len(letters.lstrip("C")) if pixels is None else len(shape) - pixels.ndim
    placement, shape = placement.with_axes(range(first, len(shape))), shape[first:]
    assert form.source is not None
    stem = stem_of(form.source.name, form.source.metadata.get(HISTORY))
    name = f"{stem} {'region' if role is Role.REGION else 'markers'}"
    options = {"name": name, "metadata": {PAINTED_AS: role.name}, **placement.layer_options()}
    side = max(shape[axis] for axis in (-1, -2)[: len(shape)])
    if form.operation.clicked:
        style = {"size": max(3, side / 100), "face_color": "transparent", "border_color": "yellow"}
        points = Points(ndim=len(shape), border_width=0.2, **style, **options)
        insert_beneath(viewer, points, [])
        points.mode = "add"
        return points
    # Automatic seeds may cover much of the image.
    opacity = 0.4 if role is Role.REGION else 1.0 if pixels is None else 0.6
    if pixels is None:
        advice = "mark a box to paint in, or use a Points or a Shapes layer"
        require_memory(
            np.prod(shape, dtype=float) * 2 * MARKER_TYPE.itemsize, "A marker layer", advice
        )
        pixels = np.zeros(shape, MARKER_TYPE)
    layer = Labels(pixels, opacity=opacity, **options)
    markers = form.layers(*MARKER_ROLES).values() if role is Role.REGION else ()
    insert_beneath(viewer, layer, list(markers))
    layer.brush_size = max(3, round(side / (12 if role is Role.REGION else 100)))
    layer.mode = "paint"
    layer.selected_label = int(pixels.max(initial=0)) + 1
    return layer


def automatic_seeds(request: Request) -> Array:
    """Return the seeds that the operation starts from when it has no markers."""
    operation, seeder = request.operation, catalog()[request.operation.seeds_from or ""]
    bound, step = request.bind(request.load()), request.step
    images: dict[str, Any] = {
        key: replace(image, data=in_memory(image.data))
        for key, image in bound.images.items()
        if key in seeder.inputs
    }
    settings = {name: step.setting(name) for name in operation.settings if name in seeder.settings}
    run = partial(apply, space=bound.letters, unit=step.unit)
    seeds = run(seeder.function, **images, **settings)
    if operation.inputs[operation.source] is Role.IMAGE:
        return narrowed(seeds.data)  # Any other pixels would give other regions.
    # The centres of objects grow within their regions, until one can see and erase them.
    regions = run(operation.function, markers=seeds, **images, **step.settings)
    plane = bound.letters.replace("Z", "")
    grown = apply(catalog()["dilation"].function, seeds, disk(_SEED_RADIUS), space=plane)
    return narrowed(np.where(grown.data == regions.data, grown.data, 0))


def region_count(form: Form, regions: Any) -> int:
    """Return the number of regions of an automatic watershed. Each frame's ids count from 1."""
    ndim = len(form.grid()[1])
    highest = regions.data.max(axis=tuple(axis - ndim for axis in form.space().axes), initial=0)
    background = form.settings["background"].value or 0
    return int(np.sum(highest - ((background > 0) & (background < highest))))


def _looks_like_markers(layer: Layer) -> bool:
    if PAINTED_AS in layer.metadata:
        return layer.metadata[PAINTED_AS] != Role.REGION.name
    if HISTORY in layer.metadata or MARKS_BOX in layer.metadata:
        return False
    named = any(word in layer.name.lower() for word in ("marker", "seed"))
    blank = (
        isinstance(layer, Labels) and isinstance(layer.data, np.ndarray) and not layer.data.any()
    )
    return isinstance(layer, Points | Shapes) or named or blank


def _is_by(operation: Operation, layer: Layer) -> bool:
    made = layer.metadata.get(HISTORY)
    return made is not None and made.step.operation == operation.name


def can_be_source(layer: Layer | None) -> bool:
    if not isinstance(layer, Image | Labels) or {PAINTED_AS, IS_COLOURING} & {*layer.metadata}:
        return False
    return not preview_of(layer) and not _looks_like_markers(layer)


def is_markers_for(operation: Operation, layer: Layer) -> bool:
    """Return whether another operation made these labels, and this one can flood from them."""
    floods = operation.inputs[operation.source] is Role.IMAGE and "background" in operation.settings
    has_ids = isinstance(layer, Labels) and reading_of(layer, Role.OBJECTS) == "labels"
    return floods and has_ids and HISTORY in layer.metadata and not _is_by(operation, layer)


def take_as_markers(viewer: napari.Viewer, form: Form, layer: Layer) -> None:
    """Make labels the markers, unless the user has chosen some, and find an image to flood."""
    markers, source = form.inputs[form.operation.marker or ""], form.inputs[form.operation.source]
    if not (markers.touched and markers.value is not None):
        markers.suggest(layer)
    if isinstance(source.value, Labels) and not source.touched:
        source.suggest(None)
    choose_layers(viewer, form)
    form.refresh()


def choose_layers(viewer: napari.Viewer, form: Form) -> None:
    """Fill the empty inputs that the user has not set: with the selected layer, or from the top."""
    operation, active = form.operation, viewer.layers.selection.active
    has_markers = any(is_markers_for(operation, layer) for layer in viewer.layers)
    ranked = [active] * (active is not None) + list(reversed(viewer.layers))
    for name in sorted(form.inputs, key=lambda name: name != operation.source):
        control, role = form.inputs[name], operation.inputs[name]
        if control.value is not None or control.touched:
            continue
        used = list(form.layers().values())
        free = [
            layer
            for layer in ranked
            if isinstance(layer, layer_types(role)) and layer not in used and not preview_of(layer)
        ]
        if name == operation.source:
            fits = sorted(
                filter(can_be_source, free),
                key=lambda x: (
                    bool(why_unsuitable(operation, x)),
                    has_markers and isinstance(x, Labels),
                ),
            )
        elif role in MARKER_ROLES:
            fits = [layer for layer in free if _looks_like_markers(layer)]
            is_offered = active in free and can_be_source(active) and not form.layers(role)
            if is_offered and is_markers_for(operation, active):
                fits.append(active)
        elif operation.parameters[name].is_required:
            fits = list(filter(can_be_source, free))
        else:
            continue
        if fits:
            control.suggest(fits[0])
            form.refresh()
