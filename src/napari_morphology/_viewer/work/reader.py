"""What napari calls when saved work is dropped on it."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import napari
from napari.layers import Layer
from napari.utils.notifications import show_warning
from qtpy.QtCore import QTimer

from ..._core.errors import MorphologyError
from ..._core.jobs import Job, warn
from ..._files.layouts import naming
from ..._work.document import SUFFIX, Work
from ..._work.store import Store
from ..docks.sentences import as_sentence
from ..panels.index import SAVE_WORK, show_panel
from .autosave import Autosave, autosave_of
from .layers import layer_of, show_view
from .widgets import open_widget


def get_reader(path: str | list[str]) -> Callable[[str], list[Layer]] | None:
    return read_work if isinstance(path, str) and path.lower().endswith(SUFFIX) else None


@contextmanager
def _unless_failing(what: str) -> Iterator[None]:
    """One part that fails must not keep the rest of the work from opening."""
    try:
        yield
    except Exception as error:
        warn(f"{what} is not opened. {as_sentence(error)}")


def read_work(path: str) -> list[Layer]:
    viewer: napari.Viewer = napari.current_viewer()
    former = viewer and autosave_of(viewer)
    if former:
        former.flush()  # It may be this very work.
    store, job, layers = Store(Path(path).absolute()), Job(), {}
    with naming(store.path), job.running():
        work = store.read()
        for entry in work.layers:
            with _unless_failing(entry.name):
                layers[entry.id] = layer_of(entry, store)
        if not layers:
            raise MorphologyError(" ".join(job.warnings) or "It has no layers.")
    if former:
        former.stop()
    if viewer:
        # A reader gives only layers. The rest follows once napari has added them.
        QTimer.singleShot(0, partial(_resume, viewer, store, work, layers, job))
    else:
        for sentence in job.warnings:
            warn(sentence)
    return list(layers.values())


def _resume(
    viewer: napari.Viewer, store: Store, work: Work, layers: Mapping[int, Layer], job: Job
) -> None:
    if not all(layer in viewer.layers for layer in layers.values()):
        show_warning(f"Edits to {store.path.name} are not being saved: use {SAVE_WORK.title}.")
        return
    autosave = Autosave(viewer, store, work, layers)
    panel = show_panel(viewer, SAVE_WORK.title)
    with job.running():
        if work.view is not None:
            with _unless_failing("The view"):
                viewer.layers.selection.active = layers.get(work.view.active or 0)
                show_view(viewer, work.view)
        for entry in work.widgets:
            with _unless_failing(entry.title):
                open_widget(viewer, entry, layers)
    autosave.problems = " ".join(job.warnings)
    panel._follow()
    if autosave.problems:
        show_warning(autosave.problems)
        # After the other docks have joined the tabs, each in front.
        QTimer.singleShot(0, partial(show_panel, viewer, SAVE_WORK.title))
