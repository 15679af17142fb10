"""Tracing a line in a gray image between clicks."""

from typing import Any

import numpy as np

from ..._core.arrays import Array
from ..._core.calling.stages import Stages
from ..._core.catalog.kinds import Image, Seeds
from ..._core.catalog.operations import Family, Result, anywhere
from ..._core.space.grid import Grid
from ..._kernels.geodesic.cheapest_paths import CostMap
from ..._primitives.objects.components import with_ids
from ..._primitives.skeletons.tracing import Tracer, line_costs
from ..declare import operation, updates_of


def _costs(image: Array, dark: bool, grid: Grid) -> CostMap:
    return line_costs(image, grid, dark=dark)


@operation(
    Family.SHAPE,
    anywhere,
    result=Result.MASK,
    aliases=("trace a neurite", "Simple Neurite Tracer", "SNT", "NeuronJ", "live wire", "cheapest"),
    scratch=48,
    stages=(_costs,),
    clicked=True,
)
def trace_paths(
    image: Image, markers: Seeds, *, dark: bool = False, grid: Grid, stages: Stages
) -> Array:
    """Trace a neurite, a vessel or a filament through the points that you click on it.

    Each marker is joined to the one with the next higher id by the cheapest path, as in
    `geodesic_distance` with a cost. Pixels that are brighter than their surroundings are cheap.

    Parameters
    ----------
    image
        Bright lines on a darker background.
    markers
        The points to pass through, in the order of their ids. A marker of several pixels counts as
        its middle pixel. The connected components of a bool image are numbered first.
    dark
        Follow dark lines on a bright background.

    Returns
    -------
    trace
        True on the paths, which are one pixel wide. `measure_skeleton` gives their length.

    Notes
    -----
    If the trace takes a wrong turn, add a point on the line before that turn. A path cannot cross
    pixels without data (NaN).

    The cost of a pixel is ``1 / (1 + h / mean h)²``, where ``h`` is its height above the
    background. To find ``h``, the image is smoothed by a Gaussian of 1 pixel, and a white top-hat
    with a box of 51 pixels is applied.

    Examples
    --------
    The trace follows the bright arch, and not the straight way between its feet:

    >>> arch = np.zeros((13, 17))
    >>> arch[2:, [2, 14]] = arch[2, 2:15] = 9
    >>> markers = np.zeros((13, 17), int)
    >>> markers[11, 2], markers[11, 14] = 1, 2
    >>> np.flatnonzero(nm.trace_paths(arch, markers)[:, 8]).tolist()
    [2]
    """
    return Tracer(stages(_costs), with_ids(markers), grid.spacing).result()


@updates_of(trace_paths)
def _tracer(markers: Array, grid: Grid, stages: Stages, **_: Any) -> Tracer | None:
    # A stroke in a bool marker can change the ids of all other markers.
    return None if markers.dtype == np.bool_ else Tracer(stages(_costs), markers, grid.spacing)
