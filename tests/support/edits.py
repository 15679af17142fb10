"""Random edits of markers."""

import numpy as np

from napari_morphology._core.calling.updates import Patch


def random_edit(rng, markers, values=(0, 0, 1, 2, 3, 4)):
    """A box that is painted, erased or sprinkled; or one value erased, as the bucket does."""
    if rng.random() < 0.2 and markers.any():
        where = np.nonzero(markers == rng.choice(markers[markers != 0]))
        return Patch(where, np.zeros(where[0].size, markers.dtype))
    box = []
    for length in markers.shape:
        start = int(rng.integers(length))
        box.append(slice(start, min(length, start + int(rng.integers(1, 6)))))
    painted = markers[tuple(box)].copy()
    chosen = rng.random(painted.shape) < rng.choice([0.2, 1])
    painted[chosen] = rng.choice(values, chosen.sum() if rng.random() < 0.3 else None)
    return Patch(tuple(box), painted)
