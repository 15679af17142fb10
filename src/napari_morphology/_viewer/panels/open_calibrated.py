"""The panel that opens an image with its axes and its voxel size."""

from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

import napari

from ..._core.errors import MorphologyError, located
from ..._core.jobs import map_with_progress, warn
from ..._files.calibrated import CalibratedImage, Pyramid, unknown_axes
from ..._files.errors import naming
from ..._files.images import is_store, read_for_viewing
from ..._files.ome_zarr.label_groups import label_groups
from ..._files.ome_zarr.remote import location_of
from ..controls.dialogs import IMAGE_FILES, TextControl, reading_controls
from ..docks.panel import Panel, text_label
from ..layers.films import add_with_own_sliders
from ..layers.opening import file_layers
from ..layers.space import geometry_in_words


class OpenPanel(Panel):
    def __init__(self, napari_viewer: "napari.viewer.Viewer | None" = None) -> None:
        super().__init__(napari_viewer)
        summary = "Open images with their axes and voxel size, so that sizes in µm are right."
        self._add_row(text_label("summary", summary))
        pickers = {"Files": IMAGE_FILES, "Folder": None}
        tooltip = (
            "The files to open: TIFF, slides, PNG, JPEG, NumPy, CZI, ND2 or LIF. For an OME-Zarr, "
            "choose its folder."
        )
        self.extend(
            [
                TextControl("", pickers, name="path", label="image", tooltip=tooltip),
                *reading_controls(),
            ]
        )
        tooltip = "Open the images, with one layer for each channel."
        self._add_row(self._action_button(self._open, name="open", text="Open", tooltip=tooltip))
        self._add_status()

    def _open(self) -> None:
        paths = list(map(location_of, self.path.parts))
        if not paths:
            raise MorphologyError("Choose an image.")
        options = {name: self[name].value for name in ("axes", "voxel_size", "series")}

        def read(path: Path) -> list[tuple[Path, Pyramid]]:
            with naming(path):
                groups = label_groups(path, options["series"]) if is_store(path) else []
            image, _ = pyramid = read_for_viewing(path, **options)
            if any(a == "Q" and n > 1 for a, n in zip(image.axes, image.data.shape, strict=True)):
                with located(path.name):
                    raise unknown_axes(image)
            labels = (_read_labels(group, image, options) for group in groups)
            return [(path, pyramid), *filter(None, labels)]

        self._worker.submit(lambda: [*chain(*map_with_progress(read, paths))], self._add)

    def _add(self, opened: list[tuple[Path, Pyramid]]) -> None:
        layers = [
            layer
            for path, (image, coarser) in opened
            for layer in file_layers(image, path, coarser)
        ]
        lines = [f"{path.name}: {_facts(each.image)}" for path, each in opened]
        if films := add_with_own_sliders(self._viewer, layers):
            lines.append(
                f"Z shares its slider with the time of {films[0].name}, so that your work on that "
                "film is not changed. Measured sizes are still right. To see both well, open the "
                "volume in another window."
            )
        self._say("\n".join(lines))


def _read_labels(
    group: Path, image: CalibratedImage, options: dict[str, Any]
) -> tuple[Path, Pyramid] | None:
    """Read labels with the calibration typed for their image. Return None if they are damaged."""
    try:
        labels, coarser = read_for_viewing(group)
        if any(options.values()) and labels.data.shape[-2:] == image.data.shape[-2:]:
            axes = options["axes"] if labels.data.ndim == image.data.ndim else None
            labels, coarser = read_for_viewing(group, axes=axes, voxel_size=options["voxel_size"])
    except MorphologyError as error:
        warn(f"The labels {group.name} are left out. {error}")
        return None
    if labels.data.dtype == bool:
        labels = replace(labels, data=labels.data.astype("uint8"))
        coarser = tuple(each.astype("uint8") for each in coarser)
    return group, Pyramid(replace(labels, labels=labels.data.dtype.kind in "iu"), coarser)


def _facts(image: CalibratedImage) -> str:
    return f"{geometry_in_words(image)}." + " Sizes are in pixels." * (not image.spacing)
