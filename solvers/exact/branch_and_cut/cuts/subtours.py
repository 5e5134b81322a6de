"""Separation of subtour cuts: exactly, by flows, and among the subtrees of a spanning tree."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import depth_first_order

from tspbench.base.arrays import Floats, Integers
from tspbench.base.kernel import kernel
from tspbench.solvers.exact.branch_and_cut.cuts.flows import FlowNetwork, flow_network, send_flow
from tspbench.solvers.exact.branch_and_cut.cuts.inequalities import (
    INSIDE,
    Cut,
    CutBuffer,
    cuts_in,
    empty_cut_buffer,
    write_cut,
)
from tspbench.solvers.exact.branch_and_cut.cuts.support_graph import SupportGraph

# A border that carries less than this is violated by more than rounding.
_ENOUGH = 2 - 1e-4
# Two triangles joined by three spokes: the smallest graph on which subtour cuts are not enough for a proof.
# Solving it is a quick way to load the kernels of all kinds of cut.
_TRIANGLE, _SPOKES = 2 - 2 * np.eye(3), 3 - 2 * np.eye(3)
PRISM = np.block([[_TRIANGLE, _SPOKES], [_SPOKES, _TRIANGLE]])


class Subtrees(NamedTuple):
    """A spanning tree, renumbered depth first so that each subtree is a range that starts at its top."""

    number: Integers  # each vertex's new number
    parent: Integers


def subtrees_of(edges: Integers) -> Subtrees:
    """Return the spanning tree that has these edges, with vertex 0 as its root."""
    size = len(edges) + 1
    order, parent = depth_first_order(
        coo_array((np.ones(size - 1), edges.T), shape=(size, size)), 0, directed=False
    )
    number = np.argsort(order)
    return Subtrees(number, number[parent[order].clip(0)])


def edges_to_grandparents(tree: Subtrees) -> Integers:
    """Return the edge from each vertex but the root to its grandparent, or to the root if it has none."""
    vertex = np.argsort(tree.number)
    return np.column_stack((vertex, vertex[tree.parent[tree.parent]]))[1:]


def subtree_cuts(support: SupportGraph, tree: Subtrees) -> list[Cut]:
    """Return the violated cuts among the subtrees, for a support graph with nothing shrunk.

    Points along a line need a cut at every gap. Flows find only a few of those in each round.
    """
    buffer, ends = empty_cut_buffer(support.size, tree.number), np.sort(tree.number[support.edges], axis=1)
    _write_light_subtrees(ends, support.values, tree.parent, np.zeros(support.size), buffer)
    return cuts_in(buffer)


def subtour_cuts(support: SupportGraph) -> list[Cut]:
    """Return violated subtour cuts: at least one, if there is any."""
    buffer = empty_cut_buffer(support.size, support.group)
    _write_light_cuts(flow_network(support.size, support.edges, support.values), buffer)
    return cuts_in(buffer)


@kernel(_nrt=False)
def _write_light_cuts(network: FlowNetwork, buffer: CutBuffer) -> None:
    """Find a minimum cut between each vertex and all those before it (Hao and Orlin, 1994).

    The flow is kept from one vertex to the next, its neighbour on a good tour, so most searches are short.
    """
    for source in range(1, len(network.is_sink)):
        network.is_sink[source - 1] = True
        if send_flow(network, source, _ENOUGH) < _ENOUGH:
            for vertex in range(len(network.reached)):
                buffer.labels[vertex, INSIDE] = network.reached[vertex]
            write_cut(buffer)


@kernel(_nrt=False)
def _write_light_subtrees(
    ends: Integers, values: Floats, parent: Integers, border: Floats, buffer: CutBuffer
) -> None:
    # An edge crosses the border of each subtree whose top is on its path, short of the highest vertex.
    for edge in range(len(values)):
        lower, higher = ends[edge, 0], ends[edge, 1]
        while lower != higher:
            border[higher] += values[edge]
            lower, higher = min(lower, parent[higher]), max(lower, parent[higher])
    for top in range(1, len(parent)):
        if border[top] < _ENOUGH:
            inside = False
            for vertex in range(len(parent)):
                inside = vertex == top or (inside and parent[vertex] >= top)
                buffer.labels[vertex, INSIDE] = inside
            write_cut(buffer)
