"""The tree of Gomory and Hu (1961), which holds a minimum cut for every pair of vertices.

It is built from n − 1 maximum flows by the method of Gusfield (1990), which needs no shrinking.
"""

from typing import NamedTuple

import numpy as np

from tspbench.base.arrays import Floats, Integers
from tspbench.base.kernel import kernel
from tspbench.solvers.exact.branch_and_cut.cuts.flows import FlowNetwork, flow_network, send_flow
from tspbench.solvers.primitives.kernels import NONE


class GomoryHuTree(NamedTuple):
    """A tree for each component. The subtree of v is a minimum cut between v and its parent."""

    parent: Integers  # a root is its own parent
    value: Floats  # the capacity of that cut; 0 at a root
    # The vertices are numbered depth first: v's subtree has `subtree_size[v]` numbers, from `first[v]` on.
    first: Integers
    subtree_size: Integers


def gomory_hu_tree(size: int, edges: Integers, capacity: Floats) -> GomoryHuTree:
    """Return the tree of a graph whose `edges` have these capacities."""
    parent, value, network = np.arange(size), np.zeros(size), flow_network(size, edges, capacity)
    _build_tree(network, network.room.copy(), parent, value)
    parents = parent.tolist()
    children: list[list[int]] = [[] for _ in parents]
    waiting: list[int] = []
    for vertex, above in enumerate(parents):
        if above == vertex:
            waiting.append(vertex)
        else:
            children[above].append(vertex)
    order, subtree_size = [], [1] * size
    while waiting:
        order.append(waiting.pop())
        waiting += children[order[-1]]
    for vertex in reversed(order):
        if parents[vertex] != vertex:
            subtree_size[parents[vertex]] += subtree_size[vertex]
    return GomoryHuTree(parent, value, np.argsort(order), np.array(subtree_size))


@kernel(_nrt=False)
def _build_tree(network: FlowNetwork, capacity: Floats, parent: Integers, value: Floats) -> None:
    for source in range(len(parent)):
        sink = parent[source]
        for arc in range(len(capacity)):
            network.room[arc] = capacity[arc]
        # The first vertex of a component finds no sink, and so becomes the parent of all the others.
        network.is_sink[sink] = sink != source
        value[source] = send_flow(network, source, np.inf)
        network.is_sink[sink] = False
        for vertex in network.queue:
            if vertex == NONE:
                break
            if vertex != source and (parent[vertex] == sink or sink == source):
                parent[vertex] = source
        if sink != source and network.reached[parent[sink]]:
            parent[source], parent[sink] = parent[sink], source
            value[source], value[sink] = value[sink], value[source]
