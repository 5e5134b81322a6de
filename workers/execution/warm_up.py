"""Calling a user's function before its runs, so that none of them pays for loading or compiling.

The graph is made up, since the function must not meet a graph of its runs twice. It is of their kind, and
small. If the function cannot take that, it gets one of their size.
"""

import math
import os
import sys
import time
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from functools import partial
from types import FrameType

import numpy as np

from tspbench.base.process_tree import has_children
from tspbench.instances.graph import Graph, checked_graph, matrix_of, store_of
from tspbench.instances.metrics import PLAIN_EUCLIDEAN
from tspbench.instances.point_set import PointSet
from tspbench.workers.allowances import LONGEST_WARM_UP_SECONDS
from tspbench.workers.execution.adapters.adapter import Terms
from tspbench.workers.execution.announcer import Announcer
from tspbench.workers.execution.anytime.clock import RunClock
from tspbench.workers.execution.failures import first_line
from tspbench.workers.execution.solver import Solver
from tspbench.workers.orders import ANY_SIZE, ReportFiles

# Set to 1 during a warm-up, for a solver that keeps a record of its calls.
WARM_UP_VARIABLE = "TSPBENCH_WARM_UP"
SMALL_SIZES = (64, 32, 16, 8)
# In a warm-up, a solver that asks for its time is told that it has this long.
TOLD_SECONDS = 0.02
# A solver that goes on is stopped at a report, once it has made this many and has reported for this long.
ENOUGH_REPORTS, REPORTING_SECONDS = 10, 0.5
# A solver that has a tour but reports no more is interrupted after this many budgets, within these bounds.
PATIENCE_BUDGETS, SHORTEST_PATIENCE_SECONDS, LONGEST_PATIENCE_SECONDS = 5, 0.5, 5
# While a solver imports or compiles, the slot is told so this often, and restarts its clock.
LOADING_NOTICE_SECONDS = 1
# A warm-up that ends by itself within this time is made again in each forked copy.
QUICK_SECONDS = 1
# Any number will do, if users are unlikely to draw their own graphs from it.
_SEED = 0x7761726D

Calling = Callable[[], AbstractContextManager[None]]


def warm_up_sizes(size: int) -> list[int]:
    """Return the sizes to try in turn before a run on so many vertices."""
    small = next((each for each in SMALL_SIZES if each <= size), size)
    return [small, size] if small < size else [size]


def graph_like(graph: Graph, size: int) -> Graph:
    """Return a graph of random points with the metric of `graph`, or a matrix with its range of weights."""
    random = np.random.default_rng(_SEED)
    if (points := store_of(graph).point_set()) is not None and not graph.open_path:
        low, high = points.coordinates.min(axis=0), points.coordinates.max(axis=0)
        return checked_graph(PointSet(random.uniform(low, high, (size, len(low))), points.metric))
    row = matrix_of(graph)[0]
    row = row[np.isfinite(row)]
    weights = PointSet(random.random((size, 2)), PLAIN_EUCLIDEAN).matrix()
    weights *= (row.max() or 1) / math.sqrt(2)
    if not (row % 1).any():  # the solver may count on whole weights
        np.ceil(weights, out=weights)
    return checked_graph(weights, directed=graph.directed)


