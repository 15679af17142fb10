"""Every operation of the catalog, also those to come, under the rules that hold for all."""

import re
import sys
import tracemalloc
from contextlib import nullcontext

import numpy as np
import pytest
from catalog_samples import (
    FLOATS,
    INTEGERS,
    PLANE,
    VOLUME,
    assert_same,
    call,
    changed,
    choices,
    example,
    readings,
    with_choice,
)

import napari_morphology as nm
from napari_morphology._core import threads
from napari_morphology._core.calling.calls import Call
from napari_morphology._core.catalog.kinds import AnyFootprint, Lengths, Number, Role, Vector
from napari_morphology._core.catalog.operations import Result, anywhere
from napari_morphology._operations import catalog

# The top of the type, or rounding to it, is part of their definitions. Their own tests cover it.
FOLLOW_THE_TYPE = ("complement", "convert_color", "subtract_background", "ridge_filter")
# Their memory follows the pixels of a skeleton, and not those of the image.
FOLLOW_THE_SKELETON = (
    "prune",
    "sholl_analysis",
    "skeletonize_fibres",
    "skeleton_points",
    "measure_skeleton",
    "summarize_skeleton",
)
# The values of their input are sizes, and no ids.
HOLD_SIZES = ("restore_skeleton",)
# Their background is NaN.
MAP_OBJECTS = ("map_objects",)


def each(wanted=lambda operation: True):
    chosen = {name: operation for name, operation in catalog().items() if wanted(operation)}
    return pytest.mark.parametrize("operation", chosen.values(), ids=list(chosen))


def refused(cause):
    """The block must end in a `MorphologyError` that matches `cause`; without one, it must not."""
    return pytest.raises(nm.MorphologyError, match=cause) if cause else nullcontext()


def variants(operation, shape):
    """Each choice of each option under each reading, and the refusal that is due, if any."""
    for reading in readings(operation):
        usual = example(operation, shape, reading)
        chosen = [with_choice(operation, usual, each) for each in choices(operation, len(shape))]
        for arguments in [*chosen, example(operation, shape, reading, optional=False)]:
            yield arguments, refusal_of_shape(operation, arguments, len(shape))


def refusal_of_shape(operation, arguments, ndim):
    if ndim == 1 and operation.across is not None:
        return "a stack of slices"
    return "only in 2D" if ndim == 3 and is_planar(operation, arguments) else None


def is_planar(operation, arguments):
    """By the declaration, as a call on a plane sees the settings."""
    if not callable(operation.planar):
        return operation.planar
    plane = changed(arguments, operation, lambda array: array[0])
    plane |= {"connectivity": 1} if "connectivity" in arguments else {}
    return operation.planar(Call.bind(operation, plane).settings)


def is_read_as_ids(operation, arguments, name):
    role = operation.inputs[name]
    is_labels = role is Role.IMAGE and arguments.get("labels") is True
    is_labels &= name == operation.source or not (is_arithmetic(arguments) or name == "cost")
    return is_labels or role in (Role.OBJECTS, Role.SEEDS)


def has_stray_nan(operation, arguments, result):
    if operation.name in MAP_OBJECTS:
        result = result[arguments[operation.source] != 0]
    if is_arithmetic(arguments):
        return False
    return np.isnan(result).any()


def is_arithmetic(arguments):
    """Its second image is never ids, and 0 / 0 or inf − inf is NaN."""
    return arguments.get("how") in ("add", "subtract", "multiply", "divide")


def settings_of(operation, arguments):
    return {name: value for name, value in arguments.items() if name not in operation.inputs}


@each(lambda operation: operation.gives_array)
def test_the_example_changes_its_image(operation):
    """Or the comparisons below would hold for any function that does nothing."""
    arguments = example(operation, PLANE)
    result = call(operation, arguments)
    assert np.unique(result).size > 1
    assert not np.array_equal(result, arguments[operation.source])


@each()
def test_the_help_has_a_definition_and_other_names(operation):
    assert operation.summary.endswith(".")
    assert operation.description.partition("\n\n")[2], "a definition follows the summary"
    assert operation.aliases


