"""The tool Add proposes an outline under the mouse, and steps to smaller and larger ones."""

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
from ...._editing.pictures import Outline
from ...._editing.track_gestures import ended_nearby
from ...._operations.segmentation.proofreading.candidates import Candidates
from ...execution.worker import Worker
from ...layers.strokes import Stroke

if TYPE_CHECKING:
    from .editor import LabelEditor


@dataclass(frozen=True)
class _Proposal:
    scene: Scene
    candidates: Candidates
    step: int = 0
    #: The id that it was added with, or 0 while it is only shown.
    label: int = 0

    @property
    def outline(self) -> Outline:
        found, crops = self.candidates.at(self.step), self.scene.crops
        box = crops.in_frame(found.box)
        return Outline(self.scene.labels.frame, box, found.mask.reshape(shape_of(box)))

    def edit(self, label: int) -> Edit:
        return gestures.add_candidate(self.scene, self.candidates.at(self.step), label)

    def holds(self, scene: Scene, pixels: Array) -> bool:
        """Return whether a click lies within the outline."""
        shown, at = self.outline, pixels[0]
        is_click = np.ptp(pixels, axis=0).max() < 3 and scene.labels.frame == shown.frame
        return bool(is_click and are_inside(at, shown.box) and shown.ids[*at - corner(shown.box)])


class AddTool:
    def __init__(self, editor: "LabelEditor", hover_worker: Worker) -> None:
        self._editor, self._hover_worker = editor, hover_worker
        # Smaller and Larger change the outline under the mouse, or else the object added last.
        self._shown: _Proposal | None = None
        self._added: _Proposal | None = None

    def forget(self, *, added_too: bool = True) -> None:
        self._hover_worker.cancel()
        self._added = None if added_too else self._added
        if self._shown is not None:
            self._shown = None
            self._editor.proposed.emit(None)

    def hover(self, stroke: Stroke) -> None:
        """Show the outline that a click here would add."""
        with suppress(MorphologyError):
            scene = self._editor.form.scene(with_image=True)
            pixels = stroke.pixels(scene)
            if self._shown is not None and self._shown.holds(scene, pixels):
                return
            self.forget(added_too=False)

            def work() -> _Proposal | None:
                with suppress(MorphologyError):
                    return _Proposal(scene, gestures.candidates_under(scene, pixels))
                return None

            if self._editor.guide.current is None:  # A proposed fix stays in sight.
                self._hover_worker.submit(work, self._show)

    def _show(self, proposal: _Proposal | None) -> None:
        self._shown = proposal
        self._editor.proposed.emit(proposal and proposal.outline)

    def add(self, scene: Scene, stroke: Stroke) -> None:
        editor, shown = self._editor, self._shown
        editor.clear_strokes()
        if stroke.directions is not None and scene.crops.has_walls:
            raise MorphologyError(
                "In the 3D view you cannot click between the walls of an object. Add it in "
                "the 2D view."
            )
        is_film = editor.form.axes.value.startswith("T")

        def work() -> tuple[_Proposal, Edit]:
            pixels = stroke.pixels(scene)
            if shown is None or not shown.holds(scene, pixels):
                proposal = _Proposal(scene, gestures.candidates_under(scene, pixels))
            else:
                proposal = replace(shown, scene=scene)
            own = np.argwhere(proposal.outline.ids) + corner(proposal.outline.box)
            label = (ended_nearby(scene, own) if is_film else None) or 0
            return proposal, proposal.edit(label)

        def deliver(result: tuple[_Proposal, Edit]) -> None:
            editor.write(result[1])
            self._added = replace(result[0], label=result[1].label)

        editor.run(work, deliver)

    def step(self, by: int) -> None:
        editor, proposal = self._editor, self._shown or self._added
        if proposal is None:
            raise MorphologyError("First choose Add, and point at an object or click in it.")

        def deliver(step: int) -> None:
            stepped = replace(proposal, step=step)
            if step == proposal.step:
                editor.said.emit(f"There is no {'larger' if by > 0 else 'smaller'} outline.")
            elif not proposal.label:
                self._show(stepped)
            else:
                # Any other change would have made `_added` None, so this undoes the last Add.
                editor.document.undo(redoable=False)
                editor.write(stepped.edit(proposal.label))
                self._added = stepped

        editor.run(lambda: proposal.candidates.nearest_step(proposal.step + by), deliver)
