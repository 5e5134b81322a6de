"""Dijkstra's search for short paths, which costs time only for the few vertices that it reaches."""

from typing import NamedTuple

import numpy as np

from tspbench.base.arrays import Floats, Integers
from tspbench.base.kernel import kernel
from tspbench.solvers.exact.branch_and_cut.cuts.adjacency import Adjacency, adjacency_of


class ArcNetwork(NamedTuple):
    """Edge e is two arcs: 2e from its higher vertex to its lower, and 2e + 1 back.

    The search sees an arc's cost plus the potential of its head, less that of its tail.
    """

    graph: Adjacency
    cost: Floats
    potential: Floats


class PathTree(NamedTuple):
    """The latest search. `reached` lists its settled vertices, nearest first, and then those only seen."""

    distance: Floats  # infinite for a vertex that was not seen
    previous: Integers
    arc: Integers  # from `previous`
    reached: Integers
    seen: Integers  # one number: how many vertices in `reached` have a distance


def arc_network(size: int, edges: Integers, costs: Floats) -> ArcNetwork:
    """Return a network in which both arcs of an edge have its cost, and all potentials are 0."""
    return ArcNetwork(adjacency_of(size, edges), costs.repeat(2), np.zeros(size))


def empty_path_tree(size: int) -> PathTree:
    """Return the arrays that `search_paths` fills, and can use again and again."""
    previous, arc, reached = np.zeros((3, size), dtype=np.int64)
    return PathTree(np.full(size, np.inf), previous, arc, reached, np.zeros(1, dtype=np.int64))


@kernel(_nrt=False)
def search_paths(network: ArcNetwork, tree: PathTree, source: int, target: int, limit: float) -> int:
    """Search until `target` is reached, or all that is nearer than `limit`; return how many were reached."""
    graph, distance, reached = network.graph, tree.distance, tree.reached
    for index in range(tree.seen[0]):
        distance[reached[index]] = np.inf
    distance[source], reached[0] = 0, source
    done, seen = 0, 1
    while done < seen:
        # So few vertices wait that a scan is quicker than a heap.
        nearest, least = done, np.inf
        for index in range(done, seen):
            if distance[reached[index]] < least:
                nearest, least = index, distance[reached[index]]
        vertex = reached[nearest]
        reached[nearest], reached[done] = reached[done], vertex
        done += 1
        if vertex == target:
            break
        here = network.potential[vertex]
        for slot in range(graph.start[vertex], graph.start[vertex + 1]):
            other = graph.other[slot]
            arc = 2 * graph.edge[slot] + (vertex < other)
            through = least + max(0.0, network.cost[arc] + network.potential[other] - here)
            if through < min(limit, distance[other]):
                if distance[other] == np.inf:
                    reached[seen] = other
                    seen += 1
                distance[other], tree.previous[other], tree.arc[other] = through, vertex, arc
    tree.seen[0] = seen
    return done
