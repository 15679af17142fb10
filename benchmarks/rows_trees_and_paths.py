"""The component tree, path openings, the paraboloid and the ridge filter."""

from collections.abc import Callable
from functools import cache
from itertools import cycle

import bioimage_cpp
import diplib as dip
import higra
import numpy as np
from harness import LEVEL, Row, Rows
from skimage import graph
from workload import PLANE, VOLUME, Shape, gray

import napari_morphology as nm
from napari_morphology._core.calling.calls import Call
from napari_morphology._core.calling.stages import StageCache
from napari_morphology._operations import catalog
from napari_morphology._operations.declare import run

SMALL = (1024, 1024)
_BY_COSTS = {"cost_mode": "node_times_physical", "number_of_threads": 0}


def _elongated(shape: Shape) -> np.ndarray:
    return nm.attribute_filter(gray(shape), "elongation", min_value=3)


def _attribute_filter() -> Row:
    pixels = cache(lambda: higra.get_8_adjacency_implicit_graph(PLANE))
    return Row(
        "Attribute filter, elongation, 2D, uint16",
        10,
        lambda: _elongated(PLANE),
        {"Higra, its max-tree alone": lambda: higra.component_tree_max_tree(pixels(), gray(PLANE))},
        agree=None,
    )


def _slider(shape: Shape) -> Row:
    kept, bounds = StageCache(), cycle((3, 2, 4))
    kept.versions = {"image": 0}

    def move() -> np.ndarray:
        arguments = {"image": gray(shape), "attribute": "elongation", "min_value": next(bounds)}
        return run(Call.bind(catalog()["attribute_filter"], arguments), kept)

    name = f"Attribute filter, a move of its slider, {len(shape)}D, uint16"
    return Row(name, 5, move, {"our whole run": lambda: _elongated(shape)})


def _path_filter(kind: str, ours: Callable, target: float) -> Row:
    inner = (slice(30, -30),) * 2  # DIPlib leaves out the pixels on the border.
    return Row(
        f"Path {kind}, length 30, 1024², uint16",
        target,
        lambda: ours(gray(SMALL), 30),
        {"DIPlib": lambda: dip.PathOpening(gray(SMALL), None, 30, kind)},
        lambda ours, theirs: np.array_equal(ours[inner], np.asarray(theirs)[inner]),
    )


def _subtract_background() -> Row:
    # DIPlib's parabola falls by (d / size)², so the size 10 is our radius 50.
    shape = dip.SE(10, "parabolic")
    return Row(
        "Subtract background, radius 50, 2D, float32",
        10,
        lambda: nm.subtract_background(gray(PLANE, "float32"), 50),
        {"DIPlib, its opening alone": lambda: dip.Opening(gray(PLANE, "float32"), shape)},
        lambda ours, theirs: np.allclose(gray(PLANE, "float32") - ours, theirs, atol=0.1),
    )


def _ridge_filter(shape: Shape, target: float) -> Row:
    sigma, peer = 2 if len(shape) == 2 else 2**0.5, bioimage_cpp.filters
    return Row(
        f"Ridge filter, width 4, {len(shape)}D, float32",
        target,
        lambda: nm.ridge_filter(gray(shape, "float32"), 4),
        {
            "bioimage-cpp, its eigenvalues alone": lambda: peer.hessian_of_gaussian_eigenvalues(
                gray(shape, "float32"), sigma
            )
        },
        agree=None,
    )


def _cheapest_paths() -> Row:
    marker, everywhere = np.zeros(SMALL, bool), np.ones(SMALL, bool)
    marker[0, 0] = True
    return Row(
        "Geodesic distance with a cost, 1024², float32",
        2,
        lambda: nm.geodesic_distance(marker, everywhere, cost=gray(SMALL, "float32")),
        {
            "scikit-image": lambda: graph.MCP_Geometric(gray(SMALL, "float32")).find_costs(
                [(0, 0)]
            )[0]
        },
        np.allclose,
    )


def _cheapest_paths_by_pixels() -> Row:
    """bioimage-cpp charges a step the cost of the pixel it enters, and we the mean of the two."""
    ours, everywhere = _cheapest_paths().ours, np.ones(SMALL, bool)
    return Row(
        "Geodesic distance with a cost, beside a simpler sum",
        LEVEL,
        ours,
        {
            "bioimage-cpp": lambda: bioimage_cpp.distance.dijkstra_distance_field(
                everywhere, np.array([0, 0]), costs=gray(SMALL, "float32"), **_BY_COSTS
            )
        },
        lambda ours, theirs: np.isclose(ours.mean(), theirs.mean(), rtol=0.02),
    )


def _trace() -> Row:
    """Set a whole trace against the search alone, on costs that the peer is given."""
    ends, clicks = np.array([(100, 100), (900, 900)]), np.zeros(SMALL, np.int32)
    clicks[tuple(ends.T)] = 1, 2
    everywhere, costs = np.ones(SMALL, bool), cache(lambda: 1e4 / (1.0 + gray(SMALL)))
    return Row(
        "Trace paths, two points, 1024², uint16",
        LEVEL,
        lambda: nm.trace_paths(gray(SMALL), clicks),
        {
            "bioimage-cpp, its search alone": lambda: bioimage_cpp.distance.dijkstra_path(
                everywhere, ends[0], ends[1:], costs=costs(), **_BY_COSTS
            )
        },
        agree=None,
    )


def rows() -> Rows:
    yield _attribute_filter()
    yield from map(_slider, (PLANE, VOLUME))
    yield _path_filter("opening", nm.path_opening, 5)
    yield _path_filter("closing", nm.path_closing, LEVEL)
    yield from (_subtract_background(), _cheapest_paths(), _cheapest_paths_by_pixels(), _trace())
    yield from (_ridge_filter(PLANE, 1.5), _ridge_filter(VOLUME, 1.5))
