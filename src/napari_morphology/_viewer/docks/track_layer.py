"""Show linked labels as a Tracks layer, which follows their edits."""

from typing import Any

import napari
import numpy as np
from napari.layers import Labels, Layer, Tracks
from napari.utils.notifications import show_error
from qtpy.QtCore import QObject

from ..._editing.actions import Change
from ..._editing.lineage import PARENTS, Lineage, lineage_of
from ..execution.worker import Worker
from ..layers.adapter import document_of
from ..layers.placement import Placement
from ..layers.space import Space, guess_letters, named_letters
from ..provenance.origins import HISTORY
from .error_messages import error_message
from .results import preserve_selection

_followers: list["TrackLayer"] = []


def show_tracks_of_result(viewer: napari.Viewer, layer: Layer) -> None:
    """Show the tracks of a new layer, if an operation has followed its ids through time."""
    made = layer.metadata.get(HISTORY)
    if isinstance(layer, Labels) and made and made.step.entry.across == 0:
        if made.axes[0] == "T" and not named_letters(layer)[0]:
            layer.axis_labels = ("T", *layer.axis_labels[1:])  # Or it would pass for a volume.
        space = Space(Placement.of(layer).geometry(guess_letters(layer)))
        axes = [made.axes.index(letter) for letter in made.step.space if letter in made.axes]
        frame = tuple(None if axis in axes and axis else 0 for axis in range(layer.ndim))
        sizes = dict(zip(space.axes, space.voxel, strict=True))
        spacing = [sizes.get(axis, 1) for axis, at in enumerate(frame) if at is None]
        show_tracks(viewer, layer, lineage_of(document_of(layer), frame, spacing))


def show_tracks(viewer: napari.Viewer, labels: Labels, lineage: Lineage) -> "TrackLayer":
    for each in [each for each in _followers if each.labels is labels]:
        each.stop()
    return TrackLayer(viewer, labels, lineage)


class TrackLayer(QObject):
    """The link from labels to their Tracks layer. It ends when either layer is removed."""

    def __init__(self, viewer: napari.Viewer, labels: Labels, lineage: Lineage) -> None:
        super().__init__()
        self._viewer, self.labels, self._lineage = viewer, labels, lineage
        self._name = f"{labels.name} tracks"
        # Saved work brings the layer back, and it is taken over.
        saved = (each for each in viewer.layers if isinstance(each, Tracks))
        self.layer: Tracks | None = next((e for e in saved if e.name == self._name), None)
        self.worker = Worker(self)
        self.worker.failed.connect(lambda error: show_error(error_message(error)))
        document_of(labels).changed.connect(self._on_change)
        viewer.layers.events.removed.connect(self._on_removed)
        _followers.append(self)
        self._update()

    def stop(self) -> None:
        self.worker.cancel()
        document_of(self.labels).changed.disconnect(self._on_change)
        self._viewer.layers.events.removed.disconnect(self._on_removed)
        _followers.remove(self)
        del self._viewer, self.labels, self.layer

    def _on_removed(self, event: Any) -> None:
        if event.value is self.labels or event.value is self.layer:
            self.stop()

    def _on_change(self, change: Change) -> None:
        if change.regions or PARENTS in change.states:
            self._update()

    def _update(self) -> None:
        self.worker.cancel()
        self.worker.submit(self._points_and_graph, self._show)

    def _points_and_graph(self) -> tuple[Any, dict[int, list[int]]]:
        lineage = self._lineage
        tracks, view = lineage.tracks(), lineage.view(0)
        _, *place = view.placed((tracks.points.centres / lineage.spacing).T)
        columns = np.broadcast_arrays(tracks.points.ids, tracks.times, *place)
        return np.column_stack(columns), {child: [own] for child, own in tracks.parents.items()}

    def _show(self, found: tuple[Any, dict[int, list[int]]]) -> None:
        points, graph = found
        if not len(points):  # napari has no empty Tracks layer.
            if self.layer is not None:
                self.layer.visible = False
        elif self.layer is not None:
            self.layer.data, self.layer.graph = points, graph
        else:
            options = Placement.of(self.labels).layer_options()
            self.layer = Tracks(points, graph=graph, name=self._name, tail_length=20, **options)
            with preserve_selection(self._viewer):
                self._viewer.add_layer(self.layer)
