"""Granulometry on dask frames."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np

from ..._core.arrays import Array
from ..._core.jobs import progress_scope
from ..._core.space.grid import Grid
from ..._primitives.filters.filtering import Filter
from ..._primitives.filters.sieving import Background, Sieve, Sums, sieve_radii
from ..declare import in_chunks
from ..objects.size_distribution import Granulometry, collect_distribution, granulometry
from .reconstruction import filter_by_reconstruction

# Without given radii, the first pass covers radii up to this many pixels. Each later pass goes
# twice as far.
_FIRST_PASS = 16


def _add_sums(each: Iterable[Sums]) -> Sums:
    surfaces, remainders = zip(*each, strict=True)
    return sum(surfaces), sum(remainders)


@in_chunks(granulometry)
def _granulometry(
    image: Any, radii: Any, shape: Any, method: str, mask: Any, labels: bool, grid: Grid
) -> Granulometry:
    from ..._chunked.engine import blocks

    rows, automatic, masks = sieve_radii(radii, grid), radii is None, [] if mask is None else [mask]
    with progress_scope(0, 2**30):
        background = Background.of(
            lambda *how: blocks.fold_blocks(*how, image), image.dtype, method, labels
        )

    def filter_at(radius: float) -> Filter:
        return Filter.of(shape(radius), grid, labels=labels)

    def of_block(block: Array, inside: Array | None = None) -> Sums:
        return background.sums(block, inside, with_remainder=True)

    def after_reconstruction() -> Iterator[Sums]:
        for row, radius in enumerate(rows):
            left = (
                filter_by_reconstruction(image, filter_at(radius), 1, None, closing=False)
                if radius
                else image
            )
            with progress_scope(row, len(rows)):
                each = blocks.each_block(of_block, left, *masks)
            yield _add_sums(each.values())

    def of_window(some: Sequence[float], window: Array, own: Any, inside: Any = None) -> list[Sums]:
        counted = np.zeros(window.shape, bool)
        counted[own] = True if inside is None else inside[own]
        sieve = Sieve(window, shape, method, labels, grid)
        return list(sieve.sums(some, background, counted, every_remainder=automatic))

    def pass_of(radius: float) -> int:
        return int(radius / min(grid.spacing) / _FIRST_PASS).bit_length() if automatic else 0

    def after_filters() -> Iterator[Sums]:
        """Yield the sums. One pass, with the margin of its largest footprint, serves many radii."""
        for some in (list(group) for _, group in groupby(rows, pass_of)):
            reaches = [(0,) * grid.ndim, *(filter_at(each).element.reach for each in some if each)]
            depth, work = (2 * np.max(reaches, axis=0)).tolist(), partial(of_window, some)
            tiling = blocks.overlapping_tiling(image, depth)
            each = blocks.results_of(work, tiling, image, blocks.OWN, *masks, depth=depth)
            yield from map(_add_sums, zip(*each.values(), strict=True))

    sums = after_reconstruction() if method == "reconstruction" else after_filters()
    return collect_distribution(rows, sums, method, grid, until_gone=automatic)
