"""The buttons of the Proofread panel: those of the loop, and those of each folded section."""

from functools import partial

from ...._editing import gestures, suspects
from ...._editing.fixes import FIXES, fixed
from ...controls.label_form import LabelForm
from . import large_labels, series, tracks
from .commands import Command, Section, Tool, gesture
from .proofreader import Proofreader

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
        Proofreader.mark_part,
        "K",
        needs_image=True,
    ),
    "delete": Tool(
        "Delete", "Click on an object to remove it.", gesture(suspects.delete_for_good), "Q"
    ),
    "add": Tool(
        "Add",
        "Click in an object that has no label, or drag across it from one side to the other.",
        lambda reader, scene, stroke: reader.adder.add(scene, stroke),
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
        lambda reader: reader.guide.go_on(),
        "N",
    ),
    "accept": Command(
        "Accept",
        "Make the fix whose outline is shown, and go to the next object.",
        lambda reader: reader.guide.accept(),
        "Y",
    ),
    "correct": Command(
        "Correct",
        "Nothing is wrong here. The object is checked, which protects it, and the next is shown.",
        lambda reader: reader.guide.approve(),
        "H",
    ),
    "smaller": Command(
        "Smaller",
        "Take a smaller outline for the object under the mouse, or for the one just added.",
        lambda reader: reader.adder.step(-1),
        ",",
    ),
    "larger": Command(
        "Larger",
        "Take a larger outline for the object under the mouse, or for the one just added.",
        lambda reader: reader.adder.step(1),
        ".",
    ),
    "uncheck": Command(
        "Uncheck",
        "Remove the check mark from the selected object, so that it can be changed again.",
        Proofreader.uncheck,
        "U",
    ),
}


def _fix(name: str, reader: Proofreader) -> None:
    form = reader.form
    settings = FIXES[name], reader.selected(), form.radius.value, form.depth.value
    reader.run(partial(fixed, form.scene(), *settings), reader.write)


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
        {name: Command(f.text, f.tooltip, partial(_fix, name)) for name, f in FIXES.items()},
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
