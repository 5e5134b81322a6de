"""The course of an iterated local search, on a symmetric graph or a directed one.

It goes in rounds. Each makes some kicks, and then merges the tour with a batch of fresh local optima; both
grow from round to round.
"""

import math
import time
from collections.abc import Callable
from typing import Protocol, TypeVar

from tspbench.base.arrays import Integers, Tour
from tspbench.solvers.local_search.improving import KeepGoing
from tspbench.solvers.local_search.places import tour_edge_weights
from tspbench.solvers.primitives.plane import AnyWeights

# Merging takes about n² steps, so beyond this size there are only kicks.
RESTARTS_UP_TO = 50_000
_FIRST_BATCH, _BATCH_GROWTH = 4, 3
_LEAST_KICKS_FOR_RESTART = 100
# On a small graph, the first batch of fresh tours comes after so many kicks.
FIRST_KICKS = _FIRST_BATCH * _LEAST_KICKS_FOR_RESTART
# A batch has at most so many tours, and so many vertices in them all.
_LARGEST_BATCH, _BATCH_VERTICES = 300, 10_000_000
# No more fresh tours are begun once they have taken this share of the time that was left.
BUILDING_SHARE = 0.7
# After a report, the search goes on for this many times as long as the report took.
_REPORT_SPACING = 200
NO_LIMIT = 2**62


class Improvable(Protocol):
    def order(self) -> Integers: ...
    def descend(self, keep_going: KeepGoing) -> None: ...
    def kick(self, kicks: int, random: Integers, keep_going: KeepGoing) -> None: ...


Current = TypeVar("Current", bound=Improvable)


def default_kicks(size: int) -> int:
    """Return five kicks for each vertex, but at most 2,000 and at least one for each vertex."""
    return max(size, min(5 * size, 2_000))


def in_rounds(
    current: Current,
    merged: Callable[[Current, int], Current],
    kicks: int,
    random: Integers,
    deadline: float,
    keep_going: KeepGoing,
) -> Integers:
    """Return the best tour once the kicks or the time are used up.

    `merged` returns the lightest tour that comes of a given one and so many fresh ones.
    """
    size, batch = len(current.order()), _FIRST_BATCH
    current.descend(keep_going)
    # So many kicks are made for each fresh tour. On all but small graphs they take a third of its time.
    kicks_for_restart = max(size // 20, _LEAST_KICKS_FOR_RESTART)
    largest = min(_LARGEST_BATCH, _BATCH_VERTICES // size)
    while 4 < size <= RESTARTS_UP_TO and kicks >= batch * kicks_for_restart:
        started = time.monotonic()
        current.kick(batch * kicks_for_restart, random, keep_going)
        if not keep_going(current.order):
            break
        current = merged(current, batch)
        kicks, now = kicks - batch * kicks_for_restart, time.monotonic()
        affordable = (deadline - now) / max(now - started, 1e-9) * batch
        batch = _next_batch(batch, affordable, largest)
    current.kick(kicks, random, keep_going)
    return current.order()


def _next_batch(last: int, affordable: float, largest: int) -> int:
    """Return the size of the next batch, if there is time for `affordable` tours at the pace of the last.

    One large batch does more than two smaller ones. So where the next but one would not fit, the next takes
    all the time that is left, less a margin because larger batches take longer for each tour.
    """
    wanted = _BATCH_GROWTH * last
    if affordable < (1 + _BATCH_GROWTH) * wanted:
        wanted = int(0.8 * affordable)
    return max(2, min(wanted, largest))


class Reporter:
    """Hands on the tours that are lighter than all before, at a pace that costs the search little."""

    def __init__(self, weights: AnyWeights, report: Callable[[Tour], object] | None) -> None:
        self._weights, self._report = weights, report
        self._lightest, self._due = math.inf, -math.inf

    def offer(self, latest: Callable[[], Tour]) -> None:
        if self._report and (started := time.monotonic()) >= self._due:
            tour = latest()
            weight = tour_edge_weights(self._weights, tour).sum()
            # The margin is more than the rounding error of the sums.
            if weight < self._lightest * (1 - 1e-14):
                self._lightest = weight
                self._report(tour)
            self._due = started + _REPORT_SPACING * (time.monotonic() - started)
