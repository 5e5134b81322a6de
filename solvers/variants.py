"""How solvers, which look for round trips on finite weights, come to solve paths and avoid forbidden arcs.

An open path becomes a round trip through one more vertex, the *hub*, which is number 0. The hub is joined
for nothing to the vertices at which the path may start or end, and to the others at a penalty. A forbidden
arc gets a weight that is heavier than any tour without one. What a solver finds is then turned back into a
tour, a weight and a bound of the user's own problem.
"""

import math

import numpy as np

from tspbench.base.arrays import Tour, Weights
from tspbench.base.errors import InputError
from tspbench.instances.graph import Graph, checked_graph, matrix_of, weigh_tour, with_fields
from tspbench.instances.scaling import good_tour
from tspbench.solvers.tours import check_arcs

# These two are multiples of what a good path weighs. Up to the first, a penalty costs too little precision
# to be worth the search for a smaller one.
HARMLESS_PENALTY = 64
# Beyond the second, it hides the differences between good paths from the tolerance of a proof.
SWAMPING_PENALTY = 2**16


class NoTourExistsError(InputError):
    """It has been proven that every tour uses a forbidden arc."""

    def __init__(self, graph: Graph) -> None:
        kind = "path" if graph.open_path else "tour"
        super().__init__(f"the graph has no {kind}: each one would use a forbidden arc")


def posed(graph: Graph) -> Graph:
    """Return the graph whose round trips a solver is to search: for an open path, the one with the hub."""
    if not graph.open_path:
        return graph
    return checked_graph(_with_hub(graph, _penalty(graph)), graph.name, directed=graph.directed)


def _with_hub(graph: Graph, penalty: float) -> Weights:
    weights = np.zeros((graph.size + 1, graph.size + 1))
    weights[1:, 1:] = matrix_of(graph)
    ends = [vertex + 1 for vertex in (graph.start, graph.end) if vertex is not None]
    if graph.directed:
        for arcs, vertex in ((weights[0], graph.start), (weights[:, 0], graph.end)):
            if vertex is not None:
                arcs[1:], arcs[vertex + 1] = penalty, 0
    elif ends:
        weights[0, 1:] = weights[1:, 0] = penalty
        weights[0, ends] = weights[ends, 0] = 0
    return weights


def fit_for_proof(graph: Graph) -> Graph:
    """Return the same problem; as a directed one, which pays no penalty, if that would swamp its paths."""
    if not _always_pays_penalty(graph):
        return graph
    # If every vertex has an edge of weight 0, a path may still weigh as little as one other edge.
    light_path = _to_nearest_neighbours(graph) or _lightest_above_zero(matrix_of(graph))
    return with_fields(graph, directed=True) if SWAMPING_PENALTY * light_path < _penalty(graph) else graph


def posed_size(graph: Graph) -> int:
    return graph.size + bool(graph.open_path)


def finite_weights(graph: Graph) -> Weights:
    """Return the matrix, for reading only, in which forbidden arcs weigh more than any tour without one."""
    weights = matrix_of(graph)
    return np.minimum(weights, _above_every_tour(weights)) if graph.forbidden_arcs else weights


def fix_ends(graph: Graph, tour: Tour) -> Tour:
    """Return a tour of the posed graph from its hub, with the path's fixed ends where they belong.

    No optimal tour has them elsewhere, unless every path uses a forbidden arc.
    """
    if not graph.open_path:
        return tour
    path = np.roll(tour, -int(tour.argmin()))[1:] - 1
    if not graph.directed and (path[-1] == graph.start or path[0] == graph.end):
        path = path[::-1]
    first, last = ([] if vertex is None else [vertex] for vertex in (graph.start, graph.end))
    between = path[~np.isin(path, first + last)]
    return np.concatenate(([-1, *first], between, last), dtype=np.int64, casting="unsafe") + 1


def own_tour(graph: Graph, tour: Tour) -> Tour:
    """Return the user's tour or path for a checked tour of the posed graph."""
    return fix_ends(graph, tour)[1:] - 1 if graph.open_path else tour


def own_weight(graph: Graph, tour: Tour) -> float:
    """Return the weight of `own_tour`, which is infinite if it uses a forbidden arc."""
    return weigh_tour(graph, own_tour(graph, tour))


def allowed_tour(graph: Graph, tour: Tour, *, is_optimal: bool = False) -> Tour:
    """Return `own_tour`, unless it uses a forbidden arc. If even an optimal one does, there is no tour."""
    own = own_tour(graph, tour)
    if graph.forbidden_arcs:
        if is_optimal and weigh_tour(graph, own) == math.inf:
            raise NoTourExistsError(graph)
        check_arcs(graph, own)
    return own


def own_bound(graph: Graph, bound: float) -> float:
    """Return a bound on the user's problem for one on the posed graph; infinite if there can be no tour."""
    if _always_pays_penalty(graph):
        # Taking away a smaller power of two is exact.
        bound = max(0.0, bound - _penalty(graph))
    # Halfway between the heaviest tour and a forbidden arc, a bound is clear of both despite rounding.
    if graph.forbidden_arcs and bound > 0.75 * _above_every_tour(matrix_of(graph)):
        return math.inf
    return bound


def _always_pays_penalty(graph: Graph) -> bool:
    """In a symmetric graph with one fixed end, the free end too is joined to the hub at the penalty."""
    return not graph.directed and (graph.start is None) != (graph.end is None)


def _penalty(graph: Graph) -> float:
    """Return a weight for the hub's unwanted edges that is high enough for an optimal path to keep its ends.

    More than two edges will do, since moving a vertex to an end adds two; with forbidden arcs it takes more
    than any path. But if every tour pays the penalty, one huge edge could make it so large that the path is
    lost in its rounding. Then more than a good path weighs is taken instead.
    """
    weights = matrix_of(graph)
    penalty = _above_every_tour(weights) if graph.forbidden_arcs else _power_of_two_above(2 * weights.max())
    if not _always_pays_penalty(graph) or penalty <= HARMLESS_PENALTY * _to_nearest_neighbours(graph):
        return penalty
    good = own_weight(graph, good_tour(_with_hub(graph, penalty), cap=2 * penalty))
    return _power_of_two_above(2 * good) if 0 < 4 * good < penalty else penalty


def _to_nearest_neighbours(graph: Graph) -> float:
    """Return the sum of each vertex's lightest edge, which tells roughly what a good path weighs."""
    return float(sum(np.partition(row, 1)[1] for row in matrix_of(graph)))


def _lightest_above_zero(weights: Weights) -> float:
    return float(weights.min(where=weights > 0, initial=math.inf))


def _above_every_tour(weights: Weights) -> float:
    """Return over twice what a tour or path without a forbidden arc can weigh.

    A tour leaves each vertex once, and enters vertex 0 once. That vertex is kept apart, since a hub's arcs
    would otherwise be the heaviest of every row.
    """
    leaving = weights[:, 1:].max(axis=1, where=np.isfinite(weights[:, 1:]), initial=0).sum()
    returning = weights[:, 0].max(where=np.isfinite(weights[:, 0]), initial=0)
    return _power_of_two_above(2 * (leaving + returning))


def _power_of_two_above(weight: float) -> float:
    """Return the next power of two, which can be added to whole weights without rounding."""
    return math.ldexp(1, math.frexp(weight)[1])
