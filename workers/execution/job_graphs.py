"""The graphs of an order's jobs: building them, and holding the machine's memory that large ones need."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from itertools import takewhile
from pathlib import Path

from tspbench.instances.families import FAMILIES, generate
from tspbench.instances.graph import Graph, store_of
from tspbench.instances.limits import MAX_VERTICES
from tspbench.protocol.jobs import GraphKey, Job, graph_key
from tspbench.workers.allowances import BYTES_PER_POINT
from tspbench.workers.execution import memory_share
from tspbench.workers.execution.announcer import Announcer
from tspbench.workers.instant_graphs import GRAPHS_AT_ONCE, INSTANT_SIZE, is_instant
from tspbench.workers.orders import Order, graph_file

# The graph, and the working copies of it that an algorithm may make.
MATRICES_PER_JOB = 3


class JobGraphs:
    def __init__(self, order: Order, announcer: Announcer) -> None:
        self._order, self._announcer = order, announcer
        # The graphs that were built last: a group of instant ones, or else a single graph.
        self._kept: dict[GraphKey, Graph] = {}
        self._positions = {job.id: position for position, job in enumerate(order.batch.jobs)}

    def is_instant(self, job: Job) -> bool:
        return is_instant(self._order.batch, job)

    def get(self, job: Job) -> Graph:
        """Return the job's graph. Making it, and then its matrix, does not count against the time limit."""
        graph = self._kept.get(key := graph_key(job))
        if graph is not None and (job.size <= INSTANT_SIZE or store_of(graph).has_matrix):
            return graph
        if not (instant := self.is_instant(job)):
            self._announcer.enter("prepare")
        if graph is None:
            self._kept.clear()  # before building the next, so that two large ones never meet
            graph = self._kept[key] = self._build(job)
            if instant:
                self._generate_those_after(job)
        return graph

    def in_memory(
        self, job: Job, needs_matrix: Callable[[Graph], bool], extra_bytes: int = 0
    ) -> AbstractContextManager[Graph]:
        """Give the graph, and meanwhile hold a large job's share of the machine's memory.

        The share is enough for a few matrices. It is only for the points if the graph has some, and
        `needs_matrix` returns False for it.
        """
        if (need := extra_bytes + MATRICES_PER_JOB * 8 * job.size**2) <= memory_share.PIECE_BYTES:
            return nullcontext(self.get(job))
        if not extra_bytes and self._comes_as_points(job):
            graph = self.get(job)
            if job.size > MAX_VERTICES or not (store_of(graph).has_matrix or needs_matrix(graph)):
                need = BYTES_PER_POINT * job.size
        return self._in_share(job, need)

    @contextmanager
    def _in_share(self, job: Job, need: int) -> Iterator[Graph]:
        with ExitStack() as stack:
            with self._announcer.uncounted("queue"):
                stack.enter_context(memory_share.reserved(need, memory_share.capacity()))
            yield self.get(job)

    def _generate_those_after(self, job: Job) -> None:
        first = self._positions[job.id]
        # A graph that cannot be made is the failure of its own job, which will try again.
        with suppress(Exception):
            for later in takewhile(self.is_instant, self._order.batch.jobs[first:]):
                if len(self._kept) == GRAPHS_AT_ONCE:
                    break
                if (key := graph_key(later)) not in self._kept:
                    self._kept[key] = self._build(later)

    def _build(self, job: Job) -> Graph:
        if (file := self._file(job)) is None:
            source = self._order.batch.sources[job.source]
            return generate(source.family, job.size, job.seed, **source.parameters)
        from tspbench.instances.packing import unpack

        return unpack(file.read_bytes())

    def _file(self, job: Job) -> Path | None:
        source = self._order.batch.sources[job.source]
        if source.code:
            return graph_file(self._order.folder, job)
        return self._order.files[source.file] if source.file else None

    def _comes_as_points(self, job: Job) -> bool:
        """Say whether the job's graph can be had without a matrix."""
        if (file := self._file(job)) is None:
            return FAMILIES[self._order.batch.sources[job.source].family].gives_points
        from tspbench.instances.packing import holds_only_points

        return holds_only_points(job.size, file.stat().st_size)
