"""Choosing where to branch: strong branching on a few sets of vertices, preselected by their pseudocosts.

A tour crosses the border of a set either twice, or at least four times. For the two ends of an edge, that
means using the edge or not. *Strong branching* runs a few simplex iterations on each branch, to see how far
it would raise the bound. A set's *pseudocosts* are the gains of its last trial.
"""

from collections import defaultdict

import numpy as np

from tspbench.base.arrays import Floats, Integers
from tspbench.solvers.exact.branch_and_cut.cuts.inequalities import Cut, measure, pair_cut, sets_of
from tspbench.solvers.exact.branch_and_cut.cuts.support_graph import NEGLIGIBLE, SupportGraph, support_of
from tspbench.solvers.exact.branch_and_cut.effort import Effort
from tspbench.solvers.exact.branch_and_cut.relaxation import Duals, Relaxation, RelaxedSolution

# Three kinds of set are tried: those tried before, new edges, and new sets from cuts. A good choice is worth
# more where nodes are slow, so one more of each kind is tried for each so many iterations that the node took.
_ITERATIONS_PER_CANDIDATE = 300
_MOST_OF_A_KIND, _MOST_OF_A_KIND_IF_QUICK = 8, 2
# The simplex iterations allowed for each branch of each set.
_ITERATIONS = 40
# New sets are taken from this many cuts, those with the highest duals.
_SOURCE_CUTS = 40


class Brancher:
    """Chooses sets to branch on, and keeps the pseudocosts from node to node."""

    def __init__(self, relaxation: Relaxation) -> None:
        self._relaxation = relaxation
        # The rise of the objective for each unit by which a set's crossings were forced down, and up.
        self._pseudocosts: dict[Cut, Floats] = {}
        self._iterations = 0  # the programme's count at the end of the last choice

    def choose(self, solution: RelaxedSolution, duals: Duals, cutoff: float, effort: Effort) -> Cut | None:
        """Return a set's subtour cut, now a row of the programme; None if the node holds just this tour."""
        relaxation = self._relaxation
        support = support_of(relaxation.size, relaxation.edges, solution.values)

        def distances(sets: list[Cut]) -> Floats:
            """Return how far each set's crossings must fall to reach one branch, and rise for the other."""
            excess = self._excess(sets, support)
            least_in_second, _ = relaxation.sides[1]
            return np.column_stack((excess, least_in_second - excess)).clip(0)

        def best(promise: dict[Cut, float], count: int) -> list[Cut]:
            """Return the most promising sets, of those on which both branches exclude the solution."""
            sets = list(promise)
            apart = distances(sets)
            order = np.argsort(-apart.prod(axis=1) * list(promise.values()), kind="stable")[:count]
            return [sets[index] for index in order.tolist() if apart[index].min() > NEGLIGIBLE]

        edges = support.edges[support.values < 1 - NEGLIGIBLE]
        lengths = dict(zip(self._edge_cuts(edges), relaxation.weights_of(edges).tolist(), strict=True))
        iterations = relaxation.programme.iterations - self._iterations
        most = _MOST_OF_A_KIND if effort.thorough else _MOST_OF_A_KIND_IF_QUICK
        of_a_kind = min(1 + iterations // _ITERATIONS_PER_CANDIDATE, most)
        sets = best({cut: float(gains.prod()) for cut, gains in self._pseudocosts.items()}, of_a_kind)
        sets += best(self._untried(lengths), 2 * of_a_kind - len(sets))
        if effort.thorough:
            sets += best(self._untried(self._priced_sets(duals)), of_a_kind)
        sets = list(dict.fromkeys(sets))
        if not sets:
            # The solution is a tour, and only rounding keeps its bound below the cutoff. Discarding the node
            # would leave a gap in the proof, so it is split on one of the tour's edges.
            sets = [cut for cut in self._edge_cuts(support.edges) if cut not in relaxation.branches][:1]
        if not sets:
            return None
        gains = np.maximum(relaxation.estimate_branches(sets, cutoff, _ITERATIONS) - solution.objective, 1e-6)
        self._iterations = relaxation.programme.iterations
        self._pseudocosts.update(zip(sets, gains / distances(sets).clip(NEGLIGIBLE), strict=True))
        # The product favours sets that raise both children's bounds.
        return sets[int(np.argmax(gains.prod(axis=1)))]

    def _untried(self, promise: dict[Cut, float]) -> dict[Cut, float]:
        return {cut: value for cut, value in promise.items() if cut not in self._pseudocosts}

    def _excess(self, sets: list[Cut], support: SupportGraph) -> Floats:
        """Return by how much the solution exceeds the limit of each set's cut."""
        return -measure(sets, support.size, support.edges, support.values).violation

    def _edge_cuts(self, edges: Integers) -> list[Cut]:
        """Return for each edge a cut that is at its limit just if the edge is used."""
        return [pair_cut(one, other, self._relaxation.size) for one, other in edges.tolist()]

    def _sets_of(self, cut: Cut) -> list[Cut]:
        return sets_of(cut)

    def _priced_sets(self, duals: Duals) -> dict[Cut, float]:
        """Return the sets of the cuts that do most for the bound, each with the sum of those cuts' duals."""
        prices: dict[Cut, float] = defaultdict(float)
        for index in np.argsort(-duals.of_cut, kind="stable")[:_SOURCE_CUTS].tolist():
            for cut in self._sets_of(duals.cuts[index]):
                prices[cut] += duals.of_cut[index]
        return prices
