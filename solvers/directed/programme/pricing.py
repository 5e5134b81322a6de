"""The reduced costs of all arcs of a directed graph."""

from typing import NamedTuple

import numpy as np

from tspbench.base.arrays import Integers
from tspbench.base.kernel import kernel
from tspbench.solvers.directed.programme.cuts import MOST_SETS, coefficient, labels_of
from tspbench.solvers.exact.branch_and_cut.cuts.inequalities import Cut
from tspbench.solvers.exact.branch_and_cut.pricing import WORTH_ADDING, Pricer, PricingInput, ReducedCosts
from tspbench.solvers.exact.branch_and_cut.relaxation import Duals
from tspbench.solvers.primitives.kernels import inner_kernel


class _CutPrices(NamedTuple):
    """The cuts whose dual is not 0. A *price* is such a dual, counted in `unit`s."""

    unit: float
    labels: Integers
    prices: Integers
    taken: Integers  # what the cuts take from the arc to each vertex, for one tail at a time


class DirectedPricer(Pricer):
    def _largest_sum(self, duals: Duals) -> float:
        """A coefficient or a limit is half of a count, which has at most 1 for each set and each vertex."""
        return (MOST_SETS + len(self._weights)) * float(np.abs(duals.of_cut).sum()) / 2

    def _fill(
        self, costs: ReducedCosts, given: PricingInput, cuts: list[Cut], prices: Integers, unit: float
    ) -> None:
        size = len(self._weights)
        _price(given, _CutPrices(unit, labels_of(cuts, size), prices, np.zeros(size, dtype=np.int64)), costs)


@kernel(_nrt=False)
def _price(given: PricingInput, cuts: _CutPrices, costs: ReducedCosts) -> None:
    weights, tour, scale, of_end, graph, closed, gap = given
    size, row = len(weights), costs.row
    for tail in range(size):
        _go_to_tail(cuts, tail)
        for head in range(size):
            weight = weights[tour[tail], np.uint64(tour[head])]
            row[head] = scale * weight - cuts.unit * cuts.taken[head] - (of_end[tail] + of_end[size + head])
        row[tail], lowest = 0, WORTH_ADDING
        for slot in range(graph.start[tail], graph.start[tail + 1]):
            head = graph.other[slot] - size
            costs.inside[graph.edge[slot]] = row[head]
            row[head] = max(0.0, row[head])  # so that it is not taken for a missing arc below
        for head in range(size):
            closed[tail, head] |= row[head] > gap
            if row[head] < 0 and not closed[tail, head]:
                costs.outside[tail] += row[head]
                if row[head] < lowest:
                    costs.partner[tail], lowest = size + head, row[head]


@inner_kernel
def _go_to_tail(cuts: _CutPrices, tail: int) -> None:
    """Bring `taken` up to date from the tail before. Along a good tour, few cuts change their label."""
    for cut in range(len(cuts.prices)):
        labels = cuts.labels[cut]
        # A tail with the label 0 gives every arc the coefficient 0.
        before = labels[tail - 1] if tail else 0
        now, change = labels[tail], 0
        if now == before:
            continue
        for head in range(len(labels)):
            if head == 0 or labels[head] != labels[np.uint64(head - 1)]:
                difference = coefficient(now, labels[head]) - coefficient(before, labels[head])
                change = difference * cuts.prices[cut]
            cuts.taken[head] += change
