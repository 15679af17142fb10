"""Update a live result after an edit of its markers, without a whole run."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..._core.calling.following import follow
from ..._core.calling.updates import Patch, Updater
from ..._core.catalog.operations import Result
from ..._editing.tiles import Tiles
from ..._files.calibrated import CalibratedImage
from ..._files.readings import read_pixels
from ..execution.outcome import Outcome
from ..execution.request import Request
from ..provenance.origins import InputImage, Provenance, fingerprint
from .marker_edits import MarkerEdit


class _PackedInput(InputImage):
    """These markers are unpacked only when a recipe asks for them."""

    def __init__(self, name: str, blank: CalibratedImage, tiles: Tiles) -> None:
        vars(self).update(name=name)
        self._blank, self._tiles = blank, tiles

    @property
    def image(self) -> CalibratedImage:  # type: ignore[override]
        return replace(self._blank, data=self._tiles.array())


class Follower:
    """A follower runs in a worker. It must be dropped after a cancelled or failed `update`.

    It compares the markers under each edit with its own copy. The document cannot give it those
    pixels: a drag reaches the document only at its end, and points and shapes have no document.
    """

    @classmethod
    def start(cls, request: Request, inputs: Mapping[str, InputImage]) -> "Follower | None":
        """Run the operation and return its follower, or None if each edit needs a whole run."""
        key, run = request.operation.marker, request.bind(inputs)
        assert key is not None
        # Markers that serve several slices, or that have channels, do not match pixel for pixel.
        if inputs[key].image.data.size != run.image.data.size:
            return None
        updater = follow(run.call)
        if updater is None:
            return None
        outcome = request.outcome(inputs, run.with_value(updater.result()))
        return cls(updater, outcome, key, inputs[key], request.step.inputs[key].read or "gray")

    def __init__(
        self, updater: Updater, outcome: Outcome, key: str, markers: InputImage, reading: str
    ) -> None:
        self._updater, self._key, self._name, self._reading = updater, key, markers.name, reading
        pixels = markers.image.data
        self._tiles = Tiles.of(pixels)
        self._blank = replace(
            markers.image, data=np.broadcast_to(pixels.dtype.type(0), pixels.shape)
        )
        if outcome.kind is Result.GRAY:
            # The first result may be blank, so take the image's contrast limits for later strokes.
            outcome = replace(outcome, limits=outcome.style.limits or outcome.limits)
        assert outcome.provenance is not None
        self._provenance = self._with_markers(outcome.provenance)
        if not markers.path and not markers.provenance:
            outcome = replace(outcome, provenance=self._provenance)
        #: The GUI thread writes each patch into its pixels. An edit clears its provenance.
        self.outcome = outcome

    def update(self, edit: MarkerEdit) -> Patch:
        """Return the pixels of the result that this edit changes."""
        boxes, result = [None] if edit.boxes is None else edit.boxes, self.outcome.data
        tiles = [tile for box in boxes for tile in self._tiles.under(box)]
        change = self._tiles.update(edit.pixels(), tiles)
        if not change.values.size:
            return change
        self.outcome = replace(self.outcome, provenance=None)
        where = np.unravel_index(change.flat(self._tiles.shape), result.shape)
        patch = self._updater.update(
            Patch(where, read_pixels(change.values, False, self._reading)[0])
        )
        return patch if patch.is_box else patch.against(result[patch.where])

    def with_provenance(self) -> Outcome:
        """Return the outcome, with the provenance of the result as it is now."""
        if self.outcome.provenance is None:
            provenance = self._with_markers(self._provenance)
            provenance = replace(provenance, fingerprint=fingerprint(self.outcome.data))
            self.outcome = replace(self.outcome, provenance=provenance)
        return self.outcome

    def _with_markers(self, provenance: Provenance) -> Provenance:
        markers = _PackedInput(self._name, self._blank, self._tiles.copy())
        return replace(provenance, origins={**provenance.origins, self._key: markers})
