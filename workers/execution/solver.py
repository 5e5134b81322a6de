"""A solver of any kind, ready to be called: its runs are timed, and their tours checked."""

import math
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from tspbench.base.arrays import Tour
from tspbench.instances.graph import Graph
from tspbench.solvers.catalogue import with_suffix_versions
from tspbench.solvers.forms import Form, form_of
from tspbench.solvers.tours import Bounded, InvalidTourError, tour_of
from tspbench.solvers.variants import fit_for_proof, posed
from tspbench.workers.execution.adapters.adapter import Adapter, Terms
from tspbench.workers.execution.adapters.declared import returns_optimum
from tspbench.workers.execution.anytime.clock import RunClock
from tspbench.workers.execution.anytime.problem import RunParts, TourLog
from tspbench.workers.execution.anytime.reports import ReportLog
from tspbench.workers.execution.anytime.series import TourSeries
from tspbench.workers.execution.errors import UnfitWorkerError
from tspbench.workers.execution.solved_run import (
    SolvedRun,
    conclude,
    improver,
    solved_run,
    suffix_form,
    with_answer,
    without_pauses,
)
from tspbench.workers.execution.timing import Call, OthersSeconds, RepeatingTimer, TimedCall, time_calls
from tspbench.workers.orders import ReportFiles

if TYPE_CHECKING:
    from tspbench.solvers.worst_case.subjects import Subject


def _nothing() -> None:
    pass


class RunHooks(NamedTuple):
    """What a run needs of the process that it is in."""

    others_seconds: OthersSeconds | None = None
    # Called once all that is off the clock has been done, such as building the matrix.
    starting: Callable[[], object] = _nothing
    # Called before a call that was too short for the clock is repeated. If it is None, no call is repeated.
    repeating: Callable[[], object] | None = None
    # Called when the solver has ended, if its reports and suffixes are still to come.
    finishing: Callable[[], object] = _nothing


