"""Ask for files and folders without blocking the viewer."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QFileDialog, QLineEdit, QMenu, QMessageBox, QWidget

from ..._core.catalog.kinds import Number
from ..._files.images import IMAGE_SUFFIXES
from .base import Control, button
from .plain import NumberControl

RECIPE_FILES = "Recipes (*.yaml *.yml);;All files (*)"
_PATTERNS = " ".join(f"*{suffix} *{suffix.upper()}" for suffix in IMAGE_SUFFIXES)
IMAGE_FILES = f"Images ({_PATTERNS});;All files (*)"


def ask(parent: QWidget, question: str, answers: Mapping[str, Callable[[], None]]) -> None:
    """Offer a button for each answer, and Cancel."""
    box = QMessageBox(parent, text=question, textFormat=Qt.TextFormat.PlainText)
    for text, act in answers.items():
        box.addButton(text, QMessageBox.ButtonRole.AcceptRole).clicked.connect(
            lambda *_, act=act: act()
        )
    box.setDefaultButton(box.addButton(QMessageBox.StandardButton.Cancel))
    box.finished.connect(box.deleteLater)
    box.open()


def ask_for_files(
    parent: QWidget, title: str, kinds: str | None, chosen: Callable[[list[str]], None]
) -> None:
    """Ask for several images or one recipe, or for a folder if there are no `kinds`."""
    dialog = QFileDialog(parent, title, "", kinds or "")
    modes = {None: QFileDialog.FileMode.Directory, IMAGE_FILES: QFileDialog.FileMode.ExistingFiles}
    dialog.setFileMode(modes.get(kinds, QFileDialog.FileMode.ExistingFile))
    dialog.setOption(QFileDialog.Option.HideNameFilterDetails)
    dialog.filesSelected.connect(chosen)
    dialog.finished.connect(dialog.deleteLater)
    dialog.open()


def ask_where_to_save(
    parent: QWidget, kind: str, suggested: Path, chosen: Callable[[Path], None], *, replaces: bool
) -> None:
    """Ask for a file to save, with the ending of `suggested`.

    With `replaces`, the user must confirm a file that already exists.
    """
    dialog = QFileDialog(parent, f"Save as {kind}", "", f"{kind} (*{suggested.suffix})")
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setOption(QFileDialog.Option.DontConfirmOverwrite, not replaces)
    dialog.setDefaultSuffix(suggested.suffix)
    dialog.selectFile(str(suggested))
    dialog.fileSelected.connect(lambda name: chosen(Path(name)))
    dialog.finished.connect(dialog.deleteLater)
    dialog.open()


class TextControl(Control):
    """A line of text with a button for each way to pick paths. Its value is None if empty."""

    def __init__(
        self, hint: str, pickers: dict[str, str | None] | None = None, **options: Any
    ) -> None:
        self._text = QLineEdit(placeholderText=hint, toolTip=options["tooltip"])
        self._picked: list[str] = []
        buttons = [
            button(f"{text}…", f"Choose the {text.lower()}.", partial(self._ask, kinds))
            for text, kinds in (pickers or {}).items()
        ]
        super().__init__(self._text, *buttons, **options)
        self._text.editingFinished.connect(self._edited)

    def offer(self, title: str, texts: Mapping[str, str]) -> None:
        """Add a button with a menu. Each of its entries puts a text in the line."""
        opener = button(title, "Choose from a list.")
        menu = QMenu(opener)
        for entry, text in texts.items():
            menu.addAction(entry).triggered.connect(lambda *_, text=text: self.set_value(text))
        opener.setMenu(menu)
        self._add(opener)

    def _ask(self, kinds: str | None, *_: object) -> None:
        ask_for_files(self.native, self.label.capitalize(), kinds, self.set_value)

    @property
    def parts(self) -> list[str]:
        """Return the picked paths, which may contain semicolons, or else the text split at them."""
        if self._text.text() == "; ".join(self._picked):
            return list(self._picked)
        # Windows copies a path with quotes around it.
        return [part.strip().strip('"') for part in self._text.text().split(";") if part.strip()]

    def get_value(self) -> str | None:
        return self._text.text().strip().strip('"') or None

    def _display(self, value: Any) -> None:
        values = value if isinstance(value, list) else [] if value is None else [value]
        self._picked = list(map(str, values))
        self._text.setText("; ".join(self._picked))


def reading_controls() -> list[Control]:
    """Return controls for the axes, the voxel size and the series, as `read_image` takes them."""
    return [
        TextControl(
            "as the file says",
            name="axes",
            tooltip="Type one letter for each axis of the file, such as ZYX or TCYX.",
        ),
        TextControl(
            "as the file says",
            name="voxel_size",
            label="voxel size",
            tooltip="The size of a voxel along Z, Y and X, such as 2, 0.5, 0.5 µm. One size, "
            "such as 65 nm, counts for all axes.",
        ),
        index_control(
            "series", "Which image to open, if the file contains several. The first is number 0."
        ),
    ]


def index_control(name: str, tooltip: str) -> Control:
    control = NumberControl(Number(0, integer=True), optional=True, name=name, tooltip=tooltip)
    control.suggest(0)
    control.suggest(None)
    return control
