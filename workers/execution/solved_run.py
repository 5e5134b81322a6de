"""A run's checked tour with its measurements, and how a series of tours comes to that."""

import importlib
import math
from collections.abc import Callable
from functools import cache, partial, reduce
from typing import Any, NamedTuple

import numpy as np

from tspbench.base.arrays import Tour
from tspbench.instances.families import generate
from tspbench.instances.graph import Graph, steps_of, weigh_tour
from tspbench.instances.scaling import ROUNDING_SHARE, Scaling
from tspbench.protocol.results import RunResult
from tspbench.protocol.tours import encode_tour
from tspbench.protocol.traces import Trace, encode_trace
from tspbench.solvers.catalogue import SUFFIXES, Algorithm
from tspbench.solvers.forms import Form, form_of, weights_in
from tspbench.solvers.primitives.plane import AnyWeights
from tspbench.solvers.spec import SolverSpec
from tspbench.solvers.tours import Bounded, NoTourError, checked_tour, tour_of
from tspbench.solvers.variants import allowed_tour, fix_ends, own_bound, own_weight, posed, posed_size
from tspbench.workers.allowances import budget_message
from tspbench.workers.execution.adapters.declared import is_exact, returns_optimum
from tspbench.workers.execution.anytime.clock import RunClock
from tspbench.workers.execution.anytime.series import TourSeries
from tspbench.workers.execution.timing import TimedCall, time_calls

TINY_SIZE = 8
STOPPED_NOTE = "stopped at its budget"
ROUNDED_NOTE = f"its weights were rounded or capped, which may have cost its tour over {ROUNDING_SHARE:.0%}"


class SolvedRun(NamedTuple):
    tour: Tour
    weight: float
    timing: TimedCall
    """Its `answer` is a `Bounded` if the algorithm gave a lower bound."""
    trace: Trace | None = None
    was_stopped: bool = False
    is_unproven: bool = False
    """Whether an exact method was stopped before it could say what it had proven."""
    rounded: bool | None = None
    """Whether its tour may be clearly the worse for the whole weights that it got in place of the graph's."""

    @property
    def lower_bound(self) -> float | None:
        return self.timing.answer.lower_bound if isinstance(self.timing.answer, Bounded) else None

    @property
    def proven(self) -> bool | None:
        if isinstance(self.timing.answer, Bounded):
            return self.timing.answer.proven
        return False if self.is_unproven else None

    @property
    def seconds_to_best(self) -> float | None:
        return None if self.trace is None else float(self.trace.seconds[-1])

    def result(self, job: int, spent: float, form: Form | None) -> RunResult:
        result = RunResult(
            job=job,
            spent=spent,
            status="ok",
            weight=self.weight,
            tour=encode_tour(self.tour).hex(),
            cpu_seconds=self.timing.cpu_seconds,
            wall_seconds=self.timing.wall_seconds,
            repeats=self.timing.repeats,
            form=form,
            rounded=self.rounded,
            note=ROUNDED_NOTE if self.rounded else None,
        )
        if self.trace is None and not self.was_stopped and not isinstance(self.timing.answer, Bounded):
            return result
        return result._replace(
            lower_bound=self.lower_bound,
            proven=self.proven,
            seconds_to_best=self.seconds_to_best,
            trace=None if self.trace is None else encode_trace(*self.trace).hex(),
        ).noted(STOPPED_NOTE if self.was_stopped else None)


def solved_run(spec: SolverSpec, graph: Graph, answer: object, timing: TimedCall) -> SolvedRun:
    """Return the run that has found this tour of the posed graph, in terms of the user's own problem."""
    tour = checked_tour(answer, posed_size(graph))
    if not (graph.open_path or graph.forbidden_arcs):
        return SolvedRun(tour, weigh_tour(graph, tour), timing)
    if not isinstance(bounded := timing.answer, Bounded):
        # Without an answer it was stopped, and its tour is one that it had reported.
        own = allowed_tour(graph, tour, is_optimal=returns_optimum(spec) and timing.answer is not None)
        return SolvedRun(own, weigh_tour(graph, own), timing)
    bound = own_bound(graph, bounded.lower_bound)
    own = allowed_tour(graph, tour, is_optimal=bounded.proven or bound == math.inf)
    weight = weigh_tour(graph, own)
    bounded = Bounded(own, weight if bounded.proven else min(bound, weight), bounded.proven)
    return SolvedRun(own, weight, timing._replace(answer=bounded))


