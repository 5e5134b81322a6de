"""Which cuts a solution of a directed graph's programme gets."""

import numpy as np

from tspbench.solvers.directed.programme.cuts import cuts_of_sets, labels_of, measure, sets_in
from tspbench.solvers.directed.programme.tight_sets import tight_sets
from tspbench.solvers.directed.programme.zero_half import spanning_tree_of, zero_half_cuts
from tspbench.solvers.exact.branch_and_cut.cuts.inequalities import (
    END,
    INSIDE,
    Cut,
    runs_of,
    starts_and_owners,
)
from tspbench.solvers.exact.branch_and_cut.cuts.separation import Pool, best_cuts, remember
from tspbench.solvers.exact.branch_and_cut.cuts.subtours import subtour_cuts
from tspbench.solvers.exact.branch_and_cut.cuts.support_graph import (
    NEGLIGIBLE,
    SupportGraph,
    is_integral,
    safely_shrunk,
    shrunk,
    support_of,
)
from tspbench.solvers.exact.branch_and_cut.cutting_planes import CuttingPlanes
from tspbench.solvers.exact.branch_and_cut.effort import Effort
from tspbench.solvers.exact.branch_and_cut.incumbent import Incumbent
from tspbench.solvers.exact.branch_and_cut.pricing import Pricer
from tspbench.solvers.exact.branch_and_cut.relaxation import Relaxation, RelaxedSolution
from tspbench.solvers.primitives.random_numbers import random_fractions, random_state

# While the violated subtour cuts outnumber the vertices divided by this, no other cuts are looked for.
_VERTICES_PER_SUBTOUR = 15
# How often each round looks for zero-half cuts, each time among other random sets.
_PASSES = 2


class DirectedCuttingPlanes(CuttingPlanes):
    def __init__(self, relaxation: Relaxation, pricer: Pricer, best: Incumbent, deadline: float) -> None:
        super().__init__(relaxation, pricer, best, deadline)
        self._pool: Pool = {}
        self._random = random_state(0)

    def _violated_cuts(self, solution: RelaxedSolution, effort: Effort, stalled: bool) -> list[Cut]:
        relaxation, size = self.relaxation, self.relaxation.size // 2
        support = support_of(size, relaxation.edges % size, solution.values)
        edges = undirected(support)
        subtours = violated_subtours(edges)
        if is_integral(support) and not subtours:
            self.best.offer_edges(relaxation.tour[support.edges])
        if stalled or is_integral(support) or len(subtours) > size // _VERTICES_PER_SUBTOUR:
            return subtours
        return subtours + self._zero_half_cuts(solution, edges, effort)

    def _zero_half_cuts(self, solution: RelaxedSolution, edges: SupportGraph, effort: Effort) -> list[Cut]:
        """Return the best of the cuts in the pool and of new ones."""
        relaxation, size, random = self.relaxation, edges.size, self._random
        used = np.count_nonzero(solution.values > NEGLIGIBLE)
        order = np.argsort(-solution.values, kind="stable")
        arcs, values = relaxation.edges[order] % size, solution.values[order[:used]]
        # Where the solution leaves it open, a vertex's two ends are marked alike, as in a symmetric cut.
        loops = np.arange(size).repeat(2).reshape(-1, 2)
        tree = spanning_tree_of(size, np.concatenate((arcs[: len(values)], loops)), values)
        known, cuts = sets_in(labels_of(relaxation.binding_cuts(), size)), list(self._pool)
        for _ in range(_PASSES):
            members = np.concatenate((known, tight_sets(edges, random_fractions(random, len(edges.values)))))
            cuts += zero_half_cuts(tree, members, random_fractions(random, len(values) + len(members)))
        cuts = best_cuts(cuts, measure(cuts, size, arcs, values), effort.cuts_at_once)
        remember(self._pool, cuts)
        return cuts


def undirected(support: SupportGraph) -> SupportGraph:
    """Return the support graph in which the two arcs between any two vertices are one edge."""
    return shrunk(support, np.empty(0, dtype=np.int64))


def violated_subtours(edges: SupportGraph) -> list[Cut]:
    """Return violated subtour cuts. Directions do not matter: a set is entered as often as it is left."""
    runs = runs_of(subtour_cuts(safely_shrunk(edges)))
    lengths = runs[:, END] - starts_and_owners(runs, edges.size)[0]
    return cuts_of_sets(np.repeat(runs[:, INSIDE] == 1, lengths).reshape(-1, edges.size))
