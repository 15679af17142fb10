"""Lanes as another type: as other floats, or as one truth."""

from typing import Any

from llvmlite import ir
from numba import TypingError, types

from .intrinsics import intrinsic


@intrinsic
def converted(typing_context: Any, lanes: Any, like: Any) -> Any:
    """Floating `lanes` in the type of the floating array or pointer `like`."""
    if not (isinstance(lanes.dtype, types.Float) and isinstance(like.dtype, types.Float)):
        raise TypingError(f"Only floats are converted, not {lanes} to {like}.")
    wanted = type(lanes)(like.dtype, lanes.count)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        convert = builder.fpext if like.dtype.bitwidth > lanes.dtype.bitwidth else builder.fptrunc
        return args[0] if wanted == lanes else convert(args[0], context.get_value_type(wanted))

    return wanted(lanes, like), generate


@intrinsic
def any_lane(typing_context: Any, flags: Any) -> Any:
    """Whether a test holds in any of its lanes, which may be more than `as_bits` takes."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        word = ir.IntType(flags.count)
        return builder.icmp_unsigned("!=", builder.bitcast(args[0], word), word(0))

    return types.boolean(flags), generate
