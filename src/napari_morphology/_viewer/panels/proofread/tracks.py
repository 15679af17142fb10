"""The section of the Proofread panel that corrects tracks."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from weakref import WeakKeyDictionary

from ...._core.errors import MorphologyError
from ...._editing.edits import Edit, Scene
from ...._editing.lineage import Lineage, lineage_of
from ...._editing.suspects import Suspect
from ...._editing.track_gestures import continue_track, end_track, set_parent
from ...._editing.track_suspects import track_suspects
from ...._files.tracks import write_tracks
from ...controls.dialogs import ask_for_files
from ...controls.label_form import LabelForm
from ...docks.track_layer import show_tracks
from ...layers.strokes import Stroke
from .commands import Command, Section, Tool
from .editor import LabelEditor

Link = Callable[[Scene, Lineage, int, int], Edit]

# The first of two clicks: its gesture, frame and label, and the document's version at that time.
_first_clicks: WeakKeyDictionary[LabelEditor, tuple[Link, int, int, int]] = WeakKeyDictionary()


def _is_film(form: LabelForm) -> bool:
    return form.layer.value is not None and form.axes.value.startswith("T")


def _lineage(editor: LabelEditor) -> Lineage:
    return lineage_of(editor.document, editor.form.frame(), editor.form.space.voxel)


def _clicked(scene: Scene, stroke: Stroke) -> int:
    ids = scene.labels.values_at(stroke.pixels(scene))
    return int(next(iter(ids[ids != 0]), 0))


def _link(link: Link, question: str, editor: LabelEditor, scene: Scene, stroke: Stroke) -> None:
    """Link two cells. The first click shows the frame before, and the second makes the link."""
    editor.clear_strokes()
    first, lineage = _first_clicks.pop(editor, None), _lineage(editor)
    time, label = scene.labels.frame[0] or 0, _clicked(scene, stroke)
    version = editor.document.version
    if first is not None and (first[0], first[3]) == (link, version) and time < first[1]:
        if not label and link is continue_track:
            _first_clicks[editor] = first
            raise MorphologyError("There is no cell here. Click on one, or go back further.")
        editor.go_to_frame(lineage.view(first[1]).frame)
        editor.run(partial(link, editor.form.scene(), lineage, first[2], label), editor.write)
    elif not label:
        raise MorphologyError("There is no cell here. Click on one.")
    elif not time:
        raise MorphologyError("This is the first frame. Start with the cell in the later frame.")
    else:
        _first_clicks[editor] = link, time, label, version
        editor.layer.selected_label = label
        editor.go_to_frame(lineage.view(time - 1).frame)
        editor.said.emit(f"This is frame {time - 1}. {question.format(label)}")


def _end(editor: LabelEditor, scene: Scene, stroke: Stroke) -> None:
    editor.clear_strokes()
    if not (label := _clicked(scene, stroke)):
        raise MorphologyError("There is no cell here. Click on one.")
    editor.run(partial(end_track, scene, _lineage(editor), label), editor.write)


def _show(editor: LabelEditor) -> None:
    show_tracks(editor.viewer, editor.layer, _lineage(editor))


def _ask_for_folder(editor: LabelEditor) -> None:
    window = editor.viewer.window.main_menu.window()
    title = "An empty folder for the tracks"
    ask_for_files(window, title, None, lambda paths: _save(editor, Path(paths[0])))


def _save(editor: LabelEditor, folder: Path) -> None:
    lineage = _lineage(editor)

    def work() -> None:
        write_tracks(folder, lineage.film(), lineage.tracks().parents)

    editor.run(work, lambda _: editor.said.emit(f"Saved the tracks in {folder.name}."))


def _suspects(editor: LabelEditor) -> Callable[[], list[Suspect]]:
    return partial(track_suspects, _lineage(editor)) if _is_film(editor.form) else list


SECTION = Section(
    "Tracks",
    [("same_cell", "set_parent", "end_track"), ("show_tracks", "save_tracks")],
    {
        "same_cell": Tool(
            "Same cell",
            "Click on a cell, and then on the same cell in the frame before. It gets that id.",
            partial(_link, continue_track, "Click on the cell that label {} was here."),
        ),
        "set_parent": Tool(
            "Set parent",
            "Click on a daughter in its first frame, and then on its parent in the frame before.",
            partial(_link, set_parent, "Click on the parent of {}, or on the background for none."),
        ),
        "end_track": Tool(
            "End track",
            "Click on a cell in its true last frame. The rest of its track gets a new id.",
            _end,
        ),
        "show_tracks": Command(
            "Show tracks", "Add a Tracks layer with the lineage. It follows your edits.", _show
        ),
        "save_tracks": Command(
            "Save tracks…",
            "Save the labels and the lineage in the layout of the Cell Tracking Challenge.",
            _ask_for_folder,
        ),
    },
    _is_film,
    suspects=_suspects,
)
