"""The control for a footprint, with a picture of it on the layer's voxels."""

import dataclasses
from typing import Any

import napari
import numpy as np
from qtpy.QtWidgets import QDialog, QFormLayout, QLabel, QVBoxLayout

from ..._core.catalog.kinds import Number
from ..._core.errors import MorphologyError
from ..._core.footprints.base import Footprint, Shape, as_shape
from ..._core.footprints.elements import Element
from ..._core.footprints.shapes import SHAPES
from ..._core.words import by_sides
from .base import Control, NumberBox, button, narrow_combo, row
from .cell_editor import LARGEST_SIDE, CellEditor
from .cells import CellView

_DEFAULT, _CUSTOM = "default", "custom"
_LENGTH = Number(0, unit="length")
# For each field of a named shape: its kind, its first value in pixels, and its tooltip.
_FIELDS = {
    "radius": (_LENGTH, 3, "How far the shape reaches from its centre."),
    "length": (_LENGTH, 11, "The length of the line."),
    "inner": (_LENGTH, 2, "The inner radius."),
    "outer": (_LENGTH, 4, "The outer radius."),
    "angle": (
        Number(unit="angle"),
        0,
        "The angle, anticlockwise from X, as the image is displayed.",
    ),
    "elevation": (Number(unit="angle"), 0, "How far the shape is tilted out of the slice."),
    "height": (Number(unit="intensity"), 10, "The height at the centre, in gray levels."),
}


def _fields(shape: Any) -> list[str]:
    return [field.name for field in dataclasses.fields(shape)] if shape else []


def in_units(shape: Any, pixel: float) -> Any:
    """Convert a named shape from pixels to the unit in which a pixel measures `pixel`."""
    if type(shape) not in SHAPES.values():
        return shape
    lengths = [name for name in _fields(shape) if _FIELDS[name][0] is _LENGTH]
    return dataclasses.replace(
        shape, **{name: round_up(getattr(shape, name) * pixel) for name in lengths}
    )


def round_up(length: float) -> float:
    """Round up to three digits, so that the pixel on the rim stays in the footprint."""
    short = float(f"{length:.3g}")
    return (
        short
        if short >= length * (1 - 1e-10)
        else float(f"{short + 10 ** (np.floor(np.log10(length)) - 2):.3g}")
    )


class FootprintControl(Control):
    """A control whose value is None for the default, a named shape, or any other footprint."""

    def __init__(self, viewer: napari.Viewer, **options: Any) -> None:
        self._viewer = viewer
        self._custom: Shape = Footprint(np.ones((3, 3)))
        self._dialog: QDialog | None = None
        self._shapes = narrow_combo(
            "The shape of the neighbourhood that is looked at around each pixel."
        )
        self._shapes.addItems([_DEFAULT, *SHAPES, _CUSTOM])
        self._boxes = {name: NumberBox(kind, text) for name, (kind, _, text) in _FIELDS.items()}
        self._labels_of = {name: QLabel(name) for name in _FIELDS}
        self.picture = CellView(
            60, tooltip="The footprint on this layer's pixels, seen from the top."
        )
        self.side_picture = CellView(
            60, tooltip="The footprint seen from the side, with Z pointing down."
        )
        self._caption = QLabel(toolTip="The size of the footprint in pixels.")
        form = QFormLayout()
        form.setVerticalSpacing(2)
        form.addRow(
            row(
                self._shapes,
                button("Draw…", "Draw your own footprint, pixel by pixel.", self.open_editor),
            )
        )
        for name, box in self._boxes.items():
            form.addRow(self._labels_of[name], box)
            box.setValue(_FIELDS[name][1])
            box.valueChanged.connect(self._on_edit)
        form.addRow(self._caption)
        pictures = QVBoxLayout()
        pictures.addWidget(self.picture)
        pictures.addWidget(self.side_picture)
        super().__init__(form, **options)
        self.native.layout().addLayout(pictures)
        self._shapes.currentIndexChanged.connect(self._on_edit)
        self._refresh()

    def get_value(self) -> Shape | None:
        name = self._shapes.currentText()
        if name not in SHAPES:
            return self._custom if name == _CUSTOM else None
        return SHAPES[name](
            **{field: self._boxes[field].number() for field in _fields(SHAPES[name])}
        )

    def _display(self, value: Any) -> None:
        name = type(value).__name__
        if value is None:
            name = _DEFAULT
        elif name in SHAPES and not any(np.ndim(getattr(value, each)) for each in _fields(value)):
            for field in _fields(value):
                self._boxes[field].setValue(getattr(value, field))
        else:
            name, self._custom = _CUSTOM, as_shape(value)
        self._shapes.setCurrentText(name)
        self._refresh()

    def _adapt(self) -> None:
        for name, box in self._boxes.items():
            box.set_space(self._space)
            kind, pixels, _ = _FIELDS[name]
            if kind is _LENGTH and not self.touched:
                box.setValue(round_up(pixels * min(self._space.voxel, default=1)))
        self._refresh()

    def _on_edit(self) -> None:
        if not self._quiet:
            self._refresh()
            self._edited()

    def _element(self) -> Element:
        """Return the footprint's pixels near the origin, in 3D."""
        shape, steps = self.get_value(), self._space.voxel or (1.0,)
        if shape is None:
            return Element.neighbourhood(len(steps)).with_ndim(3)
        limit = [LARGEST_SIDE // 2] * len(steps)
        return shape._pixels(steps, limit).cropped(limit).centred().with_ndim(3)

    def _refresh(self) -> None:
        used = _fields(SHAPES.get(self._shapes.currentText()))
        for name, box in self._boxes.items():
            shown = name in used and (name != "elevation" or len(self._space.axes) == 3)
            box.setVisible(shown)
            self._labels_of[name].setVisible(shown)
        try:
            element = self._element()
        except MorphologyError:
            self._caption.setText("These sizes give no shape.")
            return
        mask, (z, y, x), heights = element.mask, element.origin, element.heights
        dz, dy, dx = (1.0, 1.0, 1.0, *self._space.voxel)[-3:]
        top = None if heights is None else heights[z]
        self.picture.show_cells(mask.max(axis=0), (y, x), top, dy / dx)
        self.side_picture.show_cells(mask.max(axis=1), (z, x), None, dz / dx)
        self.side_picture.setVisible(len(self._space.axes) == 3)
        sides = by_sides(mask.shape[-max(1, len(self._space.axes)) :])
        self._caption.setText(f"{'over ' * (max(mask.shape) >= LARGEST_SIDE)}{sides} pixels")

    def open_editor(self) -> CellEditor:
        """Open the grid editor on the current footprint. Each edit changes the value at once."""
        if self._dialog is None:
            self._dialog = QDialog(self.native, windowTitle="Footprint")
            self._editor = CellEditor(self._viewer, for_pattern=False)
            self._editor.edited.connect(self._take_drawing)
            QVBoxLayout(self._dialog).addWidget(self._editor)
        try:
            element = self._element()
        except MorphologyError:
            element = Element.neighbourhood(2)
        self._editor.load(element.mask, element.origin, element.heights)
        self._dialog.show()
        return self._editor

    def _take_drawing(self) -> None:
        editor = self._editor
        if editor.cells.any():
            plane = 0 if len(editor.cells) == 1 else slice(None)
            cells = editor.cells[plane]
            origin = editor.origin[-cells.ndim :]
            self.set_value(Footprint(cells, origin=origin, heights=editor.heights[plane]))
