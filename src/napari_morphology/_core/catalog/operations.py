"""What is known about each operation. Widgets, menus, recipes, docs and chunking all read it."""

import inspect
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum
from functools import cached_property
from numbers import Real
from typing import Any, Literal

from ..arrays import Array
from ..calling.stages import Stage, StageCache, Stages
from ..calling.updates import Updater
from ..errors import bad_argument
from ..space.grid import Grid
from .kinds import Input, Role
from .parameters import Parameter, read_parameters

Settings = Mapping[str, Any]
#: How far away, along each axis of a frame, a pixel can affect the result; None for any distance.
Reach = Callable[[Settings, Grid], Sequence[int] | None]
#: The position of a frame along each looped axis, by the name of its table column.
Position = dict[str, int]


#: The secondary output that every array has.
POINTS = "points"


class Family(Enum):
    FILTERS = "Filters"
    RECONSTRUCTION = "Reconstruction"
    SHAPE = "Shape"
    OBJECTS = "Sizes and objects"
    SEGMENTATION = "Segmentation and colour"


class Result(Enum):
    #: Binary, gray or labels, as the source is, and of its type.
    SAME = "same"
    MASK = "mask"
    LABELS = "labels"
    GRAY = "gray"
    TABLE = "table"
    #: An object with a `.table` and a `.plot()`.
    CURVE = "curve"
    #: The centres of the connected components of another result.
    POINTS = "points"

    @property
    def is_array(self) -> bool:
        return self not in (Result.TABLE, Result.CURVE, Result.POINTS)


@dataclass(frozen=True)
class SecondaryOutput:
    """A result beside the one that the function returns, such as a summary of its table."""

    kind: Result
    #: Takes what the function returned, and the `Call` with its whole arrays.
    derive: Callable[[Any, Any], Any]
    #: Whether Apply shows it. Any secondary output can be an output of a recipe.
    shown: bool = True


@dataclass(frozen=True)
class Steps:
    """The iterations of an operation on one frame. `at(count − 1)` is its result.

    `at` computes a step when asked, in any order and on any thread, so memory stays bounded.
    """

    count: int
    at: Callable[[int], Array]


def parameter_of(key: str) -> str:
    """Return the parameter that a key of `Operation.flatten_inputs` belongs to."""
    return key.partition(".")[0]


def search_key(text: str) -> str:
    """Normalise a name, so that "top hat", "top-hat" and "tophat" compare as equal."""
    return re.sub(r"[\W_]+", "", text.lower())


def anywhere(settings: Settings, grid: Grid) -> None:
    """Return None, which is the reach of a global operation."""


def pointwise(settings: Settings, grid: Grid) -> Sequence[int]:
    return (0,) * grid.ndim


def footprint_reach(passes: int) -> Reach:
    """Return the reach of `passes` erosions or dilations.

    Each of them is repeated `iterations` or `size` times.
    """

    def reach(settings: Settings, grid: Grid) -> Sequence[int]:
        repeats = settings.get("iterations", settings.get("size", 1))
        element = grid.place(settings["footprint"], crop=settings.get("border") != "background")
        return [passes * repeats * pixels for pixels in element.reach]

    return reach


