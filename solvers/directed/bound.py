"""The lower bound of a directed graph: the optimum of its programme with subtour cuts and no others."""

import contextlib
import functools
import itertools
import math
import time

import numpy as np

from tspbench.base.arrays import Weights
from tspbench.solvers.bounds.one_tree_bound import LowerBound
from tspbench.solvers.directed.programme.cutting_planes import undirected, violated_subtours
from tspbench.solvers.directed.programme.incumbent import DirectedIncumbent
from tspbench.solvers.directed.programme.pricing import DirectedPricer
from tspbench.solvers.directed.programme.relaxation import DirectedRelaxation
from tspbench.solvers.directed.search.iterated_local_search import load_kernels
from tspbench.solvers.exact.branch_and_cut.cuts.subtours import PRISM
from tspbench.solvers.exact.branch_and_cut.cuts.support_graph import support_of
from tspbench.solvers.exact.branch_and_cut.incumbent import TOLERANCE
from tspbench.solvers.exact.branch_and_cut.linear_programme import (
    SearchStoppedError,
    SimplexStatus,
    check_time,
)
from tspbench.solvers.primitives.neighbours import neighbour_edges, tour_edges

# The first programme has this many arcs out of each vertex.
FIRST_ARCS = 5
_ROUNDS_BETWEEN_PRICINGS = 3


def lower_bound(weights: Weights, seconds: float = math.inf) -> LowerBound:
    """Return a weight that no tour goes below: the best found within about `seconds` of wall time."""
    _load_kernels()
    return _bound(weights, time.monotonic() + seconds)


@functools.cache
def _load_kernels() -> None:
    load_kernels()
    _bound(PRISM, math.inf)


def _bound(weights: Weights, deadline: float) -> LowerBound:
    best = DirectedIncumbent(weights, deadline)
    with contextlib.suppress(SearchStoppedError):
        if not best.proven:
            narrow_to_subtour_programme(best, deadline)
    return LowerBound(best.weight * (1 - TOLERANCE) if best.proven else best.bound, best.ceiling)


def narrow_to_subtour_programme(
    best: DirectedIncumbent, deadline: float
) -> tuple[DirectedRelaxation, DirectedPricer]:
    """Raise the bound and lower the ceiling until they meet; return the programme, and its pricer."""
    check_time(deadline)
    weights, size = best.candidates.weights, len(best.tour)
    relaxation = DirectedRelaxation(weights, best.tour, best.weight, deadline)
    near = neighbour_edges(best.candidates.heads[:, :FIRST_ARCS])
    relaxation.add_arcs(np.concatenate((tour_edges(best.tour), near)))
    pricer = DirectedPricer(relaxation, weights)
    for round_number in itertools.count(1):
        solution = relaxation.solve(math.inf)
        if solution.status is not SimplexStatus.OPTIMAL:
            raise SearchStoppedError
        objective, cuts = solution.objective / relaxation.scale, []
        # Once the solution weighs as much as the tour, it is only missing arcs that matter.
        if objective < best.cutoff:
            cuts = violated_subtours(undirected(support_of(size, relaxation.edges % size, solution.values)))
            if not cuts:
                best.ceiling = min(best.ceiling, objective)
        if not cuts or round_number % _ROUNDS_BETWEEN_PRICINGS == 1:
            priced = pricer.price(solution)
            best.raise_bound(priced.bound / relaxation.scale)
            if best.proven:
                break
            added = relaxation.add_edges(priced.missing)
            if not added and not cuts:
                break
        if cuts:
            relaxation.add_cuts(cuts)
    return relaxation, pricer
