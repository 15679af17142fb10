"""Compile an operation's kernels before the user asks for a result."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
from napari.layers import Image, Labels

from ..._core.calling.calls import Call
from ..._core.calling.following import follow
from ..._core.calling.updates import Patch
from ..._core.catalog.kinds import Role
from ..._core.errors import MorphologyError
from ..._files.readings import read_pixels
from ..controls.form import MARKER_ROLES, Form
from ..layers.readings import level_data
from .markers import MARKER_TYPE

_SIDE = 12


def trial_run(form: Form) -> Callable[[], None]:
    """Return a job that runs the operation on a few pixels of the types that the layers have."""
    operation, space, settings = form.operation, form.space(), form.values()
    shape = (_SIDE,) * len(space.axes)
    pattern = np.indices(shape).sum(axis=0) // 3 % 3
    # Markers that are still to come will be painted.
    arrays = {
        name: pattern.astype(MARKER_TYPE if role is Role.SEEDS else bool)
        for name, role in operation.inputs.items()
        if role in MARKER_ROLES
    }
    for name, layer in form.layers().items():
        dtype = level_data(layer).dtype if isinstance(layer, Image | Labels) else np.int32
        arrays[name] = read_pixels(pattern.astype(dtype), False, form.reading(name))[0]
    geometry = space.arguments_for(operation) | {"axes": None}

    def run() -> None:
        # The real run reports what is wrong.
        with suppress(MorphologyError):
            arguments = {**operation.group_inputs(arrays), **settings, **geometry}
            operation.function(**arguments)
            if operation.updates and (updater := follow(Call.bind(operation, arguments))):
                # Erasing has kernels of its own.
                updater.update(Patch.of_whole(np.zeros_like(arrays[operation.marker or ""])))

    return run
