"""Concorde, the exact solver of Applegate, Bixby, Chvátal and Cook."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path

import numpy as np

from tspbench.base.arrays import Tour
from tspbench.instances.graph import weigh_tour
from tspbench.solvers.tours import Bounded
from tspbench.workers.execution.adapters.programs.running import LOOK_SECONDS, run_program
from tspbench.workers.execution.adapters.rivals.catalogue import Installation
from tspbench.workers.execution.adapters.rivals.inputs import (
    InstanceFile,
    has_budget,
    program_seed,
    read_vertex_list,
    try_every_tour,
)
from tspbench.workers.execution.anytime.problem import Problem, parts_of
from tspbench.workers.execution.timing import Call

# Below this it turns to another method, which refuses weights of more than 15 bits.
SMALLEST_SIZE = 10
# It saves the better tours that it finds under the instance's name, so the final one goes there too.
_TOUR = "instance.sol"
# Its first tour appears only as the end of this file, in big-endian numbers of 32 bits.
_MASTER_FILE = "instance.mas"


def prepare(installation: Installation, problem: Problem) -> Call:
    graph = parts_of(problem).graph
    instance = InstanceFile(problem)
    is_exact = instance.is_exact()
    command = [str(installation.program), "-s", str(program_seed(problem)), "-o", _TOUR, instance.name]

    def solve() -> Bounded | Tour:
        if problem.size < SMALLEST_SIZE:
            tour = try_every_tour(problem)
            return Bounded(tour, weigh_tour(graph, tour), proven=True)
        with _reporting_first_tour(problem, instance.folder) if has_budget(problem) else nullcontext():
            tour = run_program(problem, command, instance.folder / _TOUR, read_vertex_list)
        # A proof for rounded weights is none for the graph's. Nor is such a run "unproven", which would
        # say that it was cut short.
        return Bounded(tour, weigh_tour(graph, tour), proven=True) if is_exact else tour

    return solve


@contextmanager
def _reporting_first_tour(problem: Problem, folder: Path) -> Iterator[None]:
    """Without this, a run that finds no better tour within its budget would have none at all."""
    has_ended = threading.Event()

    def watch() -> None:
        while not has_ended.wait(LOOK_SECONDS):
            with suppress(OSError, ValueError), (folder / _MASTER_FILE).open("rb") as file:
                file.seek(-4 * problem.size, 2)
                tour = np.frombuffer(file.read(4 * problem.size), ">i4").astype(np.int64)
                if np.array_equal(np.sort(tour), np.arange(problem.size)):
                    problem.report(tour)
                    return

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        has_ended.set()
        watcher.join()