class WarmUpClock(RunClock):
    """Never stops a solver that has no tour yet, and lets one that has go round its loop a few times."""

    def __init__(
        self, budget: float | None, has_tour: Callable[[], bool], loading: Callable[[], object]
    ) -> None:
        """`loading` is called now and then while the solver imports or compiles."""
        super().__init__(TOLD_SECONDS, TOLD_SECONDS)
        patience = PATIENCE_BUDGETS * (budget or math.inf)
        self._patience = min(max(patience, SHORTEST_PATIENCE_SECONDS), LONGEST_PATIENCE_SECONDS)
        self._process, self._has_tour, self._loading = os.getpid(), has_tour, loading
        self._reports = 0
        # Moments of the monotonic clock, since the run's own starts afresh when the solver first reads it.
        self._began_at = self._noticed_at = time.monotonic()
        self._settled_at = math.inf  # the later of its first tour and its last loading

    def __getstate__(self) -> dict[str, object]:
        return super().__getstate__() | {"_has_tour": None, "_loading": None}  # a pool's copy has no alarm

    @property
    def end(self) -> float:
        # The alarm cannot see whether a child process is importing or compiling, so wait longer for those.
        is_patient = self.is_watched or os.getpid() != self._process or has_children()
        patience = LONGEST_PATIENCE_SECONDS if is_patient else self._patience
        return self._settled_at + patience - self._started

    def watch(self) -> None:
        if not self.is_watched:
            self._started = time.monotonic()
        super().watch()

    def report_time(self) -> float:
        self._reports += 1
        self._settled_at = min(self._settled_at, now := time.monotonic())
        if self._reports > ENOUGH_REPORTS and now > self._settled_at + REPORTING_SECONDS:
            self.stop()
        return self.now()

    def _ring(self, number: int, frame: FrameType | None) -> None:
        if self._settled_at == math.inf and has_children() and self._has_tour():
            self._settled_at = time.monotonic()
        super()._ring(number, frame)

    def _saw_loading(self) -> None:
        self._settled_at = max(self._settled_at, now := time.monotonic())
        # The moment is noted before `loading` is called, since the alarm may ring again inside that call.
        if self._noticed_at + LOADING_NOTICE_SECONDS < now < self._began_at + LONGEST_WARM_UP_SECONDS:
            self._noticed_at = now
            self._loading()


class WarmUps:
    """The warm-ups that this process has made."""

    def __init__(self, announcer: Announcer) -> None:
        self._announcer = announcer
        # Why each has failed, or None; by the solver, and the size, metric and symmetry of the graph.
        self._failures: dict[object, str | None] = {}
        self._quick: set[object] = set()

    def prepare(
        self, solver: Solver, graph: Graph, terms: Terms, fatal: Mapping[int, str], calling: Calling
    ) -> str | None:
        """Warm up for runs on such a graph, unless that has been done. Return a remark if it has failed.

        `fatal` has the sizes that have cost a process, with the reasons. Each call is made inside `calling`.
        """
        for size in warm_up_sizes(graph.size):
            if (key := (solver, size, graph.metric, graph.directed)) not in self._failures:
                self._failures[key] = (
                    fatal.get(ANY_SIZE)
                    or fatal.get(size)
                    or self._warm_up(key, solver, graph, size, terms, calling)
                )
            if (failure := self._failures[key]) is None:
                return None
        return f"its time may include loading or compiling, because its warm-up failed: {failure}"

    def repeat_quick_warm_ups(self) -> None:
        """Have them made again in a forked copy, whose first call is slowed by copying the pages it uses."""
        for key in self._quick:
            del self._failures[key]
        self._quick.clear()

    def _warm_up(
        self, key: object, solver: Solver, like: Graph, size: int, terms: Terms, calling: Calling
    ) -> str | None:
        with self._announcer.uncounted("warm-up"):
            self._announcer.say("warm-up", size)
            graph = graph_like(like, size)
            for _ in range(2):
                modules, clock = len(sys.modules), self._clock(solver, terms)
                with calling():
                    started = time.monotonic()
                    failure = _failure_of_call(solver, graph, terms, clock)
                    seconds = time.monotonic() - started
                if failure:
                    return failure
                # A solver that has been loading may have had no time left for its main loop, so call again.
                has_overrun = clock.is_watched and seconds > 5 * TOLD_SECONDS
                if len(sys.modules) <= modules and not has_overrun:
                    break
                self._announcer.enter("warm-up")
        if seconds < QUICK_SECONDS and not clock.has_stopped:
            self._quick.add(key)
        return None

    def _clock(self, solver: Solver, terms: Terms) -> RunClock:
        if terms.budget is None and not solver.adapter.reports(terms):
            return RunClock(math.inf)
        assert terms.folder
        has_tour = ReportFiles(terms.folder, terms.name).hold_tours
        return WarmUpClock(terms.budget, has_tour, partial(self._announcer.enter, "warm-up"))


def _failure_of_call(solver: Solver, graph: Graph, terms: Terms, clock: RunClock) -> str | None:
    os.environ[WARM_UP_VARIABLE] = "1"
    try:
        solver.try_out(graph, terms, clock)
    except BaseException as error:
        return first_line(error)
    finally:
        os.environ.pop(WARM_UP_VARIABLE, None)
    return None
