"""Arguments for any operation of the catalog, made from what it declares."""

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose, assert_array_equal
from toolbox_samples import field

from napari_morphology._core.catalog.kinds import Choice, Flag, Neighbours, Patterns, Role

PLANE, VOLUME = (17, 22), (6, 9, 11)
INTEGERS = [f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)]
FLOATS = ["float16", "float32", "float64"]
QUICK = {"diameter": 4, "directions": 2, "radii": (1, 2, 4)}


def gray(shape, seed=0):
    """Bright blobs with holes and noise, from 20 to 110, which every type holds with ease."""
    rng = np.random.default_rng(seed)
    noise, solid = rng.integers(0, 13, shape), rng.random(shape) > 0.03
    return (20 + 78 * ((field(shape, seed, 1.5) > 0) & solid) + noise).astype(np.int32)


def objects(shape):
    """The blobs of `gray`, cut into touching labels, and a speck."""
    labels = (gray(shape) > 60) * np.int32([5, 90, 2])[sum(np.indices(shape)) // 9 % 3]
    labels.ravel()[-2:-1] = 11
    return labels


def seeds(shape):
    rng = np.random.default_rng(3)
    return (rng.random(shape) < 0.04) * rng.choice(np.int32([7, 3, 100]), shape)


def inputs(operation, shape, reading="gray", optional=False):
    """The required inputs, and the `optional` ones too. The source has the given `reading`."""
    if operation.colour:
        return {operation.source: np.stack([gray(shape, seed) for seed in range(3)], -1) / 128}
    by_role = {
        Role.IMAGE: gray(shape, 1),
        Role.OBJECTS: objects(shape),
        Role.MARKER: seeds(shape) != 0,
        Role.SEEDS: seeds(shape),
        Role.REGION: field(shape, 2) > -0.2,
    }
    arrays = {
        name: by_role[role]
        for name, role in operation.inputs.items()
        if optional or operation.parameters[name].is_required
    }
    if operation.name == "merge_labels":  # Only a long stroke crosses two labels.
        arrays["marker"] = (field(shape, 2) > 0.1) * np.int32(3)
    source = {"gray": gray(shape), "binary": gray(shape) > 60, "labels": objects(shape)}[reading]
    if operation.name == "add_label":  # A bright blob in a corner, which has no label yet.
        away = np.linalg.norm(np.indices(shape) - 2, axis=0)
        arrays |= {"marker": away == 0, "image": np.where(away < 3, 110, gray(shape, 1) // 4)}
        source = source * (away > 4)
    if operation.name == "restore_skeleton" and reading == "labels":
        source = seeds(shape) % 5  # Its values are sizes, and large ones would fill the image.
    if operation.name == "find_fibres" and len(shape) > 1:
        *_, y, x = np.indices(shape)
        lines = abs((y - 0.75 * x + 20) % 40 - 20) < 1
        source = lines if reading == "binary" else (20 + 80 * lines + source % 3).astype(np.int32)
    if "reference" in arrays:
        arrays["reference"] = arrays["reference"] * (np.indices(shape)[-1] < shape[-1] / 2)
    return arrays | {operation.source: source}


def readings(operation):
    """The ways in which the operation can read its source, the most usual first."""
    if operation.colour:
        return ["gray"]
    if operation.inputs[operation.source] is Role.OBJECTS:
        return ["labels", "binary"]
    return ["gray", "binary", *["labels"] * ("labels" in operation.settings)]


def example(operation, shape, reading=None, optional=True):
    """All that a call needs."""
    reading = reading or readings(operation)[0]
    arguments = inputs(operation, shape, reading, optional) | dict(operation.example)
    if reading == "labels" and "labels" in operation.settings:
        arguments["labels"] = True
    if operation.name == "find_fibres":  # No wider fibre has room in these small samples.
        arguments["widths"] = (1,)
    return arguments | {name: value for name, value in QUICK.items() if name in operation.settings}


def choices(operation, ndim):
    """Settings that give each option each of its values, one at a time."""
    yield {}
    for name, parameter in operation.settings.items():
        match parameter.kind:
            case Choice(options) | Patterns(options):
                values = options
            case Flag() if name != "labels":
                values = (False, True)
            case Neighbours():
                values = range(1, ndim + 1)
            case _:
                values = ()
        yield from ({name: value} for value in values if value != parameter.default)


def with_choice(operation, arguments, choice):
    """`arguments` with one of the `choices`, and with whatever else that needs."""
    arguments = arguments | choice
    if choice == {"method": "manual"}:
        return arguments | {"value": 60}
    if choice == {"source": "cmyk"}:
        return changed(arguments, operation, lambda rgb: rgb[..., [0, 1, 2, 0]])
    return arguments


def changed(arguments, operation, change, names=None):
    """`arguments` with `change` made to the named inputs, by default to all."""
    names = operation.inputs if names is None else names
    return arguments | {name: change(arguments[name]) for name in names if name in arguments}


def call(operation, arguments):
    """The result as an array or a table, after a check that the inputs are as they were."""
    arrays = {name: arguments[name] for name in operation.inputs if name in arguments}
    before = {name: array.tobytes() for name, array in arrays.items()}
    result = operation.function(**arguments)
    assert {name: array.tobytes() for name, array in arrays.items()} == before
    if not operation.gives_array:
        return getattr(result, "table", result)
    assert not any(np.shares_memory(result, array) for array in arrays.values())
    assert result.dtype.isnative
    assert result.flags.writeable
    return result


def assert_same(found, expected, note="", *, any_type=False):
    if isinstance(expected, pd.DataFrame):
        pd.testing.assert_frame_equal(found, expected, check_dtype=not any_type, obj=str(note))
    elif any_type:
        assert_allclose(found.astype(float), expected.astype(float), rtol=1e-6, err_msg=str(note))
    else:
        assert_array_equal(found, expected, str(note), strict=True)
