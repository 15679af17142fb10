"""The intermediate results of an operation that can stop after any number of iterations."""

from bisect import bisect_left
from collections.abc import Callable

from .._core.arrays import Array, are_equal
from .._core.catalog.operations import Steps


def steps_until(after: Callable[[int | None], Array], limit: int | None) -> Steps:
    """Return the steps `after(0)`, `after(1)`, …, up to the first that equals `after(limit)`.

    No step is stored. Their number is found by an exponential search.
    """
    final = after(limit)

    def is_final(count: int) -> bool:
        reached = limit is not None and count >= limit
        return reached or are_equal(after(count), final)

    beyond = 1
    while not is_final(beyond):
        beyond *= 2
    last = bisect_left(range(beyond), True, lo=beyond // 2, key=is_final)
    return Steps(last + 1, lambda step: final if step == last else after(step))
