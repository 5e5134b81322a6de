"""Which kinds of cut are looked for, and which of those found are worth adding."""

import numpy as np

from tspbench.solvers.exact.branch_and_cut.cuts.blossoms import blossom_cuts, comb_cuts
from tspbench.solvers.exact.branch_and_cut.cuts.dominoes import domino_parity_cuts
from tspbench.solvers.exact.branch_and_cut.cuts.inequalities import LEAST_VIOLATION, Cut, CutMeasures, measure
from tspbench.solvers.exact.branch_and_cut.cuts.stretching import stretched
from tspbench.solvers.exact.branch_and_cut.cuts.subtours import subtour_cuts
from tspbench.solvers.exact.branch_and_cut.cuts.support_graph import SupportGraph, safely_shrunk
from tspbench.solvers.exact.branch_and_cut.cuts.tightening import tightened
from tspbench.solvers.exact.branch_and_cut.effort import Effort

# The pool holds cuts found earlier, at any node, in the order of their last use.
Pool = dict[Cut, None]
_POOL_SIZE = 1000
# While the violated subtour cuts outnumber the vertices divided by this, no other cuts are looked for.
_VERTICES_PER_SUBTOUR = 25
# A round may add `Effort.cuts_at_once` cuts, and on a large graph that many for each share of this size.
_VERTICES_PER_SHARE = 500
# A round adds at most one cut for so many vertices, which keeps the programme of a small graph quick.
_VERTICES_PER_CUT = 5
# A violated cut's dominoes weigh less than 1 together, and the heavy ones take longest to find.
_HEAVIEST_DOMINO = 0.5


class Separator:
    """Finds cuts, and remembers those that it gave out."""

    def __init__(self, deadline: float) -> None:
        self._deadline = deadline
        self._pool: Pool = {}
        # Each time in a row that the support graph is far from planar, dominoes are left out for longer.
        self._failures = self._rounds_to_skip = 0
        self._random = np.random.PCG64(0)

    def violated_cuts(self, support: SupportGraph, binding: list[Cut], effort: Effort) -> list[Cut]:
        """Return the violated subtour cuts; and if those are few, the best of the other kinds.

        The cuts that are `binding` now are a source of new ones.
        """
        small = safely_shrunk(support) if effort.thorough else support
        subtours = subtour_cuts(small)
        if len(subtours) > (support.size // _VERTICES_PER_SUBTOUR if effort.thorough else 0):
            return subtours
        cuts = [*self._pool, *blossom_cuts(small)]
        if effort.thorough:
            cuts += self._domino_cuts(small, binding) + stretched(binding, support)
        most = effort.cuts_at_once * max(1, support.size // _VERTICES_PER_SHARE)
        most = min(most, 1 + support.size // _VERTICES_PER_CUT)
        cuts = _best(cuts, support, most)
        if not cuts and not subtours:
            cuts = _best(comb_cuts(small, self._random, self._deadline), support, most)
        remember(self._pool, cuts)
        return subtours + cuts

    def _domino_cuts(self, support: SupportGraph, binding: list[Cut]) -> list[Cut]:
        if self._rounds_to_skip > 0:
            self._rounds_to_skip -= 1
            return []
        if (cuts := domino_parity_cuts(support, _HEAVIEST_DOMINO, self._random, self._deadline)) is None:
            self._rounds_to_skip = self._failures = self._failures + 1
            return []
        self._failures = 0
        return tightened(cuts, support, sideways=0) + tightened(binding, support, sideways=1)


def remember(pool: Pool, cuts: list[Cut]) -> None:
    """Make these the newest cuts in the pool, and drop the oldest if it is too large."""
    for cut in cuts:
        pool.pop(cut, None)
        pool[cut] = None
    for cut in list(pool)[:-_POOL_SIZE]:
        del pool[cut]


def _best(cuts: list[Cut], support: SupportGraph, most: int) -> list[Cut]:
    return best_cuts(cuts, measure(cuts, support.size, support.edges, support.values), most)


def best_cuts(cuts: list[Cut], measures: CutMeasures, most: int) -> list[Cut]:
    """Return the best few distinct cuts, by violation and by length: long cuts slow the programme down."""
    violated = np.flatnonzero(measures.violation > LEAST_VIOLATION)
    violated = violated[np.unique(measures.fingerprint[violated], return_index=True)[1]]
    length = 1 + measures.length[violated]
    order = np.argsort(-measures.violation[violated] / (length * np.sqrt(length)), kind="stable")
    return [cuts[index] for index in violated[order[:most]].tolist()]