def without_pauses(timing: TimedCall, clock: RunClock) -> TimedCall:
    """Return the times of a call, less those in which the clock stood still for its tours to be checked."""
    return timing._replace(
        cpu_seconds=max(1e-9, timing.cpu_seconds - clock.paused_cpu_seconds),
        wall_seconds=timing.wall_seconds - clock.paused_seconds,
    )


def with_answer(series: TourSeries, graph: Graph, timing: TimedCall, clock: RunClock) -> TourSeries:
    """Add the tour that a call has returned to those that it has reported. It must have given one."""
    if timing.answer is not None or (series.tour is None and not clock.has_stopped):
        tour = checked_tour(tour_of(timing.answer), posed_size(graph))
        series = series.offered(tour, timing.wall_seconds, own_weight(graph, tour))
    if series.tour is None:
        raise NoTourError(budget_message(clock.budget))
    return series


def conclude(
    spec: SolverSpec,
    graph: Graph,
    series: TourSeries,
    timing: TimedCall,
    *,
    stopped: bool,
    scaling: Scaling | None,
) -> SolvedRun:
    """Return the run whose series has a tour. Suffixes improve the best one, and their time is added."""
    assert series.tour is not None
    if spec.suffixes:
        suffixes = time_calls([partial(improver(spec.suffixes, graph), series.tour.copy())])
        timing = timing._replace(
            cpu_seconds=timing.cpu_seconds + suffixes.cpu_seconds,
            wall_seconds=timing.wall_seconds + suffixes.wall_seconds,
        )
        tour = checked_tour(suffixes.answer, posed_size(graph))
        series = series.offered(tour, timing.wall_seconds, own_weight(graph, tour))
    has_only_last_tour = series.seconds == [timing.wall_seconds]
    solved = solved_run(spec, graph, series.tour, timing)
    if scaling and not solved.proven:
        solved = solved._replace(rounded=scaling.may_have_hurt(graph.distance(*steps_of(graph, solved.tour))))
    return solved._replace(
        trace=None if has_only_last_tour else series.trace(),
        was_stopped=stopped,
        is_unproven=stopped and is_exact(spec),
    )


def suffix_form(suffixes: tuple[str, ...], graph: Graph) -> Form:
    """Return the form in which the suffixes get the graph."""
    return form_of(graph) if all(SUFFIXES[name].needs == "either" for name in suffixes) else "matrix"


def improver(suffixes: tuple[str, ...], graph: Graph) -> Callable[[Tour], Tour]:
    """Return the function that applies the suffixes in turn, with nothing left to load or to build.

    It takes and gives tours of the posed graph.
    """
    form = suffix_form(suffixes, graph)
    steps, weights = _loaded_suffixes(suffixes, form, graph.directed), weights_in(posed(graph), form)
    return lambda tour: reduce(lambda improved, step: step(weights, improved), steps, fix_ends(graph, tour))


def tiny_graph(form: Form, directed: bool = False) -> Graph:
    """Return a graph on which kernels for this form can be loaded."""
    if directed:
        return generate("directed-uniform", TINY_SIZE)
    return generate("uniform" if form == "matrix" else "euclidean", TINY_SIZE)


@cache
def _loaded_suffixes(
    suffixes: tuple[str, ...], form: Form, directed: bool
) -> list[Callable[[AnyWeights, Tour], Tour]]:
    steps = [load_built_in(SUFFIXES[name], directed) for name in suffixes]
    for step in steps:
        step(weights_in(tiny_graph(form, directed), form), np.arange(TINY_SIZE))
    return steps


def load_built_in(algorithm: Algorithm, directed: bool) -> Any:
    return _function(algorithm.directed if directed else algorithm.function)


@cache
def _function(name: str) -> Any:
    module, _, function = name.partition(":")
    return getattr(importlib.import_module(f"tspbench.solvers.{module}"), function)
