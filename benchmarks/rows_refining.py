"""Operations that sharpen, flatten, separate or prune, each beside its counterpart in DIPlib."""

from functools import cache

import diplib as dip
import numpy as np
from harness import LEVEL, Agreement, Row, Rows, Work, equal_inside
from workload import PLANE, gray, labels, mask

import napari_morphology as nm

_SQUARE = dip.SE(3, "rectangular")
_DEPTH = 3000


def _row(name: str, ours: Work, theirs: Work, agree: Agreement | None) -> Row:
    return Row(name, LEVEL, ours, {"DIPlib": theirs}, agree)


def rows() -> Rows:
    smooth = cache(lambda: nm.gaussian_filter(gray(PLANE), 4).astype(np.uint16))
    ids = cache(lambda: labels(PLANE).astype(np.uint32))
    skeleton = cache(lambda: nm.skeletonize(mask(PLANE)))
    yield _row(
        "Morphological Laplacian, 3×3, uint16",
        lambda: nm.morphological_laplacian(gray(PLANE)),
        lambda: dip.MorphologicalLaplace(gray(PLANE), _SQUARE),
        # It gives half of the sum.
        lambda ours, theirs: equal_inside(1, 0.5)(ours / 2, theirs),
    )
    yield _row(
        "Toggle contrast, 3×3, uint16",
        lambda: nm.toggle_contrast(gray(PLANE)),
        lambda: dip.MorphologicalSharpening(gray(PLANE), _SQUARE),
        # It settles ties in another way.
        lambda ours, theirs: (ours == theirs).mean() > 0.99,
    )
    yield _row(
        "Levelling, uint16",
        lambda: nm.levelling(gray(PLANE), smooth()),
        lambda: dip.Leveling(gray(PLANE), smooth(), 2),
        # It takes two reconstructions in turn, which gives another levelling.
        lambda ours, theirs: (ours == theirs).mean() > 0.9,
    )
    yield _row(
        "Watershed seeds, uint16",
        lambda: nm.watershed_seeds(gray(PLANE), _DEPTH),
        lambda: dip.WatershedMinima(gray(PLANE), None, 1, _DEPTH, 0, "labels"),
        # It marks only the lowest pixels of each seed.
        lambda ours, theirs: (ours[np.asarray(theirs) != 0] != 0).mean() > 0.95,
    )
    yield _row(
        "Separate labels, 10,000 labels",
        lambda: nm.separate_labels(ids()),
        lambda: dip.SplitRegions(ids(), 2),
        # Its gap is as wide, but it may take it from the other object.
        lambda ours, theirs: np.isclose(np.count_nonzero(ours), np.count_nonzero(theirs), 0.005),
    )
    yield _row(
        "Prune, by end points, length 10",
        lambda: nm.prune(skeleton(), 10, method="end_points"),
        lambda: dip.Thinning(skeleton(), None, dip.EndPixelInterval2D(2), 10),
        # It does not grow the ends that remain back to their length.
        None,
    )
