"""Minimum 1-trees of points, by Borůvka's algorithm on a k-d tree, in memory linear in their number."""

import time
from typing import NamedTuple

import numpy as np

from tspbench.base.arrays import Floats, Integers
from tspbench.base.kernel import kernel
from tspbench.solvers.primitives.kd_search import offsets_to
from tspbench.solvers.primitives.kd_tree import BUCKET, KdTree
from tspbench.solvers.primitives.kernels import NONE, inlined_kernel
from tspbench.solvers.primitives.metric_rules import weigh_offsets
from tspbench.solvers.primitives.union_find import find_root
from tspbench.solvers.primitives.weights import weight

_VERTICES_BETWEEN_CLOCK_READINGS = 4096


class _Forest(NamedTuple):
    penalties: Floats
    # For each vertex: its component's root, and a cost that none of its edges to other components is below.
    component: Integers
    at_least: Floats
    # For each root: the cheapest edge out of its component so far, and the cost of that.
    lightest: Integers
    least: Floats
    # For each node of the k-d tree: its lowest penalty, and the component that holds all of it, or NONE.
    node_penalty: Floats
    node_component: Integers


def fill_spanning_tree(tree: KdTree, penalties: Floats, edges: Integers, deadline: float) -> bool:
    """Fill `edges` with the cheapest tree of all vertices but 0; return False if the deadline comes first.

    Steep penalties make far vertices as cheap as near ones, and a search can then take long.
    """
    size, nodes = len(penalties), len(tree.boxes)
    forest = _Forest(
        np.concatenate(([np.inf], penalties[1:])),
        np.arange(size),
        np.full(size, -np.inf),
        np.empty((size, 2), dtype=np.int64),
        np.empty(size),
        np.empty(nodes),
        np.empty(nodes, dtype=np.int64),
    )
    count = 0
    while count < len(edges):
        _summarise_nodes(forest)
        for first in range(1, size, _VERTICES_BETWEEN_CLOCK_READINGS):
            if time.monotonic() >= deadline:
                return False
            _find_lightest(tree, forest, first, min(first + _VERTICES_BETWEEN_CLOCK_READINGS, size))
        count = _join_components(forest, edges, count)
    return True


@kernel(_nrt=False)
def _summarise_nodes(forest: _Forest) -> None:
    size, leaves, component = len(forest.component), len(forest.node_penalty) // 2, forest.node_component
    for vertex in range(size):
        forest.component[vertex], forest.least[vertex] = find_root(forest.component, vertex), np.inf
    for leaf in range(leaves):
        lowest, common = np.inf, forest.component[min(max(leaf * BUCKET, 1), size - 1)]
        for vertex in range(max(leaf * BUCKET, 1), min((leaf + 1) * BUCKET, size)):
            lowest = min(lowest, forest.penalties[vertex])
            common = common if forest.component[vertex] == common else NONE
        forest.node_penalty[leaves + leaf], component[leaves + leaf] = lowest, common
    for node in range(leaves - 1, 0, -1):
        forest.node_penalty[node] = min(forest.node_penalty[2 * node], forest.node_penalty[2 * node + 1])
        component[node] = component[2 * node] if component[2 * node] == component[2 * node + 1] else NONE


@kernel(_nrt=False)
def _find_lightest(tree: KdTree, forest: _Forest, first: int, end: int) -> None:
    """Let each of these vertices look for a cheaper edge out of its component than is known."""
    size, leaves, stack, penalties = len(forest.component), len(tree.boxes) // 2, tree.stack, forest.penalties
    for vertex in range(first, end):
        root = forest.component[vertex]
        least = forest.least[root]
        if forest.at_least[vertex] >= least:
            continue
        # The vertex's own leaf is searched first, and then the other child of each node above it.
        stack[0] = climbed = leaves + vertex // BUCKET
        height = 1
        while height or climbed > 1:
            if height == 0:
                stack[0], climbed, height = climbed ^ 1, climbed >> 1, 1
            height -= 1
            node = stack[height]
            if forest.node_component[node] == root or _least_cost(tree, forest, vertex, node) >= least:
                continue
            if node < leaves:
                left = _least_cost(tree, forest, vertex, 2 * node)
                cheaper = 2 * node + (_least_cost(tree, forest, vertex, 2 * node + 1) < left)
                stack[height], stack[height + 1] = cheaper ^ 1, cheaper
                height += 2
                continue
            for other in range((node - leaves) * BUCKET, min((node - leaves + 1) * BUCKET, size)):
                if forest.component[other] != root:
                    cost = weight(tree, vertex, other) + (penalties[vertex] + penalties[other])
                    if cost < least:
                        least, forest.lightest[root, 0], forest.lightest[root, 1] = cost, vertex, other
        forest.least[root] = forest.at_least[vertex] = least


@inlined_kernel
def _least_cost(tree: KdTree, forest: _Forest, vertex: int, node: int) -> float:
    """Return a cost that no edge from the vertex into the node is below, even after rounding."""
    across, up = offsets_to(tree.boxes, node, tree.plane.points[vertex, 0], tree.plane.points[vertex, 1])
    return weigh_offsets(tree.plane, across, up) + float(forest.penalties[vertex] + forest.node_penalty[node])


@kernel(_nrt=False)
def _join_components(forest: _Forest, edges: Integers, count: int) -> int:
    """Add each component's cheapest edge to the `count` edges so far, and return their new number."""
    for root in range(len(forest.component)):
        if forest.least[root] < np.inf:
            one, other = forest.lightest[root, 0], forest.lightest[root, 1]
            first, second = find_root(forest.component, one), find_root(forest.component, other)
            if first != second:
                forest.component[first], edges[count, 0], edges[count, 1] = second, one, other
                count += 1
    return count
