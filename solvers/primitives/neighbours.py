"""Lists of each vertex's nearest neighbours, which keep searches short."""

import numpy as np

from tspbench.base.arrays import Floats, Integers, Weights
from tspbench.base.kernel import kernel
from tspbench.solvers.primitives.dispatch import by_type
from tspbench.solvers.primitives.kd_search import ANYWHERE, find_nearest, find_within
from tspbench.solvers.primitives.kd_tree import KdTree
from tspbench.solvers.primitives.kernels import NONE, constant, inlined_kernel, inner_kernel
from tspbench.solvers.primitives.weights import SearchableWeights, size_of, weight


def nearest_neighbours(weights: SearchableWeights, count: int, penalties: Floats | None = None) -> Integers:
    """Return a row of up to `count` vertices for each vertex, nearest first by weight plus penalty.

    Only a matrix may have `penalties`. Ties go to the vertices that follow in the graph's own numbering.
    """
    size = size_of(weights)
    neighbours = np.empty((size, min(count, size - 1)), dtype=np.int64)
    if not isinstance(weights, KdTree):
        penalties = np.zeros(size) if penalties is None else penalties
        _fill_neighbours(weights, penalties, neighbours, np.empty(size))
    elif penalties is None:
        _fill_from_tree(weights, ANYWHERE, neighbours, np.empty(neighbours.shape[1]))
    else:
        raise ValueError("a k-d tree cannot rank neighbours by penalties")
    return neighbours


def quadrant_neighbours(tree: KdTree, count: int) -> Integers:
    """Return each vertex's `count` nearest in each quadrant around it, or `NONE` where there are too few.

    A vertex at the very same place is in no quadrant.
    """
    neighbours = np.empty((4, size_of(tree), count), dtype=np.int64)
    for quadrant, rows in enumerate(neighbours):
        _fill_from_tree(tree, constant(quadrant), rows, np.empty(count))
    return np.hstack(list(neighbours))


def distinct_edges(size: int, *groups: Integers) -> Integers:
    """Return the pairs of vertices in `groups`, each once, lower vertex first, in rising order."""
    one, other = np.concatenate(groups).T
    codes = np.sort(np.minimum(one, other) * size + np.maximum(one, other))
    return np.column_stack(np.divmod(codes[np.diff(codes, prepend=-1) > 0], size))


def neighbour_edges(neighbours: Integers) -> Integers:
    """Return one row (vertex, neighbour) for each entry of the neighbour lists."""
    size, count = neighbours.shape
    return np.column_stack((np.repeat(np.arange(size), count), neighbours.ravel()))


def tour_edges(tour: Integers) -> Integers:
    """Return one row (vertex, next vertex) for each edge of the tour."""
    return np.column_stack((tour, np.roll(tour, -1)))


@kernel
def _fill_neighbours(weights: Weights, penalties: Floats, neighbours: Integers, keys: Floats) -> None:
    for vertex in range(len(weights)):
        for other in range(len(weights)):
            keys[other] = weights[vertex, other] + penalties[other]
        choose_lowest(keys, vertex, neighbours[vertex])


@kernel
def choose_lowest(keys: Floats, vertex: int, chosen: Integers) -> None:
    """Fill `chosen` with the other vertices of lowest key, in rising order of key."""
    size, filled, highest = len(keys), 0, np.inf
    # Ties go to the vertices that follow this one; by lowest index, all lists would hold the same few.
    for step in range(vertex + 1, vertex + size):
        other = step if step < size else step - size
        if keys[other] < highest or filled < len(chosen):
            filled = min(filled + 1, len(chosen))
            index = filled - 1
            while index > 0 and keys[chosen[index - 1]] > keys[other]:
                chosen[index] = chosen[index - 1]
                index -= 1
            chosen[index] = other
            highest = keys[chosen[filled - 1]]


@kernel
def _fill_from_tree(tree: KdTree, quadrant: int, neighbours: Integers, lengths: Floats) -> None:
    for vertex in range(len(neighbours)):
        find_nearest(tree, vertex, NONE, tree.originals[vertex], quadrant, neighbours[vertex], lengths)


@inlined_kernel
def vertices_within(
    weights: SearchableWeights, neighbours: Integers, vertex: int, radius: float, found: Integers
) -> int:
    """Put every other vertex nearer than `radius` at the start of `found`, and return their number.

    The vertex's list in `neighbours`, nearest first, is tried first. The whole graph is searched only if all
    of that list lies within the radius; they then come in the order of the graph's own numbering.
    """
    for count in range(neighbours.shape[1]):
        found[count] = neighbours[vertex, count]
        if weight(weights, vertex, found[count]) >= radius:
            return count
    return _all_within(weights, vertex, radius, found)


@inner_kernel
def _row_within(weights: Weights, vertex: int, radius: float, found: Integers) -> int:
    count = 0
    for other in range(len(weights)):
        if weights[vertex, other] < radius and other != vertex:
            found[count] = other
            count += 1
    return count


_all_within = by_type(find_within, _row_within)
