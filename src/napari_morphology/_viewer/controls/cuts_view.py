"""Three small orthogonal cuts through an object of a volume."""

from typing import Any

import numpy as np
from qtpy.QtCore import QLineF, QPointF, QRectF, Qt, Signal
from qtpy.QtGui import QImage, QPainter
from qtpy.QtWidgets import QWidget

from ..._core.arrays import Array
from ..._core.space.boxes import corner, shape_of
from ..._editing.pictures import CrossSection, CrossSections, Outline, outline_segments
from ..._operations.segmentation.proofreading.looks import as_gray
from .overlay import PROPOSED, REMOVED, pen

_HEIGHT, _GAP = 104, 4


class CutsView(QWidget):
    #: Emitted with the voxel of the frame that was clicked.
    clicked = Signal(object)

    def __init__(self) -> None:
        super().__init__(toolTip="Three cuts through the selected object. Click to move the view.")
        self.setFixedHeight(_HEIGHT)
        self.cuts: CrossSections | None = None
        self._proposal: Outline | None = None
        self._letters, self._images = "ZYX", list[QImage]()

    def show_cuts(self, cuts: CrossSections | None, letters: str = "ZYX") -> None:
        self.cuts, self._letters = cuts, letters
        self._images = [] if cuts is None else _images_of(cuts.planes)
        self.update()

    def show_proposal(self, proposal: Outline | None) -> None:
        self._proposal = proposal
        self.update()

    def area_of(self, number: int) -> QRectF:
        """Return where a cut is drawn. All three have one scale, and voxels their true shape."""
        assert self.cuts is not None
        sizes = np.multiply(shape_of(self.cuts.box), self.cuts.spacing)
        third = self.width() / 3
        scale = min((third - _GAP) / sizes[1:].max(), self.height() / sizes[:2].max())
        height, width = (sizes[list(self.cuts.planes[number].axes)] * scale).tolist()
        return QRectF(third * (number + 0.5) - width / 2, (_HEIGHT - height) / 2, width, height)

    def mousePressEvent(self, event: Any) -> None:
        for number, cut in enumerate(self.cuts.planes if self.cuts else ()):
            area, at = self.area_of(number), event.position()
            if self.cuts is not None and area.contains(at):
                shares = (at.y() - area.y()) / area.height(), (at.x() - area.x()) / area.width()
                voxel, axes = self.cuts.voxel.copy(), list(cut.axes)
                steps = np.minimum(
                    np.multiply(shares, cut.own.shape), np.subtract(cut.own.shape, 1)
                )
                voxel[axes] = corner(self.cuts.box)[axes] + steps.astype(int)
                self.clicked.emit(voxel)

    mouseMoveEvent = mousePressEvent

    def paintEvent(self, _: Any) -> None:
        painter = QPainter(self)
        if self.cuts is None:
            words = "Select an object to see three cuts through it."
            painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, words)
        else:
            for number, cut in enumerate(self.cuts.planes):
                self._paint_cut(painter, self.cuts, cut, self.area_of(number), self._images[number])
        painter.end()

    def _paint_cut(
        self, painter: QPainter, cuts: CrossSections, cut: CrossSection, area: QRectF, image: QImage
    ) -> None:
        axes, sizes = list(cut.axes), np.divide((area.height(), area.width()), cut.own.shape)

        def draw(segments: Array, colour: str, width: float) -> None:
            painter.setPen(pen(colour, width))
            points = (segments + 0.5) * sizes + (area.y(), area.x())
            for each in points[..., ::-1].reshape(-1, 4).tolist():
                painter.drawLine(QLineF(*each))

        painter.setClipRect(area)
        painter.drawImage(area, image)
        (y, x), (height, width) = (cuts.voxel - corner(cuts.box))[axes], cut.own.shape
        draw(np.array([[(y, -1), (y, width)], [(-1, x), (height, x)]]), "#60ffffff", 1)
        draw(outline_segments(cut.own), "#00e5ff", 1.5)
        proposal = self._proposal
        if proposal is not None and (ids := proposal.plane(cut.axes, cuts.voxel)) is not None:
            shift = (corner(proposal.box) - corner(cuts.box))[axes]
            draw(outline_segments(ids) + shift, REMOVED if proposal.is_removal else PROPOSED, 1.5)
        painter.setPen(pen("white", 1))
        painter.drawText(area.topLeft() + QPointF(2, 12), "".join(self._letters[a] for a in axes))


def _images_of(planes: list[CrossSection]) -> list[QImage]:
    """Return the gray values with one contrast for all, or the object itself without an image."""
    grays = [as_gray(cut.own / 2 if cut.gray is None else cut.gray) for cut in planes]
    values = np.concatenate([each[np.isfinite(each)] for each in grays])
    low, high = np.percentile(values, [1, 99.5]) if values.size else (0, 1)
    images = []
    for gray in grays:
        shares = np.nan_to_num((gray - low) / (high - low or 1)).clip(0, 1)
        levels, (height, width) = (255 * shares).astype(np.uint8), gray.shape
        images.append(
            QImage(levels.tobytes(), width, height, width, QImage.Format.Format_Grayscale8).copy()
        )
    return images
