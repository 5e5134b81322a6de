"""Reading a graph in whichever form it comes: a matrix, a `Plane`, or the k-d tree of one.

An algorithm that uses only `weight` and the other primitives has one source for all of them.
"""

import numpy as np

from tspbench.base.arrays import Floats, Integers, Tour, Weights
from tspbench.base.kernel import kernel
from tspbench.solvers.primitives.dispatch import by_type
from tspbench.solvers.primitives.kd_tree import KdTree, kd_tree
from tspbench.solvers.primitives.kernels import inlined_kernel
from tspbench.solvers.primitives.metric_rules import weigh_offsets
from tspbench.solvers.primitives.plane import AnyWeights, Plane

# A graph in which near vertices can be looked for.
SearchableWeights = Weights | KdTree


def searchable(weights: AnyWeights) -> tuple[SearchableWeights, Integers]:
    """Return the graph ready for searches, and the number that each of its vertices had before.

    A matrix keeps its numbering. Points are numbered anew, so that near ones are near in memory too.
    """
    if isinstance(weights, Plane):
        tree = kd_tree(weights)
        return tree, tree.originals
    return weights, np.arange(len(weights))


def inverse_of(permutation: Integers) -> Integers:
    """Return the index of each number in `permutation`."""
    inverse = np.empty_like(permutation)
    inverse[permutation] = np.arange(len(permutation))
    return inverse


def from_zero(cycle: Integers) -> Tour:
    """Return a cycle through all vertices, turned to start at vertex 0."""
    start = cycle.argmin()
    return np.concatenate((cycle[start:], cycle[:start]))


def edge_weights(weights: AnyWeights | KdTree, starts: Integers, ends: Integers) -> Floats:
    """Return the weights of the edges that join `starts[k]` and `ends[k]`."""
    if isinstance(weights, np.ndarray):
        return weights[starts, ends]
    found, plane = np.empty(len(starts)), weights.plane if isinstance(weights, KdTree) else weights
    _fill_edge_weights(plane, np.ascontiguousarray(starts), np.ascontiguousarray(ends), found)
    return found


@kernel
def _fill_edge_weights(plane: Plane, starts: Integers, ends: Integers, found: Floats) -> None:
    for index in range(len(found)):
        found[index] = weight(plane, starts[index], ends[index])


@inlined_kernel
def _matrix_weight(weights: Weights, one: int, other: int) -> float:
    return float(weights[np.uint64(one), np.uint64(other)])


@inlined_kernel
def _plane_weight(plane: Plane, one: int, other: int) -> float:
    points, start, end = plane.points, np.uint64(one), np.uint64(other)
    return weigh_offsets(plane, points[start, 0] - points[end, 0], points[start, 1] - points[end, 1])


@inlined_kernel
def _tree_weight(tree: KdTree, one: int, other: int) -> float:
    return _plane_weight(tree.plane, one, other)


@inlined_kernel
def _matrix_size(weights: Weights) -> int:
    return len(weights)


@inlined_kernel
def _plane_size(plane: Plane) -> int:
    return len(plane.points)


@inlined_kernel
def _tree_size(tree: KdTree) -> int:
    return len(tree.originals)


# size_of(weights) is the number of vertices.
size_of = by_type(_matrix_size, _plane_size, _tree_size)
# weight(weights, one, other) is the weight of the edge between two vertices.
weight = by_type(_matrix_weight, _plane_weight, _tree_weight)
