"""Splitting, and the watershed inside a mask, on dask frames, object by object.

In memory, new regions are numbered in the raster order of their seeds. A window cannot know those
ids, so it uses ids of its own and records where each seed starts. All regions get their final ids
at the end.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..._core.arrays import Array, label_type
from ..._core.catalog.operations import OPERATIONS
from ..._core.space.grid import Grid
from ..._kernels.labels.run_components import Runs
from ..._kernels.watershed.compact import BYTES_PER_PIXEL
from ..._primitives.filters.smoothing import gaussian, gaussian_reach
from ..._primitives.objects.seams import Seams, brightness
from ..._primitives.objects.splitting import (
    colours,
    non_touching_masks,
    split_at_seeds,
    touching_ids,
    unused_ids,
    wide_type,
    with_own_ids,
)
from ..declare import in_chunks
from ..objects.label_splitting import split_seeds, split_touching
from ..segmentation.watershed import gradient_relief, watershed, watershed_seeds
from .shapes import WINDOW_BYTES


class _NewIds(NamedTuple):
    """The provisional ids that one window has given, in ascending order."""

    ids: Array
    #: For each id, the object that it lies in, and the flat index in the frame of its first seed
    #: pixel.
    owners: Array
    firsts: Array


def _new_ids(window: Any, grid: Grid, seeds: Array, result: Array, old: Array | None) -> _NewIds:
    """Return the ids that `result` has at the first pixel of each seed, except the `old` ones."""
    runs = Runs.of(seeds)
    firsts = runs.starts[np.unique(runs.values(seeds), return_index=True)[1]]
    firsts = firsts[np.argsort(result.ravel()[firsts])]
    if old is not None:
        firsts = firsts[~np.isin(result.ravel()[firsts], old)]
    places = np.unravel_index(firsts, seeds.shape)
    in_frame = [at + cut.start for at, cut in zip(places, window.box, strict=True)]
    return _NewIds(
        result[places], window.labels[places], np.ravel_multi_index(in_frame, grid.shape)
    )


def _ids_in(labels: Any) -> Array:
    from ..._chunked.engine.blocks import fold_blocks

    return fold_blocks(lambda block: np.unique(Runs.of(block).values(block)), np.union1d, labels)


def _final_ids(
    labels: Any, reserved: Any, objects: Any, new_ids: Sequence[_NewIds]
) -> list[tuple[Array, Array]]:
    """Return each window's provisional ids with their final ones, which avoid the `reserved` ids.

    In memory, labels that touch are split in separate turns, so the final ids follow those turns.
    """
    from ..._chunked.engine.blocks import results_of
    from ..._chunked.engine.tiling import Tiling

    _, owners, firsts = map(np.concatenate, zip(*new_ids, strict=True))
    turns = np.zeros(firsts.size, np.int64)
    if labels.dtype != np.bool_:
        pairs = results_of(touching_ids, Tiling(labels.chunks), labels, depth=[1] * labels.ndim)
        touching = np.concatenate(list(pairs.values()), axis=1)
        turns = colours(objects.ids, touching)[np.searchsorted(objects.ids, owners)]
    taken = np.zeros(0, np.int64)
    if reserved is not None:
        taken = objects.ids if reserved is labels else _ids_in(reserved)
    final = np.empty(firsts.size, np.int64)
    final[np.lexsort((firsts, turns))] = unused_ids(taken, np.zeros(1, np.int64), firsts.size)
    tables = np.split(final, np.cumsum([each.ids.size for each in new_ids])[:-1])
    return [(each.ids, table) for each, table in zip(new_ids, tables, strict=True)]


def _run(body: Callable[..., Array], **arguments: Any) -> Array:
    return body(**OPERATIONS[body.__name__].with_stages(arguments))


def _with_ids(markers: Any) -> Any:
    from ..._chunked.algorithms import components

    return components.label(markers) if markers.dtype == np.bool_ else markers


def _wide_type(labels: Any) -> np.dtype[Any]:
    return label_type(labels.size) if labels.dtype == np.bool_ else wide_type(labels)


class _Splitter(NamedTuple):
    """The `_Splitter` splits the objects of a window. Its images start with the `_seam_images`."""

    depth: float
    seams: Seams | None
    grid: Grid

    def seeds(self, own: Array, images: Sequence[Array]) -> Array:
        if self.seams is None:
            return _run(split_seeds, image=own, depth=self.depth, grid=self.grid)
        relief = self.seams.relief(own, images[1])
        return self.seams.split(non_touching_masks(own), images[0], images[1], relief, self.depth)[
            0
        ]

    def parts(self, own: Array, images: Sequence[Array], seeds: Array) -> Array:
        if self.seams is None:
            return _run(split_touching, image=own, markers=seeds, grid=self.grid)
        return split_at_seeds(non_touching_masks(own), self.seams.relief(own, images[1]), seeds)


def _seam_images(image: Any, intensity: Any, seams: Seams | None) -> list[Any]:
    """Return the brightness and its valleys, which depend on pixels beyond each object."""
    from ..._chunked.algorithms.levels import finite_range
    from ..._chunked.engine.blocks import pointwise, with_overlap
    from ..._chunked.engine.global_pass import GlobalPass

    if seams is None:
        return []
    darkest = GlobalPass(lambda _: finite_range(intensity)[0])
    bright = pointwise(brightness, np.float32, intensity, darkest)
    return [
        bright,
        with_overlap(seams.valleys, np.float32, seams.reach(image.shape), image, bright),
    ]


def _split(
    body: Any,
    image: Any,
    depth: float,
    intensity: Any,
    diameter: float | None,
    grid: Grid,
    markers: Any = None,
) -> Any:
    from ..._chunked.engine.by_object import ObjectBox, WindowNeeds, by_object

    if intensity is not None and not diameter:
        return NotImplemented
    seams = Seams(diameter, grid.spacing) if diameter and intensity is not None else None
    is_mask, splitter = image.dtype == np.bool_, _Splitter(depth, seams, grid)
    seeds = [] if markers is None else [_with_ids(markers)]

    def work(window: ObjectBox) -> tuple[Array, _NewIds]:
        own = window.labels != 0 if is_mask else window.labels
        given = window.images[-1] if seeds else splitter.seeds(own, window.images)
        if body is split_seeds:
            return given, _new_ids(window, grid, given, given, None)
        parts = splitter.parts(own, window.images, given)
        if seeds:
            return parts, _new_ids(window, grid, parts, parts, Runs.of(given).values(given))
        if is_mask:
            return parts, _new_ids(window, grid, given, parts, None)
        parts = with_own_ids(parts, own)
        return parts, _new_ids(window, grid, given, parts, window.ids)

    dtype = _wide_type(seeds[0] if seeds else image)
    reserved = seeds[0] if seeds else None if is_mask else image
    if body is split_seeds:
        dtype, reserved = label_type(image.size), None
    return by_object(
        work,
        dtype,
        WindowNeeds("Splitting", WINDOW_BYTES + OPERATIONS[body.__name__].scratch),
        image,
        *_seam_images(image, intensity, seams),
        *seeds,
        renumber=partial(_final_ids, image, reserved),
    )


in_chunks(split_touching)(partial(_split, split_touching))
in_chunks(split_seeds)(partial(_split, split_seeds))


def _surface(image: Any, relief: str, sigma: float, grid: Grid) -> Any:
    """Return the surface to flood, which depends on pixels beyond the mask."""
    from ..._chunked.engine.blocks import fold_blocks, with_overlap
    from ..._chunked.engine.global_pass import GlobalPass

    if not sigma and relief != "gradient":
        return image

    def surface(block: Array, has_gaps: bool = False) -> Array:
        smooth = gaussian(block, sigma, grid.spacing, has_gaps=has_gaps) if sigma else block
        return gradient_relief(smooth) if relief == "gradient" else smooth

    def find_gaps(_: object) -> bool:
        return fold_blocks(lambda block: not np.isfinite(block).all(), max, image)

    gaps = [GlobalPass(find_gaps)] if sigma and image.dtype.kind == "f" else []
    depth = [pixels + 1 for pixels in gaussian_reach(sigma, grid.spacing, grid.shape)]
    dtype = surface(np.zeros((1,) * image.ndim, image.dtype)).dtype
    return with_overlap(surface, dtype, depth, image, *gaps)


def _inside_mask(
    body: Any, image: Any, mask: Any, relief: str, sigma: float, grid: Grid, **settings: Any
) -> Any:
    from ..._chunked.engine.by_object import ObjectBox, WindowNeeds, by_object

    markers, background = settings.get("markers"), settings.get("background")
    # The heights of 64-bit integers count from the lowest pixel of the whole frame.
    is_wide = image.dtype.kind in "iu" and image.itemsize == 8
    if mask is None or (is_wide and (markers is None or settings["compactness"])):
        return NotImplemented
    operation, seeds = OPERATIONS[body.__name__], [] if markers is None else [_with_ids(markers)]
    plain = {"relief": "inverted" if relief == "inverted" else "image", "sigma": 0, "grid": grid}

    def work(window: ObjectBox) -> tuple[Array, Any]:
        common = plain | {"image": window.images[0], "mask": window.labels != 0}
        if seeds:
            return _run(watershed, **settings | common | {"markers": window.images[1]}), None
        minima = {name: settings[name] for name in ("depth", "connectivity")}
        found = regions = _run(watershed_seeds, **common, **minima)
        if body is watershed:
            # The background's id is known only after the final numbering.
            regions = _run(watershed, **settings | common | {"markers": found, "background": None})
        return regions, _new_ids(window, grid, found, found, None)

    def renumber(objects: Any, new_ids: Sequence[_NewIds]) -> list[tuple[Array, Array]]:
        tables = _final_ids(mask, None, objects, new_ids)
        return [(old, new * (new != background)) for old, new in tables]

    compact = BYTES_PER_PIXEL * bool(settings.get("compactness"))
    return by_object(
        work,
        seeds[0].dtype if seeds else label_type(image.size),
        WindowNeeds("Flooding", WINDOW_BYTES + 4 * image.itemsize + operation.scratch + compact),
        mask,
        _surface(image, relief, sigma, grid),
        *seeds,
        renumber=None if seeds else renumber,
    )


for _body in (watershed, watershed_seeds):
    in_chunks(_body)(partial(_inside_mask, _body))
