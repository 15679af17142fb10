"""The tool Add: the outline under the mouse, and stepping to smaller and larger ones."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ...._core.arrays import Array
from ...._core.errors import MorphologyError
from ...._core.space.boxes import corner, shape_of
from ...._editing import gestures
from ...._editing.edits import Edit, Scene
from ...._editing.frames import are_inside
from ...._editing.pictures import Outlined
from ...._editing.track_gestures import ended_nearby
from ...._operations.segmentation.proofreading.candidates import Candidates
from ...execution.worker import Worker
from ...layers.strokes import Stroke

if TYPE_CHECKING:
    from .proofreader import Proofreader


@dataclass(frozen=True)
class _Offer:
    scene: Scene
    candidates: Candidates
    step: int = 0
    #: The id that it was added with; 0 while it is only shown.
    label: int = 0

    @property
    def outlined(self) -> Outlined:
        found, crops = self.candidates.at(self.step), self.scene.crops
        box = crops.in_frame(found.box)
        return Outlined(self.scene.labels.frame, box, found.mask.reshape(shape_of(box)))

    def holds(self, scene: Scene, pixels: Array) -> bool:
        """Return whether a click lies within the outline."""
        shown, at = self.outlined, pixels[0]
        is_click = np.ptp(pixels, axis=0).max() < 3 and scene.labels.frame == shown.frame
        return bool(is_click and are_inside(at, shown.box) and shown.ids[*at - corner(shown.box)])


class Adder:
    def __init__(self, reader: "Proofreader", scout: Worker) -> None:
        self._reader, self._scout = reader, scout
        # The outline under the mouse, or else the object that was added last.
        self._shown: _Offer | None = None
        self._added: _Offer | None = None

    def forget(self, *, added_too: bool = True) -> None:
        self._scout.cancel()
        self._added = None if added_too else self._added
        if self._shown is not None:
            self._shown = None
            self._reader.proposed.emit(None)

    def hover(self, stroke: Stroke) -> None:
        """Show the outline that a click here would add."""
        with suppress(MorphologyError):
            scene = self._reader.form.scene(with_image=True)
            pixels = stroke.pixels(scene)
            if self._shown is not None and self._shown.holds(scene, pixels):
                return
            self.forget(added_too=False)

            def work() -> _Offer | None:
                with suppress(MorphologyError):
                    return _Offer(scene, gestures.candidates_under(scene, pixels))
                return None

            if self._reader.guide.current is None:  # A proposed fix stays in sight.
                self._scout.submit(work, self._show)

    def _show(self, offer: _Offer | None) -> None:
        self._shown = offer
        self._reader.proposed.emit(offer and offer.outlined)

    def add(self, scene: Scene, stroke: Stroke) -> None:
        reader, shown = self._reader, self._shown
        reader.drop_marks()
        if stroke.directions is not None and scene.crops.has_walls:
            raise MorphologyError(
                "In the 3D view you cannot click between the walls of an object: add it in "
                "the 2D view."
            )
        is_film = reader.form.axes.value.startswith("T")

        def work() -> tuple[_Offer, Edit]:
            pixels = stroke.pixels(scene)
            if shown is None or not shown.holds(scene, pixels):
                offer = _Offer(scene, gestures.candidates_under(scene, pixels))
            else:
                offer = replace(shown, scene=scene)
            own = np.argwhere(offer.outlined.ids) + corner(offer.outlined.box)
            label = (ended_nearby(scene, own) if is_film else None) or 0
            return offer, gestures.add_candidate(scene, offer.candidates.at(offer.step), label)

        def deliver(result: tuple[_Offer, Edit]) -> None:
            reader.write(result[1])
            self._added = replace(result[0], label=result[1].label)

        reader.run(work, deliver)

    def step(self, by: int) -> None:
        reader, offer = self._reader, self._shown or self._added
        if offer is None:
            raise MorphologyError("First choose Add, and point at an object or click in it.")

        def deliver(step: int) -> None:
            stepped = replace(offer, step=step)
            if step == offer.step:
                reader.said.emit(f"There is no {'larger' if by > 0 else 'smaller'} outline.")
            elif not offer.label:
                self._show(stepped)
            else:
                # Any other change would have made `_added` None, so this undoes the last Add.
                reader.document.undo(redoable=False)
                reader.write(
                    gestures.add_candidate(offer.scene, offer.candidates.at(step), offer.label)
                )
                self._added = stepped

        reader.run(lambda: offer.candidates.nearest_step(offer.step + by), deliver)
