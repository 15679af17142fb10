"""How kernels are compiled.

Two things here lean on numba's private interface: the options that make kernels lean, and the hook
for our own cache. Where either has changed, kernels do without it, and only take longer.
"""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from llvmlite import binding
from numba import config, njit
from numba.core import event

from .cache import COMPILER, Entries

#: With NUMBA_BOUNDSCHECK=1, pointers and lanes check each access too, and raise `IndexError`.
CHECKS_BOUNDS = bool(getattr(config, "BOUNDSCHECK", False))


def _known(**options: bool) -> dict[str, bool]:
    """Those of the undocumented `options` that this numba has. It would refuse others only late."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {}
    return {name: value for name, value in options.items() if hasattr(CPUTargetOptions, name)}


# Without the runtime a kernel can allocate nothing, and its slices need no atomic reference counts.
_LEAN = _known(_nrt=False, no_cfunc_wrapper=True)
_INNER = _known(no_cpython_wrapper=True)
_njit: Any = partial(njit, nogil=True, error_model="numpy", **_LEAN)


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


def _or_none(method: Callable[..., Any]) -> Callable[..., Any]:
    """Whatever goes wrong in the cache counts as a miss."""

    def guarded(*args: Any, **kwargs: Any) -> Any:
        try:
            return method(*args, **kwargs)
        except Exception:
            return None

    return guarded


def _load(entries: Any, signature: Any, context: Any) -> Any:
    """Numba's own method would first import all of its compiler, which finished code never uses."""
    from numba.core.runtime import rtsys

    rtsys.initialize(context)
    return entries._load_overload(signature, context)


def _cached(function: Callable[..., Any]) -> Any:
    compiled = _njit(cache=True)(function)
    own = compiled._cache
    del own._cache_file  # Unlike setting it, this fails where numba no longer has it.
    own._cache_file = Entries(function, own.cache_path, "checked" if CHECKS_BOUNDS else "")
    own.load_overload, own.save_overload = map(_or_none, (partial(_load, own), own.save_overload))
    return compiled


def kernel(function: Callable[..., Any]) -> Any:
    """Compile on first use, without the GIL, with a cache on disk where there can be one.

    There is none if no folder is writable, the source is not on disk, or numba has changed.
    """
    return _or_none(_cached)(function) or _njit(function)


def cache_folder() -> Path | None:
    """A folder of the cache on disk; None if there is no such cache."""
    folder = kernel(is_compiling).stats.cache_path
    return Path(folder) if folder else None


def compiler_name() -> str:
    """Changes with all that makes other code of the same kernels."""
    processor = binding.get_host_cpu_name(), *map(vars(config).get, ("CPU_NAME", "CPU_FEATURES"))
    return f"{COMPILER} {processor} {CHECKS_BOUNDS}"


def inner_kernel(function: Callable[..., Any]) -> Any:
    """For other kernels alone to call. With no entry from Python, it compiles more quickly."""
    return _njit(**_INNER)(function)
