"""Minimum 1-trees among a few chosen edges: quick, but a guide rather than a valid bound."""

from typing import NamedTuple

import numpy as np

from tspbench.base.arrays import Floats, Integers
from tspbench.solvers.primitives.kernels import inner_kernel
from tspbench.solvers.primitives.union_find import find_root
from tspbench.solvers.primitives.weights import SearchableWeights, edge_weights, size_of


class SparseGraph(NamedTuple):
    """The chosen edges with their weights, and the arrays that `sparse_one_tree` works in."""

    edges: Integers
    weights: Floats
    at_zero: int  # how many edges are at vertex 0; they come first
    degree: Integers  # in the latest tree
    # Working arrays.
    costs: Floats  # each edge's weight with the penalties
    crossing: Integers  # the edges that still join two components
    leader: Integers  # the components, as disjoint sets
    lightest: Integers  # the cheapest edge out of each component, or -1
    least: Floats  # the cost of that edge


def sparse_graph(weights: SearchableWeights, edges: Integers) -> SparseGraph:
    """Prepare `edges`, which are in the order of `distinct_edges` and include a 1-tree."""
    size, count = size_of(weights), len(edges)
    degree, leader, lightest = np.zeros((3, size), dtype=np.int64)
    return SparseGraph(
        edges,
        edge_weights(weights, edges[:, 0], edges[:, 1]),
        int(np.count_nonzero(edges[:, 0] == 0)),
        degree,
        np.empty(count),
        np.empty(count, dtype=np.int64),
        leader,
        lightest,
        np.empty(size),
    )


@inner_kernel
def sparse_one_tree(graph: SparseGraph, penalties: Floats) -> float:
    """Return the penalised weight of the minimum 1-tree, by Borůvka's algorithm, and set its degrees."""
    edges, costs, leader, crossing = graph.edges, graph.costs, graph.leader, graph.crossing
    total, count = 0.0, len(edges) - graph.at_zero
    for vertex in range(len(penalties)):
        graph.degree[vertex], leader[vertex] = 0, vertex
        total -= 2 * penalties[vertex]
    for edge in range(len(edges)):
        costs[edge] = graph.weights[edge] + (penalties[edges[edge, 0]] + penalties[edges[edge, 1]])
        crossing[edge] = edge + graph.at_zero

    total = _add_edges_at_zero(graph, total)
    while count > 0:
        count = _find_lightest(graph, count)
        for root in range(len(penalties)):
            edge = graph.lightest[root]
            if edge >= 0:
                one, other = find_root(leader, edges[edge, 0]), find_root(leader, edges[edge, 1])
                if one != other:
                    leader[one] = other
                    total += costs[edge]
                    graph.degree[edges[edge, 0]] += 1
                    graph.degree[edges[edge, 1]] += 1
    return total


@inner_kernel
def _find_lightest(graph: SparseGraph, count: int) -> int:
    """Find each component's lightest edge; keep only the edges between components, and count them."""
    for vertex in range(len(graph.leader)):
        graph.leader[vertex] = find_root(graph.leader, vertex)
        graph.lightest[vertex], graph.least[vertex] = -1, np.inf
    kept = 0
    for index in range(count):
        edge = graph.crossing[index]
        one, other = graph.leader[graph.edges[edge, 0]], graph.leader[graph.edges[edge, 1]]
        if one != other:
            graph.crossing[kept] = edge
            kept += 1
            for root in (one, other):
                if graph.costs[edge] < graph.least[root]:
                    graph.lightest[root], graph.least[root] = edge, graph.costs[edge]
    return kept


@inner_kernel
def _add_edges_at_zero(graph: SparseGraph, total: float) -> float:
    """Put the two cheapest edges at vertex 0 into the tree, and return `total` plus their costs."""
    edges, costs = graph.edges, graph.costs
    for _ in range(2):
        lightest = 0
        for edge in range(graph.at_zero):
            if costs[edge] < costs[lightest]:
                lightest = edge
        total += costs[lightest]
        costs[lightest] = np.inf
        graph.degree[edges[lightest, 1]] += 1
    graph.degree[0] = 2
    return total
