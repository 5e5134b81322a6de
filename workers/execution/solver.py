"""A solver ready to be called: loaded, warmed up, timed and checked, wherever its code came from."""

import math
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from tspbench.base.arrays import Tour
from tspbench.instances.graph import Graph, matrix_of, weigh_tour
from tspbench.solvers.catalogue import Needs, built_in, with_suffix_versions
from tspbench.solvers.forms import Form, form_of, weights_in
from tspbench.solvers.spec import FileContent, SolverSpec
from tspbench.solvers.tours import Bounded, InvalidTourError, NoTourError, checked_tour
from tspbench.workers.allowances import LIMIT_SHARE, budget_message
from tspbench.workers.execution.anytime.clock import RunClock, WarmUpClock
from tspbench.workers.execution.anytime.declaration import declaration_of
from tspbench.workers.execution.anytime.problem import Problem, RunParts
from tspbench.workers.execution.anytime.reports import ReportLog
from tspbench.workers.execution.anytime.series import TourSeries
from tspbench.workers.execution.isolation.seeding import seed_generators, seeded
from tspbench.workers.execution.solved_run import (
    SolvedRun,
    conclude,
    improver,
    load_built_in,
    suffix_form,
    tiny_graph,
)
from tspbench.workers.execution.timing import (
    Call,
    OthersSeconds,
    RepeatingTimer,
    TimedCall,
    time_calls,
)
from tspbench.workers.execution.user_code import (
    UnfitWorkerError,
    accepts,
    load_user_function,
    resume_function,
)
from tspbench.workers.orders import ReportFiles

# A user's solver that is repeated for timing gets a new copy of the matrix each time: at most this in all.
COPIES_BYTES = 2**20


def _nothing() -> None:
    pass


class Surroundings(NamedTuple):
    """What a run needs of the process that it is in."""

    others_seconds: OthersSeconds | None = None
    # Called once all that is off the clock has been done, such as building the matrix.
    starting: Callable[[], object] = _nothing
    # Called before a call that was too short for the clock is repeated. Without it, none is.
    repeating: Callable[[], object] | None = None
    # Called when the solver has ended, if its reports and suffixes are still to come.
    finishing: Callable[[], object] = _nothing


class Terms(NamedTuple):
    """What sets one run of a solver apart from the next, besides its graph."""

    repetition: int = 0
    limit_seconds: float = math.inf
    budget: float | None = None
    # Where the files of its reports go, and its name there; by default, in a temporary folder.
    folder: Path | None = None
    name: int | str = "run"


