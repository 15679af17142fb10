"""The steps of a recipe as a list, with controls for the selected one."""

from dataclasses import replace
from functools import partial
from typing import Any

import napari
from magicgui.widgets import Container
from psygnal import Signal

from ..._core.catalog import kinds
from ..._core.catalog.operations import Result
from ..._core.catalog.parameters import Parameter
from ..._core.errors import MorphologyError
from ..._core.formulas import definitions_text
from ..._core.space.geometry import Geometry
from ..._files.calibrated import CalibratedImage
from ..._files.units import length_unit
from ..._recipes.model import Output, Step
from ..._recipes.recipe import Recipe
from ..._recipes.relative import length_power
from ..._recipes.settings import plain_setting
from ..._recipes.space import VOLUME, spacing_in, unit_for
from ..layers.space import PIXELS, Space
from .base import Control
from .dialogs import TextControl
from .factory import control_for, parameter_options
from .plain import ChoiceControl, FlagControl, ListControl

_SPACES = {"ZYX": "volume", "YX": "each slice"}
_TOOLTIPS = {
    "space": "Work in 3D if the image has a Z axis, or on each YX slice separately.",
    "unit": (
        "The unit of this step's lengths, areas and volumes. If you change the unit, the "
        "numbers are not converted."
    ),
    "relative": (
        "In this step, the value is a multiple of the typical diameter of the image's "
        "objects. An area or a volume is given as the side of a square or a cube."
    ),
    "columns": "New columns to calculate, each as name = formula. Put a semicolon between several.",
    "output": "Make this result an output. It is shown when the recipe runs, and saved in a batch.",
}


def _line(recipe: Recipe, at: int) -> str:
    step = recipe.steps[at]
    before = recipe.steps[at - 1].name if at else recipe.inputs[0].name
    details = [
        f"{key} = {source.name}{f' channel {source.channel}' * (source.channel is not None)}"
        for key, source in step.inputs.items()
        if (key, source.name, source.channel) != (step.entry.source, before, None)
    ]
    details += [f"{key} = {str(plain_setting(value))[:40]}" for key, value in step.settings.items()]
    if step.unit and any(length_power(step.entry.settings[key].kind, 2) for key in step.settings):
        details.append(f"in {step.unit}")
    if step.relative:
        details += [f"{key} = {plain_setting(value)}" for key, value in step.relative.items()]
        details[-1] += " in diameters"
    details += [definitions_text(step.columns)] * bool(step.columns)
    title = step.entry.title if step.name == step.operation else f"{step.entry.title} ({step.name})"
    return f"{at + 1}. {title}{': ' * bool(details)}{', '.join(details)}"


