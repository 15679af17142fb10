"""The format of a file of saved work. Every later release must read what this one writes."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    Field,
    JsonValue,
    NonNegativeInt,
    ValidationError,
)

from .._core.errors import MorphologyError
from .._editing.checked import Mark

FORMAT = 2
SUFFIX = ".nmwork"
#: The state that holds a layer's checked objects. Its keys are pairs of a frame and an id.
CHECKED_STATE = "checked"
#: The names of the arrays that hold the edits of lazy labels start with this.
EDITS = "edits "

_FACTOR = r"[^\W\d]\w*( \*\* -?\d{1,2}(\.\d+)?)?"


def _plain_unit(text: str) -> str:
    """Accept only products and small powers of units, since pint would compute any formula."""
    if not re.fullmatch(rf"((1|{_FACTOR})( [*/] {_FACTOR})*)?", text):
        raise ValueError("this is no unit")
    return text


# A folder beside the document and a file in it, so that nothing elsewhere can be named.
_Folder = Annotated[str, Field(pattern=r"^[^/]+\.nmwork-files$")]
_FileName = Annotated[str, Field(pattern=r"^[^/\\:]+\.(tif|npz)$")]


class Reference(BaseModel):
    """An image that stays in its own file."""

    #: From the folder of the document.
    path: str
    absolute_path: str
    series: NonNegativeInt | None = None
    #: The axis and the index of the channel, if the layer is only one.
    channel: tuple[NonNegativeInt, NonNegativeInt] | None = None
    lazy: bool = False
    checksum: str
    #: The side of the squares of a lazy image that the checksum covers.
    sample_side: Annotated[int, Field(gt=0, le=1024)] = 1024


class Place(BaseModel):
    """The transforms and the units of a layer, under napari's names."""

    scale: list[float]
    translate: list[float]
    rotate: list[list[float]]
    shear: list[float] | list[list[float]]
    affine: list[list[float]]
    units: list[Annotated[str, AfterValidator(_plain_unit)]]
    axis_labels: list[str]


class CheckedObject(BaseModel):
    label: int
    frame: list[NonNegativeInt | None]
    box: list[tuple[NonNegativeInt, NonNegativeInt]]
    pixels: int
    at: list[NonNegativeInt]

    def mark(self) -> Mark:
        box = tuple(slice(*ends) for ends in self.box)
        if len(self.frame) != len(self.at) or self.frame.count(None) != len(box):
            raise MorphologyError(f"The axes of the checked label {self.label} do not agree.")
        return Mark(self.label, tuple(self.frame), box, self.pixels, tuple(self.at))


class Column(BaseModel):
    """A column of a layer's features. Its values are the array "feature N"."""

    name: JsonValue
    #: As pandas names it.
    dtype: str
    categories: list[JsonValue] = []
    ordered: bool = False


class Entry(BaseModel):
    """A part of a work that has files of its own: a layer, or the input of a step."""

    #: By which widgets and steps name it.
    id: int
    name: str
    #: Pixels have a `file` or a `reference`, unless they were lazy and had no file.
    file: _FileName | None = None
    reference: Reference | None = None
    shape: list[NonNegativeInt] = []
    dtype: Annotated[str, Field(pattern=r"^(bool|u?int\d+|float\d+)?$")] = ""
    rgb: bool = False
    #: The file of its named arrays, such as points and features.
    arrays: _FileName | None = None
    #: Pairs of a key and a value, for each kind of state such as `CHECKED_STATE`.
    states: dict[str, list[tuple[Any, Any]]] = {}


class LayerEntry(Entry):
    kind: Literal["image", "labels", "points", "shapes", "tracks", "vectors", "surface"]
    place: Place
    #: Properties of the layer, such as its opacity.
    look: dict[str, JsonValue] = {}
    metadata: dict[str, bool | int | str] = {}
    features: list[Column] = []
    #: The id of the step whose result it is.
    made_by: int | None = None
    #: Whether the user has edited it. Only work that is kept for recovery says so.
    edited: bool = False


