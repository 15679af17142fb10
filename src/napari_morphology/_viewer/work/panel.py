"""The widget that saves the work, says how saving goes, and recovers unsaved work."""

import time
from pathlib import Path

import napari
from magicgui.widgets import PushButton
from rich import filesize

from ..._core.errors import MorphologyError
from ..._files.atomic import local_path
from ..._recipes.model import file_safe
from ..._work import recovery
from ..._work.document import SUFFIX
from ..._work.store import Store
from ..controls.dialogs import TextControl, ask, ask_where_to_save
from ..controls.plain import ListControl
from ..docks.panel import Panel, text_label
from ..layers.paths import path_of
from ..panels.index import PLUGIN
from .keeper import Keeper, keeper_of
from .layers import is_saved

_SUMMARY = (
    "Save your layers and settings under a name. From then on, every edit is saved by itself. To "
    "go on another day, drop the file on napari."
)
_BUTTONS = {
    "choose": ("Choose…", "Choose the file, and save."),
    "save": ("Save", "Save the layers that are open now."),
    "recover": ("Recover", "Open the selected work, with all its edits."),
    "discard": ("Delete…", "Delete the selected work for good. You are asked first."),
    "later": ("Later", "Stop the reminder. The work stays in this list."),
}


class WorkPanel(Panel):
    _scrolls = True

    def __init__(self, napari_viewer: "napari.viewer.Viewer | None" = None) -> None:
        super().__init__(napari_viewer)
        self._keeper = keeper_of(self._viewer)
        self._listed: list[recovery.UnsavedWork] = []
        self._shown_path: Path | None = None
        self._shown: object = None
        buttons = {
            n: PushButton(name=n, text=text, tooltip=tip) for n, (text, tip) in _BUTTONS.items()
        }
        self._add_row(text_label("summary", _SUMMARY))
        tooltip = f"A new file, ending in {SUFFIX}. The labels go into a folder beside it."
        self.append(TextControl("", name="path", label="file", tooltip=tooltip))
        self._add_row(buttons["choose"], buttons["save"])
        self._add_status()
        self._add_row(text_label("kept"))
        self._add_row(ListControl(name="unsaved", tooltip="Work that was edited and not saved."))
        self._add_row(buttons["recover"], buttons["discard"], buttons["later"])
        self.choose.changed.connect(self._ask)
        self.save.changed.connect(self._save)
        self.recover.changed.connect(self._recover)
        self.discard.changed.connect(self._ask_to_discard)
        self.later.changed.connect(self._keeper.unsaved.withdraw_offer)
        self.unsaved.list.itemActivated.connect(lambda _: self._recover())
        self._subscribe(self._viewer.layers.events.inserted, self._suggest_path)
        self._subscribe(self._keeper.reported, self._show_status)
        self._suggest_path()
        self._show_status()
        self._keeper.unsaved.read()

    @property
    def busy(self) -> bool:
        return self._keeper.busy

    def _suggest_path(self) -> None:
        paths = [Path(path) for path in map(path_of, self._viewer.layers) if path]
        paths = [each for each in paths if each.exists() and not recovery.is_for_recovery(each)]
        if not self.path.touched and self._keeper.named is None and self._viewer.layers:
            folder = paths[0].absolute().parent if paths else Path.home()
            self.path.suggest(folder / f"{file_safe(self._viewer.layers[0].name)}{SUFFIX}")

    def _ask(self) -> None:
        def save(path: Path) -> None:
            self.path.value = path
            self._save()

        suggested = Path(f"{(self.path.value or 'work').removesuffix(SUFFIX)}{SUFFIX}")
        ask_where_to_save(self.native, "work", suggested, save, replaces=False)

    def _save(self) -> None:
        with self._reporting():
            if not self.path.value:
                raise MorphologyError(
                    "No file is chosen. Type a file name, or click the button Choose."
                )
            if not any(map(is_saved, self._viewer.layers)):
                raise MorphologyError("There is no layer to save. Open an image first.")
            path = local_path(self.path.value).absolute()
            path = path if path.suffix == SUFFIX else path.with_name(path.name + SUFFIX)
            named = self._keeper.named
            if named is None or named.store.path != path or not path.exists():
                self._keeper.save_as(Store(path))
            else:
                self._keeper.save_all()
            self._shown = None
            self._show_status()

    def _selected_work(self) -> recovery.UnsavedWork:
        if self.unsaved.value < 0:
            raise MorphologyError("Choose a work in the list.")
        return self._listed[self.unsaved.value]

    def _recover(self) -> None:
        with self._reporting():
            self._viewer.open(str(self._selected_work().path), plugin=PLUGIN)

    def _ask_to_discard(self) -> None:
        with self._reporting():
            work = self._selected_work()
            text = f"Delete the unsaved work of {_line(work)}? It may be the only copy."
            ask(self.native, text, {"Delete": lambda: self._discard(work)})

    def _discard(self, work: recovery.UnsavedWork) -> None:
        with self._reporting():
            self._keeper.discard(work)

    def _show_status(self) -> None:
        keeper, status = self._keeper, self._keeper.status
        if (path := keeper.named and keeper.named.store.path) != self._shown_path:
            self._shown_path = path
            self.path.suggest(path)
        if (status, keeper.problems) != self._shown:  # Otherwise an error of a button stays.
            self._shown = status, keeper.problems
            (self._say_error if status.failure else self._say)(status.text)
            if not status.failure and (keeper.problems or status.needs_attention):
                self._show_warnings([keeper.problems])
        if keeper.unsaved.works != self._listed:
            self._listed = keeper.unsaved.works
            self.unsaved.show_lines(list(map(_line, self._listed)))
            self.unsaved.value = 0 if self._listed else -1
        self.kept.value = _about_recovery(keeper)
        for child in (self.unsaved, self.recover, self.discard):
            child.visible = bool(self._listed)
        self.later.visible = keeper.unsaved.has_offer

    def _reopen(self) -> None:
        super()._reopen()
        self._show_status()


def _line(work: recovery.UnsavedWork) -> str:
    when = time.strftime("%d %b %Y, %H:%M", time.localtime(work.time))
    return f"{when}: {', '.join(work.names) or 'damaged'} ({filesize.decimal(work.size)})"


def _about_recovery(keeper: Keeper) -> str:
    if not keeper.unsaved.works:
        return ""
    size = filesize.decimal(sum(each.size for each in keeper.unsaved.works))
    text = f"Unsaved work from earlier takes {size} in {recovery.recovery_folder()}."
    if keeper.unsaved.is_full:
        limit = filesize.decimal(recovery.MOST_BYTES)
        text += f" That is more than {limit}. Save or delete the work that you no longer need here."
    return text