class StepEditor:
    refused = Signal(Exception)
    changed = Signal()

    def __init__(self, viewer: napari.Viewer) -> None:
        self._viewer = viewer
        self._recipe: Recipe | None = None
        self._image: CalibratedImage | None = None
        self._errors: dict[str, MorphologyError] = {}
        self.steps = ListControl(name="steps", tooltip="The steps. Select one to change it.")
        self.settings: Container[Control] = Container(name="settings")
        self.settings.margins = (0, 0, 0, 0)
        self.steps.changed.connect(self._show_step)

    @property
    def recipe(self) -> Recipe:
        """Return the recipe with all changes, or refuse if a control has an invalid value."""
        if self._recipe is None:
            raise MorphologyError("Choose a result, or open a recipe.")
        for error in self._errors.values():
            raise error
        return self._recipe

    def show(self, recipe: Recipe | None) -> None:
        self._recipe = recipe
        self._list_steps()
        self.steps.suggest(max(0, self.steps.value))
        self._show_step()

    def fit_to(self, image: CalibratedImage | None) -> None:
        """Show lengths and footprints as they would be on `image`."""
        self._image = image
        self._show_step()

    def _list_steps(self) -> None:
        recipe = self._recipe
        self.steps.show_lines(
            [_line(recipe, at) for at in range(len(recipe.steps))] if recipe else []
        )

    def _space(self, step: Step) -> Space:
        letters, image = step.space, self._image
        if image is not None and "Z" not in image.axes:
            letters = letters.replace("Z", "")
        unit = step.unit if image is None else unit_for(image, step.unit)
        voxel: tuple[float, ...] = (1,) * len(letters)
        if image is not None and unit and set(letters) <= set(image.spacing):
            voxel = spacing_in(image, letters, unit) if image.unit else voxel
        axes, name = VOLUME[-len(letters) :], (unit or "").partition(" or ")[0]
        spacing = dict(zip(axes, voxel, strict=True))
        return Space(Geometry(axes, spacing, length_unit(name)), in_pixels=not unit)

    def _show_step(self) -> None:
        self._errors.clear()
        remove_all(self.settings)
        if self._recipe is None:
            return
        step = self._recipe.steps[self.steps.value]
        space = self._space(step)
        controls = [self._control(step, each, space) for each in step.entry.settings.values()]
        if step.entry.result is Result.TABLE:
            hint = "ratio = gfp_mean / dapi_mean"
            controls.append(TextControl(hint, name="columns", tooltip=_TOOLTIPS["columns"]))
            controls[-1].suggest(definitions_text(step.columns))
        if not step.entry.colour:
            controls.append(_choice("space", "work on", _SPACES, step.space))
        if step.entry.takes_spacing:
            units = {each: each for each in (PIXELS, "µm", "µm or pixels")}
            controls.append(_choice("unit", "sizes in", units, step.unit or PIXELS))
        output = FlagControl(name="output", tooltip=_TOOLTIPS["output"])
        output.suggest(any(each.step == step.name for each in self._recipe.outputs))
        for control in (*controls, output):
            control.changed.connect(partial(self._on_edit, control))
            self.settings.append(control)

    def _control(self, step: Step, parameter: Parameter, space: Space) -> Control:
        value = step.settings.get(parameter.name, parameter.default)
        control: Control
        if parameter.name in step.relative:
            tooltip = f"{parameter.help} {_TOOLTIPS['relative']}"
            control = TextControl("", name=parameter.name, tooltip=tooltip)
            control.label = f"{control.label}\n(diameters)"
            control.suggest(str(plain_setting(step.relative[parameter.name])))
            return control
        if parameter.name == "labels":
            choices = [("as the image is", "auto"), ("yes", True), ("no", False)]
            control = ChoiceControl(choices, **parameter_options(parameter))
            value = step.settings.get("labels", "auto")
        else:
            control = control_for(parameter, self._viewer)
        count = len(space.axes)
        if value is not None and isinstance(parameter.kind, kinds.AxisChoice):
            value = [at for at, letter in enumerate(step.space[-count:]) if letter in value]
        elif value is not None and isinstance(parameter.kind, kinds.Neighbours):
            value = min(value, count)
        control.set_space(space)
        control.suggest(value)
        return control

    def _on_edit(self, control: Control, *_: object) -> None:
        assert self._recipe is not None
        step, key = self._recipe.steps[self.steps.value], control.name
        try:
            self._recipe = self._edited(self._recipe, step, key, control.value)
        except MorphologyError as error:
            self._errors[key] = error
            self.refused.emit(error)
            return
        self._errors.pop(key, None)
        self._list_steps()
        if key in ("space", "unit"):
            self._show_step()
        self.changed.emit()

    def _edited(self, recipe: Recipe, step: Step, key: str, value: Any) -> Recipe:
        if key == "output":
            outputs = [each for each in recipe.outputs if each.step != step.name]
            if not (outputs or value):
                raise MorphologyError(
                    "A recipe needs at least one output. First tick 'output' in another step."
                )
            return replace(recipe, outputs=(*outputs, *[Output(step.name)] * value))
        if key in step.relative:
            return recipe.with_setting(step.name, f"relative.{key}", value)
        parameter = step.entry.settings.get(key)
        if parameter and isinstance(parameter.kind, kinds.AxisChoice) and value is not None:
            letters = step.space[-len(self._space(step).axes) :]
            value = "".join(letters[axis] for axis in value)
        return recipe.with_setting(step.name, key, value)


def _choice(name: str, label: str, texts: dict[str, str], value: str) -> ChoiceControl:
    items = [(text, each) for each, text in ({value: value} | texts).items()]
    control = ChoiceControl(items, name=name, label=label, tooltip=_TOOLTIPS[name])
    control.suggest(value)
    return control


def remove_all(container: Container) -> None:
    """Empty the container. The control whose signal caused this must outlive that signal."""
    for control in list(container):
        holder = control.native.parent()
        container.remove(control)
        if holder is not None and holder is not container.native:
            holder.hide()
            holder.deleteLater()
        control.native.deleteLater()
