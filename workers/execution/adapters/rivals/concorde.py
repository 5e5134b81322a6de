"""Concorde, the exact solver of Applegate, Bixby, Chvátal and Cook."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path

import numpy as np

from tspbench.base.arrays import Tour
from tspbench.instances.formats.tsplib.writing import tsplib_lines
from tspbench.instances.graph import Graph, matrix_of, weigh_tour
from tspbench.instances.scaling import INT32_MAX, MAX_EDGE, Range, Scaling, good_tour
from tspbench.solvers.directed.doubling import directed_tour, doubled
from tspbench.solvers.tours import Bounded
from tspbench.workers.execution.adapters.programs.running import LOOK_SECONDS, run_program
from tspbench.workers.execution.adapters.rivals.catalogue import Installation
from tspbench.workers.execution.adapters.rivals.inputs import (
    InstanceFile,
    has_budget,
    instance_file,
    program_seed,
    read_vertex_list,
    try_every_tour,
)
from tspbench.workers.execution.anytime.problem import Problem, parts_of
from tspbench.workers.execution.timing import Call

# Concorde keeps the whole part of a bound in 32 bits, and crashes beyond. Half is left for partial sums.
RANGE = Range(good_tour=INT32_MAX // 2)
# Below this size it turns to another method, which refuses weights of more than 15 bits.
SMALLEST_SIZE = 10
# It saves the better tours that it finds under the instance's name, so the final one goes there too.
_TOUR = "instance.sol"
# Its first tour appears only as the end of this file, in big-endian numbers of 32 bits.
_MASTER_FILE = "instance.mas"


def prepare(installation: Installation, problem: Problem) -> Call:
    graph = parts_of(problem).graph
    if problem.size < SMALLEST_SIZE:
        return lambda: _proven(graph, try_every_tour(problem))
    instance = _doubled_instance(problem) if graph.directed else instance_file(problem, RANGE)
    command = [str(installation.program), "-s", str(program_seed(problem)), "-o", _TOUR, instance.name]
    cycle_size = 2 * problem.size if graph.directed else problem.size

    def tour_for(cycle: Tour) -> Tour:
        return directed_tour(cycle) if graph.directed else cycle

    def read(path: Path, _: int) -> Tour:
        return tour_for(read_vertex_list(path, cycle_size))

    def report_first_tour(has_ended: threading.Event) -> None:
        """Report the tour of its opening heuristic, which it does not save as it does better ones."""
        while not has_ended.wait(LOOK_SECONDS):
            if (cycle := _first_cycle(instance.folder, cycle_size)) is not None:
                problem.report(tour_for(cycle))
                return

    def solve() -> Bounded | Tour:
        with _meanwhile(report_first_tour) if has_budget(problem) else nullcontext():
            tour = run_program(problem, command, instance.folder / _TOUR, read, sleeps_after_crash=True)
        # A proof for rounded weights is none for the graph's. Nor is such a run "unproven", which would
        # say that it was cut short.
        return _proven(graph, tour) if instance.is_exact else tour

    return solve


def _proven(graph: Graph, tour: Tour) -> Bounded:
    return Bounded(tour, weigh_tour(graph, tour), proven=True)


def _doubled_instance(problem: Problem) -> InstanceFile:
    """Write the symmetric graph that stands for a directed one.

    Doubling adds up to twice a good tour's weight to each arc, and the sum must fit the range as well.
    """
    parts = parts_of(problem)
    most = min(RANGE.good_tour / (2 * problem.size + 1), MAX_EDGE)
    scaling = parts.scaling(Range(good_tour=most))
    weights = scaling.applied(matrix_of(parts.graph)).astype(float)
    both = doubled(weights, good_tour(matrix_of(parts.graph), scaling.cap)).weights
    return InstanceFile(tsplib_lines(both, "instance", Scaling()), is_exact=scaling.is_exact)


def _first_cycle(folder: Path, size: int) -> Tour | None:
    with suppress(OSError, ValueError), (folder / _MASTER_FILE).open("rb") as file:
        file.seek(-4 * size, 2)
        cycle = np.frombuffer(file.read(4 * size), ">i4").astype(np.int64)
        if np.array_equal(np.sort(cycle), np.arange(size)):
            return cycle
    return None


@contextmanager
def _meanwhile(watch: Callable[[threading.Event], None]) -> Iterator[None]:
    """Run `watch` in a thread, and set its event when the block has ended."""
    has_ended = threading.Event()
    watcher = threading.Thread(target=watch, args=(has_ended,), daemon=True)
    watcher.start()
    try:
        yield
    finally:
        has_ended.set()
        watcher.join()
