"""Open an image of a batch and its results as layers."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from napari.layers import Labels, Layer, Points

from ..._files.calibrated import CalibratedImage
from ..._files.readings import in_memory
from ..._recipes.batch import ImageStatus
from ..._recipes.batch.stored import OpenedResults, StoredRun, open_image
from ..layers.adapter import adapter_of
from ..layers.opening import file_layers
from ..layers.paths import FILE
from ..provenance.channel_files import OF_BATCH, Channel

# A result up to this size is read whole, since a lazy one cannot be painted on.
_MOST_EDITABLE_BYTES = 2**30
_GEOMETRY = ("scale", "translate", "units", "axis_labels")


def open_for_editing(run: StoredRun, outcome: ImageStatus) -> OpenedResults:
    """Read an image and its results, into memory if they fit. Call it on a worker."""

    def loaded(image: CalibratedImage) -> CalibratedImage:
        fits = image.data.nbytes <= _MOST_EDITABLE_BYTES
        return replace(image, data=in_memory(image.data)) if fits else image

    opened = open_image(run, outcome)
    return replace(opened, results={path: loaded(each) for path, each in opened.results.items()})


def run_layers(
    outcome: ImageStatus, opened: OpenedResults, pattern: str | None = None
) -> list[Layer]:
    item, layers = outcome.item, []
    if opened.image is not None:
        layers = file_layers(opened.image, item.path.with_name(f"{item.name}.tif"))
        for number, layer in enumerate(layers):
            # Of a stack or a series, no path alone gives these pixels again.
            is_whole_file = not item.planes and item.series is None
            layer.metadata[FILE] = str(item.path.absolute()) if is_whole_file else None
            if not is_whole_file and len(layers) > 1:
                layer.metadata[OF_BATCH] = Channel((item.path, item.series), number, pattern)
    for path, result in opened.results.items():
        layers += file_layers(result, path)
    for name, columns in opened.points.items() if layers else ():
        geometry = {key: getattr(layers[0], key) for key in _GEOMETRY}
        axes = [letter.lower() for letter in geometry["axis_labels"]]
        count = len(columns["value"])
        places = np.transpose([columns.get(axis, [0] * count) for axis in axes])
        features = {key: values for key, values in columns.items() if key not in axes}
        layers.append(
            Points(places, name=f"{item.name}_{name}", features=features, size=5, **geometry)
        )
    return layers


def edit_detector(layer: Layer) -> Callable[[], bool]:
    """Return a function that tells whether the user has worked on the layer since this call."""
    if isinstance(layer, Labels):
        adapter = adapter_of(layer)

        def is_edited() -> bool:
            adapter.compare(now=True)
            document = adapter.document
            return bool(document.version or document.checked or any(document.states.values()))

        return is_edited
    points = layer.data.copy() if isinstance(layer, Points) else None
    return lambda: points is not None and not np.array_equal(points, layer.data)