@each(lambda operation: operation.name not in FOLLOW_THE_TYPE)
def test_every_type_gives_the_same_values(operation):
    for reading in set(readings(operation)) - {"binary"}:
        arguments = example(operation, PLANE, reading)
        expected = call(operation, arguments)
        numeric = [name for name in operation.inputs if arguments[name].dtype != bool]
        for dtype in INTEGERS + FLOATS:
            typed = changed(arguments, operation, lambda array, t=dtype: array.astype(t), numeric)
            found = call(operation, typed)
            if operation.result is Result.SAME and dtype in FLOATS:
                assert found.dtype == dtype
            elif operation.result is Result.SAME:
                assert found.dtype.name in (dtype, f"u{dtype}")
            if operation.gives_array:  # What is unreached holds the lowest value of its own type.
                found = np.where(expected == -(2**31), expected, found.astype(float))
            assert_same(found, expected, (reading, dtype), any_type=True)


def read_only(array):
    return np.frombuffer(array.tobytes(), array.dtype).reshape(array.shape)


LAYOUTS = {
    "read-only": read_only,
    "other byte order": lambda array: array.astype(array.dtype.newbyteorder()),
    "Fortran order": np.asfortranarray,
    "strided": lambda array: np.repeat(array, 2, axis=-1)[..., ::2],
    "reversed": lambda array: np.flip(np.flip(array).copy()),
    "unaligned": lambda a: np.ndarray(a.shape, a.dtype, bytearray(b"\0" + a.tobytes()), 1),
    "true bytes of 255": lambda a: (a * np.uint8(255)).view(bool) if a.dtype == bool else a,
}


@each()
def test_the_layout_in_memory_makes_no_difference(operation):
    for reading in readings(operation):
        arguments = example(operation, PLANE, reading)
        expected = call(operation, arguments)
        for name, layout in LAYOUTS.items():
            assert_same(call(operation, changed(arguments, operation, layout)), expected, name)


@each()
@pytest.mark.parametrize("shape", [(40,), PLANE, VOLUME], ids=["1D", "2D", "3D"])
def test_each_choice_gives_one_result_on_any_number_of_threads(operation, shape, monkeypatch):
    monkeypatch.setattr(threads, "_WORTH_A_THREAD", 0)
    for arguments, refusal in variants(operation, shape):
        with refused(refusal):
            with threads.thread_limit(1):
                expected = call(operation, arguments)
            with threads.thread_limit(3):
                assert_same(call(operation, arguments), expected, settings_of(operation, arguments))


@each(lambda operation: not operation.colour)
@pytest.mark.parametrize("shape", [(0, 5), (1, 1), (5, 6), (2, 2, 2)], ids=str)
def test_empty_tiny_and_constant_images_are_ordinary(operation, shape):
    for arguments, refusal in variants(operation, shape):
        for fill in (np.zeros_like, np.ones_like)[0 in shape :]:
            with refused(refusal):
                result = call(operation, filled := changed(arguments, operation, fill))
                if operation.gives_array:
                    assert result.shape == shape
                    assert not has_stray_nan(operation, filled, result)


@each(lambda operation: not operation.colour)
def test_time_and_an_axis_of_length_one_change_nothing(operation):
    for reading in readings(operation):
        first = example(operation, PLANE, reading)
        second = changed(first, operation, np.flip)
        expected = [call(operation, first), call(operation, second)]
        series = first | {n: np.stack([first[n], second[n]], 1) for n in operation.inputs}
        found = call(operation, series | {"axes": (0, 2)})
        for time, alone in enumerate(expected):
            if operation.gives_array:
                assert_same(found[:, time], alone)
            else:
                rows = found[found["axis_1"] == time].drop(columns="axis_1")
                assert_same(rows.set_axis(alone.columns, axis=1).reset_index(drop=True), alone)
        if operation.across is not None:  # The new axis would be the one that it works across.
            continue
        slab = call(operation, changed(first, operation, lambda array: array[np.newaxis]))
        if operation.gives_array:
            assert_same(slab, expected[0][np.newaxis])
        else:
            assert_same(slab.set_axis(expected[0].columns, axis=1), expected[0])


