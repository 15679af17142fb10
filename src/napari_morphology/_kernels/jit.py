"""How kernels are compiled."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

from numba import njit
from numba.core import event

# Without the runtime a kernel can allocate nothing, and its slices need no atomic reference counts.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False}
_njit: Any = partial(njit, no_cfunc_wrapper=True, **_OPTIONS)


class _Compilations(event.Listener):
    running = 0

    def on_start(self, event: Any) -> None:
        self.running += 1

    def on_end(self, event: Any) -> None:
        self.running -= 1


_compilations = _Compilations()
event.register("numba:compile", _compilations)


def is_compiling() -> bool:
    """Whether a wait is for the compiler, which a user should be told."""
    return _compilations.running > 0


@cache
def _source_stamp() -> tuple[Any, ...]:
    files = sorted(Path(__file__).parent.glob("*.py"))
    return tuple((status.st_mtime, status.st_size) for status in map(Path.stat, files))


def kernel(function: Callable[..., Any]) -> Any:
    """Compile on first use, without the GIL, with a cache on disk where there can be one."""
    try:
        compiled = _njit(cache=True)(function)
    except RuntimeError:  # No folder is writable.
        return _njit(function)
    # Numba looks only at the kernel's own file, and would keep old code of those that it calls.
    with suppress(AttributeError):
        compiled._cache._cache_file._source_stamp = _source_stamp()
    return compiled


def inner_kernel(function: Callable[..., Any]) -> Any:
    """For other kernels alone to call. With no entry from Python, it compiles more quickly."""
    return _njit(no_cpython_wrapper=True)(function)
