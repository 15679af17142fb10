"""The kinds of parameter that an operation can have.

An operation's annotations say what each parameter is. The checks, the widget's controls, the recipe
format and the command line all follow from that.
"""

import math
from collections.abc import Callable, Mapping, Sequence, Set
from dataclasses import dataclass
from enum import Enum
from typing import Annotated, Any, Literal

import numpy as np

from ..arrays import Array
from ..errors import bad_argument
from ..footprints.base import Shape, as_shape
from ..footprints.patterns import Pattern, as_patterns
from ..scalars import as_number, as_numbers, is_listed, per_axis
from ..space.grid import Grid, as_axes

#: "size" is an area in 2D and a volume in 3D.
Unit = Literal["length", "size", "angle", "intensity"]


class Kind:
    def check(self, name: str, value: Any, grid: Grid) -> Any:
        """Check `value`, and return it as the operation's function expects it on `grid`."""
        return value


class Role(Enum):
    #: Binary or gray, or labels if the operation's `labels` is set.
    IMAGE = "image"
    #: Binary, or integer ids.
    OBJECTS = "objects"
    #: Painted places, or gray values to start from.
    MARKER = "marker"
    #: Painted places, binary or with ids that count.
    SEEDS = "seeds"
    #: Where to work. The function always gets it as bool.
    REGION = "region"


@dataclass(frozen=True)
class Input(Kind):
    role: Role
    #: Whether it may be a mapping of names to images. It always arrives as one, in which a single
    #: image has the parameter's name.
    several: bool = False


@dataclass(frozen=True)
class Number(Kind):
    minimum: float = -math.inf
    maximum: float = math.inf
    integer: bool = False
    unit: Unit | None = None

    def check(self, name: str, value: Any, grid: Grid) -> Any:
        return as_number(name, value, self.minimum, self.maximum, integer=self.integer)


@dataclass(frozen=True)
class Lengths(Kind):
    """A list of lengths."""

    def check(self, name: str, value: Any, grid: Grid) -> Any:
        values = as_numbers(name, value, 0)
        if not values or max(values) > 1e100:
            raise bad_argument(name, value, "give at least one length, and none above 1e100")
        return values


@dataclass(frozen=True)
class Vector(Kind):
    """One length for each spatial axis, also those of length 1: see `Grid.pick`."""

    minimum: float = -math.inf

    def check(self, name: str, value: Any, grid: Grid) -> Any:
        return per_axis(name, value, len(grid.spatial_axes), self.minimum)


@dataclass(frozen=True)
class AxisChoice(Kind):
    """Some spatial axes, numbered as in the array. They arrive numbered as in the frame."""

    def check(self, name: str, value: Any, grid: Grid) -> Any:
        axes = as_axes(name, value, len(grid.array_shape))
        if not set(axes) <= set(grid.spatial_axes):
            raise bad_argument(name, value, f"choose from the spatial axes, {grid.spatial_axes}")
        return tuple(grid.axes.index(axis) for axis in axes if axis in grid.axes)


@dataclass(frozen=True)
class Neighbours(Kind):
    def check(self, name: str, value: Any, grid: Grid) -> Any:
        return min(as_number(name, value, 1, len(grid.spatial_axes), integer=True), grid.ndim)


@dataclass(frozen=True)
class Choice(Kind):
    options: tuple[Any, ...]

    def check(self, name: str, value: Any, grid: Grid) -> Any:
        if is_listed(value) or value not in self.options:
            raise bad_argument(name, value, f"choose from {', '.join(map(repr, self.options))}")
        return self.options[self.options.index(value)]


@dataclass(frozen=True)
class Subset(Kind):
    """One of the `options` or a list of them. They arrive as a tuple, in the options' order."""

    options: tuple[str, ...]
    #: The options that are ticked when a widget opens.
    ticked: tuple[str, ...] = ()

    def check(self, name: str, value: Any, grid: Grid) -> Any:
        chosen = list(value) if is_listed(value) or isinstance(value, Set) else [value]
        if not all(isinstance(each, str) and each in self.options for each in chosen):
            raise bad_argument(
                name, value, f"choose one or more of {', '.join(map(repr, self.options))}"
            )
        return tuple(each for each in self.options if each in chosen)


@dataclass(frozen=True)
class ColumnName(Kind):
    """The name of a column of the table of objects. The other arguments decide which exist."""

    def check(self, name: str, value: Any, grid: Grid) -> Any:
        if not isinstance(value, str) or not value.strip():
            raise bad_argument(name, value, "give the name of a column, such as 'circularity'")
        return value.strip()


@dataclass(frozen=True)
class Flag(Kind):
    def check(self, name: str, value: Any, grid: Grid) -> Any:
        if not isinstance(value, int | np.bool_ | np.integer) or value not in (0, 1):
            raise bad_argument(name, value, "give True or False")
        return bool(value)


@dataclass(frozen=True)
class AnyFootprint(Kind):
    def check(self, name: str, value: Any, grid: Grid) -> Any:
        return as_shape(value)


@dataclass(frozen=True)
class ShapeFunction(Kind):
    def check(self, name: str, value: Any, grid: Grid) -> Any:
        if not callable(value):
            raise bad_argument(name, value, "give a function that makes a footprint, such as disk")
        return value


@dataclass(frozen=True)
class Patterns(Kind):
    """Patterns, which the function gets as a tuple, or one of `methods`, which it gets as it is."""

    methods: tuple[str, ...] = ()

    def check(self, name: str, value: Any, grid: Grid) -> Any:
        if isinstance(value, str) and value in self.methods:
            return value
        return as_patterns(name, value)


Image = Annotated[Array, Input(Role.IMAGE)]
Images = Annotated[Mapping[str, Array], Input(Role.IMAGE, several=True)]
Objects = Annotated[Array, Input(Role.OBJECTS)]
Marker = Annotated[Array, Input(Role.MARKER)]
Seeds = Annotated[Array, Input(Role.SEEDS)]
Region = Annotated[Array, Input(Role.REGION)]
Regions = Annotated[Mapping[str, Array], Input(Role.REGION, several=True)]

Count = Annotated[int, Number(0, integer=True)]
Length = Annotated[float, Number(0, unit="length")]
Size = Annotated[float, Number(0, unit="size")]
Level = Annotated[float, Number(unit="intensity")]
Contrast = Annotated[float, Number(0, unit="intensity")]
Radii = Annotated[Sequence[float], Lengths()]
Offset = Annotated[tuple[float, ...], Vector()]
Widths = Annotated[tuple[float, ...], Vector(0)]
Sides = Annotated[tuple[int, ...], AxisChoice()]
Column = Annotated[str, ColumnName()]
Connectivity = Annotated[int, Neighbours()]
Border = Literal["ignore", "background"]
AnyShape = Annotated[Shape, AnyFootprint()]
ShapeFamily = Annotated[Callable[[float], Any], ShapeFunction()]
PatternList = Annotated[tuple[Pattern, ...], Patterns()]
