"""Restarts: fresh local optima, which are merged with the best tour so far.

Kicks only ever change a tour in one neighbourhood. Fresh tours differ from it in how they are laid out as a
whole, and bring in the long edges that no list of candidates has.
"""

import time

import numpy as np

from tspbench.base.arrays import Integers
from tspbench.solvers.construction.greedy import greedy_after
from tspbench.solvers.local_search.edge_assembly.evolution import evolved
from tspbench.solvers.local_search.improving import ImprovingTour, KeepGoing, until
from tspbench.solvers.local_search.lin_kernighan import LinKernighanSearch
from tspbench.solvers.local_search.linked_tour import pairs_of
from tspbench.solvers.local_search.rounds import BUILDING_SHARE
from tspbench.solvers.primitives.random_numbers import random_fractions

# A fresh tour starts from so many of each vertex's cheapest candidates.
_CHEAPEST = 4


def merged_with_restarts(
    search: LinKernighanSearch,
    best: ImprovingTour,
    count: int,
    random: Integers,
    deadline: float,
    keep_going: KeepGoing,
) -> Integers:
    """Return the lightest tour that comes of `best` and `count` fresh ones; it is no heavier than `best`."""
    tours, now = [pairs_of(best.tour)], time.monotonic()
    while len(tours) <= count and time.monotonic() < now + BUILDING_SHARE * (deadline - now):
        fresh = ImprovingTour(search, _random_greedy_tour(search, random))
        fresh.descend(until(deadline))
        tours.append(pairs_of(fresh.tour))
    return evolved(search, np.array(tours), random, keep_going)


def _random_greedy_tour(search: LinKernighanSearch, random: Integers) -> Integers:
    """Return the greedy tour for penalised weights, to which noise on the scale of their range is added."""
    cheapest = search.candidates[:, :_CHEAPEST]
    is_edge = cheapest["weight"] < np.inf
    costs = np.where(is_edge, cheapest["weight"] + cheapest["penalty"], -np.inf) + search.penalties[:, None]
    ranges = costs.max(axis=1, keepdims=True) - costs[:, :1]
    costs += ranges * random_fractions(random, costs.size).reshape(costs.shape)
    edges = np.column_stack((np.nonzero(is_edge)[0], cheapest["vertex"][is_edge]))
    return greedy_after(search.weights, edges[np.argsort(costs[is_edge], kind="stable")])
