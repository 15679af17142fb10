"""Finding, removing and adding the matches of patterns, for masks and for labels."""

from collections.abc import Callable, Sequence

import numpy as np

from .._core.arrays import Array, foreground
from .._core.errors import MorphologyError
from .._core.patterns import Pattern
from .._kernels.bit_patterns import flip_matches
from .._kernels.label_patterns import add_matches, matched_ids
from .._kernels.pattern_program import Pass, PatternProgram
from .._kernels.run_pieces import Runs


def matches(image: Array, patterns: Sequence[Pattern]) -> Array:
    """Where any of the patterns fits; for labels, the id of the object that it fits."""
    program, value = _program(image, [patterns]), _only_value(image)
    if value is None and all(pattern.hit[pattern._origin] for pattern in patterns):
        return image ^ thinned(image, [patterns], 1)
    if value is None:
        return _on_ranks(image, [patterns], lambda ranks: matched_ids(ranks, program))
    mask = foreground(image)
    return _painted(flip_matches(mask, np.ones_like(mask), program, 1) ^ mask, value)


def thinned(image: Array, steps: Pass, passes: int | None, free: Array | None = None) -> Array:
    """The image less the matches of each step in turn. Only `free` pixels are removed."""
    # A pattern with background at its centre removes nothing.
    steps = [[each for each in step if not each.miss[each._origin]] for step in steps]
    if not any(steps):
        return image
    mask, labels = foreground(image), image if _only_value(image) is None else None
    left = flip_matches(mask, free, _program(image, _centred(steps, True)), passes, labels)
    return kept(image, left)


def thickened(image: Array, steps: Pass, passes: int | None) -> Array:
    """The image with the matches of each step in turn added to the background."""
    program, value = _program(image, _centred(steps, False)), _only_value(image)
    if value is None:
        return _on_ranks(image, steps, lambda ranks: add_matches(ranks, program, passes))
    mask = foreground(image)
    return _painted(flip_matches(mask, ~mask, program, passes), value)


def kept(image: Array, mask: Array) -> Array:
    """The part of a mask or of labels under `mask`, which must lie within the objects."""
    return mask if image.dtype == np.bool_ else image * mask


def _centred(steps: Pass, value: bool) -> Pass:
    """The patterns made to ask for this value at their centre, so that no pixel flips back."""

    def centred(pattern: Pattern) -> Pattern:
        miss, hit = cells = pattern.miss.copy(), pattern.hit.copy()
        cells[value][pattern._origin] = True
        return Pattern(hit, miss)

    return [[centred(pattern) for pattern in step] for step in steps]


def _painted(mask: Array, value: np.generic) -> Array:
    return mask if value.dtype == np.bool_ else mask * value


def _only_value(image: Array) -> np.generic | None:
    """The value of the foreground, or None if there are several ids."""
    top = image.dtype.type(1) if image.dtype == np.bool_ else image.max() or image.min()
    if image.dtype == np.bool_ or not top:
        return image.dtype.type(1)
    return top if np.count_nonzero(image == top) == np.count_nonzero(image) else None


def _program(image: Array, steps: Pass) -> PatternProgram:
    # One pixel stands in for an empty or a lazy image, whatever its axes.
    if image.size > 1 and any(each.hit.ndim > image.ndim for step in steps for each in step):
        raise MorphologyError(
            f"A pattern has 3 axes and the image has {image.ndim} spatial axes: pass 2D patterns."
        )
    return PatternProgram.of(steps)


def _on_ranks(labels: Array, steps: Pass, work: Callable[[Array], Array]) -> Array:
    """`work` on the ids numbered from 1 in their order, so that one compiled kernel serves all."""
    if not all(pattern.hit.any() for step in steps for pattern in step):
        raise MorphologyError(
            "A pattern asks only for background, so it belongs to none of the labels: "
            "pass a mask, or a pattern with a foreground pixel."
        )
    runs = Runs.of(labels)
    ids, ranks = np.unique(runs.values(labels), return_inverse=True)
    return np.insert(ids, 0, 0)[work(runs.paint(np.zeros(labels.shape, np.int32), ranks + 1))]