@dataclass(eq=False)
class Operation:
    #: The function as its author wrote it, which gets one checked frame.
    body: Callable[..., Any]
    family: Family
    reach: Reach
    result: Result = Result.SAME
    #: The name in menus, if it is not made from the function's name.
    title: str = ""
    #: Other names that people search for.
    aliases: tuple[str, ...] = ()
    #: Typical settings in pixels: every required one, and any whose default is a poor start.
    example: Settings = field(default_factory=dict)
    #: Settings that a widget folds away, beyond `border`, `connectivity` and `labels`.
    advanced: tuple[str, ...] = ()
    #: Whether it is defined only in 2D, which may depend on the settings.
    planar: bool | Callable[[Settings], bool] = False
    nan: Literal["skip", "refuse"] = "skip"
    #: The function gets the whole array, with the colour channels last, and not frames.
    colour: bool = False
    #: The array's axis along which slices or times are compared, or the setting that names it. A
    #: frame has it as its first axis, whether or not it is spatial.
    across: int | str | None = None
    #: For a result that is best shown as Points, the meaning of each of its values.
    points: Mapping[int, str] | None = None
    #: Joins the results of the frames, for a result that is neither an array nor a table.
    merge: Callable[[list[tuple[Position, Any]]], Any] | None = None
    #: About how many bytes a pixel it needs at most, beyond four copies of a frame.
    scratch: int = 0
    #: Its only length, if that is 0 by default. While it is, an image needs no voxel size.
    only_length: str | None = None
    #: An input that may be a number, and the setting that then holds it.
    number_for: tuple[str, str] | None = None
    #: The input that the keyword `image` means in Python, if the first input is given by position.
    image_keyword: str | None = None
    #: Whether its result misleads if it is run in pixels on uneven voxels.
    assumes_even: bool = False
    #: The operation that gives the markers which this one finds when it has none.
    seeds_from: str | None = None
    #: A setting in gray values that gets a slider, with the count of the regions that it gives.
    slider: str | None = None
    #: The settings that bound its `attribute`. Each gets a slider, which switches Live on.
    bounds: tuple[str, ...] = ()
    #: Whether its markers are points in an order, which are clicked and not painted.
    clicked: bool = False
    #: For a table with a row for each object of the source, the column with the object's id.
    id_column: str | None = None
    #: Whether the rows of its table can be filtered, and measured again one by one.
    is_object_table: bool = False
    #: For a curve of sizes, the operation that filters at one size, for each value of `method`.
    size_filters: Mapping[str, str] = field(default_factory=dict)
    #: Whether its result is the skeleton of its source, which then gives the branches their radii.
    gives_skeleton: bool = False
    #: Its stages, which it gets through a parameter `stages`.
    stages: tuple[Stage, ...] = ()
    #: Its secondary outputs by name.
    secondary: dict[str, SecondaryOutput] = field(default_factory=dict, init=False)
    #: Makes the public `function`.
    make_function: Callable[["Operation"], Callable[..., Any]] = field(init=False)
    #: Takes the arguments of `body` and gives its `Steps`.
    steps: Callable[..., Steps] | None = field(default=None, init=False)
    #: Takes the arguments of `body` and gives an `Updater`, or None if these settings have none.
    updates: Callable[..., Updater | None] | None = field(default=None, init=False)
    #: Takes the arguments of `body` with dask frames, for a global operation.
    chunked: Callable[..., Any] | None = field(default=None, init=False)
    #: Takes a `Call` of several frames whose `pooled` is set, and gives its result.
    pooled: Callable[[Any], Any] | None = field(default=None, init=False)

    def __post_init__(self) -> None:
        self.title = self.title or self.name.replace("_", " ").capitalize()

    def __reduce__(self) -> tuple[Any, ...]:
        return _operation_of, (self.function,)

    @cached_property
    def function(self) -> Callable[..., Any]:
        """Return the public function. It is made late, since writing its help takes time."""
        return self.make_function(self)

    @property
    def name(self) -> str:
        return self.body.__name__

    @property
    def description(self) -> str:
        """Return the docstring up to its first section."""
        return re.split(r"\n\w+\n---", inspect.getdoc(self.body) or "")[0].strip()

    @property
    def summary(self) -> str:
        """Return the one sentence that says what the operation is for."""
        return " ".join(self.description.split("\n\n")[0].split())

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        """Return the inputs and settings in order, without `spacing` and `axes`."""
        return read_parameters(self.body)

    @cached_property
    def inputs(self) -> dict[str, Role]:
        kinds = {name: parameter.kind for name, parameter in self.parameters.items()}
        return {name: kind.role for name, kind in kinds.items() if isinstance(kind, Input)}

    @cached_property
    def settings(self) -> dict[str, Parameter]:
        return {name: p for name, p in self.parameters.items() if name not in self.inputs}

    @cached_property
    def source(self) -> str:
        """Return the name of the input that gives the result its shape, type and place."""
        return next(n for n, role in self.inputs.items() if role in (Role.IMAGE, Role.OBJECTS))

    @cached_property
    def marker(self) -> str | None:
        """Return the name of the input that a user paints, if there is one."""
        return next((n for n, r in self.inputs.items() if r in (Role.MARKER, Role.SEEDS)), None)

    @cached_property
    def takes_spacing(self) -> bool:
        return "grid" in inspect.signature(self.body).parameters

    def needs_spacing(self, settings: Settings) -> bool:
        return self.takes_spacing and (not self.only_length or bool(settings.get(self.only_length)))

    @cached_property
    def gives_array(self) -> bool:
        return self.result.is_array

    @property
    def secondary_kinds(self) -> dict[str, Result]:
        points = {POINTS: Result.POINTS} if self.gives_array else {}
        return points | {name: each.kind for name, each in self.secondary.items()}

    def takes_several(self, name: str) -> bool:
        return name in self.inputs and getattr(self.parameters[name].kind, "several", False)

    def role_of(self, key: str) -> Role:
        """Return the role of an input, or of one of its several images."""
        return self.inputs[parameter_of(key)]

    def flatten_inputs(self, arguments: Mapping[str, Any]) -> dict[str, Any]:
        """Give each of an input's several images its own key, such as "intensity.dapi"."""
        flat = {}
        for name, value in arguments.items():
            if not (self.takes_several(name) and isinstance(value, Mapping)):
                flat[name] = value
            elif not all(isinstance(own, str) and own.strip() for own in value):
                raise bad_argument(name, list(value), "give each image a name that is not empty")
            else:
                flat |= {f"{name}.{own}": each for own, each in value.items()}
        return flat

    def group_inputs(self, flat: Mapping[str, Any]) -> dict[str, Any]:
        """Undo `flatten_inputs`: collect the several images of an input into one mapping."""
        arguments: dict[str, Any] = {}
        for key, value in flat.items():
            name, _, own = key.partition(".")
            if self.takes_several(name) and value is not None:
                arguments.setdefault(name, {})[own or name] = value
            else:
                arguments[key] = value
        return arguments

    def with_number(self, arguments: Mapping[str, Any]) -> dict[str, Any]:
        """Move a number that was given instead of an image to the setting that takes it."""
        if self.number_for is None:
            return dict(arguments)
        image, setting = self.number_for
        if isinstance(arguments.get(image), Real) and arguments.get(setting) is None:
            return {**arguments, image: None, setting: arguments[image]}
        return {image: None, **arguments}

    def with_stages(
        self, arguments: Mapping[str, Any], cache: StageCache | None = None
    ) -> dict[str, Any]:
        """Return the arguments of `body`, with `stages` if it has stages."""
        stages = {"stages": Stages(self.stages, arguments, cache)} if self.stages else {}
        return {**arguments, **stages}

    def is_planar(self, settings: Settings) -> bool:
        return self.planar(settings) if callable(self.planar) else self.planar


OPERATIONS: dict[str, Operation] = {}


def _operation_of(function: Callable[..., Any]) -> Operation:
    return OPERATIONS[function.__name__]
