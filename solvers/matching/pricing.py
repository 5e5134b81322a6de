"""Finding the edges of the complete graph on points that have negative slack, without a look at them all.

An edge's slack is its cost, less the duals of its ends, plus twice the duals of the blossoms that contain
both. A node of the k-d tree is passed over if even its box, its highest dual and the smallest blossom that
contains all its vertices leave no room for a negative one.
"""

from typing import NamedTuple

from tspbench.base.arrays import Integers
from tspbench.base.kernel import kernel
from tspbench.solvers.matching.forest import Nodes
from tspbench.solvers.matching.known_edges import CEILING, KnownEdges, cost_of
from tspbench.solvers.primitives.kd_search import offsets_to
from tspbench.solvers.primitives.kd_tree import ABSENT, BUCKET, KdTree
from tspbench.solvers.primitives.kernels import NONE, ZERO, filled, inner_kernel
from tspbench.solvers.primitives.metric_rules import weigh_offsets
from tspbench.solvers.primitives.weights import weight


class _Duals(NamedTuple):
    # For each blossom: its dual plus those of all around it. The last entry is 0, for `NONE`.
    enclosing: Integers
    # For each node of the k-d tree: the highest dual of a vertex, and the blossom around them all, or `NONE`.
    highest: Integers
    around: Integers


@kernel
def underpriced_neighbours(tree: KdTree, nodes: Nodes, edges: KnownEdges) -> Integers:
    """Return for each vertex without a horizon the other end of its edge of least slack, if that is negative.

    The matching is perfect, so each offset is a dual.
    """
    count, boxes = len(tree.originals), len(tree.boxes)
    duals = _Duals(filled(len(nodes) + 1, NONE), filled(boxes, -CEILING), filled(boxes, NONE))
    neighbours = filled(count, NONE)
    _sum_up(tree, nodes, duals, filled(len(nodes), NONE))
    for vertex in range(count):
        if edges.horizon[vertex] == CEILING:
            neighbours[vertex] = _most_underpriced(tree, nodes, duals, edges.exponent, vertex)
    return neighbours


@inner_kernel
def _sum_up(tree: KdTree, nodes: Nodes, duals: _Duals, unsummed: Integers) -> None:
    """Fill in `duals`. `unsummed` is a stack for the blossoms around a vertex that have no sum yet."""
    leaves = len(tree.boxes) // 2
    duals.enclosing[NONE] = 0
    for vertex in range(len(tree.originals)):
        depth, index, leaf = 0, nodes[vertex].blossom, leaves + vertex // BUCKET
        while duals.enclosing[index] == NONE:
            unsummed[depth], depth, index = index, depth + 1, nodes[index].blossom
        for level in range(depth - 1, -1, -1):
            index = unsummed[level]
            duals.enclosing[index] = nodes[index].offset + duals.enclosing[nodes[index].blossom]
        duals.highest[leaf] = max(duals.highest[leaf], nodes[vertex].offset)
        duals.around[leaf] = (
            _common_blossom(nodes, nodes[vertex].blossom, duals.around[leaf])
            if vertex % BUCKET
            else nodes[vertex].blossom
        )
    for node in range(leaves - 1, 0, -1):
        right = 2 * node + (tree.lowest[2 * node + 1] != ABSENT)
        duals.highest[node] = max(duals.highest[2 * node], duals.highest[right])
        duals.around[node] = _common_blossom(nodes, duals.around[2 * node], duals.around[right])


@inner_kernel
def _most_underpriced(tree: KdTree, nodes: Nodes, duals: _Duals, exponent: int, vertex: int) -> int:
    """Return the other end of the vertex's edge of least slack, or `NONE` if no slack is negative."""
    boxes, stack, leaves = tree.boxes, tree.stack, len(tree.boxes) // 2
    x, y, own = tree.plane.points[vertex, 0], tree.plane.points[vertex, 1], nodes[vertex]
    stack[0], height, found, least = 1, 1, NONE, ZERO
    while height:
        height -= 1
        node = stack[height]
        if tree.lowest[node] == ABSENT:
            continue
        across, up = offsets_to(boxes, node, x, y)
        slack = cost_of(weigh_offsets(tree.plane, across, up), exponent) - own.offset - duals.highest[node]
        if (
            slack >= least
            or slack + 2 * duals.enclosing[_common_blossom(nodes, own.blossom, duals.around[node])] >= least
        ):
            continue
        if node < leaves:
            stack[height], stack[height + 1] = 2 * node, 2 * node + 1
            height += 2
            continue
        for other in range((node - leaves) * BUCKET, min((node - leaves + 1) * BUCKET, len(tree.originals))):
            slack = cost_of(weight(tree, vertex, other), exponent) - own.offset - nodes[other].offset
            if slack < least and other != vertex:
                slack += 2 * duals.enclosing[_common_blossom(nodes, own.blossom, nodes[other].blossom)]
                if slack < least:
                    found, least = other, slack
    return found


@inner_kernel
def _common_blossom(nodes: Nodes, one: int, other: int) -> int:
    """Return the smallest blossom that is or contains both of two, or `NONE`.

    Each step passes over all blossoms with the same core, and at least doubles the size.
    """
    while one != NONE and other != NONE:
        if nodes[one].core == nodes[other].core:
            return one if nodes[one].count > nodes[other].count else other
        above_one, above_other = nodes[nodes[nodes[one].core].holder], nodes[nodes[nodes[other].core].holder]
        if above_one.count < above_other.count:
            one = above_one.blossom
        else:
            other = above_other.blossom
    return NONE
