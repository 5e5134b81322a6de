"""GA-EAX-restart: Shengcai Liu's restarting form of Nagata and Kobayashi's genetic algorithm."""

import re
from pathlib import Path

import numpy as np

from tspbench.base.arrays import Tour
from tspbench.base.errors import InputError
from tspbench.instances.scaling import PROGRAM_RANGE
from tspbench.workers.execution.adapters.programs.running import run_program
from tspbench.workers.execution.adapters.rivals.catalogue import Installation
from tspbench.workers.execution.adapters.rivals.inputs import (
    has_budget,
    instance_file,
    program_seed,
)
from tspbench.workers.execution.anytime.problem import Problem
from tspbench.workers.execution.timing import Call

UNKNOWN_OPTIMUM, ENDLESS_SECONDS = -1, 10**9
# It restarts until its time is up. Without a budget, it gets a second for this many vertices.
VERTICES_PER_SECOND = 100
# It reads its clock only every 50 generations, so it is told no more than this share of a time limit.
LIMIT_SHARE = 0.5
# Among its other output: a line with the size and the weight, and a line with the vertices from 1.
_PRINTED_TOUR = re.compile(rb"^\d+ -?\d+\n([\d ]+)\n", re.MULTILINE)


def prepare(
    installation: Installation, problem: Problem, population: int, offspring: int, seconds: int
) -> Call:
    instance = instance_file(problem, PROGRAM_RANGE)
    if has_budget(problem):
        seconds = seconds or ENDLESS_SECONDS  # at the budget it gets SIGTERM, and prints its best tour
    else:
        seconds = max(
            1, int(min(seconds or problem.size / VERTICES_PER_SECOND, LIMIT_SHARE * problem.seconds))
        )
    numbers = (population, offspring, UNKNOWN_OPTIMUM, seconds, program_seed(problem))
    command = [str(installation.program), instance.name, *map(str, numbers)]
    return lambda: run_program(problem, command, instance.folder / "output", _read_output, prints_tour=True)


def _read_output(path: Path, size: int) -> Tour:
    printed = _PRINTED_TOUR.search(path.read_bytes())
    tour = np.array(printed[1].split() if printed else [], np.int64) - 1
    if not np.array_equal(np.sort(tour), np.arange(size)):
        raise InputError(f"GA-EAX-restart printed no tour of {size} vertices; it may need more seconds")
    return tour
