"""A skeleton as a graph: its branches, and the ends and junctions between them."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..._core.arrays import Array
from ..._kernels.skeleton.adjacency import Neighbourhoods
from ..._kernels.skeleton.branches import Branches, degrees_of
from ..._kernels.skeleton.curve_length import curve_lengths
from ..._kernels.skeleton.junctions import junction_steps
from ..._kernels.skeleton.pruning import erase_spurs, spur_branches
from ..objects.components import connected


def _middles(skeleton: Neighbourhoods, places: Array, node_of: Array) -> Array:
    """Return, for each node, the one of its `places` that is nearest to its centroid."""
    # Whole numbers make a tie come out the same wherever the node lies.
    sizes, off_centre = np.bincount(node_of), np.zeros(places.size)
    for index in skeleton.indices(places):
        off_centre += (index * sizes[node_of] - np.bincount(node_of, index)[node_of]) ** 2
    return places[np.lexsort((off_centre, node_of))[np.cumsum(sizes) - sizes]]


def ends_and_junctions(skeleton: Neighbourhoods) -> tuple[Array, Array]:
    """Return the `middles` of the ends and of the junctions, without tracing the branches."""
    degrees = degrees_of(skeleton, skeleton.places)
    forks = skeleton.places[degrees > 2]
    node_of = connected(junction_steps(skeleton, forks, degrees[degrees > 2]), forks.size)
    return skeleton.places[degrees == 1], _middles(skeleton, forks, node_of)


class SkeletonGraph:
    """The graph of a skeleton, whose edges are its branches.

    A *vertex* is a pixel at which a branch stops: an end, a junction pixel, a lone pixel, or the
    first pixel of a ring. A *node* is a vertex, or a group of joined junction pixels. A *place* is
    a flat index into the skeleton's `Neighbourhoods`.
    """

    def __init__(self, skeleton: Neighbourhoods, spacing: Sequence[float]) -> None:
        self.skeleton, self.spacing = skeleton, spacing
        traced = Branches.of(skeleton, spacing)
        #: The place of each vertex.
        self.places, pairs = np.unique([traced.firsts, traced.lasts], return_inverse=True)
        pairs = pairs.reshape(2, -1).T
        #: For each vertex, its number of m-adjacent neighbours.
        self.degrees = degrees_of(skeleton, self.places)
        within = (traced.pixels == 2) & (self.degrees[pairs] > 2).all(axis=1)
        self.branches = traced.select(~within)
        #: The two vertices of each branch, and of each step within a junction.
        self.vertices, self.inner_steps = pairs[~within], pairs[within]
        self.inner_lengths = traced.step_lengths[within]
        #: The node of each vertex, and the two of each branch.
        self.node_of = connected(self.inner_steps, self.places.size)
        self.nodes = self.node_of[self.vertices]
        #: The number of pixels in each node.
        self.node_sizes = np.bincount(self.node_of)
        #: How many branches stop at each node; a loop does so twice.
        self.branch_counts = np.bincount(self.nodes.ravel(), minlength=self.node_sizes.size)

    @cached_property
    def lengths(self) -> Array:
        """The length of each branch as a smooth curve."""
        indices = np.array(self.skeleton.indices(self.branches.paths))
        smooth = curve_lengths(indices, self.branches.bounds, self.spacing)
        steps = self.branches.step_lengths
        # A straight run of equal steps keeps its sum to the last digit.
        return np.where(smooth < steps * (1 - 1e-9), smooth, steps)

    @cached_property
    def chords(self) -> Array:
        """The vector from the first pixel of each branch to its last, as (branches, axes)."""
        points = np.stack(self.skeleton.indices(self.places[self.vertices]), axis=-1)
        return (points[:, 1] - points[:, 0]) * self.spacing

    @cached_property
    def middles(self) -> Array:
        """The place of each node's pixel that is nearest to its centroid."""
        return _middles(self.skeleton, self.places, self.node_of)

    @cached_property
    def is_junction(self) -> Array:
        return np.bincount(self.node_of, self.degrees > 2) > 0

    @cached_property
    def is_end(self) -> Array:
        return np.bincount(self.node_of, self.degrees == 1) > 0

    def integrals(self, values: Array) -> tuple[Array, Array]:
        """Return each branch's integral of an image, and the length where the image is not 0.

        A pixel counts for half of the steps on either side of it, and a lone one for one step.
        """
        branches, indices = self.branches, self.skeleton.indices(self.branches.paths)
        steps = np.linalg.norm(np.diff(indices, prepend=0, append=0).T * self.spacing, axis=1)
        steps[branches.bounds] = 0
        own, weights = values[indices], (steps[:-1] + steps[1:]) / 2
        weights[branches.bounds[:-1][branches.pixels == 1]] = min(self.spacing)
        owners, count = np.repeat(np.arange(branches.pixels.size), branches.pixels), len(self.nodes)
        spans = np.bincount(owners, weights * (own != 0), count)
        return np.bincount(owners, weights * own, count), spans

    def spurs(
        self, lengths: Array, limits: Array | float, head_starts: Array | float = 0.0
    ) -> Array:
        """Return which branches are spurs, if the shortest by `lengths` is removed first.

        Two branches that are left at a junction count as one from then on. A spur's length, plus
        the `head_starts` of its end, is at most the `limits` of its junction.
        """
        # A junction of more pixels than branches is a body, such as the shell of a cavity.
        degrees = self.branch_counts + 3 * (self.node_sizes > self.branch_counts)
        limits, head_starts = (np.full(degrees.size, each, float) for each in (limits, head_starts))
        ends = self._sideways_first(np.flatnonzero(degrees[self.nodes] == 1))
        return spur_branches(self.nodes, lengths, degrees, ends, head_starts, limits)

    def _sideways_first(self, ends: Array) -> Array:
        """Sort the `ends`, flat indices into `nodes`, so that of equal spurs a straight one stays.

        The directions of a junction's branches add up to that of the branch with no opposite.
        """
        chords = np.stack([self.chords, -self.chords], axis=1).reshape(-1, len(self.spacing))
        norms, nodes = np.linalg.norm(chords, axis=1, keepdims=True), self.nodes.ravel()
        directions = chords / np.where(norms, norms, 1)
        sums = np.transpose([np.bincount(nodes, each)[nodes[ends ^ 1]] for each in directions.T])
        own = directions[ends ^ 1]
        # At a cross they cancel, and the two arms of one line go together.
        return ends[np.lexsort((*np.abs(own.T), -(own * sums).sum(axis=1).round(6)))]

    def erase(self, spurs: Array) -> None:
        """Take these branches out of the skeleton, which this graph then no longer describes."""
        touched = np.bincount(self.nodes[spurs].ravel(), minlength=self.node_sizes.size) > 0
        stays = np.bincount(self.nodes[~spurs].ravel(), minlength=touched.size) > 0
        junctions = (touched & self.is_junction)[self.node_of]
        ends = self.places[(touched & self.is_end)[self.node_of]]
        roots = self.places[junctions & stays[self.node_of]]
        paths = np.concatenate([self.branches.select(spurs).paths, self.places[junctions]])
        erase_spurs(self.skeleton, paths, ends, roots)
