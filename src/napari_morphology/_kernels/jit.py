"""How kernels are compiled."""

from collections.abc import Callable
from typing import Any

from numba import njit
from numba.core import event

# Without the runtime a kernel can allocate nothing, and its slices need no atomic reference counts.
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}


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


def kernel(function: Callable[..., Any]) -> Any:
    """Compile on first use, without the GIL, with a cache on disk where there can be one."""
    try:
        return njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # No folder is writable.
        return njit(**_OPTIONS)(function)


def inner_kernel(function: Callable[..., Any]) -> Any:
    """For other kernels alone to call. With no entry from Python, it compiles in half the time."""
    return njit(no_cpython_wrapper=True, **_OPTIONS)(function)
