"""Save tables and plots to files."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import napari
from magicgui.widgets import PushButton

from ..._files.atomic import PathLike
from ..._files.tables import write_csv
from ..controls.dialogs import ask_where_to_save
from .panel import Panel


class ExportPanel(Panel):
    """A panel whose content can be saved."""

    def __init__(self, napari_viewer: "napari.viewer.Viewer | None" = None) -> None:
        super().__init__(napari_viewer)
        # Saving has its own worker, because a newer request cancels the jobs of the main one.
        self._writer = self._new_worker()

    def _save_button(
        self, suffix: str, stem: str, save: Callable[[Path], None], tooltip: str
    ) -> PushButton:
        """Return a button that asks for a file. It is disabled until there is something to save."""
        kind = suffix.upper()

        def ask() -> None:
            ask_where_to_save(self.native, kind, Path(f"{stem}.{suffix}"), save, replaces=True)

        button = PushButton(name=suffix, text=f"Save {kind}…", tooltip=tooltip, enabled=False)
        button.changed.connect(ask)
        return button

    def _write_csv(self, table: Any, path: PathLike) -> None:
        self._writer.submit(lambda: write_csv(table, path), lambda _: self._say_saved(path))

    def _say_saved(self, path: PathLike) -> None:
        self._say(f"Saved {Path(path).name}.")