def scattered(values, share):
    def scatter(array):
        rng = np.random.default_rng(4)
        odd = rng.choice(values, array.shape)
        return np.where(rng.random(array.shape) < share, odd, array).astype(np.float32)

    return scatter


@each(lambda operation: not operation.colour)
@pytest.mark.parametrize("share", [0.1, 1], ids=["some", "all"])
def test_nan_stays_out_or_is_counted(operation, share):
    for arguments, _ in variants(operation, PLANE):
        for name in operation.inputs.keys() & arguments.keys():
            holed = changed(arguments, operation, scattered([np.nan], share), [name])
            gaps = np.isnan(holed[name])
            is_refused = is_read_as_ids(operation, arguments, name) or (
                operation.nan == "refuse" and operation.inputs[name] is not Role.REGION
            )
            with refused(is_refused and f"{name} has {np.count_nonzero(gaps)} NaN pixels"):
                result = call(operation, holed)
                if name == operation.source and operation.gives_array:
                    assert_gaps(operation, result, gaps)


def assert_gaps(operation, result, gaps):
    if operation.name in ("translate", "reflect"):  # NaN moves as any value does.
        assert np.isnan(result).any()
    elif result.dtype.kind == "f":
        assert_same(np.isnan(result), gaps)
    else:
        assert not result[gaps].any()


@each(lambda operation: not operation.colour)
@pytest.mark.parametrize("share", [0.1, 1], ids=["some", "all"])
def test_infinities_and_the_largest_floats_are_values(operation, share):
    odd = scattered([np.inf, -np.inf, 3.4e38, -3.4e38], share)
    for arguments, _ in variants(operation, PLANE):
        for name in operation.inputs.keys() & arguments.keys():
            with refused(is_read_as_ids(operation, arguments, name) and f"{name} holds gray"):
                result = call(operation, changed(arguments, operation, odd, [name]))
                assert not operation.gives_array or not has_stray_nan(operation, arguments, result)


def local_variants(operation, spacing):
    """The variants that have a reach, each with it."""
    shape = (90, 70) if len(spacing) == 2 else (14, 24, 24)
    for arguments, refusal in variants(operation, shape):
        arguments |= {"spacing": spacing} if operation.takes_spacing else {}
        if not refusal and (reach := Call.bind(operation, arguments).reach) is not None:
            yield arguments, reach


def local_cases():
    return [
        pytest.param(operation, spacing, id=f"{name}-{len(spacing)}D")
        for name, operation in catalog().items()
        if operation.gives_array and not operation.colour and operation.reach is not anywhere
        for spacing in [(0.7, 1.6), (2, 1, 1)]
        if any(local_variants(operation, spacing))
    ]


@pytest.mark.parametrize(("operation", "spacing"), local_cases())
def test_a_block_with_its_reach_gives_the_pixels_of_the_whole(operation, spacing):
    for arguments, reach in local_variants(operation, spacing):
        whole = operation.function(**arguments)
        for start in (np.zeros(whole.ndim, int), np.floor_divide(whole.shape, 2) - 2):
            low, stop = np.maximum(start - reach, 0), start + np.floor_divide(whole.shape, 5)
            block = tuple(map(slice, low, stop + reach))
            part = operation.function(**changed(arguments, operation, lambda a, b=block: a[b]))
            inner = tuple(map(slice, start - low, stop - low))
            assert_same(part[inner], whole[block][inner], settings_of(operation, arguments))


def test_the_iterative_operations_show_their_steps():
    names = "geodesic_dilation geodesic_erosion reconstruction fill_region watershed"
    for operation in map(catalog().get, names.split()):
        steps = Call.bind(operation, example(operation, PLANE)).steps()
        assert not np.array_equal(steps.at(0), steps.at(steps.count - 1))


