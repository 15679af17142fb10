"""The controls of one operation, and the request that they describe."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any, cast

import napari
import numpy as np
from napari.layers import Image, Labels, Layer
from psygnal import Signal

from ..._core.arrays import Reading
from ..._core.catalog.kinds import AxisChoice, Role
from ..._core.catalog.operations import Operation, Result
from ..._core.errors import MorphologyError
from ..._core.scalars import per_axis
from ..._core.space.boxes import Box, shape_of
from ..._core.words import by_sides
from ..._recipes.model import Source, Step
from ..execution.inputs import Target, reader_of
from ..execution.outcome import DisplayStyle, LayerGrid
from ..execution.request import Request
from ..layers.mismatches import require_choice_of_scale
from ..layers.placement import Placement
from ..layers.readings import is_lazy_layer, layer_types, level_data, reading_of, why_unsuitable
from ..layers.shear import require_measurable_under_shear
from ..layers.space import PIXELS, Space, check_letters, guess_letters, is_rgb, named_letters
from ..provenance.origins import HISTORY, stem_of
from .base import Control, named
from .factory import control_for, from_pixels, parameter_options, suggest_start
from .layers import AxesControl, LayerControl, SpacingControl, UnitControl
from .plain import ChoiceControl, FlagControl
from .several import LayerChannel, SeveralControl

MARKER_ROLES = (Role.MARKER, Role.SEEDS)
PAINTED_ROLES = (*MARKER_ROLES, Role.REGION)

_TOOLTIPS = {
    "axes": (
        "What each axis is: T is time, C is the channel, and Z, Y and X are space. Each "
        "frame and each channel is processed separately."
    ),
    "channel": (
        "The channel of this layer to work on. The first is number 0. You can also process "
        "each channel separately."
    ),
    "several": (
        "Tick several layers or channels for this input. Their columns in the table start "
        "with their names. Click a name to change it."
    ),
    "scope": "Work in 3D, or on each YX slice separately.",
    "level": "The resolution (pyramid level) to work on. Level 0 has the most detail.",
    "spacing": (
        "The voxel size, which is the layer's scale. To change it, type a size such as 2, "
        "0.5, 0.5 µm. It is then set for this layer and for all layers on the same pixel "
        "grid."
    ),
    "as_points": (
        "Make a Points layer, with one point at the centre of each connected object of the result."
    ),
}
_EACH = ("each", None)

_named = partial(named, _TOOLTIPS)


def _channel_axis(letters: str) -> int | None:
    """Return the channel axis, counted from the end as napari aligns layers, or None."""
    letters = letters.removesuffix("S")
    return letters.rindex("C") - len(letters) if "C" in letters else None


class Form:
    changed = Signal()

    def __init__(self, viewer: napari.Viewer, operation: Operation) -> None:
        self._viewer, self.operation = viewer, operation
        self.inputs = {
            name: LayerControl(
                viewer,
                layer_types(role, is_source=name == operation.source),
                **parameter_options(operation.parameters[name]),
            )
            for name, role in operation.inputs.items()
        }
        channel = _named("channel", "channel")
        self.channels = {
            name: ChoiceControl([_EACH], **channel | {"name": f"{name}_channel"})
            for name in self.inputs
            if not operation.colour
        }
        self.several = {
            name: SeveralControl(name=f"{name}_several", label=" ", tooltip=_TOOLTIPS["several"])
            for name in self.inputs
            if operation.takes_several(name)
        }
        self.settings = {name: control_for(p, viewer) for name, p in operation.settings.items()}
        self.axes = AxesControl(**_named("axes"))
        scopes = [("volume", "volume"), ("each slice", "each slice")]
        self.scope = ChoiceControl(scopes, **_named("scope", "work on"))
        self.level = ChoiceControl([("full resolution", 0)], **_named("level"))
        self.unit = UnitControl()
        self.spacing = SpacingControl(editable=True, **_named("spacing", "voxel size"))
        self.as_points = FlagControl(**_named("as_points", "as points"))
        self.as_points.suggest(bool(operation.points))
        for control in self.controls:
            control.changed.connect(self.refresh)
        self.refresh()

    def controls_of(self, name: str) -> list[Control]:
        """Return the controls of one input."""
        kinds: tuple[Mapping[str, Control], ...] = (self.inputs, self.channels, self.several)
        return [each[name] for each in kinds if name in each]

    @property
    def controls(self) -> list[Control]:
        has_objects = self.operation.result in (Result.MASK, Result.LABELS) or self.operation.points
        inputs = [control for name in self.inputs for control in self.controls_of(name)]
        settings = [*self.settings.values(), *[self.as_points] * bool(has_objects)]
        lengths = [self.unit, self.spacing] * self.operation.takes_spacing
        return [*inputs, *settings, self.axes, self.scope, self.level, *lengths]

    def applies(self, control: Control) -> bool:
        """Return whether a control means anything for the present layer."""
        layer = self.grid_layer
        for name, several in self.several.items():
            if several.value is not None and control in self.controls_of(name):
                return control is several
        if control is self.scope:
            return layer is not None and "Z" in self.axes.value and not self.operation.colour
        if control in (self.level, self.unit, *self.channels.values()):
            return len(control.choices) > 1
        return layer is not None or control not in (self.axes, self.spacing)

    def _picks(self) -> dict[str, LayerChannel]:
        picks: dict[str, Any] = {
            name: (control.value, self.channels[name].value if name in self.channels else None)
            for name, control in self.inputs.items()
        }
        ticked = {name: each.value for name, each in self.several.items() if each.value is not None}
        return self.operation.flatten_inputs(picks | ticked)

    def layers(self, *roles: Role) -> dict[str, Layer]:
        """Return the chosen layers, of these roles or of all, by the keys of a step's inputs."""
        return {
            name: layer
            for name, (layer, _) in self._picks().items()
            if layer is not None and (not roles or self.operation.role_of(name) in roles)
        }

    @property
    def source(self) -> Layer | None:
        return self.inputs[self.operation.source].value

    @property
    def grid_layer(self) -> Layer | None:
        """Return the layer whose grid the result gets.

        It is the source, or an image with more axes, such as a film with one mask for all frames.
        """
        if self.source is None:
            return None
        chosen = self.layers(Role.IMAGE, Role.OBJECTS).values()
        images = [each for each in chosen if isinstance(each, Image | Labels)]
        return max([self.source, *images], key=lambda layer: layer.ndim)

    def grid(self) -> tuple[Placement, tuple[int, ...]]:
        """Return the place and the shape of the whole result."""
        layer, level = self.grid_layer, self.level.value
        if layer is None:
            raise MorphologyError(f"Choose a layer as {self.operation.source}.")
        placement, shape = Placement.of(layer, level), level_data(layer, level).shape[: layer.ndim]
        if self._channel_axis is None or not self._is_one_channel:
            return placement, tuple(shape)
        on_axis = np.arange(-len(shape), 0) == self._channel_axis
        first = next(each for each in map(self.channel, self.layers()) if each is not None)
        own = self.channel(self.operation.source)
        shifted = placement.shifted(on_axis * (first if own is None else own))
        return shifted, tuple(np.where(on_axis, 1, shape).tolist())

    @property
    def _channel_axis(self) -> int | None:
        return _channel_axis(self.axes.value)

    def _channel_count(self, layer: Layer | None) -> int:
        if not isinstance(layer, Image | Labels):
            return 1
        # A layer with more axes than those on show has had no say in them yet.
        is_new = layer.ndim > len(self.axes.value.removesuffix("S"))
        axis = _channel_axis(guess_letters(layer)) if is_new else self._channel_axis
        count = layer.data.shape[: layer.ndim][axis] if axis and -axis <= layer.ndim else 1
        return 3 if count == 1 and is_rgb(layer) else count

    def channel(self, key: str) -> int | None:
        """Return the channel that is chosen for an input."""
        return self._picks().get(key, (None, None))[1]

    @property
    def _is_one_channel(self) -> bool:
        """Return whether a channel is chosen wherever there are several."""
        several = [key for key, each in self.layers().items() if self._channel_count(each) > 1]
        return bool(several) and None not in map(self.channel, several)

    def own_space(self) -> Space:
        """Return the space given by the layer's own scale and unit."""
        layer = self.grid_layer
        if layer is None or len(self.axes.value.removesuffix("S")) != layer.ndim:
            return Space()
        geometry = Placement.of(layer, self.level.value).geometry(self.axes.value)
        return Space(geometry, self.scope.value == "each slice")

    def space(self) -> Space:
        space = self.own_space()
        if self.spacing.given is None:
            return replace(space, in_pixels=self.unit.value == PIXELS)
        sizes = per_axis("spacing", self.spacing.given, len(space.axes))
        spacing = {**space.geometry.spacing, **dict(zip(space.spatial_letters, sizes, strict=True))}
        unit = None if self.unit.value == PIXELS else space.geometry.unit
        return replace(space, geometry=replace(space.geometry, spacing=spacing, unit=unit))

    def _is_sheared(self, space: Space) -> bool:
        layer = self.grid_layer
        return (
            layer is not None and bool(space.spacing) and Placement.of(layer).is_sheared(space.axes)
        )

    def keep_sizes(self, before: Space) -> None:
        """Convert the sizes that were typed in pixels, after the layer has got a voxel size."""
        if before.spacing is None:
            for name, control in self.settings.items():
                if control.touched:
                    parameter = self.operation.settings[name]
                    control.suggest(from_pixels(control.value, parameter, self.space()))

    def values(self) -> dict[str, Any]:
        return {name: control.value for name, control in self.settings.items()}

    def refresh(self) -> None:
        """Fit the controls to the layers. Values that the user has set stay."""
        layer = self.grid_layer
        if layer is not None:
            self._describe(layer)
        for name, several in self.several.items():
            several.offer(self._layer_channels(name))
            several.label = " " if several.value is None else name
        space = replace(self.own_space(), in_pixels=self.unit.value == PIXELS)
        self.spacing.set_space(space)
        for name, control in self.settings.items():
            control.set_space(space)
            if not control.touched:
                suggest_start(control, self.operation, name, space)
                if name == "features" and self._is_sheared(space):
                    control.suggest(())
        labels = self.settings.get("labels")
        if labels is not None and not labels.touched and self.source is not None:
            labels.suggest(self._own_reading(self.operation.source) == "labels")
        if not self.scope.touched and "Z" in space.letters:
            self._suggest_scope()
        self.changed.emit()

    def list_layers(self) -> None:
        before = self._picks()
        for control in self.inputs.values():
            control.reset_choices()
        for name, several in self.several.items():
            several.offer(self._layer_channels(name))
        if self.several and self._picks() != before:
            self.refresh()

    def describes(self, layer: Layer) -> bool:
        """Return whether the axes that are shown still fit the layer's data."""
        return self.axes.layer_axes[0] == tuple(layer.data.shape[: layer.ndim])

    def _describe(self, layer: Layer) -> None:
        shapes = [tuple(each.shape) for each in (layer.data if layer.multiscale else [layer.data])]
        levels = [(f"{n}: {by_sides(shape)}", n) for n, shape in enumerate(shapes)]
        letters = guess_letters(layer)
        if self.operation.across == 0 and layer.ndim > 2 and not named_letters(layer)[0]:
            letters = letters if "T" in letters else f"T{letters[1:]}"  # It works on films.
        self.level.offer(levels)
        self.axes.follow(shapes[0][: layer.ndim], letters)
        self.unit.follow(self.own_space().unit if self.operation.takes_spacing else PIXELS)
        for name, control in self.channels.items():
            count = self._channel_count(self.inputs[name].value)
            control.offer([_EACH, *((str(at), at) for at in range(count * (count > 1)))])

    def _layer_channels(self, name: str) -> list[LayerChannel]:
        """List each channel of each layer that has pixels, the likelier kind of layer first."""
        likely = Image if self.operation.inputs[name] is Role.IMAGE else Labels
        picks: list[LayerChannel] = []
        for layer in sorted(self.inputs[name].choices, key=lambda x: not isinstance(x, likely)):
            if isinstance(layer, Image | Labels) and layer in self._viewer.layers:
                count = self._channel_count(layer)
                picks += [(layer, at if count > 1 else None) for at in range(count)]
        return picks

    def _suggest_scope(self) -> None:
        try:
            scope = "each slice" if self.operation.is_planar(self.values()) else "volume"
        except MorphologyError:
            return
        if scope != self.scope.value:
            self.scope.suggest(scope)
            self.refresh()

    def _own_reading(self, name: str) -> Reading:
        return reading_of(self.layers()[name], self.operation.role_of(name))

    def reading(self, name: str) -> Reading:
        own, labels = self._own_reading(name), self.settings.get("labels")
        wants_ids = name == self.operation.source and labels is not None and labels.value
        return "labels" if wants_ids and own == "gray" else own

    def check(self) -> None:
        for name, control in self.inputs.items():
            if control.value is None and not self.operation.parameters[name].optional:
                painted = self.operation.inputs[name] in MARKER_ROLES
                advice = ", or press New marker layer to make one" * painted
                raise MorphologyError(f"Choose a layer as {name}{advice}.")
        if self.source is not None:
            check_letters(self.axes.value)
        space = self.space()
        if reason := why_unsuitable(self.operation, self.source, space.letters):
            raise MorphologyError(reason)
        if len(space.axes) == 3 and self.operation.is_planar(self.values()):
            raise MorphologyError(
                "With these settings the operation works only in 2D. Set 'work on' to 'each slice'."
            )
        if self._is_sheared(space):
            require_measurable_under_shear(self.operation, self.values())
        for layer in self.layers().values():
            require_choice_of_scale(self._viewer, layer, self.grid_layer)

    def request(self, block: Box | None = None, keep: Box | None = None) -> Request:
        """Return a request for all pixels, or for the part `keep` of a `block` of them."""
        self.check()
        placement, shape = self.grid()
        if block is not None:
            placement = placement.shifted([each.start for each in block])
            shape = shape_of(block)
        space, is_whole, source = self.space(), block is None, self.layers()[self.operation.source]
        is_lazy, units = is_whole and is_lazy_layer(self.grid_layer), self._viewer.layers.units
        target = Target(
            placement, shape, space.geometry, units, is_whole, is_lazy, self._channel_axis
        )
        sources = {key: Source(key, self.reading(key), self.channel(key)) for key in self.layers()}
        readers = {
            key: reader_of(
                layer,
                cast(Reading, sources[key].read),
                target,
                is_marker=self.operation.role_of(key) in MARKER_ROLES,
                channel=sources[key].channel,
            )
            for key, layer in self.layers().items()
        }
        stem, step = stem_of(source.name, source.metadata.get(HISTORY)), self._step(sources, space)
        grid = LayerGrid(placement, space.geometry.axes, self._is_one_channel)
        style = DisplayStyle.of(source)
        return Request(stem, step, readers, target, grid, style, self.as_points.value, keep)

    def _step(self, sources: Mapping[str, Source], space: Space) -> Step:
        """Return the step that is run. A recipe of the result will hold the same step."""
        operation, settings = self.operation, self.values()
        for name, value in settings.items():
            if isinstance(operation.settings[name].kind, AxisChoice) and value is not None:
                settings[name] = "".join(space.letters[axis] for axis in value)
        if settings.get("labels") == (sources[operation.source].read == "labels"):
            del settings["labels"]
        name = operation.name
        return Step(name, name, sources, settings, space.step_unit, space.spatial_letters)
