"""The buttons of the Proofread panel: those of the loop, and those of each folded section."""

from functools import partial

from ...._editing import gestures, suspects
from ...._editing.reshaping import SHAPE_EDITS, reshape
from ...controls.label_form import LabelForm
from . import large_labels, series, tracks
from .commands import Command, Section, Tool, gesture
from .editor import LabelEditor

# napari uses none of these keys for a Labels layer.
TOOLS = {
    "merge": Tool(
        "Merge",
        "Draw a stroke across the objects to join. They get the lowest of their ids.",
        gesture(gestures.merge),
        "J",
    ),
    "cut": Tool(
        "Split",
        "Click or draw in each part of an object. The largest part keeps the id.",
        LabelEditor.add_split_stroke,
        "K",
        needs_image=True,
    ),
    "delete": Tool(
        "Delete", "Click on an object to remove it.", gesture(suspects.delete_and_dismiss), "Q"
    ),
    "add": Tool(
        "Add",
        "Click in an object that has no label, or drag across it from one side to the other.",
        lambda editor, scene, stroke: editor.add_tool.add(scene, stroke),
        "G",
        needs_image=True,
    ),
    "boundary": Tool(
        "Move boundary",
        "Draw from inside an object into the part of its neighbour that should belong to it.",
        gesture(gestures.move_boundary),
        "W",
        needs_image=True,
    ),
}
LOOP = {
    "next": Command(
        "Next",
        "Go to the next object that is not checked, and leave this one for later.",
        lambda editor: editor.guide.show_next(),
        "N",
    ),
    "accept": Command(
        "Accept",
        "Make the fix whose outline is shown, and go to the next object.",
        lambda editor: editor.guide.accept(),
        "Y",
    ),
    "correct": Command(
        "Correct",
        "Nothing is wrong here. The object is checked, which protects it, and the next is shown.",
        lambda editor: editor.guide.approve(),
        "H",
    ),
    "smaller": Command(
        "Smaller",
        "Take a smaller outline for the object under the mouse, or for the one just added.",
        lambda editor: editor.add_tool.step(-1),
        ",",
    ),
    "larger": Command(
        "Larger",
        "Take a larger outline for the object under the mouse, or for the one just added.",
        lambda editor: editor.add_tool.step(1),
        ".",
    ),
    "uncheck": Command(
        "Uncheck",
        "Remove the check mark from the selected object, so that it can be changed again.",
        LabelEditor.uncheck,
        "U",
    ),
}


def _reshape(name: str, editor: LabelEditor) -> None:
    form = editor.form
    settings = SHAPE_EDITS[name], editor.selected(), form.radius.value, form.depth.value
    editor.run(partial(reshape, form.scene(), *settings), editor.write)


def _has_slices(form: LabelForm) -> bool:
    return form.layer.value is not None and len(form.axes.value.replace("C", "")) > 2


SECTIONS = [
    large_labels.SECTION,
    Section(
        "Reshape the selected object",
        [
            ("selected", "pick"),
            ("radius",),
            ("grow", "shrink", "opening", "closing"),
            ("depth",),
            ("split", "fill", "hull"),
        ],
        {n: Command(e.text, e.tooltip, partial(_reshape, n)) for n, e in SHAPE_EDITS.items()},
    ),
    Section(
        "Slices and frames",
        [("interpolate", "interpolate_all"), ("carry", "carry_all")],
        series.BUTTONS,
        _has_slices,
    ),
    tracks.SECTION,
    Section(
        "Settings",
        [("look",), ("sigma",), ("axes",), ("scope",), ("unit",), ("spacing",), ("save_work",)],
    ),
]

BUTTONS: dict[str, Command | Tool] = {**TOOLS, **LOOP}
for _section in SECTIONS:
    BUTTONS |= _section.buttons
KEYS = {name: each.key for name, each in BUTTONS.items() if each.key}
