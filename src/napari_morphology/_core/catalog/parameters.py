"""Reading an operation's parameters from its signature and its docstring."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, Literal, get_args, get_origin

import docstring_parser

from .kinds import Choice, Flag, Kind

REQUIRED = inspect.Parameter.empty

# Written once here, so that the text cannot drift between operations. A docstring may override it.
COMMON_HELP = {
    "image": "The image to work on.",
    "marker": "The places to start from.",
    "footprint": "The shape and size of the neighbourhood around each pixel. A larger footprint "
    "acts on larger structures. The default is the 3×3 (3×3×3) box.",
    "iterations": "How many times to repeat the step.",
    "border": "What lies outside the image. With 'ignore', the outside is left out of the "
    "calculation. With 'background', it counts as 0.",
    "labels": "Treat the values as object ids. Each object is processed alone and keeps its id.",
    "connectivity": "Which pixels count as neighbours. With 1 they must share a side (in 3D, a "
    "face). With the highest value, which is the number of spatial axes, a shared corner is "
    "enough.",
    "spacing": "The size of a pixel along each spatial axis. Lengths, areas and volumes are in the "
    "same unit. Without a spacing, they are in pixels.",
    "axes": "The spatial axes, by default all. Along any other axis, such as time, each frame is "
    "processed separately.",
}


@dataclass(frozen=True)
class Parameter:
    name: str
    kind: Kind
    default: Any
    #: Whether None is a valid value.
    optional: bool
    help: str

    @property
    def is_required(self) -> bool:
        return self.default is REQUIRED


def _kind_of(annotation: Any) -> Kind:
    if annotation is bool:
        return Flag()
    if get_origin(annotation) is Literal:
        return Choice(get_args(annotation))
    if get_origin(annotation) is Annotated:
        return annotation.__metadata__[0]
    raise TypeError(f"{annotation} is no kind of parameter: see _core/catalog/kinds.py")


def read_parameters(function: Callable[..., Any]) -> dict[str, Parameter]:
    """Return the parameters of `function` in order, without `grid` and `stages`."""
    docstring = docstring_parser.parse(function.__doc__ or "", docstring_parser.Style.NUMPYDOC)
    own_help = {p.arg_name: " ".join((p.description or "").split()) for p in docstring.params}
    parameters = {}
    for name, declared in inspect.signature(function, eval_str=True).parameters.items():
        if name in ("grid", "stages"):
            continue
        annotation = declared.annotation
        optional = type(None) in get_args(annotation)
        kind = _kind_of(get_args(annotation)[0] if optional else annotation)
        text = own_help.get(name) or COMMON_HELP[name]
        parameters[name] = Parameter(name, kind, declared.default, optional, text)
    return parameters
