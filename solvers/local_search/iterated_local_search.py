"""Iterated Lin–Kernighan: kick the tour, repair it, and keep the result unless it is worse."""

import functools
import math
import time
from collections.abc import Callable

import numpy as np

from tspbench.base.arrays import Integers, Tour
from tspbench.solvers.construction.greedy import greedy
from tspbench.solvers.local_search.candidates import Breadth, prepare_search
from tspbench.solvers.local_search.improving import ImprovingTour, until
from tspbench.solvers.local_search.lin_kernighan import LinKernighanSearch
from tspbench.solvers.local_search.places import find_places, tour_edge_weights
from tspbench.solvers.local_search.restarts import merged_with_restarts
from tspbench.solvers.local_search.rounds import (
    FIRST_KICKS,
    NO_LIMIT,
    RESTARTS_UP_TO,
    Reporter,
    default_kicks,
    in_rounds,
)
from tspbench.solvers.primitives.plane import PLAIN, AnyWeights, Plane
from tspbench.solvers.primitives.random_numbers import random_state
from tspbench.solvers.primitives.weights import from_zero, inverse_of, searchable, size_of

# A graph that is too large for restarts gets the narrow choice of candidates.
_BROAD = Breadth(nearest=8, layers=3, ascent_steps=40, by_alpha=9, most=12)
_NARROW = Breadth(nearest=5, layers=1, ascent_steps=20, by_alpha=5, most=7)
# Shares of a budget: for the ascent, and for the search among places, if there are many.
_ASCENT_SHARE, _PLACES_SHARE = 0.1, 0.8
_MANY_PLACES = 1000


def iterated_local_search(
    weights: AnyWeights,
    seed: int = 0,
    kicks: int = 0,
    seconds: float = math.inf,
    report: Callable[[Tour], object] | None = None,
) -> Tour:
    """Return a near-optimal tour; without a budget, the same for a seed on every machine.

    0 `kicks` means the default, or as many as fit into `seconds` if that is finite. `report` is called with
    lighter and lighter tours. No ratio is guaranteed, but the tour is never heavier than the greedy one,
    beyond the rounding error of a sum.
    """
    _load_kernels(isinstance(weights, Plane))
    deadline, random = time.monotonic() + seconds, random_state(seed)
    tour, reporter = greedy(weights), Reporter(weights, report)
    reporter.offer(lambda: tour)
    if places := find_places(weights, tour):
        count, now = size_of(places.weights), time.monotonic()
        found = _search(
            places.weights,
            np.arange(count),
            kicks,
            random,
            now + _PLACES_SHARE * min(1, count / _MANY_PLACES) * (deadline - now),
            lambda latest: reporter.offer(lambda: places.tour_of_vertices(latest())),
        )
        # The search goes on: it can pay to enter a place elsewhere, or to visit it twice.
        tours = places.tour_of_vertices(found), tour
        tour = min(tours, key=lambda each: math.fsum(tour_edge_weights(weights, each).tolist()))
    return _search(weights, tour, kicks, random, deadline, reporter.offer)


def improve(
    search: LinKernighanSearch, tour: Tour, seed: int, kicks: int, deadline: float = math.inf
) -> Tour:
    """Return the best tour after `kicks` and no restarts, or at `deadline`, a reading of `time.monotonic`."""
    current = ImprovingTour(search, tour)
    current.kick(kicks, random_state(seed), until(deadline))
    return from_zero(current.order())


@functools.cache
def _load_kernels(for_points: bool) -> None:
    """Search a tiny graph until it has had restarts, so that no later run waits for a kernel midway."""
    tiny = Plane(np.arange(12.0).reshape(6, 2), PLAIN, 1.0, 1.0) if for_points else 1 - np.eye(6)
    _search(tiny, greedy(tiny), FIRST_KICKS, random_state(0), math.inf, lambda _: None)


def _search(
    weights: AnyWeights,
    tour: Tour,
    kicks: int,
    random: Integers,
    deadline: float,
    offer: Callable[[Callable[[], Tour]], None],
) -> Tour:
    if time.monotonic() >= deadline:
        return tour
    size, (graph, originals) = len(tour), searchable(weights)
    order = inverse_of(originals)[tour]
    breadth = _BROAD if size <= RESTARTS_UP_TO else _NARROW
    search = prepare_search(graph, order, breadth, _ASCENT_SHARE * (deadline - time.monotonic()))

    def keep_going(latest: Callable[[], Integers]) -> bool:
        offer(lambda: from_zero(originals[latest()]))
        return time.monotonic() < deadline

    def merged(best: ImprovingTour, count: int) -> ImprovingTour:
        return ImprovingTour(search, merged_with_restarts(search, best, count, random, deadline, keep_going))

    kicks = kicks or (default_kicks(size) if deadline == math.inf else NO_LIMIT)
    return from_zero(
        originals[in_rounds(ImprovingTour(search, order), merged, kicks, random, deadline, keep_going)]
    )
