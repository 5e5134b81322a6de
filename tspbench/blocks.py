"""The steps of tree-based algorithms, for building your own. They run the built-in algorithms' compiled code.

`weights` is anything that `solve` takes: a `Graph`, or a square array of symmetric, finite, non-negative
weights. Vertices are numbers from 0, and edges are arrays of shape (m, 2). No block changes its arguments,
and each raises `InputError` for unfit ones. Ties go the same way on every machine.
"""

import math
import numbers

import numpy as np
from numpy.typing import ArrayLike

from tspbench.base.arrays import Floats, Integers, Tour
from tspbench.base.errors import InputError
from tspbench.instances.conversion import as_graph
from tspbench.instances.graph import Graph, checked_vertices, matrix_of
from tspbench.instances.limits import MAX_POINTS
from tspbench.solvers import references
from tspbench.solvers.forms import form_of, weights_in
from tspbench.solvers.matching.perfect import minimum_perfect_matching
from tspbench.solvers.primitives import euler
from tspbench.solvers.primitives.edge_walk import walk_edges
from tspbench.solvers.primitives.plane import AnyWeights
from tspbench.solvers.primitives.shortest_paths import distances_among
from tspbench.solvers.primitives.spanning_tree import minimum_spanning_tree
from tspbench.solvers.tours import InvalidTourError, checked_tour
from tspbench.workers.execution.solved_run import improver

__all__ = [
    "euler_walk",
    "lower_bound",
    "odd_vertices",
    "or_opt",
    "perfect_matching",
    "shortcut",
    "shortest_paths",
    "spanning_tree",
    "two_opt",
]


def spanning_tree(weights: object) -> Integers:
    """Find a minimum spanning tree, by Prim's method.

    Args:
        weights: A symmetric graph of n vertices.

    Returns:
        Its n − 1 edges in rising order, each with its lower vertex first.
    """
    parents = minimum_spanning_tree(_for_kernels(_graph(weights, "spanning_tree")))
    children = np.flatnonzero(parents >= 0)
    edges = np.sort(np.column_stack((children, parents[children])), axis=1)
    return edges[np.lexsort(edges.T[::-1])]


def odd_vertices(edges: ArrayLike) -> Integers:
    """Find the vertices at which an odd number of edges end.

    Args:
        edges: Any edges. One that is listed twice counts twice.

    Returns:
        Those vertices in rising order. Their number is always even.
    """
    return np.flatnonzero(np.bincount(_edges(edges).ravel()) % 2)


def perfect_matching(weights: object, vertices: ArrayLike | None = None) -> Integers:
    """Find the lightest way to pair vertices up, by Edmonds' blossom algorithm.

    Args:
        weights: A symmetric graph. To match by paths, as `pmch` does, pass its `shortest_paths`.
        vertices: An even number of different vertices; by default all of them.

    Returns:
        The pairs in rising order, each with its lower vertex first.
    """
    graph = _graph(weights, "perfect_matching")
    chosen = np.arange(graph.size) if vertices is None else checked_vertices(vertices, graph.size)
    if chosen.ndim != 1 or len(distinct := np.unique(chosen)) != len(chosen):
        raise InputError("vertices must be a list that has no vertex twice")
    if len(chosen) % 2:
        raise InputError(f"a perfect matching needs an even number of vertices, not {len(chosen):,}")
    if not len(chosen):
        return np.empty((0, 2), np.int64)
    mates = minimum_perfect_matching(_for_kernels(graph), distinct)
    lower = np.flatnonzero(mates > np.arange(graph.size))
    return np.column_stack((lower, mates[lower]))


def shortest_paths(weights: object) -> Floats:
    """Find the length of the shortest path between every two vertices, by Floyd and Warshall's method.

    Args:
        weights: A symmetric graph, or a directed `Graph`.

    Returns:
        A new matrix of those lengths, which obeys the triangle inequality up to rounding.
    """
    graph = _graph(weights)
    lengths = distances_among(matrix_of(graph), np.arange(graph.size))
    # A path's sum may differ in its last bit by direction.
    return lengths if graph.directed else np.minimum(lengths, lengths.T)


