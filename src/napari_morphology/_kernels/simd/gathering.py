"""Lanes that each work at a place of their own: loads from those places, and their geometry.

Places are floats, since processors before AVX-512 cannot multiply or clip lanes of int64.
"""

from typing import Any

from llvmlite import ir
from numba import TypingError, types
from numba.core import cgutils

from .addressing import address, require_flat
from .intrinsics import intrinsic


def _require_floats(lanes: Any) -> None:
    if not isinstance(lanes.dtype, types.Float):
        raise TypingError(f"This needs lanes of floats, not {lanes}.")


@intrinsic
def gather(typing_context: Any, source: Any, places: Any) -> Any:
    """Load each lane from its own flat index into a pointer or a C-ordered array.

    Requires whole `places` from 0, below 2²³ as float32 and below 2⁵² as float64.
    """
    require_flat(source)
    _require_floats(places)
    lanes, size = type(places)(source.dtype, places.count), places.dtype.bitwidth

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        # Added to this power of 2, a whole number stands in the low bits of the sum.
        power = args[1].type([2.0 ** (23 if size == 32 else 52)] * places.count)
        words = ir.VectorType(ir.IntType(size), places.count)
        total = builder.bitcast(builder.fadd(args[1], power), words)
        indices = builder.xor(total, builder.bitcast(power, words))
        values = context.get_constant_null(lanes)
        for lane in map(cgutils.int32_t, range(places.count)):
            index = builder.zext(builder.extract_element(indices, lane), cgutils.intp_t)
            value = builder.load(address(context, builder, source, args[0], index))
            values = builder.insert_element(values, value, lane)
        return values

    return lanes(source, places), generate


@intrinsic
def quotient(typing_context: Any, dividend: Any, divisor: Any) -> Any:
    """Divide lanes of floats by others of their type."""
    _require_floats(dividend)
    return dividend(dividend, dividend), lambda context, builder, _, args: builder.fdiv(*args)


def _of_floats(name: str) -> Any:
    @intrinsic
    def function(typing_context: Any, lanes: Any) -> Any:
        _require_floats(lanes)

        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            kind = ir.FunctionType(args[0].type, [args[0].type])
            symbol = f"llvm.{name}.v{lanes.count}f{lanes.dtype.bitwidth}"
            return builder.call(cgutils.get_or_insert_function(builder.module, kind, symbol), args)

        return lanes(lanes), generate

    return function


absolute, square_root = _of_floats("fabs"), _of_floats("sqrt")
rounded_down, rounded_up = _of_floats("floor"), _of_floats("ceil")
