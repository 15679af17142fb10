"""The decorators that put an operation in the catalog."""

import inspect
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

from .._core.calling.calls import Call
from .._core.calling.stages import StageCache
from .._core.calling.updates import Updater
from .._core.catalog.docstrings import Help
from .._core.catalog.operations import (
    OPERATIONS,
    Family,
    Operation,
    Reach,
    Result,
    SecondaryOutput,
    Steps,
)

Function = Callable[..., Any]
F = TypeVar("F", bound=Function)
S = TypeVar("S", bound=Callable[..., Steps])
U = TypeVar("U", bound=Callable[..., Updater | None])


def operation(family: Family, reach: Reach, **details: Any) -> Callable[[F], F]:
    """Declare a function of one clean frame as an operation. See `Operation` for the `details`.

    The function itself is returned, so that other operations can build on it. Its public twin in
    `napari_morphology` adds the checks, `axes`, and `spacing` in the place of `grid`.
    """

    def declare(body: F) -> F:
        entry = Operation(body, family, reach, **details)
        entry.make_function = _public_function
        OPERATIONS[entry.name] = entry
        return body

    return declare


def steps_of(body: Function) -> Callable[[S], S]:
    """Declare how an iterative operation shows its iterations."""

    def declare(steps: S) -> S:
        OPERATIONS[body.__name__].steps = steps
        return steps

    return declare


def updates_of(body: Function) -> Callable[[U], U]:
    """Declare how an operation follows edits of its markers without a whole run."""

    def declare(updates: U) -> U:
        OPERATIONS[body.__name__].updates = updates
        return updates

    return declare


def in_chunks(body: Function) -> Callable[[F], F]:
    """Declare how a global operation works, exactly, on a dask frame."""

    def declare(chunked: F) -> F:
        OPERATIONS[body.__name__].chunked = chunked
        return chunked

    return declare


def pooled_form(body: Function) -> Callable[[F], F]:
    """Declare how an operation works on all frames together, when its flag `pooled` is set."""

    def declare(pooled: F) -> F:
        OPERATIONS[body.__name__].pooled = pooled
        return pooled

    return declare


def secondary_output(
    body: Function, name: str, kind: Result, *, shown: bool = True
) -> Callable[[F], F]:
    """Declare a result beside the function's own. See `SecondaryOutput`."""

    def declare(derive: F) -> F:
        OPERATIONS[body.__name__].secondary[name] = SecondaryOutput(kind, derive, shown)
        return derive

    return declare


def run(call: Call, cache: StageCache | None = None) -> Any:
    """The result, which is lazy if an input is."""
    pooled = call.operation.pooled if call.settings.get("pooled") else None
    if pooled and all(call.grid.array_shape) and len(call.grid.frame_indices()) > 1:
        result = pooled(call)
        if result is not NotImplemented:
            return result
    if not call.is_lazy:
        return (call if cache is call.cache else replace(call, cache=cache)).run()
    from .._chunked.dispatch import run_lazily  # dask is slow to import.

    return run_lazily(call)


def _public_function(entry: Operation) -> Function:
    added = ["spacing", "axes"] if entry.takes_spacing else ["axes"]
    own = inspect.signature(entry.body).parameters
    signature = inspect.Signature(
        [own[name].replace(annotation=inspect.Parameter.empty) for name in entry.parameters]
        + [inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None) for name in added]
    )

    declared = signature.parameters.values()
    positional = [each.name for each in declared if each.kind is not each.KEYWORD_ONLY]
    required = {each.name for each in declared if each.default is each.empty}
    known = set(signature.parameters)

    def function(*args: Any, **kwargs: Any) -> Any:
        if entry.image_keyword and args and "image" in kwargs and entry.image_keyword not in kwargs:
            kwargs[entry.image_keyword] = kwargs.pop("image")
        arguments = dict(zip(positional, args, strict=False), **kwargs)
        if len(arguments) < len(args) + len(kwargs) or not required <= arguments.keys() <= known:
            signature.bind(*args, **kwargs)  # It raises the usual TypeError, but it is slow.
        return run(Call.bind(entry, arguments))

    function.__doc__ = str(Help.of(entry))
    function.__name__ = function.__qualname__ = entry.name
    function.__module__ = "napari_morphology"
    function.__signature__ = signature  # type: ignore[attr-defined]
    return function