def euler_walk(edges: ArrayLike, start: int | None = None) -> Integers:
    """Find a closed walk that takes every edge once, by Hierholzer's method.

    Args:
        edges: Connected edges, of which an even number end at each vertex. An edge may be listed twice. Where
            the walk has a choice, it takes the edge that is listed first.
        start: Where the walk starts; by default at the first vertex of the first edge.

    Returns:
        Its m + 1 vertices, of which the last is the first again.
    """
    if not len(ends := _edges(edges).ravel()):
        raise InputError("a walk needs at least one edge")
    if len(odd := np.flatnonzero(np.bincount(ends) % 2)):
        raise InputError(f"vertex {odd[0]} has an odd number of edges; add a matching of the odd vertices")
    first = ends[0] if start is None else checked_vertices(start, MAX_POINTS)
    if first.ndim or first not in ends:
        raise InputError(f"start must be a vertex at which some edge ends, not {start!r:.80}")
    walk = walk_edges(ends, int(ends.max()) + 1, int(first))
    if len(walk) <= len(ends) // 2:
        raise InputError(f"the edges are not connected: vertex {np.setdiff1d(ends, walk)[0]} is out of reach")
    return walk


def shortcut(walk: ArrayLike) -> Tour:
    """Make a tour of a walk, by skipping every visit to a vertex but the first.

    Args:
        walk: Vertices, among which each from 0 to the highest comes at least once. To keep other visits than
            the first, leave out the unwanted ones beforehand.

    Returns:
        The tour, turned so that it starts at vertex 0.
    """
    visits = checked_vertices(walk, MAX_POINTS)
    if visits.ndim != 1 or not len(visits):
        raise InputError(f"a walk is a list of vertices, not {walk!r:.80}")
    if not (counts := np.bincount(visits)).all():
        raise InputError(f"the walk never visits vertex {counts.argmin()}")
    return euler.shortcut(visits.copy(), len(counts))


def two_opt(weights: object, tour: ArrayLike) -> Tour:
    """Exchange two edges of a tour for two lighter ones, until no pair allows it. This is `+2opt`.

    Args:
        weights: A symmetric graph.
        tour: Every vertex once. The first may come again at the end.

    Returns:
        A new tour from vertex 0, which is no heavier.
    """
    return _improved(_graph(weights, "two_opt"), tour, "2opt")


def or_opt(weights: object, tour: ArrayLike) -> Tour:
    """Move stretches of up to three vertices elsewhere in a tour, until none gains. This is `+oropt`.

    Args:
        weights: A symmetric graph, or a directed `Graph`.
        tour: Every vertex once. The first may come again at the end.

    Returns:
        A new tour from vertex 0, which is no heavier.
    """
    return _improved(_graph(weights), tour, "oropt")


def lower_bound(weights: object, seconds: float = math.inf) -> float:
    """Find a weight that no tour goes below: Held and Karp's bound, which sweeps use as a reference.

    Args:
        weights: A symmetric graph, or a directed `Graph`.
        seconds: About how much wall time it may take. A bound that is cut short is lower, but still holds.

    Returns:
        The bound. Given time, it is within 0.1% of the optimum of the subtour linear programme.
    """
    if isinstance(seconds, bool) or not isinstance(seconds, numbers.Real) or not float(seconds) > 0:
        raise InputError(f"seconds must be a number above 0, not {seconds!r:.80}")
    return references.find_reference(_graph(weights), "one-tree-bound", float(seconds)).value


def _graph(weights: object, needs_symmetry: str = "") -> Graph:
    """Return the checked graph. `needs_symmetry` is the name of a block that takes no directed one."""
    graph = as_graph(weights)
    if graph.directed and needs_symmetry:
        raise InputError(f"{needs_symmetry} needs symmetric weights, but this graph is directed")
    if graph.open_path or graph.forbidden_arcs:
        raise InputError("the blocks work on round trips, and need a finite weight for every pair")
    return graph


def _for_kernels(graph: Graph) -> AnyWeights:
    return weights_in(graph, form_of(graph))


def _improved(graph: Graph, tour: ArrayLike, suffix: str) -> Tour:
    try:
        return improver((suffix,), graph)(checked_tour(tour, graph.size))
    except InvalidTourError as error:
        raise InputError(str(error)) from None


def _edges(given: ArrayLike) -> Integers:
    edges = checked_vertices(given, MAX_POINTS)
    if edges.size and (edges.ndim != 2 or edges.shape[1] != 2):
        raise InputError(f"edges must have the shape (m, 2), not {edges.shape}")
    return edges.copy()  # a kernel would be compiled again for a read-only array
