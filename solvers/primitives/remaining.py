"""A set of vertices that only shrinks, and the nearest of them to a vertex; for either form of a graph."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from tspbench.base.arrays import Integers, Weights
from tspbench.base.kernel import kernel
from tspbench.solvers.primitives.dispatch import by_type
from tspbench.solvers.primitives.kd_search import nearest_present
from tspbench.solvers.primitives.kd_tree import KdTree, kd_tree, set_present
from tspbench.solvers.primitives.kernels import NO, NONE, inlined_kernel, numbered


class RemainingRows(NamedTuple):
    weights: Weights
    originals: Integers  # 0, 1, 2, …, since a matrix keeps its numbering
    vertices: Integers  # how many remain, and then those in rising order


# Both kinds have `originals`: the number in the graph of each of their own vertices.
Remaining = RemainingRows | KdTree


@kernel
def _all_rows(weights: Weights) -> RemainingRows:
    vertices = np.empty(len(weights) + 1, np.int64)
    for index in range(len(vertices)):
        vertices[index] = index - 1 if index else len(weights)
    return RemainingRows(weights, numbered(len(weights)), vertices)


@inlined_kernel
def _nearest_in_row(remaining: RemainingRows, vertex: int, excluded: int) -> tuple[int, float]:
    row, vertices, nearest, least = remaining.weights[vertex], remaining.vertices, NONE, np.inf
    for index in range(1, vertices[0] + 1):
        other = vertices[index]
        if row[np.uint64(other)] < least and other != vertex and other != excluded:
            nearest, least = other, row[other]
    return nearest, least


@inlined_kernel
def _remove_from_rows(remaining: RemainingRows, vertex: int) -> None:
    vertices, low, high = remaining.vertices, 1, remaining.vertices[0]
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if vertices[middle] < vertex else (low, middle)
    for index in range(np.uint64(low), np.uint64(vertices[0])):
        vertices[index] = vertices[index + np.uint64(1)]
    vertices[0] -= 1


@inlined_kernel
def _remove_from_tree(tree: KdTree, vertex: int) -> None:
    set_present(tree, vertex, NO)


# all_remaining(weights) is the set of all vertices.
all_remaining: Callable[..., Any] = by_type(kd_tree, _all_rows)
# nearest_remaining(remaining, vertex, excluded) is the nearest other vertex but `excluded`, or `NONE`, and
# its weight. Ties go to the lowest original number.
nearest_remaining = by_type(nearest_present, _nearest_in_row)
# remove_remaining(remaining, vertex) takes out a vertex that is in the set.
remove_remaining = by_type(_remove_from_tree, _remove_from_rows)
