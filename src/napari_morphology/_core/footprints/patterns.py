"""Hit-or-miss patterns, and the named ones."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, as_input, clean, foreground
from ..errors import MorphologyError, bad_argument

# The outer cells of a 3×3 grid, clockwise.
_RING = ([0, 0, 0, 1, 2, 2, 2, 1], [0, 1, 2, 2, 2, 1, 0, 0])


class Pattern:
    """Pixels that must be foreground (`hit`) and pixels that must be background (`miss`).

    Both arrays have one shape, with the origin at ``size // 2``. Wherever a pattern is asked for,
    text such as ``"000/x1x/111"`` also serves: rows from the top, ``1`` for foreground, ``0`` for
    background and ``x`` for either. ``|`` parts the slices of a 3D pattern.
    """

    def __init__(self, hit: ArrayLike, miss: ArrayLike) -> None:
        self._hit, self._miss = (
            np.atleast_2d(foreground(clean(np.asarray(as_input(name, value))))).copy()
            for name, value in (("hit", hit), ("miss", miss))
        )
        if self._hit.shape != self._miss.shape or self._hit.ndim > 3:
            raise MorphologyError(
                f"hit has the shape {self._hit.shape}, and miss has the shape {self._miss.shape}. "
                "Give two arrays of the same shape, with at most three axes."
            )
        if (self._hit & self._miss).any():
            raise MorphologyError(
                "hit and miss share a pixel, so nothing can match. Remove that pixel from one of "
                "them."
            )
        if not (self._hit | self._miss).any():
            raise MorphologyError(
                "The pattern asks for nothing, since every pixel is x. Set at least one pixel to "
                "1 or to 0."
            )
        self._hit.flags.writeable = self._miss.flags.writeable = False

    @property
    def hit(self) -> Array:
        return self._hit

    @property
    def miss(self) -> Array:
        return self._miss

    @property
    def _origin(self) -> tuple[int, ...]:
        return tuple(length // 2 for length in self._hit.shape)

    def rotations(self, count: int = 4) -> "list[Pattern]":
        """Return the distinct patterns among `count` clockwise turns: 1, 4, or for 3×3 also 8."""
        if count not in (1, 4, 8):
            raise bad_argument("rotations", count, "give 1, 4 or 8")
        if count == 8 and self._hit.shape[-2:] != (3, 3):
            raise bad_argument(
                "rotations", count, "give 4, since only a 3×3 pattern can turn by 45°"
            )
        turns = [self]
        for _ in range(count - 1):
            turns.append(Pattern(_rotate(turns[-1].hit, count), _rotate(turns[-1].miss, count)))
        return list(dict.fromkeys(turns))

    def __str__(self) -> str:
        return self._text

    @cached_property
    def _text(self) -> str:
        cells = np.where(self._hit, "1", np.where(self._miss, "0", "x"))
        slices = cells if cells.ndim == 3 else [cells]
        return "|".join("/".join("".join(row) for row in rows) for rows in slices)

    def __repr__(self) -> str:
        return f"Pattern({self._hit.astype(int).tolist()}, {self._miss.astype(int).tolist()})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Pattern) and str(self) == str(other)

    def __hash__(self) -> int:
        return hash(str(self))


def _rotate(cells: Array, turns_in_a_circle: int) -> Array:
    if turns_in_a_circle == 4:
        # Odd sizes keep the origin in place.
        odd = np.pad(cells, [(0, 1 - length % 2) for length in cells.shape])
        return np.rot90(odd, -1, axes=(-2, -1))
    result = cells.copy()
    result[..., *_RING] = np.roll(cells[..., *_RING], 1, axis=-1)
    return result


def parse_pattern(text: str, name: str = "pattern") -> Pattern:
    slices = [part.split("/") for part in "".join(text.lower().split()).split("|")]
    widths = {len(row) for rows in slices for row in rows}
    symbols = {symbol for rows in slices for row in rows for symbol in row}
    if len(widths) > 1 or len(set(map(len, slices))) > 1 or not symbols or symbols - set("01x"):
        advice = (
            "give the name of a pattern, or equally long rows of 1, 0 and x, as in '000/x1x/111'"
        )
        raise bad_argument(name, text, advice)
    cells = np.array([[list(row) for row in rows] for rows in slices])
    cells = cells[0] if len(slices) == 1 else cells
    return Pattern(cells == "1", cells == "0")


def _parse_all(texts: str) -> tuple[Pattern, ...]:
    return tuple(parse_pattern(text) for text in texts.split())


def _with_rotations(texts: str, count: int) -> tuple[Pattern, ...]:
    return tuple(turn for pattern in _parse_all(texts) for turn in pattern.rotations(count))


GOLAY = _with_rotations("000/x1x/111", 8)
END_POINTS = _with_rotations("x00/110/x00 100/010/000", 4)

NAMED_PATTERNS: dict[str, tuple[Pattern, ...]] = {
    "corners": _with_rotations("x1x/011/00x", 4),
    "ends": END_POINTS,
    "junctions": _with_rotations("x1x/111/xxx x1x/011/10x 101/010/x1x 101/010/10x", 4),
    "isolated": _parse_all("000/010/000"),
}


def as_patterns(name: str, value: Any) -> tuple[Pattern, ...]:
    """Convert a pattern, its text, a name in `NAMED_PATTERNS` or a list of these to patterns."""
    if isinstance(value, Pattern):
        return (value,)
    if isinstance(value, str):
        return NAMED_PATTERNS.get(value) or (parse_pattern(value, name),)
    items = list(value) if isinstance(value, Iterable) else []
    if not items or not all(isinstance(item, Pattern | str) for item in items):
        raise bad_argument(name, value, "give a Pattern, a text such as '000/x1x/111', or a list")
    return tuple(pattern for item in items for pattern in as_patterns(name, item))
