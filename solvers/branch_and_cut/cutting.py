"""The cutting-plane loop, which raises the bound of one node as far as is worth while."""

import numpy as np

from tspbench.solvers.branch_and_cut.cuts import Cut, graph_of, violations
from tspbench.solvers.branch_and_cut.separation import LEAST_VIOLATION, comb_cuts, subtour_cuts
from tspbench.solvers.branch_and_cut.shrinking import Support

_POOL_SIZE = 2000
_MOST_CUTS = 50
_TRIES = 1


class Cutter:
    """Finds violated cuts, first among those that it has found before."""

    def __init__(self, deadline: float) -> None:
        self._deadline = deadline
        self._pool: dict[Cut, None] = {}  # in the order of their last use
        self._random = np.random.PCG64(0)

    def cuts(self, support: Support, combs: bool) -> list[Cut]:
        cuts = subtour_cuts(support)
        if combs:
            known = _most_violated(list(self._pool), support)
            if len(known) < 5 and not cuts:
                known += _most_violated(comb_cuts(support, self._random, _TRIES, self._deadline), support)
            cuts = list(dict.fromkeys(cuts + known))
        self._remember(cuts)
        return cuts

    def _remember(self, cuts: list[Cut]) -> None:
        for cut in cuts:
            self._pool.pop(cut, None)
            self._pool[cut] = None
        for cut in list(self._pool)[:-_POOL_SIZE]:
            del self._pool[cut]


def _most_violated(cuts: list[Cut], support: Support) -> list[Cut]:
    excess = violations(cuts, graph_of(support.size, support.edges), support.values)
    violated = np.flatnonzero(excess > LEAST_VIOLATION)
    lengths = np.array([len(cuts[index]) for index in violated.tolist()])
    order = np.argsort(-excess[violated] / np.sqrt(lengths), kind="stable")
    return [cuts[index] for index in violated[order[:_MOST_CUTS]].tolist()]