class InputEntry(Entry):
    """An image as a step got it."""

    #: The fields of its `CalibratedImage`, without the pixels.
    calibration: dict[str, JsonValue]
    #: The file that it was opened from.
    path: str | None = None
    #: The id of a layer that has the same pixels. It then has none of its own.
    layer: int | None = None


class StepEntry(BaseModel):
    """A step just as it was run. `Provenance` explains the fields."""

    id: int
    name: str
    #: A recipe that has only this step.
    recipe: dict[str, JsonValue]
    #: The id of an input or of an earlier step, for each input of this one.
    origins: dict[str, int]
    input_axes: dict[str, str]
    geometry: dict[str, JsonValue]
    axes: str
    reading: Literal["gray", "binary", "labels"] | None = None
    fingerprint: list[JsonValue] = []
    part: str | None = None


class WidgetEntry(BaseModel):
    #: As in the Plugins menu.
    title: str
    #: The workbench has an entry for each operation that was used, and the chosen one is last.
    operation: str | None = None
    #: By the names of the children.
    values: dict[str, JsonValue] = {}
    tool: str | None = None


class View(BaseModel):
    point: list[float]
    order: list[int]
    ndisplay: Literal[2, 3]
    center: list[float]
    zoom: float
    angles: list[float]
    #: The id of the selected layer.
    active: int | None = None


class Work(BaseModel):
    #: New with each version of the document. It names the journal that continues this version.
    revision: Annotated[str, Field(pattern=r"^[0-9a-f]*$")] = ""
    #: The name that the folder of its files had when it was saved.
    folder: _Folder | None = None
    layers: list[LayerEntry]
    inputs: list[InputEntry] = []
    steps: list[StepEntry] = []
    widgets: list[WidgetEntry] = []
    view: View | None = None

    def entries(self) -> Iterator[Entry]:
        yield from self.layers
        yield from self.inputs


def files_folder(path: Path) -> Path:
    return path.with_name(f"{path.stem}{SUFFIX}-files")


def as_json(value: Any) -> str:
    return json.dumps(value, default=_plain, separators=(",", ":"))


def _plain(value: Any) -> Any:
    match value:
        case np.generic() | np.ndarray():
            return value.tolist()
        case Mark():
            return vars(value) | {"box": [(part.start, part.stop) for part in value.box]}
    raise MorphologyError(f"A {type(value).__name__} cannot be saved.")


def as_key(value: Any) -> Any:
    """Return `value` with tuples in the place of the lists that JSON made of them."""
    return tuple(map(as_key, value)) if isinstance(value, list) else value


def work_text(document: dict[str, Any]) -> str:
    """Return the document as JSON, with a line for each layer, step and widget."""

    def text(value: Any) -> str:
        if not (isinstance(value, list) and value):
            return as_json(value)
        return "[\n" + ",\n".join(f"  {as_json(each)}" for each in value) + "\n ]"

    entries = {"format": FORMAT, **document}.items()
    return "{\n" + ",\n".join(f' "{name}": {text(value)}' for name, value in entries) + "\n}\n"


def parse_json(content: bytes) -> dict[str, Any]:
    """Return the document, whose format is one that this version knows."""
    try:
        document = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise MorphologyError(
            f"This file is damaged, or is not a saved work ({error}). Open another copy of it."
        ) from error
    number = document.get("format") if isinstance(document, dict) else None
    if number not in range(1, FORMAT + 1):
        raise MorphologyError(
            f"The format is {number}, but this version reads saved work only up to format "
            f"{FORMAT}. Update napari-morphology."
        )
    return document


def parse_work(document: Any) -> Work:
    try:
        return Work.model_validate(document)
    except ValidationError as error:
        first = error.errors()[0]
        where = ".".join(map(str, first["loc"]))
        raise MorphologyError(
            f"The entry {where} is damaged: {first['msg']}. Open another copy of the work."
        ) from error