class Solver:
    def __init__(self, adapter: Adapter) -> None:
        self.adapter, self.spec = adapter, adapter.spec
        if self.spec.version != (here := with_suffix_versions(adapter.version, self.spec.suffixes)):
            raise UnfitWorkerError(
                f"this worker has version {here} of {self.spec.label}, but the run is planned for "
                f"{self.spec.version}; install the same tspbench everywhere and submit the sweep again"
            )
        self._compiled: set[tuple[Form, bool]] = set()  # by form, and whether for directed graphs
        self._timer = RepeatingTimer()
        # Whether its last call had to be stopped.
        self.was_interrupted = False

    def form_on(self, graph: Graph) -> Form | None:
        """Return what a run on this graph works with; None if the solver chooses that by itself."""
        if graph.open_path or (self.spec.suffixes and suffix_form(self.spec.suffixes, graph) == "matrix"):
            return "matrix"
        return self.adapter.form_on(graph)

    def needs_matrix(self, graph: Graph) -> bool:
        """Say whether a run on this graph has its matrix built, if the graph has none yet."""
        return self.form_on(graph) == "matrix"

    def is_compiled(self, graph: Graph) -> bool:
        return (form_of(graph), graph.directed) in self._compiled

    def compile(self, graph: Graph) -> None:
        """Load or compile the built-in kernels that a run on this graph uses, so that it pays for none."""
        self.adapter.compile(graph)
        if self.spec.suffixes:
            improver(self.spec.suffixes, graph)
        self._compiled.add((form_of(graph), graph.directed))

    def try_out(self, graph: Graph, terms: Terms, clock: RunClock) -> None:
        """Make a call whose tours and times are of no interest."""
        with self.adapter.seeded(terms), self._series_of_tours(graph, clock, terms) as parts:
            call = self.adapter.prepare(parts.graph, terms, parts)
            with clock.alarm():
                clock.run(call)

    def solve(self, graph: Graph, terms: Terms, hooks: RunHooks) -> SolvedRun:
        """Return the checked tour and its measurements. `graph` is checked, and meets the `requirements`.

        The adapter gets the posed graph (see `solvers/variants.py`), and what comes back is the user's own.
        """
        if graph.open_path and returns_optimum(self.spec) and not self.spec.suffixes:
            graph = fit_for_proof(graph)
        with self.adapter.seeded(terms):
            if terms.budget is None and not self.adapter.reports(terms):
                return self._solve_in_one_call(graph, terms, hooks)
            return self._solve_in_series(graph, terms, hooks)

    def subject(self) -> "Subject":
        """Return this solver for a search for its worst case, which calls it without limits, on one seed."""
        from tspbench.solvers.worst_case.subjects import Subject

        on_matrix = None if self.spec.suffixes else self.adapter.on_matrix()
        return Subject(lambda graph: self.solve(graph, Terms(), RunHooks()).tour, on_matrix)

    def _solve_in_one_call(self, graph: Graph, terms: Terms, hooks: RunHooks) -> SolvedRun:
        given = posed(graph)

        def prepare() -> Call:
            call = self.adapter.prepare(given, terms, None)
            if not self.spec.suffixes:
                return call
            return partial(self._improved, call, improver(self.spec.suffixes, graph), given.size)

        self.was_interrupted = False
        call = prepare()
        hooks.starting()
        timing = self._timed(call, prepare, graph.size, hooks)
        return solved_run(self.spec, graph, tour_of(timing.answer), timing)

    def _solve_in_series(self, graph: Graph, terms: Terms, hooks: RunHooks) -> SolvedRun:
        clock = terms.new_clock()
        reports = self.adapter.reports(terms)
        with self._series_of_tours(graph, clock, terms) as parts:
            prepare = partial(self.adapter.prepare, parts.graph, terms, parts)
            call = partial(clock.run, prepare())
            hooks.starting()
            try:
                with clock.alarm():
                    timing = self._timed(call, None if reports else prepare, graph.size, hooks)
            except BaseException as error:
                hooks.finishing()
                if reports and not isinstance(error, InvalidTourError | KeyboardInterrupt):
                    _tell_of_reports(error, parts.log)
                raise
            hooks.finishing()
            series = parts.log.series() if reports else TourSeries(None, [], [])
            scaling = parts.log.scaling() if reports else None
        timing = without_pauses(timing, clock)
        series = with_answer(series, graph, timing, clock)
        return conclude(self.spec, graph, series, timing, stopped=clock.has_stopped, scaling=scaling)

    @contextmanager
    def _series_of_tours(self, graph: Graph, clock: RunClock, terms: Terms) -> Iterator[RunParts]:
        with ExitStack() as stack:
            if (folder := terms.folder) is None:
                folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="tspbench-")))
            log = ReportLog(ReportFiles(folder, terms.name), graph, clock)
            if self.adapter.reports(terms):
                stack.callback(log.close)
                log.open()
            try:
                yield RunParts(posed(graph), clock, log)
            finally:
                self.was_interrupted = clock.has_stopped

    def _timed(self, call: Call, prepare: Callable[[], Call] | None, size: int, hooks: RunHooks) -> TimedCall:
        """Time the call. If it is too short and may be repeated, `prepare` makes the others."""
        if prepare is None or (repeating := hooks.repeating) is None:
            return time_calls([call], hooks.others_seconds)

        def again(count: int) -> list[Call]:
            repeating()
            return [self.adapter.again(call, prepare) for _ in range(count)]

        return self._timer.timed(call, again, size, hooks.others_seconds, self.adapter.most_calls(size))

    def _improved(self, call: Call, improve: Callable[[Tour], Tour], size: int) -> object:
        answer: Any = call()
        tour = improve(self.adapter.tour_in(answer, size))
        return answer._replace(tour=tour) if isinstance(answer, Bounded) else tour


def reported_message(weight: float) -> str:
    return f"it had reported a tour of weight {weight:.12g}, which a failed run does not keep"


def _tell_of_reports(error: BaseException, log: TourLog) -> None:
    with suppress(InvalidTourError, OSError):
        if (series := log.series()).weight < math.inf:
            error.add_note(reported_message(series.weight))
