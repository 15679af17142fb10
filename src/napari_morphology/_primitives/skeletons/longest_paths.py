"""The longest shortest path within each connected component of a weighted graph.

In a tree, the vertex farthest from any vertex is an end of that path. With cycles, each search
bounds the eccentricity of every other vertex, until none could beat the longest path so far: Takes
and Kosters, "Determining the diameter of small world networks" (2011). Ours searches all components
at once, and lets a path stop within an edge, so that a ring gives half of its length.
"""

from typing import Any

import numpy as np

from ..._core.arrays import Array
from ..._core.jobs import checkpoint

_ROUNDING = 1e-12


def longest_paths(pairs: Array, lengths: Array, owners: Array) -> Array:
    """Return each component's greatest distance from a vertex to any point of an edge.

    `pairs` is (edges, 2) and `lengths` (edges,). `owners` numbers the component of each vertex.
    """
    from scipy import sparse  # Slow to import.

    sizes = np.bincount(owners)
    is_tree = np.bincount(owners[pairs[:, 0]], minlength=sizes.size) < sizes
    longest, graph = np.zeros(sizes.size), _adjacency(pairs, lengths, owners.size)
    least, most = np.zeros(owners.size), np.full(owners.size, np.inf)
    is_open, turn = np.ones(owners.size, bool), 0
    while is_open.any():
        checkpoint()
        # The source is alternately the vertex that may be most remote and the one that may be most
        # central.
        sources = _first_of_each(np.flatnonzero(is_open), -most if turn % 2 else least, owners)
        distances = sparse.csgraph.dijkstra(graph, indices=sources, min_only=True)
        farthest = np.zeros(sizes.size)
        np.maximum.at(farthest, owners[pairs[:, 0]], (distances[pairs].sum(axis=1) + lengths) / 2)
        longest = np.maximum(longest, farthest)
        least = np.maximum(least, np.maximum(distances, farthest[owners] - distances))
        most = np.minimum(most, farthest[owners] + distances)
        is_open = most > longest[owners] * (1 + _ROUNDING)
        is_open &= ~is_tree[owners] | (turn == 0)
        turn += 1
        # Finished components are dropped, so that one slow network does not search them again.
        stays = (np.bincount(owners, is_open, sizes.size) > 0)[owners]
        if not stays.all():
            chosen = stays[pairs[:, 0]]
            pairs, lengths = (np.cumsum(stays) - 1)[pairs[chosen]], lengths[chosen]
            owners, least, most, is_open = (each[stays] for each in (owners, least, most, is_open))
            graph = graph[stays][:, stays]
    return longest


def _first_of_each(vertices: Array, keys: Array, owners: Array) -> Array:
    """Return, for each component, the one of `vertices` that has the lowest key."""
    lowest = np.full(owners.max() + 1, np.inf)
    np.minimum.at(lowest, owners[vertices], keys[vertices])
    tied = vertices[keys[vertices] == lowest[owners[vertices]]]
    return tied[np.unique(owners[tied], return_index=True)[1]]


def _adjacency(pairs: Array, lengths: Array, count: int) -> Any:
    """Return a sparse matrix with the shortest edge between each two vertices."""
    from scipy import sparse

    order = np.argsort(lengths)
    order = order[np.unique(np.sort(pairs[order]) @ [count, 1], return_index=True)[1]]
    # SciPy's graph routines take 32-bit indices.
    edges = sparse.csr_array((lengths[order], pairs[order].T.astype(np.int32)), (count, count))
    return edges + edges.T
