"""Branch and cut for directed graphs: the search tree of `exact/branch_and_cut/`, on `programme/`."""

import contextlib
import functools
import math
import time
from collections.abc import Callable

from tspbench.base.arrays import Tour, Weights
from tspbench.solvers.directed.bound import FIRST_ARCS, narrow_to_subtour_programme
from tspbench.solvers.directed.programme.branching import DirectedBrancher
from tspbench.solvers.directed.programme.cutting_planes import DirectedCuttingPlanes
from tspbench.solvers.directed.programme.guided_search import DirectedGuidedSearch
from tspbench.solvers.directed.programme.incumbent import DirectedIncumbent
from tspbench.solvers.directed.search.iterated_local_search import load_kernels
from tspbench.solvers.exact.branch_and_cut.cuts.subtours import PRISM
from tspbench.solvers.exact.branch_and_cut.effort import QUICK, first_effort
from tspbench.solvers.exact.branch_and_cut.incumbent import Incumbent
from tspbench.solvers.exact.branch_and_cut.linear_programme import SearchStoppedError
from tspbench.solvers.exact.branch_and_cut.places import solve_places
from tspbench.solvers.exact.branch_and_cut.search_tree import SearchTree
from tspbench.solvers.tours import Bounded

# Most road matrices repeat a few stops, so the search among the places gets nearly all of a budget.
_PLACES_SHARE = 0.95
# Up to this size, even a geometric graph is proven sooner with little effort at each node.
_QUICK_UP_TO = 100


def branch_and_cut(
    weights: Weights, seconds: float = math.inf, report: Callable[[Tour], object] | None = None
) -> Bounded:
    """Return a tour proven optimal, or the best tour and lower bound found in `seconds` of wall time.

    Proven means what it does for a symmetric graph. `report` is called with each new best tour.
    """
    return best_within(weights, seconds, report).answer()


def best_within(
    weights: Weights, seconds: float, report: Callable[[Tour], object] | None = None
) -> Incumbent:
    """Do what `branch_and_cut` does, and return all that is known at the end."""
    _load_kernels()
    return _solve(weights, time.monotonic() + seconds, report)


@functools.cache
def _load_kernels() -> None:
    """Run every kernel once, so that no later run, however it goes, waits for one."""
    load_kernels()
    _solve(PRISM.repeat(2, axis=0).repeat(2, axis=1), math.inf)


def _solve(weights: Weights, deadline: float, report: Callable[[Tour], object] | None = None) -> Incumbent:
    best = DirectedIncumbent(weights, deadline, report)
    if best.proven or solve_places(weights, best, deadline, _solve, _PLACES_SHARE):
        return best
    with contextlib.suppress(SearchStoppedError):
        while not best.proven:
            relaxation, pricer = narrow_to_subtour_programme(best, deadline)
            planes = DirectedCuttingPlanes(relaxation, pricer, best, deadline)
            guided = DirectedGuidedSearch(best.candidates, relaxation, best, deadline)
            heads = best.candidates.heads[:, :FIRST_ARCS]
            effort = QUICK if len(weights) <= _QUICK_UP_TO else first_effort(heads)
            SearchTree(planes, DirectedBrancher(relaxation), guided, effort).search()
    return best
