"""The public functions, one file for each family or part of one."""

import pkgutil
from functools import cache
from importlib import import_module

from .._core.catalog import OPERATIONS, Family, Operation


@cache
def catalog() -> dict[str, Operation]:
    """Every operation by name: by family, then by file, then in the order of writing."""
    for module in pkgutil.iter_modules(__path__):
        import_module(f"{__name__}.{module.name}")

    def place(operation: Operation) -> tuple[int, str, int]:
        body = operation.body
        return list(Family).index(operation.family), body.__module__, body.__code__.co_firstlineno

    return {operation.name: operation for operation in sorted(OPERATIONS.values(), key=place)}
