"""The public functions, with a folder for each family of the menu."""

from functools import cache
from importlib import import_module

from .._core.catalog.operations import OPERATIONS, Family, Operation


@cache
def catalog() -> dict[str, Operation]:
    """Return every operation by name, in the order of the families, their `MODULES` and lines."""
    packages = [f"{__name__}.{name}" for name in (*(f.name.lower() for f in Family), "lazy")]
    modules = [f"{each}.{name}" for each in packages for name in import_module(each).MODULES]
    for module in modules:
        import_module(module)

    def place(operation: Operation) -> tuple[int, int]:
        return modules.index(operation.body.__module__), operation.body.__code__.co_firstlineno

    return {operation.name: operation for operation in sorted(OPERATIONS.values(), key=place)}
