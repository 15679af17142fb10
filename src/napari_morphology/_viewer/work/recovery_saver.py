"""Keep layers for recovery: the edited ones first, and the others where that costs little."""

import math
from collections.abc import Sequence

from napari.layers import Image, Labels, Layer

from ..layers.readings import is_lazy_layer, level_data
from .pixels import file_of, is_copied
from .saver import Saver
from .watching import LayerWatch

# Pixels that the user has not edited, and that are in no file, are copied up to this size.
_MOST_COPIED_BYTES = 2**27


class RecoverySaver(Saver):
    """A saver that writes to the user's data folder. Nothing else may hold up the edits there."""

    #: Whether the recovery folder is over its limit.
    is_folder_full = False

    def choose(
        self, watches: Sequence[LayerWatch], edited: Sequence[LayerWatch]
    ) -> list[LayerWatch]:
        """Return the layers to write: the `edited` ones, and the others that there is room for."""
        # The first write takes only the layers that need no copy, such as an image from a file.
        limit = self._copy_limit() if self.saved_at else 0

        def has_room(watch: LayerWatch) -> bool:
            is_optional = not (watch.is_edited or self.has_ever_failed)
            return is_optional and _bytes_to_copy(watch.layer) <= limit

        return [w for w in watches if w in edited or self.has_written(w.layer) or has_room(w)]

    def _copy_limit(self) -> float:
        return 0 if self.is_folder_full or self.has_ever_failed else _MOST_COPIED_BYTES


def _bytes_to_copy(layer: Layer) -> float:
    if not isinstance(layer, Image | Labels):
        return 0
    if file_of(layer) and not is_copied(layer, has_file=True, is_edited=False):
        return 0
    return math.inf if is_lazy_layer(layer) else level_data(layer).nbytes
