"""Finding, removing and adding the matches of patterns, for masks and for labels."""

from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np

from ..._core.arrays import Array, foreground
from ..._core.errors import MorphologyError
from ..._core.footprints.patterns import Pattern
from ..._kernels.arrays.where import copied, where
from ..._kernels.labels.run_components import Runs
from ..._kernels.patterns.bit_patterns import flip_matches, mark_matches
from ..._kernels.patterns.label_patterns import add_matches, matched_ids
from ..._kernels.patterns.program import Pass, PatternProgram
from ..objects.choosing import consecutive_ids


def find_matches(image: Array, patterns: Sequence[Pattern]) -> Array:
    """Mark where any of the patterns fits. In labels, a match has the id of its object."""
    program, value = _program(image, [patterns]), _only_value(image)
    if value is None and all(pattern.hit[pattern._origin] for pattern in patterns):
        return image ^ thin_by_patterns(image, [patterns], 1)
    if value is None:
        return _on_ranks(image, [patterns], lambda ranks: matched_ids(ranks, program))
    return _mask_to_value(mark_matches(foreground(image), program), value)


def thin_by_patterns(
    image: Array, subiterations: Pass, passes: int | None, free: Array | None = None
) -> Array:
    """Remove the matches of each subiteration in turn. Only `free` pixels can be removed."""
    return thin_in_stages(image, [(subiterations, passes)], free)


def thin_in_stages(
    image: Array, stages: Sequence[tuple[Pass, int | None]], free: Array | None = None
) -> Array:
    """Thin by several sequences in turn. A stage is a sequence and its number of passes."""
    programs = []
    for subiterations, passes in stages:
        # A pattern with background at its centre removes nothing.
        removing = [
            [each for each in group if not each.miss[each._origin]] for group in subiterations
        ]
        if any(removing):
            programs.append((_program(image, _require_centre(removing, True)), passes))
    if not programs:
        return image
    labels = None if image.dtype == np.bool_ else image
    return restrict_to(image, flip_matches(foreground(image), free, programs, labels))


def thicken_by_patterns(image: Array, subiterations: Pass, passes: int | None) -> Array:
    """Add the matches of each subiteration in turn to the background."""
    program, value = _program(image, _require_centre(subiterations, False)), _only_value(image)
    if value is None:
        return _on_ranks(image, subiterations, lambda ranks: add_matches(ranks, program, passes))
    mask = foreground(image)
    return _mask_to_value(flip_matches(mask, ~mask, [(program, passes)]), value)


def restrict_to(image: Array, mask: Array) -> Array:
    """Return the part of a mask or of labels under `mask`, which must lie within the objects."""
    return mask if image.dtype == np.bool_ else where(mask, image)


def _require_centre(subiterations: Pass, value: bool) -> Pass:
    """Make the patterns require this value at their centre, so that no pixel flips back."""
    return [[_with_centre(pattern, value) for pattern in group] for group in subiterations]


@lru_cache(256)
def _with_centre(pattern: Pattern, value: bool) -> Pattern:
    miss, hit = cells = pattern.miss.copy(), pattern.hit.copy()
    cells[value][pattern._origin] = True
    return Pattern(hit, miss)


def _mask_to_value(mask: Array, value: np.generic) -> Array:
    return mask if value.dtype == np.bool_ else mask * value


def _only_value(image: Array) -> np.generic | None:
    """Return the value of the foreground, or None if there are several ids."""
    ids = np.ones(0, bool) if image.dtype == np.bool_ else Runs.of(image).values(image)
    if not ids.size:
        return image.dtype.type(1)
    return ids[0] if (ids == ids[0]).all() else None


def _program(image: Array, subiterations: Pass) -> PatternProgram:
    # One pixel stands in for an empty or a lazy image, whatever its axes.
    if image.size > 1 and any(
        each.hit.ndim > image.ndim for group in subiterations for each in group
    ):
        raise MorphologyError(
            f"A pattern has 3 axes, but the image has {image.ndim} spatial axes. Use a 2D pattern."
        )
    return PatternProgram.of(subiterations)


def _on_ranks(labels: Array, subiterations: Pass, work: Callable[[Array], Array]) -> Array:
    """Run `work` on consecutive int32 ids, so that one compiled kernel serves all types."""
    if not all(pattern.hit.any() for group in subiterations for pattern in group):
        raise MorphologyError(
            "A pattern asks only for background, so its matches belong to none of the labels. "
            "Put at least one 1 in the pattern, or use a mask instead of labels."
        )
    ids, ranks = consecutive_ids(labels)
    result = copied(work(ranks))
    runs = Runs.of(result)
    return runs.paint(np.zeros_like(labels), ids[runs.values(result) - 1])
