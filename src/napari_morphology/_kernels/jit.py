"""How kernels are compiled, and the two instructions that numba lacks."""

from collections.abc import Callable
from typing import Any, cast

import numpy as np
from llvmlite import ir
from numba import extending, njit, types
from numba.core import cgutils, event
from numba.cpython.unsafe import numbers

# Numba's own annotations count the typing context among the arguments of a call.
intrinsic: Any = extending.intrinsic
trailing_zeros: Any = numbers.trailing_zeros
#: Widens an integer in a kernel, where `int` would leave it as it is.
as_index: Callable[[Any], int] = cast(Any, np.int64)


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


def _compiled(function: Callable[..., Any], **options: Any) -> Any:
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return njit(cache=True, **options)(function)
    except RuntimeError:  # No folder is writable.
        return njit(**options)(function)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile on first use, without the GIL, with a cache on disk where there can be one."""
    return _compiled(function)


def lean_kernel(function: Callable[..., Any]) -> Any:
    """A kernel that allocates nothing, so that its slices need no atomic reference counts."""
    return _compiled(function, _nrt=False)


def _address(context: Any, builder: Any, array_type: Any, array: Any, index: Any) -> Any:
    return builder.gep(context.make_array(array_type)(context, builder, array).data, [index])


@intrinsic
def is_set(typing_context: Any, flag: Any) -> Any:
    """Read a cancel flag in a way that the compiler may not move out of a loop."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = _address(context, builder, flag, args[0], cgutils.intp_t(0))
        return cgutils.as_bool_bit(builder, builder.load_atomic(address, "monotonic", 1))

    return types.boolean(flag), generate


@intrinsic
def prefetch(typing_context: Any, array: Any, index: Any) -> Any:
    """Start to load `array[index]` into the cache. Any index is safe."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = builder.bitcast(_address(context, builder, array, *args), cgutils.voidptr_t)
        word = cgutils.int32_t
        function_type = ir.FunctionType(ir.VoidType(), [address.type, word, word, word])
        function = cgutils.get_or_insert_function(builder.module, function_type, "llvm.prefetch.p0")
        builder.call(function, [address, word(0), word(3), word(1)])
        return context.get_dummy_value()

    return types.void(array, types.int64), generate
