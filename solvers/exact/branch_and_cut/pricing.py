"""Pricing: the reduced costs of all edges, in the programme or not, and the bound that follows from them.

By weak duality, any duals at all give a valid bound: their objective, plus each edge's reduced cost at the
end of its range where that adds least. So no proof rests on the accuracy of HiGHS.
"""

import math
import sys
from typing import NamedTuple

import numpy as np

from tspbench.base.arrays import Flags, Floats, Integers, Weights
from tspbench.base.kernel import kernel
from tspbench.solvers.exact.branch_and_cut.cuts.adjacency import Adjacency, adjacency_of
from tspbench.solvers.exact.branch_and_cut.cuts.inequalities import (
    END,
    Cut,
    coefficient,
    runs_of,
    starts_and_owners,
)
from tspbench.solvers.exact.branch_and_cut.linear_programme import SimplexStatus
from tspbench.solvers.exact.branch_and_cut.relaxation import Duals, Relaxation, RelaxedSolution
from tspbench.solvers.primitives.kernels import inner_kernel

# Allowance for rounding, as a part of the size of the terms that are summed.
_ROUNDING = 16 * sys.float_info.epsilon
# An edge is added to the programme only if its reduced cost is below this.
WORTH_ADDING = -1e-8


class PricedSolution(NamedTuple):
    """A solution checked against all edges of the graph: `bound` holds for every tour of the node."""

    bound: float
    reduced_costs: Floats
    missing: Integers  # edges outside the programme that could lower its objective
    duals: Duals


class _CutPrices(NamedTuple):
    """The runs of the cuts whose dual is not 0. A *price* is such a dual, counted in `unit`s."""

    unit: float
    runs: Integers
    start: Integers  # each run's first vertex
    price: Integers  # of each run's cut
    by_start: Integers  # the runs in the order of `start`
    steps: Integers  # what the cuts take from an edge to each vertex, less that to the vertex before


class PricingInput(NamedTuple):
    """What a pricing kernel needs besides the cuts. Vertices have the programme's numbers."""

    weights: Weights
    tour: Integers  # the graph's number for each vertex
    scale: float
    of_vertex: Floats  # the duals of the degree equations
    graph: Adjacency  # the edges of the programme
    closed: Flags  # for each pair of vertices
    gap: float  # an edge whose reduced cost exceeds this is to be closed


class ReducedCosts(NamedTuple):
    inside: Floats  # the reduced cost of each edge of the programme
    # For each vertex, over its edges to higher vertices that are not in the programme: the sum of the
    # negative reduced costs, and the other end of the edge with the lowest one, or -1.
    outside: Floats
    partner: Integers
    row: Floats  # the reduced costs of one vertex's edges


