"""The chained Lin–Kernighan heuristic that comes with Concorde."""

import itertools
from functools import partial

from tspbench.base.arrays import Tour
from tspbench.workers.execution.adapters.programs.commands import whole_seconds
from tspbench.workers.execution.adapters.programs.running import run_program
from tspbench.workers.execution.adapters.rivals.catalogue import Installation
from tspbench.workers.execution.adapters.rivals.concorde import RANGE
from tspbench.workers.execution.adapters.rivals.inputs import (
    has_budget,
    instance_file,
    program_seed,
    read_vertex_list,
    try_every_tour,
)
from tspbench.workers.execution.anytime.problem import Problem
from tspbench.workers.execution.timing import Call

# On a smaller graph, linkern does not search.
SMALLEST_SIZE = 10
ENDLESS_KICKS = 2 * 10**9
# It saves its tour only every 10,000 kicks and at its end, and its clock counts only processor time. So it
# spends a budget in stages, each going on from the last one's tour. A stage is told to take this many times
# as long as all before it, but at most this share of the time that is left.
GROWTH, SHARE_OF_REST = 3, 0.5
SHORTEST_STAGE_SECONDS = 0.005
# It saves a list of vertices here as it goes, and a list of edges at its end.
_TOUR = "best.tour"


def prepare(installation: Installation, problem: Problem, kicks: int) -> Call:
    if problem.size < SMALLEST_SIZE:
        return partial(try_every_tour, problem)
    instance, seed = instance_file(problem, RANGE), program_seed(problem)

    def search(stage: int, most_kicks: int, seconds: float) -> Tour:
        options = f"-Q -s {seed + stage} -R {most_kicks} -t {seconds:.6f} -S {_TOUR} -o {_TOUR}".split()
        first_tour = ["-Y", _TOUR] if stage else []
        command = [str(installation.program), *options, *first_tour, instance.name]
        return run_program(problem, command, instance.folder / _TOUR, read_vertex_list)

    def search_in_stages() -> None:
        for stage in itertools.count():
            if not (left := problem.seconds_left()):
                return
            seconds = min(GROWTH * (problem.seconds - left), SHARE_OF_REST * left)
            search(stage, ENDLESS_KICKS, max(seconds, SHORTEST_STAGE_SECONDS))

    if has_budget(problem) and not kicks:
        return search_in_stages
    return partial(search, 0, kicks or problem.size, whole_seconds(problem))
