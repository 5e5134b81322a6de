"""Iterated local search for directed graphs, in the rounds of `local_search/rounds.py`."""

import functools
import math
import time
from collections.abc import Callable

import numpy as np

from tspbench.base.arrays import Integers, Tour, Weights
from tspbench.solvers.directed.cycles import successors_in
from tspbench.solvers.directed.greedy import greedy, greedy_after
from tspbench.solvers.directed.patching import patching
from tspbench.solvers.directed.search.candidates import Candidates, candidates_of
from tspbench.solvers.directed.search.edge_assembly import evolved
from tspbench.solvers.directed.search.swaps import SwappingTour
from tspbench.solvers.local_search.improving import KeepGoing, until
from tspbench.solvers.local_search.rounds import (
    BUILDING_SHARE,
    FIRST_KICKS,
    NO_LIMIT,
    Reporter,
    default_kicks,
    in_rounds,
)
from tspbench.solvers.primitives.neighbours import neighbour_edges
from tspbench.solvers.primitives.random_numbers import random_fractions, random_state
from tspbench.solvers.primitives.weights import from_zero
from tspbench.solvers.tours import tour_weight

# A kick takes less time than on a symmetric graph, so the default number of kicks is this many times larger.
_MORE_KICKS = 4
# Patching cannot be interrupted, so it is left out unless this much time is left for each arc.
_PATCHING_SECONDS_PER_ARC = 1e-7
# A fresh tour is the greedy one on each vertex's cheapest few candidates. Their costs get random noise of up
# to `_NOISE` times their range.
_CHEAPEST, _NOISE = 4, 4
# A fresh tour is then improved by one kick for so many vertices.
_VERTICES_PER_KICK = 2


def iterated_local_search(
    weights: Weights,
    seed: int = 0,
    kicks: int = 0,
    seconds: float = math.inf,
    report: Callable[[Tour], object] | None = None,
) -> Tour:
    """Return a near-optimal tour, no heavier than the greedy one.

    The arguments mean what they do in `local_search/iterated_local_search.py`.
    """
    load_kernels()
    deadline, reporter = time.monotonic() + seconds, Reporter(weights, report)

    def keep_going(latest: Callable[[], Integers]) -> bool:
        reporter.offer(lambda: from_zero(latest()))
        return time.monotonic() < deadline

    tour = greedy(weights)
    if not keep_going(lambda: tour):
        return tour
    tour = lighter_or_patched(weights, tour, deadline)
    kicks = kicks or (_MORE_KICKS * default_kicks(len(tour)) if deadline == math.inf else NO_LIMIT)
    if not keep_going(lambda: tour):
        return tour
    return improve(candidates_of(weights), tour, random_state(seed), kicks, deadline, keep_going)


def lighter_or_patched(weights: Weights, tour: Tour, deadline: float) -> Tour:
    """Return the tour of `patching`, if there is time for it and it is lighter than `tour`."""
    if deadline - time.monotonic() < _PATCHING_SECONDS_PER_ARC * weights.size:
        return tour
    return min(tour, patching(weights), key=lambda each: tour_weight(weights, each))


def improve(
    candidates: Candidates, tour: Tour, random: Integers, kicks: int, deadline: float, keep_going: KeepGoing
) -> Tour:
    """Return the best tour after the `kicks` and their restarts, or at `deadline`."""

    def merged(best: SwappingTour, count: int) -> SwappingTour:
        tours, now = [successors_in(best.order())], time.monotonic()
        while len(tours) <= count and time.monotonic() < now + BUILDING_SHARE * (deadline - now):
            fresh = SwappingTour(candidates, _random_greedy_tour(candidates, random))
            fresh.kick(len(tour) // _VERTICES_PER_KICK, random, until(deadline))
            tours.append(successors_in(fresh.order()))
        return SwappingTour(candidates, evolved(candidates, np.array(tours), random, keep_going))

    return from_zero(in_rounds(SwappingTour(candidates, tour), merged, kicks, random, deadline, keep_going))


@functools.cache
def load_kernels() -> None:
    """Search a tiny graph until it has had restarts, so that no later run waits for a kernel midway."""
    tiny = 1 - np.eye(6)
    # Of these two cycles, patching has to make one.
    tiny[:3, 3:] = 2
    improve(candidates_of(tiny), patching(tiny), random_state(0), FIRST_KICKS, math.inf, lambda _: True)


def _random_greedy_tour(candidates: Candidates, random: Integers) -> Tour:
    """Return the greedy tour for noisy costs, each measured from midway between its vertex's two lowest."""
    costs = candidates.costs[:, :_CHEAPEST]
    noise = (
        _NOISE * (costs[:, -1:] - costs[:, :1]) * random_fractions(random, costs.size).reshape(costs.shape)
    )
    keys = costs - (costs[:, :1] + costs[:, 1:2]) / 2 + noise
    arcs = neighbour_edges(candidates.heads[:, :_CHEAPEST])
    return greedy_after(candidates.weights, arcs[np.argsort(keys.ravel(), kind="stable")])