class Pricer:
    """Prices the edges that may still enter the programme. The others are *closed*."""

    def __init__(self, relaxation: Relaxation, weights: Weights) -> None:
        self._relaxation, self._weights = relaxation, weights
        order = relaxation.tour[: len(weights)]  # a directed programme has each vertex twice
        self._closed = (weights > relaxation.heaviest).take(order, axis=0).take(order, axis=1)

    def price(self, solution: RelaxedSolution) -> PricedSolution:
        """Return the bound that the solution's duals prove, and the edges that the programme lacks."""
        duals, ranges = self._relaxation.duals_of(solution), self._relaxation.ranges
        costs, terms = self._reduced_costs(duals, math.inf)
        at_best_end = costs.inside * np.where(costs.inside > 0, ranges.lower, ranges.upper)
        terms = np.concatenate((terms, at_best_end, costs.outside))
        bound = math.fsum(terms[terms != 0].tolist()) - _ROUNDING * float(np.abs(terms).sum())
        if solution.status is SimplexStatus.INFEASIBLE:
            # With all costs taken as 0, every tour would cost 0. A positive bound thus proves that the node
            # has no tour (Farkas' lemma); otherwise a missing edge may yet make the programme feasible.
            bound = np.inf if bound > 0 else -np.inf
        vertices = np.flatnonzero(costs.partner >= 0)
        return PricedSolution(
            bound, costs.inside, np.column_stack((vertices, costs.partner[vertices])), duals
        )

    def close_edges(self, root: PricedSolution, cutoff: float) -> None:
        """Keep out for good every edge that would lift the bound at the root above `cutoff`."""
        self._reduced_costs(root.duals, cutoff - root.bound)

    def _reduced_costs(self, duals: Duals, gap: float) -> tuple[ReducedCosts, Floats]:
        """Return them and the terms of the dual objective; close the edges whose cost exceeds `gap`."""
        relaxation, size = self._relaxation, len(self._weights)
        graph = adjacency_of(relaxation.size, relaxation.edges)
        given = PricingInput(
            self._weights, relaxation.tour, duals.scale, duals.of_vertex, graph, self._closed, gap
        )
        inside = np.empty(len(relaxation.edges))
        costs = ReducedCosts(inside, np.zeros(size), np.full(size, -1), np.empty(size))
        # The cuts' duals become whole multiples of a unit that keeps every sum within 64 bits, and so exact.
        unit = 2.0 ** max(math.frexp(self._largest_sum(duals))[1] - 60, -1000)
        prices = (duals.of_cut / unit).astype(np.int64)
        self._fill(costs, given, duals.cuts, prices, unit)
        return costs, np.concatenate((relaxation.degree * duals.of_vertex, unit * prices * duals.limits))

    def _largest_sum(self, duals: Duals) -> float:
        """Return the most that the cuts can take from one edge. No coefficient exceeds its cut's limit."""
        return float((np.abs(duals.of_cut) * duals.limits).sum())

    def _fill(
        self, costs: ReducedCosts, given: PricingInput, cuts: list[Cut], prices: Integers, unit: float
    ) -> None:
        size, runs = len(self._weights), runs_of(cuts)
        start, owner = starts_and_owners(runs, size)
        steps = np.zeros(size + 1, dtype=np.int64)
        _price(given, _CutPrices(unit, runs, start, prices[owner], np.argsort(start), steps), costs)


@kernel(_nrt=False)
def _price(given: PricingInput, cuts: _CutPrices, costs: ReducedCosts) -> None:
    """Go through the vertices in order. What a cut takes from the edges changes only where a run starts."""
    weights, tour, scale, of_vertex, graph, closed, gap = given
    size, row, done, before = len(weights), costs.row, 0, 0
    for vertex in range(size):
        while done < len(cuts.start) and cuts.start[cuts.by_start[done]] == vertex:
            _enter_run(cuts, cuts.by_start[done])
            done += 1
        before += cuts.steps[vertex]  # the sum of the steps up to this vertex
        taken = before
        here, dual = tour[vertex], of_vertex[vertex]
        for other in range(vertex + 1, size):
            taken += cuts.steps[other]
            row[other] = scale * weights[here, tour[other]] - cuts.unit * taken - (dual + of_vertex[other])
        for slot in range(graph.start[vertex], graph.start[vertex + 1]):
            other = graph.other[slot]
            if other > vertex:
                costs.inside[graph.edge[slot]] = row[other]
                row[other] = max(0.0, row[other])  # so that it is not taken for a missing edge below
        lowest = WORTH_ADDING
        for other in range(vertex + 1, size):
            if row[other] > gap:
                closed[vertex, other] = True
            elif row[other] < 0 and not closed[vertex, other]:
                costs.outside[vertex] += row[other]
                if row[other] < lowest:
                    costs.partner[vertex], lowest = other, row[other]


@inner_kernel
def _enter_run(cuts: _CutPrices, run: int) -> None:
    """Change what one cut takes from the edges to all later vertices, from the run before to this one."""
    other, end = run, 0
    while end < len(cuts.steps) - 1:
        change, end = coefficient(cuts.runs, run, other), cuts.runs[other, END]
        if cuts.start[run] > 0:
            change -= coefficient(cuts.runs, run - 1, other)
        cuts.steps[cuts.start[other]] += change * cuts.price[run]
        cuts.steps[end] -= change * cuts.price[run]
        other += 1