@each(lambda operation: operation.steps is not None)
@pytest.mark.parametrize("shape", [PLANE, VOLUME], ids=["2D", "3D"])
def test_the_last_step_is_the_result(operation, shape):
    for arguments, refusal in variants(operation, shape):
        with refused(refusal):
            expected, steps = call(operation, arguments), Call.bind(operation, arguments).steps()
            assert steps.at(0).shape == shape
            if operation.gives_array:
                assert_same(steps.at(steps.count - 1), expected, settings_of(operation, arguments))
            else:
                assert steps.count == len(expected)


@each()
def test_an_image_beyond_memory_is_refused(operation):
    def enlarged(array):
        return np.broadcast_to(array[0, 0], (10**7, 10**7, *array.shape[2:]))

    with pytest.raises(nm.MorphologyError, match="GB of memory"):
        operation.function(**changed(example(operation, PLANE), operation, enlarged))


@each(lambda operation: operation.name not in FOLLOW_THE_SKELETON)
def test_the_memory_guard_knows_the_cost(operation):
    shape, smallest = (320, 320), readings(operation)[0 if operation.colour else 1]
    arguments = example(operation, shape, smallest, optional=False)
    with threads.thread_limit(1):
        call(operation, changed(arguments, operation, lambda array: array[:40, :40]))
        tracemalloc.start()
        operation.function(**arguments)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    # Tables of counts and tiles take about a megabyte, whatever the size.
    assert peak < Call.bind(operation, arguments).memory + 1.2e6


def absurd_values(kind):
    match kind:
        case AnyFootprint():
            huge = [nm.disk(1e9), nm.box(1e300), nm.line(1e12, 30), nm.hemisphere(1e9, 1e300)]
            return [*huge, nm.ring(1e8, 1e9), nm.disk(1).translate(1e12), np.ones((301, 301))]
        case Number():
            return [0, 1e-300, 10**9, 10**30, 1e308, -1e308, 10**400]
        case Lengths() | Vector():
            return [[0, 1e308], [10**9, 10**9]]
    return []


def is_out_of_range(kind, value):
    if not isinstance(kind, Number):
        return False
    is_fraction = kind.integer and value != int(value)
    return is_fraction or not kind.minimum <= value <= min(kind.maximum, sys.float_info.max)


def absurd_requests(operation):
    """Each with the refusal that is due because it is out of range, if it is."""
    borders = [{"border": "ignore"}, {"border": "background"}]
    for name, parameter in operation.settings.items():
        for value in absurd_values(parameter.kind):
            refusal = f"^{name} is" if is_out_of_range(parameter.kind, value) else None
            for border in borders if "border" in operation.settings else [{}]:
                yield {name: value} | border, refusal


# What a refusal of a value within its declared range must give: a limit, or the conflict.
JUSTIFIED = (
    r"\blimit\b|Give at (most|least) |has heights|at least one more pixel"
    r"|nothing would stay|not above high"
)


@each(lambda operation: operation.takes_spacing or any(absurd_requests(operation)))
def test_absurd_sizes_are_answered_or_refused_with_their_limit(operation):
    requests = list(absurd_requests(operation))
    if operation.takes_spacing:
        requests += [({"spacing": each}, None) for each in (1e-30, 1e30, (1e-12, 1e12))]
    for reading in readings(operation):
        for request, refusal in requests:
            try:
                result = call(operation, given := example(operation, PLANE, reading) | request)
            except nm.MorphologyError as error:
                if not re.search(refusal or JUSTIFIED, str(error)):
                    raise
                continue
            assert not refusal, request
            if operation.gives_array:
                assert result.shape == PLANE
                assert not has_stray_nan(operation, given, result), request


@each(lambda operation: "labels" in readings(operation) and operation.name not in HOLD_SIZES)
def test_huge_ids_give_the_same_objects(operation):
    """A table with an entry for each possible id could not be made."""
    arguments = example(operation, PLANE, "labels", optional=False)
    names = [n for n, role in operation.inputs.items() if role is Role.OBJECTS] or [
        operation.source
    ]
    small = call(operation, arguments)
    huge = call(operation, changed(arguments, operation, lambda a: a * np.int64(2**55), names))
    if operation.gives_array:
        assert_same(huge != 0, small != 0)
    else:
        assert len(huge) == len(small)
