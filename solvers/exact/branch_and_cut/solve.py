"""Branch and cut, from the first tour to the proof."""

import contextlib
import functools
import math
import time
from collections.abc import Callable

import numpy as np

from tspbench.base.arrays import Tour, Weights
from tspbench.solvers.bounds.one_tree import OneTree, alpha_nearest, lower_bound
from tspbench.solvers.bounds.subgradient_ascent import best_one_tree
from tspbench.solvers.bounds.subtour_programme import Bracket
from tspbench.solvers.construction.greedy import greedy
from tspbench.solvers.exact.branch_and_cut.branching import Brancher
from tspbench.solvers.exact.branch_and_cut.cuts.separation import Separator
from tspbench.solvers.exact.branch_and_cut.cuts.subtours import PRISM, subtree_cuts, subtrees_of
from tspbench.solvers.exact.branch_and_cut.cuts.support_graph import shrunk, support_of
from tspbench.solvers.exact.branch_and_cut.cutting_planes import CuttingPlanes
from tspbench.solvers.exact.branch_and_cut.effort import THOROUGH, first_effort
from tspbench.solvers.exact.branch_and_cut.guided_search import GuidedSearch, merged
from tspbench.solvers.exact.branch_and_cut.incumbent import Incumbent
from tspbench.solvers.exact.branch_and_cut.linear_programme import SearchStoppedError, check_time
from tspbench.solvers.exact.branch_and_cut.places import places_of, solve_places
from tspbench.solvers.exact.branch_and_cut.pricing import Pricer
from tspbench.solvers.exact.branch_and_cut.relaxation import Relaxation
from tspbench.solvers.exact.branch_and_cut.search_tree import SearchTree
from tspbench.solvers.local_search.iterated_local_search import improve
from tspbench.solvers.local_search.lin_kernighan import LinKernighanSearch, search_among
from tspbench.solvers.primitives.neighbours import neighbour_edges, tour_edges
from tspbench.solvers.primitives.random_numbers import random_state
from tspbench.solvers.tours import Bounded

# Above this size a proof is in doubt, so a good tour and the bound of the subtour programme come first.
_LARGE = 300
# The rounds of the subgradient ascent and the steps in each, and how many kicks the first tour gets. A small
# graph's programme is solved so soon that it needs fewer of both.
_ASCENT, _SHORT_ASCENT = (6, 20), (3, 20)
_VERTICES_PER_KICK, _VERTICES_PER_KICK_IF_SMALL = 2, 10
# The first programme and the local search use this many edges at each vertex.
_NEIGHBOURS = 5
# The share of the time for the graph of places, if points are repeated. The whole graph gets the rest.
_PLACES_SHARE = 0.75


def branch_and_cut(
    weights: Weights, seconds: float = math.inf, report: Callable[[Tour], object] | None = None
) -> Bounded:
    """Return a tour proven optimal, or the best tour and lower bound found in `seconds` of wall time.

    The weights must be symmetric, finite and non-negative. Proven means that no tour is lighter by more than
    `incumbent.TOLERANCE` of the weight. `report` is called with each new best tour.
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
    best = _solve(PRISM, math.inf)
    search = _warm_start(PRISM, best, best_one_tree(PRISM, 0, 0), 0, math.inf)
    merged(search, [best.tour, improve(search, best.tour, 0, 1)], random_state(0), math.inf)
    places_of(PRISM.repeat(2, axis=0).repeat(2, axis=1), math.inf)
    # The prism's fractional solution, with a vertex put into one spoke. Its first six edges span it.
    edges = np.array([(0, 6), (3, 6), (1, 4), (2, 5), (0, 1), (0, 2), (1, 2), (3, 4), (3, 5), (4, 5)])
    support = support_of(7, edges, np.repeat([1, 0.5], [4, 6]))
    Separator(math.inf).violated_cuts(support, [], THOROUGH)
    shrunk(support, np.arange(1))
    subtree_cuts(support, subtrees_of(edges[:6]))


def _solve(weights: Weights, deadline: float, report: Callable[[Tour], object] | None = None) -> Incumbent:
    """Do what `best_within` does, until a `deadline` and without loading the kernels first."""
    size = len(weights)
    best = Incumbent(weights, greedy(weights), report)
    if solve_places(weights, best, deadline, _solve, _PLACES_SHARE):
        return best
    with contextlib.suppress(SearchStoppedError):
        ascent, kicks = _SHORT_ASCENT, size // _VERTICES_PER_KICK_IF_SMALL
        if size > _LARGE:
            ascent, kicks = _ASCENT, size // _VERTICES_PER_KICK
            # First get a good tour without any ascent, in case the ascent uses up a short budget.
            _warm_start(weights, best, best_one_tree(weights, 0, 0), 0, deadline)
        one_tree = best_one_tree(weights, *ascent, deadline, best.tour)
        search = _warm_start(weights, best, one_tree, kicks, deadline)
        while not best.proven:
            _search_at_one_scale(weights, best, one_tree, search, deadline)
    return best


def _warm_start(
    weights: Weights, best: Incumbent, one_tree: OneTree, kicks: int, deadline: float
) -> LinKernighanSearch:
    """Raise the bound with a 1-tree, and improve the tour along the edges that it favours."""
    best.raise_bound(lower_bound(one_tree))
    check_time(deadline)
    search = search_among(weights, alpha_nearest(weights, one_tree, _NEIGHBOURS), one_tree.penalties)
    best.offer(improve(search, best.tour, 0, 0 if best.proven else kicks, deadline))
    check_time(deadline)
    return search


def _search_at_one_scale(
    weights: Weights, best: Incumbent, one_tree: OneTree, search: LinKernighanSearch, deadline: float
) -> None:
    """Search until the tour is proven, or has become so much lighter that the costs need a new scale."""
    relaxation = Relaxation(lambda one, other: weights[one, other], best.tour, best.weight, deadline)
    relaxation.add_edges(
        relaxation.position[np.concatenate((tour_edges(best.tour), neighbour_edges(search.neighbours)))]
    )
    effort = first_effort(search.neighbours)
    if len(weights) > _LARGE and effort.thorough:
        bracket = Bracket(weights, one_tree, best.ceiling)
        try:
            bracket.narrow(relaxation, deadline)
        finally:
            best.raise_bound(bracket.bound)
            best.ceiling = bracket.ceiling
    planes = CuttingPlanes(relaxation, Pricer(relaxation, weights), best, deadline)
    guided = GuidedSearch(weights, relaxation, search, best, deadline)
    SearchTree(planes, Brancher(relaxation), guided, effort).search()
