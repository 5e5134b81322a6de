"""The jobs that run only tspbench's own code: built-in algorithms and features, outside tours, references."""

from collections.abc import Iterator
from functools import partial

from tspbench.instances.graph import Graph, constants_of, matrix_of, store_of
from tspbench.instances.limits import MAX_VERTICES, MatrixTooLargeError, UnmeasuredError
from tspbench.protocol.jobs import Job
from tspbench.protocol.results import ConstantsResult, ReferenceResult, Result, failure
from tspbench.protocol.tours import encode_tour
from tspbench.solvers import references
from tspbench.solvers.features import FEATURES
from tspbench.solvers.forms import form_of
from tspbench.workers.execution.adapters.outside_tours import with_stated_time
from tspbench.workers.execution.announcer import Announcer
from tspbench.workers.execution.executor import Executor, decline_if_matrix_too_large, skip_if
from tspbench.workers.execution.solved_run import tiny_graph
from tspbench.workers.instant_graphs import INSTANT_SIZE
from tspbench.workers.orders import Order


class BuiltInExecutor(Executor):
    def __init__(self, announcer: Announcer) -> None:
        super().__init__(announcer)
        self._warm_references: set[object] = set()
        self._loaded_features: set[object] = set()
        self._loaded_constants: set[bool] = set()  # for symmetric graphs, for directed ones, or both

    def results(self, order: Order) -> Iterator[tuple[Job, Result]]:
        results = super().results(order)
        if all(spec.times == "measured" for spec in order.batch.algorithms.values()):
            return results
        return ((job, with_stated_time(order.code_of(job), result)) for job, result in results)

    def _do(self, order: Order, job: Job) -> Result:
        if job.kind in ("run", "search"):
            return super()._do(order, job)
        if job.kind == "feature":
            return self._feature(order, job)
        return self._constants(order, job) if job.kind == "constants" else self._reference(order, job)

    def _failure(self, order: Order, job: Job, error: BaseException) -> Result:
        result = super()._failure(order, job, error)
        self._announcer.close_output(job.id)
        return result

    def _constants(self, order: Order, job: Job) -> Result:
        with self._graphs.in_memory(job, _is_measured) as graph:
            is_loaded = graph.directed in self._loaded_constants
            if (job.size > INSTANT_SIZE or not is_loaded) and _is_measured(graph):
                self._prepare_measuring(graph)
            self._enter("solve")
            try:
                beta, gamma = constants_of(graph, order.batch.settings.constants_seconds)
            except UnmeasuredError as error:
                return failure(job, "skipped", str(error), self._spent())
        return ConstantsResult(job=job.id, spent=self._spent(), beta=beta, gamma=gamma)

    def _prepare_measuring(self, graph: Graph) -> None:
        decline_if_matrix_too_large("measuring β and γ", graph, copies=2)
        if graph.directed not in self._loaded_constants:
            with self._uncounted("prepare"):
                constants_of(tiny_graph("matrix", graph.directed))
            self._loaded_constants.add(graph.directed)
        matrix_of(graph)

    def _feature(self, order: Order, job: Job) -> Result:
        feature = FEATURES[order.batch.algorithms[job.algorithm].name]

        def needs_matrix(graph: Graph) -> bool:
            return feature.uses_tree and form_of(graph) == "matrix"

        with self._graphs.in_memory(job, needs_matrix) as graph:
            if (kind := (feature, form_of(graph))) not in self._loaded_features:
                with self._uncounted("prepare"):
                    feature.load(form_of(graph))
                self._loaded_features.add(kind)
            if needs_matrix(graph):
                self._build_matrix_for_feature(graph)
            return self._measured(job, partial(feature.measure, graph))

    def _reference(self, order: Order, job: Job) -> Result:
        seconds = order.batch.settings.reference_seconds
        exact = order.batch.settings.reference == "auto" and job.id not in order.bound_only
        method = references.reference_method(job.size, exact=exact, seconds=seconds)
        with self._graphs.in_memory(job, lambda graph: references.needs_matrix(graph, method)) as graph:
            if references.needs_matrix(graph, method):
                if graph.size > MAX_VERTICES:
                    skip_if(f"with this metric a bound needs a matrix, but {MatrixTooLargeError(graph.size)}")
                decline_if_matrix_too_large("the reference", graph)
            kind = (method, job.size, store_of(graph).has_matrix, graph.directed)
            if kind not in self._warm_references:
                with self._uncounted("prepare"):
                    references.warm_up(method, graph)
                self._warm_references.add(kind)
            if references.needs_matrix(graph, method):
                matrix_of(graph)
            self._enter("solve")
            found = references.find_reference(graph, method, seconds)
        # A graph whose reference is given gets no such job.
        assert found.kind in ("optimum", "bound", "no-tour")
        return ReferenceResult(
            job=job.id,
            spent=self._spent(),
            value=None if found.kind == "no-tour" else found.value,
            kind=found.kind,
            method=found.method,
            note=found.note,
            tour=None if found.tour is None else encode_tour(found.tour).hex(),
        )


def _is_measured(graph: Graph) -> bool:
    """Say whether β and γ are to be worked out from the graph's matrix."""
    return graph.size <= MAX_VERTICES and not store_of(graph).is_metric_by_construction()
