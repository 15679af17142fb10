"""napari calls this reader when saved work is dropped on it."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import napari
from napari.layers import Layer
from napari.utils.notifications import show_warning
from qtpy.QtCore import QTimer

from ..._core.errors import MorphologyError
from ..._core.jobs import Job, warn
from ..._files.errors import naming
from ..._work.document import SUFFIX, Work
from ..._work.recovery import is_for_recovery
from ..._work.store import Store
from ..docks.error_messages import error_message
from ..layers.paths import single_path
from ..panels.index import SAVE_WORK, show_panel
from ..provenance.origins import HISTORY
from .keeper import keeper_of
from .layers import layer_of, show_view
from .steps import Steps
from .widgets import open_widget


def get_reader(path: str | list[str]) -> Callable[[Any], list[Layer]] | None:
    file = single_path(path)
    return (lambda _: read_work(file)) if file.lower().endswith(SUFFIX) else None


@contextmanager
def _unless_failing(sentence: str) -> Iterator[None]:
    """Turn an error into a warning, so that the rest of the work still opens."""
    try:
        yield
    except Exception as error:
        warn(f"{sentence} {error_message(error)}")


def read_work(path: str) -> list[Layer]:
    viewer = napari.current_viewer()
    keeper = viewer and keeper_of(viewer)
    if keeper:
        keeper.flush()  # It may be this very work.
    file, job, layers = Path(path).absolute(), Job(), {}
    store = Store(file, private=is_for_recovery(file))
    # From the work that this window is writing for recovery, only the closed layers are opened.
    unnamed = keeper and keeper.unnamed
    own = unnamed if unnamed and unnamed.store.path == file else None
    open_layers = {key: layer for layer, key in own.keys.items()} if own else {}
    with naming(file), job.running():
        work = store.read()
        for entry in (each for each in work.layers if each.id not in open_layers):
            with _unless_failing(f"{entry.name} is not opened."):
                layers[entry.id] = layer_of(entry, store)
        if not layers:
            raise MorphologyError(" ".join(job.warnings) or "It has no layers.")
        steps = own.steps if own else Steps(work)
        for entry in work.layers:
            if entry.made_by is not None and entry.id in layers:
                with _unless_failing(f"The steps that made {entry.name} are not opened."):
                    made = steps.restore(entry.made_by, store, open_layers | layers)
                    layers[entry.id].metadata[HISTORY] = made
    if own:
        work = Work(layers=[])  # The panels and the view stay as they are.
    if viewer and keeper:
        keeper.take_over(store, layers, steps)
        # A reader gives only layers. The rest follows once napari has added them.
        QTimer.singleShot(0, partial(_resume, viewer, work, layers, job))
    else:
        for sentence in job.warnings:
            warn(sentence)
    return list(layers.values())


def _resume(viewer: napari.Viewer, work: Work, layers: Mapping[int, Layer], job: Job) -> None:
    if not all(layer in viewer.layers for layer in layers.values()):
        return
    show_panel(viewer, SAVE_WORK.title)
    with job.running():
        if work.view is not None:
            with _unless_failing("The view is not restored."):
                viewer.layers.selection.active = layers.get(work.view.active or 0)
                show_view(viewer, work.view)
        for entry in work.widgets:
            with _unless_failing(f"{entry.title} is not opened."):
                open_widget(viewer, entry, layers)
    keeper = keeper_of(viewer)
    keeper.note_problems(" ".join(job.warnings))
    if keeper.problems:
        show_warning(keeper.problems)
    if keeper.problems or keeper.status.failure:
        # After the other docks have joined the tabs, each in front.
        QTimer.singleShot(0, partial(show_panel, viewer, SAVE_WORK.title))
