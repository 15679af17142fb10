"""The hit-or-miss transform, and the thinning and thickening that are built on it."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal

import numpy as np

from ..._core.arrays import Array, foreground
from ..._core.catalog.kinds import Count, Objects, PatternList, Patterns
from ..._core.catalog.operations import Family, Settings, Steps, anywhere
from ..._core.footprints.elements import Element
from ..._core.footprints.patterns import Pattern
from ..._core.space.grid import Grid
from ..._kernels.patterns.program import Pass, PatternProgram
from ..._primitives.filters.filtering import Filter
from ..._primitives.skeletons.matching import find_matches, thicken_by_patterns, thin_by_patterns
from ..._primitives.skeletons.thinning_rules import NAMED_RULES, spare_corners
from ..._primitives.stepping import steps_until
from ..declare import operation, steps_of

PatternSequence = Annotated[str | tuple[Pattern, ...], Patterns(tuple(NAMED_RULES))]


def _subiterations(sequence: PatternSequence) -> Pass:
    return NAMED_RULES[sequence]() if isinstance(sequence, str) else [[each] for each in sequence]


def _adding_subiterations(sequence: PatternSequence) -> Pass:
    def adding(pattern: Pattern) -> Pattern:
        return pattern if pattern.miss[pattern._origin] else Pattern(pattern.miss, pattern.hit)

    return [[adding(pattern) for pattern in group] for group in _subiterations(sequence)]


def _turns(patterns: Sequence[Pattern], rotations: int) -> list[Pattern]:
    return list(dict.fromkeys(turn for each in patterns for turn in each.rotations(rotations)))


def _is_planar(settings: Settings) -> bool:
    patterns = settings.get("pattern", settings.get("sequence"))
    return isinstance(patterns, str) or all(pattern.hit.ndim == 2 for pattern in patterns)


def _reach(
    subiterations: Pass, passes: int | None, grid: Grid, more: int = 0
) -> Sequence[int] | None:
    # A pattern without a foreground pixel takes its id from anywhere in the image.
    if passes is None or not all(pattern.hit.any() for group in subiterations for pattern in group):
        return None
    reach = PatternProgram.of(subiterations).reach[-grid.ndim :].tolist()
    return [pixels * len(subiterations) * passes + more for pixels in reach]


@operation(
    Family.SHAPE,
    lambda settings, grid: _reach([_turns(settings["pattern"], settings["rotations"])], 1, grid),
    title="Hit-or-miss",
    aliases=("bwhitmiss", "template matching", "find corners", "isolated pixels"),
    example={"pattern": "corners"},
    planar=_is_planar,
)
def hit_or_miss(image: Objects, pattern: PatternList, *, rotations: Literal[1, 4, 8] = 1) -> Array:
    """Find the places where a pattern of foreground and background fits.

    A place matches if the pattern's 1s lie on an object and its 0s do not:
    ``(A ⊖ hit) ∩ (Aᶜ ⊖ miss)``. The outside of the image counts as background. In labels, each
    match gets the id of the object that it fits.

    Parameters
    ----------
    pattern
        The pattern to find. Give a `Pattern`, text such as '000/x1x/111', or one of the names
        'corners', 'ends', 'junctions' and 'isolated'. With a list of patterns, a place is marked if
        any of them fits.
    rotations
        Also try the pattern rotated: in 4 steps of 90°, or for a 3×3 pattern in 8 steps of 45°.

    Returns
    -------
    matches
        Set at the origin of the pattern wherever it fits, of the image's shape and type.

    References
    ----------
    .. [1] R. C. Gonzalez and R. E. Woods, *Digital Image Processing*, 3rd edition, 2008, section
           9.4.

    Examples
    --------
    The pixels that have background on their left and foreground on their right:

    >>> nm.hit_or_miss([[0, 1, 1, 1, 0, 1, 0]], "011")
    array([[0, 1, 0, 0, 0, 0, 0]])
    """
    return find_matches(image, _turns(pattern, rotations))


@operation(
    Family.SHAPE,
    lambda settings, grid: _reach(
        _subiterations(settings["sequence"]), settings["iterations"], grid
    ),
    aliases=("bwmorph", "thinning", "Golay", "Guo-Hall", "Zhang-Suen"),
    planar=_is_planar,
)
def thin(
    image: Objects, sequence: PatternSequence = "golay", *, iterations: Count | None = None
) -> Array:
    """Thin objects to lines, by removing the pixels that match a sequence of patterns.

    The matches of each pattern are removed in turn: ``A ⊗ B = A − hit_or_miss(A, B)``.

    Parameters
    ----------
    sequence
        The patterns to use. 'golay' is the eight rotations of '000/x1x/111'. 'guo_hall' gives fewer
        spurs. 'zhang_suen' can erase small blocks and diagonal bands. You can also give a list of
        your own patterns, in 2D or 3D.
    iterations
        How many times to apply the whole sequence. By default it is repeated until nothing changes.

    Returns
    -------
    thinned
        What is left of the objects, with their ids, of the image's shape and type.

    References
    ----------
    .. [1] R. C. Gonzalez and R. E. Woods, *Digital Image Processing*, 3rd edition, 2008, section
           9.5.5.
    .. [2] Z. Guo and R. W. Hall, "Parallel thinning with two-subiteration algorithms",
           Communications of the ACM 32(3), 359-373, 1989.
    .. [3] T. Y. Zhang and C. Y. Suen, "A fast parallel algorithm for thinning digital patterns",
           Communications of the ACM 27(3), 1984.

    Examples
    --------
    Each pass of this pattern takes one pixel off the left end, as long as another follows:

    >>> row = [[0, 1, 1, 1, 1, 0]]
    >>> nm.thin(row, "011", iterations=2)
    array([[0, 0, 0, 1, 1, 0]])

    A bar comes down to its middle row:

    >>> nm.thin(np.ones((3, 7), int), "guo_hall")
    array([[0, 0, 0, 0, 0, 0, 0],
           [0, 1, 1, 1, 1, 1, 0],
           [0, 0, 0, 0, 0, 0, 0]])
    """
    return thin_by_patterns(image, _subiterations(sequence), iterations)


@operation(
    Family.SHAPE,
    lambda settings, grid: _reach(
        _adding_subiterations(settings["sequence"]), settings["iterations"], grid, more=1
    ),
    aliases=("bwmorph", "thickening", "grow without merging"),
    example={"iterations": 3},
    planar=_is_planar,
)
def thicken(
    image: Objects,
    sequence: PatternSequence = "golay",
    *,
    iterations: Count | None = None,
    drop_isolated: bool = True,
) -> Array:
    """Grow objects with a sequence of patterns, by default without joining them.

    The matches of each pattern are added in turn: ``A ⊙ B`` adds ``hit_or_miss(A, B)`` to ``A``.
    Labels grow only into the background, and may touch afterwards. Golay's patterns need three
    pixels in a row, so a single pixel never grows.

    Parameters
    ----------
    sequence
        The patterns to use, as for `thin`. Their 0 and 1 are swapped, except in a pattern whose
        centre is already 0.
    iterations
        How many times to apply the whole sequence. By default it is repeated until nothing changes.
    drop_isolated
        Remove the added pixels that end up without a neighbour.

    Returns
    -------
    thickened
        The grown objects, with their ids, of the image's shape and type.

    References
    ----------
    .. [1] R. C. Gonzalez and R. E. Woods, *Digital Image Processing*, 3rd edition, 2008, section
           9.5.6.

    Examples
    --------
    This pattern adds the pixel to the right of an object, unless another object follows:

    >>> nm.thicken([[1, 0, 0, 0, 0, 1, 0, 0]], "100")
    array([[1, 1, 1, 1, 0, 1, 1, 1]])
    """
    grown = thicken_by_patterns(image, _adding_subiterations(sequence), iterations)
    if not drop_isolated:
        return grown
    around = Element.neighbourhood(image.ndim).mask
    centre = np.pad(np.ones((1,) * image.ndim, bool), 1)
    added = foreground(grown) > foreground(image)
    return thin_by_patterns(grown, [[Pattern(centre, around > centre)]], 1, added)


@operation(
    Family.SHAPE,
    anywhere,
    title="To m-connectivity",
    aliases=("bwmorph", "remove staircase", "mixed adjacency", "minimal skeleton"),
    planar=True,
)
def to_m_connectivity(image: Objects) -> Array:
    """Remove the extra corner pixels of a thin line, so that only one path runs along it.

    No line is broken or shortened, and no hole is opened. A thick part, in which a 3×3 box fits,
    does not change.

    Returns
    -------
    lines
        The lines without their redundant corner pixels, of the image's shape and type.

    Examples
    --------
    >>> corner = np.array([[1, 0, 0],
    ...                    [1, 0, 0],
    ...                    [1, 1, 1]])
    >>> nm.to_m_connectivity(corner)
    array([[1, 0, 0],
           [1, 0, 0],
           [0, 1, 1]])
    """
    box = Filter(Element.neighbourhood(2), (1, 1), on_zeros=True, labels=image.dtype != np.bool_)
    return thin_by_patterns(image, spare_corners(), None, image != box.open(image))


@steps_of(thin)
def _thinning_steps(iterations: int | None, **arguments: Any) -> Steps:
    return steps_until(lambda count: thin(**arguments, iterations=count), iterations)


@steps_of(thicken)
def _thickening_steps(iterations: int | None, **arguments: Any) -> Steps:
    return steps_until(lambda count: thicken(**arguments, iterations=count), iterations)
