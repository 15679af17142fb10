"""These are the kinds of button that the Proofread panel has.

To add some, write a `Section` in a file of your own, and list it in `sections.py`.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from ...._core.arrays import Array
from ...._editing.edits import Edit, Scene
from ...._editing.suspects import Suspect
from ...controls.label_form import LabelForm
from ...layers.strokes import Stroke
from .editor import LabelEditor


@dataclass(frozen=True)
class Command:
    """A button. It acts on the GUI thread, once all earlier actions are done."""

    text: str
    tooltip: str
    act: Callable[[LabelEditor], None]
    key: str = ""


@dataclass(frozen=True)
class Tool:
    """A button that gives the mouse a gesture. `act` gets the scene as the stroke was drawn."""

    text: str
    tooltip: str
    act: Callable[[LabelEditor, Scene, Stroke], None]
    key: str = ""
    needs_image: bool = False


def gesture(
    edit: Callable[[Scene, Array], Edit],
) -> Callable[[LabelEditor, Scene, Stroke], None]:
    """Return the `act` of a tool whose every stroke is one edit."""

    def act(editor: LabelEditor, scene: Scene, stroke: Stroke) -> None:
        editor.clear_strokes()
        editor.run(lambda: edit(scene, stroke.pixels(scene)), editor.write)

    return act


@dataclass(frozen=True)
class Section:
    """A part of the panel that is folded at first."""

    title: str
    #: The names of the children in each row. A control of the form has a row to itself.
    rows: Sequence[Sequence[str]]
    buttons: Mapping[str, Command | Tool] = field(default_factory=dict)
    #: This tells whether the section is visible. It is called whenever the form changes.
    applies: Callable[[LabelForm], bool] = lambda form: True
    #: Each press of Next calls this on the GUI thread. The worker then calls the function that it
    #: returns, which lists more suspects from any frame.
    suspects: Callable[[LabelEditor], Callable[[], Iterable[Suspect]]] | None = None