class Solver:
    def __init__(
        self, spec: SolverSpec, files: Mapping[str, FileContent], function: Callable[..., Any] | None = None
    ):
        """Load the code of `spec`, unless it is given as `function`; `files` has its files by digest."""
        self.spec = spec
        self._built_in = built_in(spec)
        base = (
            str(self._built_in.version) if self._built_in else spec.version.rsplit("+", len(spec.suffixes))[0]
        )
        if spec.version != (here := with_suffix_versions(base, spec.suffixes)):
            raise UnfitWorkerError(
                f"this worker has version {here} of {spec.label}, but the run is planned for {spec.version}; "
                "install the same tspbench everywhere and submit the sweep again"
            )
        self._function = self._load(files) if function is None else function
        self._declaration = declaration_of(self._function)
        self._takes_seed = accepts(self._function, "seed")
        declared = self._built_in or self._declaration
        self.needs: Needs = declared.needs if declared else "matrix"
        self._compiled: set[Form] = set()
        # A *foreign* solver is a user's function, a program or a rival. It may start processes, write
        # files or print, as our own kernels never do.
        self.is_foreign = self._built_in is None
        self.is_plain_function = not self._built_in and self._declaration is None
        self._timer = RepeatingTimer(may_sleep=self.is_foreign)
        declared_parameters = self._built_in.parameters if self._built_in else {}
        self._defaults = {name: each.default for name, each in declared_parameters.items()}
        # Whether its last call had to be stopped.
        self.was_interrupted = False

    def resume(self) -> bool:
        """Prepare for a run after those of other solvers. False means that it has to be loaded again."""
        return resume_function(self.spec, self._function)

    def needs_matrix(self, graph: Graph) -> bool:
        """Say whether a run on this graph has its matrix built, if the graph has none yet."""
        suffixes = self.spec.suffixes
        return self._form(graph) == "matrix" or (bool(suffixes) and suffix_form(suffixes, graph) == "matrix")

    def form_on(self, graph: Graph) -> Form | None:
        """Return what a run on this graph works with; None if the solver chooses that by itself."""
        if self.needs_matrix(graph):
            return "matrix"
        return None if self._declaration and self.needs == "either" else "points"

    def is_compiled(self, graph: Graph) -> bool:
        return form_of(graph) in self._compiled

    def compile(self, graph: Graph) -> None:
        """Load or compile the built-in kernels that a run on this graph uses, so that it pays for none."""
        if not self.is_foreign:
            form = self._form(graph)
            # With default parameters: a user's own could make even a tiny graph take long.
            self._call(tiny_graph(form), 0, {}, math.inf, form=form)()
        if self.spec.suffixes:
            improver(self.spec.suffixes, graph)
        self._compiled.add(form_of(graph))

    def warm_up(self, terms: Terms, loading: Callable[[], object]) -> None:
        """Let a foreign function do whatever it does only once. A program has nothing of the kind."""
        graph = tiny_graph("points")
        seed_generators(0)
        if self._declaration is None and terms.budget is None:
            self._call(graph, 0, self.spec.parameters, terms.limit_seconds)()
        elif self._declaration is None or not self._declaration.prepares:
            with (
                self._series_of_tours(graph, WarmUpClock(terms.budget, loading), terms) as parts,
                parts.clock.alarm(),
            ):
                parts.clock.run(self._call(graph, 0, self.spec.parameters, terms.limit_seconds, parts))

    def solve(self, graph: Graph, terms: Terms, around: Surroundings) -> SolvedRun:
        """Return the checked tour and its measurements. `graph` is checked, and meets the `requirements`."""
        seed = (self.spec.seed or 0) + terms.repetition
        in_one_call = terms.budget is None and self._declaration is None
        solve = self._solve_in_one_call if in_one_call else self._solve_in_series
        if not self.is_foreign:
            return solve(graph, seed, terms, around)
        if self.needs_matrix(graph):
            matrix_of(graph)
        with seeded(seed):
            return solve(graph, seed, terms, around)

    def _solve_in_one_call(self, graph: Graph, seed: int, terms: Terms, around: Surroundings) -> SolvedRun:
        def prepare() -> Call:
            call = self._call(graph, seed, self.spec.parameters, terms.limit_seconds)
            return (
                partial(self._improved, call, improver(self.spec.suffixes, graph), graph.size)
                if self.spec.suffixes
                else call
            )

        self.was_interrupted = False
        call = prepare()
        around.starting()
        timing = self._timed(call, prepare, graph, around)
        tour = checked_tour(_tour_of(timing.answer), graph.size)
        return SolvedRun(tour, weigh_tour(graph, tour), timing)

    def _solve_in_series(self, graph: Graph, seed: int, terms: Terms, around: Surroundings) -> SolvedRun:
        clock = RunClock(terms.budget or terms.limit_seconds * LIMIT_SHARE, terms.budget or math.inf)
        with self._series_of_tours(graph, clock, terms) as parts:
            prepare = partial(self._call, graph, seed, self.spec.parameters, terms.limit_seconds, parts)
            call = partial(clock.run, prepare())
            around.starting()
            try:
                with clock.alarm():
                    timing = self._timed(call, None if self.reports else prepare, graph, around)
            except BaseException as error:
                around.finishing()
                if self.reports and not isinstance(error, InvalidTourError | KeyboardInterrupt):
                    _tell_of_reports(error, parts.log)
                raise
            around.finishing()
            series = parts.log.series() if self.reports else TourSeries(None, [], [])
        timing = timing._replace(
            cpu_seconds=max(1e-9, timing.cpu_seconds - clock.paused_cpu_seconds),
            wall_seconds=timing.wall_seconds - clock.paused_seconds,
        )
        if timing.answer is not None or (series.tour is None and not clock.has_stopped):
            tour = checked_tour(_tour_of(timing.answer), graph.size)
            series = series.offered(tour, timing.wall_seconds, weigh_tour(graph, tour))
        if series.tour is None:
            raise NoTourError(budget_message(clock.budget))
        return conclude(self.spec, graph, series, timing, stopped=clock.has_stopped)

    @property
    def reports(self) -> bool:
        """Whether it can report tours as it goes, and so make use of a budget."""
        return self._declaration is not None or (self._built_in is not None and self._built_in.budgeted)

    @contextmanager
    def _series_of_tours(self, graph: Graph, clock: RunClock, terms: Terms) -> Iterator[RunParts]:
        with ExitStack() as stack:
            folder = terms.folder or Path(
                stack.enter_context(tempfile.TemporaryDirectory(prefix="tspbench-"))
            )
            log = ReportLog(ReportFiles(folder, terms.name), graph, clock)
            if self.reports:
                stack.callback(log.close)
                log.open()
            try:
                yield RunParts(graph, clock, log)
            finally:
                self.was_interrupted = clock.has_stopped

    def _timed(
        self, call: Call, prepare: Callable[[], Call] | None, graph: Graph, around: Surroundings
    ) -> TimedCall:
        """Time the call. If it is too short and may be repeated, `prepare` makes the others."""
        others = around.others_seconds if self.is_foreign else None
        if prepare is None or (repeating := around.repeating) is None:
            return time_calls([call], others)
        if not self.is_foreign:
            return self._timer.timed(call, lambda count: [call] * count, graph.size)

        def again(count: int) -> list[Call]:
            repeating()
            return [prepare() for _ in range(count)]

        return self._timer.timed(call, again, graph.size, others, COPIES_BYTES // (8 * graph.size**2))

    def _call(
        self,
        graph: Graph,
        seed: int,
        given: Mapping[str, Any],
        limit: float,
        parts: RunParts | None = None,
        form: Form | None = None,
    ) -> Call:
        """Do all that should stay off the clock, and return the call to be timed."""
        arguments = {**self._defaults, **given}
        if self._takes_seed:
            arguments["seed"] = seed
        if self._declaration:
            assert parts is not None
            problem = Problem(parts, seed)
            if self._declaration.prepares:
                prepared: Call = self._function(problem, **arguments)
                return prepared
            if self.needs == "matrix":
                _ = problem.weights
            return partial(self._function, problem, **arguments)
        if not self._built_in:
            return partial(self._function, matrix_of(graph).copy(), **arguments)
        if self._built_in.budgeted:
            arguments |= _budget_arguments(arguments.get("seconds"), limit, parts)
        # A built-in algorithm writes to none of them.
        given_graph = graph if self.needs == "points" else weights_in(graph, form or self._form(graph))
        return partial(self._function, given_graph, **arguments)

    def _form(self, graph: Graph) -> Form:
        if self.needs == "either":
            return "points" if self._declaration else form_of(graph)
        return self.needs

    def _improved(self, call: Call, improve: Callable[[Tour], Tour], size: int) -> object:
        answer: Any = call()
        tour = improve(checked_tour(answer, size) if self.is_foreign else _tour_of(answer))
        return answer._replace(tour=tour) if isinstance(answer, Bounded) else tour

    def _load(self, files: Mapping[str, FileContent]) -> Callable[..., Any]:
        if self.spec.origin == "command":
            from tspbench.workers.execution.adapters.programs.commands import command_function

            return command_function(self.spec, files)
        return load_built_in(self._built_in) if self._built_in else load_user_function(self.spec, files)


def reported_message(series: TourSeries) -> str:
    return f"it had reported a tour of weight {series.weight:.12g}, which a failed run does not keep"


def _budget_arguments(own_seconds: float | None, limit: float, parts: RunParts | None) -> dict[str, Any]:
    """Return `seconds` and `report` for a built-in algorithm, which may have a parameter `seconds` too."""
    if parts is not None:
        parts.clock.watch()
        return {"seconds": min(own_seconds or math.inf, parts.clock.seconds), "report": parts.log.add}
    # Without that parameter it ends by itself, and must give the same tour on every machine.
    return {"seconds": math.inf if own_seconds is None else min(own_seconds or math.inf, limit * LIMIT_SHARE)}


def _tell_of_reports(error: BaseException, log: ReportLog) -> None:
    with suppress(InvalidTourError, OSError):
        if (series := log.series()).tour is not None:
            error.add_note(reported_message(series))


def _tour_of(answer: Any) -> Any:
    return answer.tour if isinstance(answer, Bounded) else answer
