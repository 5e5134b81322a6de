"""Choosing the few arcs out of each vertex that a search may add."""

from typing import NamedTuple

import numpy as np

from tspbench.base.arrays import Floats, Integers, Weights
from tspbench.base.kernel import kernel
from tspbench.solvers.primitives.neighbours import nearest_neighbours

_CANDIDATES = 12
_LEVELLING_ROUNDS = 4


class Candidates(NamedTuple):
    """An arc's *cost* is its weight plus the penalty of its head. That adds the same to every tour."""

    weights: Weights
    penalties: Floats
    heads: Integers  # a row for each vertex, cheapest first
    costs: Floats  # of those arcs


def candidates_of(weights: Weights) -> Candidates:
    """Return each vertex's cheapest arcs, under penalties that keep a vertex from being cheap for all."""
    penalties = np.zeros(len(weights))
    for _ in range(_LEVELLING_ROUNDS):
        _level(weights, penalties, np.full((2, len(weights)), np.inf))
    heads = nearest_neighbours(weights, _CANDIDATES, penalties)
    return Candidates(weights, penalties, heads, np.take_along_axis(weights, heads, 1) + penalties[heads])


@kernel
def _level(weights: Weights, penalties: Floats, lowest_into: Floats) -> None:
    """Shift each row, and then each column by its penalty, so that 0 is midway between its two lowest costs.

    The duals of the assignment problem do much the same, since a tour uses one arc of each row and column.
    `lowest_into` starts as two rows of infinity, and gets each column's lowest cost and its second lowest.
    """
    for tail in range(len(weights)):
        row, lowest, second = weights[tail], np.inf, np.inf
        for head in range(len(row)):
            cost = row[head] + penalties[head]
            if cost < second and head != tail:
                lowest, second = min(lowest, cost), max(lowest, cost)
        for head in range(len(row)):
            cost = row[head] - (lowest + second) / 2
            if cost < lowest_into[1, head] and head != tail:
                lowest_into[1, head] = max(lowest_into[0, head], cost)
                lowest_into[0, head] = min(lowest_into[0, head], cost)
    for head in range(len(weights)):
        penalties[head] = -(lowest_into[0, head] + lowest_into[1, head]) / 2
