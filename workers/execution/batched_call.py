"""One call of a function on many graphs. Its time is shared equally, and each tour is checked by itself."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from tspbench.instances.graph import Graph
from tspbench.solvers.spec import SolverSpec
from tspbench.solvers.variants import posed
from tspbench.workers.execution.adapters.adapter import Terms
from tspbench.workers.execution.adapters.function import BatchedFunctionAdapter
from tspbench.workers.execution.anytime.clock import RunClock
from tspbench.workers.execution.anytime.held_tours import HeldTours
from tspbench.workers.execution.anytime.problem import RunParts
from tspbench.workers.execution.solved_run import SolvedRun, conclude, solved_run, with_answer, without_pauses
from tspbench.workers.execution.solver import RunHooks, Solver
from tspbench.workers.execution.timing import TimedCall, time_calls


class SolvedCall(NamedTuple):
    timing: TimedCall
    outcomes: list[SolvedRun | Exception]
    """For each graph, its run or the reason why it has none."""


def solve_together(solver: Solver, graphs: Sequence[Graph], terms: Terms, hooks: RunHooks) -> SolvedCall:
    """Make the call. `terms` has the limit and the budget of all the graphs together."""
    adapter, count = solver.adapter, len(graphs)
    assert isinstance(adapter, BatchedFunctionAdapter)
    clock = terms.new_clock()
    logs = [HeldTours(graph, clock, count) for graph in graphs]
    parts = [RunParts(posed(graph), clock, log) for graph, log in zip(graphs, logs, strict=True)]
    with adapter.seeded(terms):
        call = partial(clock.run, adapter.call_on_all(parts, terms))
        hooks.starting()
        try:
            with clock.alarm():
                timing = time_calls([call], hooks.others_seconds)
        finally:
            solver.was_interrupted = clock.has_stopped
            hooks.finishing()
    timing = without_pauses(timing, clock)
    outcomes: list[SolvedRun | Exception] = []
    for graph, log, answer in zip(graphs, logs, timing.answer or [None] * count, strict=True):
        try:
            share = TimedCall(answer, timing.cpu_seconds / count, timing.wall_seconds / count, 1)
            outcomes.append(_run(solver.spec, graph, log, share, clock))
        except Exception as error:
            outcomes.append(error)
    return SolvedCall(timing, outcomes)


def _run(spec: SolverSpec, graph: Graph, log: HeldTours, share: TimedCall, clock: RunClock) -> SolvedRun:
    series = log.series()
    if series.tour is None and not (spec.suffixes or clock.has_stopped or log.scaling()):
        return solved_run(spec, graph, share.answer, share)  # the usual case, weighed only once
    series = with_answer(series, graph, share, clock)
    return conclude(spec, graph, series, share, stopped=clock.has_stopped, scaling=log.scaling())
