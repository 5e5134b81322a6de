"""The runs of a function with a `batch`. Each of its orders holds the runs of one call."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import AbstractContextManager
from functools import partial

from tspbench.instances.graph import Graph
from tspbench.protocol.jobs import Job
from tspbench.protocol.results import Result, RunResult
from tspbench.workers.execution import memory_share, requirements
from tspbench.workers.execution.batched_call import solve_together
from tspbench.workers.execution.executor import skip_if
from tspbench.workers.execution.guest_executor import GuestExecutor
from tspbench.workers.execution.solved_run import SolvedRun
from tspbench.workers.execution.solver import Solver
from tspbench.workers.orders import Order, failed_call


class BatchedExecutor(GuestExecutor):
    """Does any other order as a `GuestExecutor` does."""

    def results(self, order: Order) -> Iterator[tuple[Job, Result]]:
        if not order.is_call:
            yield from super().results(order)
            return
        jobs = order.batch.jobs
        self._begin(order)
        self._announcer.start_job()
        self._was_signalled, self._output_of = False, jobs[0].id
        try:
            found = self._results_by_kind(order)
        except BaseException as error:
            found = failed_call(self._failure(order, jobs[0], error), jobs)
        self._close_output()
        del self._graphs
        by_job, spent = {result.job: result for result in found}, self._spent() / len(jobs)
        for job in jobs:
            yield job, self._with_outputs(order, job, by_job[job.id]._replace(spent=spent))

    def _results_by_kind(self, order: Order) -> list[Result]:
        """Only graphs of one kind can be stacked, so each kind among them gets a call of its own."""
        solver, _ = self._solver_and_graph(order, order.batch.jobs[0])
        kinds: defaultdict[object, dict[Job, Graph]] = defaultdict(dict)
        results: list[Result] = []
        with self._memory_for(order, solver):
            for job in order.batch.jobs:
                graph = self._graphs.get(job)
                axes = None if (points := graph.coordinates) is None else points.shape[1]
                kinds[graph.metric, axes, graph.directed, graph.open_path][job] = graph
            for graphs in kinds.values():
                try:
                    found = self._call(order, solver, graphs)
                except BaseException as error:  # a user's solver may even call sys.exit
                    found = failed_call(self._failure(order, next(iter(graphs)), error), list(graphs))
                results += self._with_starvation(found)
        return results

    def _memory_for(self, order: Order, solver: Solver) -> AbstractContextManager[object]:
        """Hold a share of the machine's memory for the stacked matrices, if the function gets them."""
        jobs, size = order.batch.jobs, order.batch.jobs[0].size
        need = 0
        if solver.adapter.needs == "matrix":
            skip_if(requirements.matrix_impossible(solver.spec, size))
            need = len(jobs) * 8 * size**2
            skip_if(requirements.stack_too_large(len(jobs), size, memory_share.capacity()), declined=True)
        return self._graphs.in_memory(jobs[0], solver.needs_matrix, need)

    def _call(self, order: Order, solver: Solver, graphs: dict[Job, Graph]) -> list[Result]:
        first, limits = next(iter(graphs)), order.batch.settings.times(len(graphs))
        setup = self._set_up(order, first, solver, graphs[first])
        setup = setup._replace(budget=limits.budget_for(first.size))
        terms = self._terms(order, first, setup)._replace(limit_seconds=limits.seconds)
        solve = partial(solve_together, solver, list(graphs.values()), terms, self._hooks)
        call, remarks = self._watched(order, first, setup, solve)
        results: list[Result] = []
        for job, outcome in zip(graphs, call.outcomes, strict=True):
            result = (
                outcome.result(job.id, 0, setup.form)
                if isinstance(outcome, SolvedRun)
                else self._failure(order, job, outcome)
            )
            assert isinstance(result, RunResult)
            results.append(result._replace(batch_size=len(graphs)).noted(*remarks))
        return results
