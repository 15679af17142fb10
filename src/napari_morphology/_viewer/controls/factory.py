"""Choose the control for each kind of setting, and the value that it starts with."""

import math
from typing import Any

import napari
import numpy as np

from ..._core.catalog import kinds
from ..._core.catalog.operations import Operation
from ..._core.catalog.parameters import REQUIRED, Parameter
from ..._core.footprints.shapes import FAMILIES
from ..layers.space import Space
from .base import Control
from .footprint import FootprintControl, in_units, round_up
from .measures import ColumnControl, SubsetControl
from .patterns import PatternsControl
from .plain import (
    ChoiceControl,
    ConnectivityControl,
    FlagControl,
    LengthsControl,
    NumberControl,
    SidesControl,
)


def parameter_options(parameter: Parameter) -> dict[str, str]:
    label = parameter.name.replace("_", " ")
    return {"name": parameter.name, "label": label, "tooltip": parameter.help.replace("`", "")}


def control_for(parameter: Parameter, viewer: napari.Viewer) -> Control:
    kind, names = parameter.kind, parameter_options(parameter)
    match kind:
        case kinds.Number():
            return NumberControl(kind, optional=parameter.optional, **names)
        case kinds.Flag():
            return FlagControl(**names)
        case kinds.Choice(options=options):
            return ChoiceControl([(str(each).replace("_", " "), each) for each in options], **names)
        case kinds.Subset(options=options):
            return SubsetControl(options, **names)
        case kinds.ColumnName():
            return ColumnControl(**names)
        case kinds.Neighbours():
            return ConnectivityControl(optional=parameter.optional, **names)
        case kinds.Lengths() | kinds.Vector():
            is_vector = isinstance(kind, kinds.Vector)
            return LengthsControl(one_for_each_axis=is_vector, optional=parameter.optional, **names)
        case kinds.AxisChoice():
            return SidesControl(**names)
        case kinds.AnyFootprint():
            return FootprintControl(viewer, **names)
        case kinds.ShapeFunction():
            return ChoiceControl(FAMILIES.items(), **names)
        case kinds.Patterns(methods=methods):
            return PatternsControl(viewer, methods, **names)
    raise TypeError(f"{kind} has no control")


def suggest_start(control: Control, operation: Operation, name: str, space: Space) -> None:
    """Show the function's default, or its example where it has none.

    The example goes first, so that it is in the boxes when the user ticks one or picks a shape.
    """
    parameter = operation.settings[name]
    default = getattr(parameter.kind, "ticked", parameter.default)
    for value in (operation.example.get(name, REQUIRED), default):
        if value is not REQUIRED:
            control.suggest(from_pixels(value, parameter, space))


def from_pixels(value: Any, parameter: Parameter, space: Space) -> Any:
    """Convert the value of a setting from pixels to the unit of `space`."""
    pixel = min(space.voxel, default=1)
    if value is None or space.spacing is None:
        return value
    match parameter.kind:
        case kinds.AnyFootprint():
            return in_units(value, pixel)
        case kinds.Number(unit="length"):
            return round_up(value * pixel)
        case kinds.Number(unit="size"):
            return round_up(value * math.prod(space.voxel))
        case kinds.Lengths() | kinds.Vector():
            return np.multiply(value, round_up(pixel))
    return value
