"""The lower bound of Held and Karp (1970, 1971), which is not their dynamic programme.

It holds for any symmetric, non-negative weights.
"""

import contextlib
import functools
import math
import time
from typing import NamedTuple

import numpy as np

from tspbench.solvers.bounds.subgradient_ascent import best_one_tree, greedy_tour, promising_edges
from tspbench.solvers.bounds.subtour_programme import RESCALE, Bracket
from tspbench.solvers.exact.branch_and_cut.linear_programme import SearchStoppedError, check_time
from tspbench.solvers.exact.branch_and_cut.relaxation import Relaxation
from tspbench.solvers.primitives.neighbours import tour_edges
from tspbench.solvers.primitives.plane import AnyWeights
from tspbench.solvers.primitives.weights import edge_weights, searchable

# The programme's time and memory grow with the square of the size. Beyond this only the ascent is run.
PROGRAMME_UP_TO = 25_000
# The ascent's rounds, and steps in each. Up to the size given, the programme is quicker than a long ascent.
_SHORT_ASCENT, _LONG_ASCENT, _SHORT_UP_TO = (6, 30), (16, 60), 5000
_LONG_ASCENT_SECONDS_PER_VERTEX = 4e-4


class LowerBound(NamedTuple):
    """A weight that no tour goes below, and how much higher any 1-tree could have lifted it."""

    value: float
    ceiling: float  # the optimum of the subtour programme is known not to be above this


def one_tree_bound(weights: AnyWeights, seconds: float = math.inf) -> float:
    """Return a weight that no tour goes below: the best found within about `seconds` of wall time."""
    return bracketed_bound(weights, seconds).value


def bracketed_bound(weights: AnyWeights, seconds: float = math.inf) -> LowerBound:
    """Raise the bound by subgradient ascent, and then by the subtour programme, which also measures it."""
    deadline = time.monotonic() + seconds
    graph, _ = searchable(weights)
    tour, weigh = greedy_tour(graph), functools.partial(edge_weights, graph)
    edges, tree = tour_edges(tour), best_one_tree(graph, *ascent_length(len(tour), seconds), deadline, tour)
    bracket = Bracket(graph, tree, math.fsum(weigh(*edges.T).tolist()))
    with contextlib.suppress(SearchStoppedError):
        while not bracket.closed and len(tour) <= PROGRAMME_UP_TO:
            check_time(deadline)
            # Edges heavier than the ceiling are let in too, since a solution may use a fraction of one.
            relaxation = Relaxation(weigh, tour, RESCALE / 2 * bracket.ceiling, deadline)
            relaxation.add_edges(
                relaxation.position[np.concatenate((edges, promising_edges(graph, bracket.tree)))]
            )
            bracket.narrow(relaxation, deadline)
            if RESCALE * bracket.ceiling >= relaxation.heaviest:
                break
            # The optimum is far below what the costs were scaled for, so the programme is built again.
            edges = tour[relaxation.edges]
    return LowerBound(bracket.bound, bracket.ceiling)


def ascent_length(size: int, seconds: float) -> tuple[int, int]:
    """Return the rounds and their steps. A short ascent that ends does better than a long one cut off."""
    if size <= _SHORT_UP_TO:
        return _SHORT_ASCENT
    share = math.sqrt(min(max(seconds, 0) / (_LONG_ASCENT_SECONDS_PER_VERTEX * size), 1))
    rounds, steps = (math.ceil(share * each) for each in _LONG_ASCENT)
    return rounds, steps
