"""LKH, by Keld Helsgaun: the program, or else the copy of it that the package `elkai` holds."""

import sys
from pathlib import Path

from tspbench.workers.execution.adapters.programs.commands import whole_seconds
from tspbench.workers.execution.adapters.programs.running import run_program
from tspbench.workers.execution.adapters.rivals.catalogue import Installation
from tspbench.workers.execution.adapters.rivals.inputs import InstanceFile, has_budget, program_seed
from tspbench.workers.execution.anytime.problem import Problem
from tspbench.workers.execution.timing import Call

ENDLESS_RUNS = 10**9
_SETTINGS, _TOUR = "settings.par", "best.tour"


def prepare(
    installation: Installation, problem: Problem, runs: int, trials: int, initial_period: int
) -> Call:
    instance = InstanceFile(problem)
    settings: dict[str, object] = {
        "PROBLEM_FILE": instance.name if installation.program else ":stdin:",
        "OUTPUT_TOUR_FILE": _TOUR,  # written at each improvement
        "SEED": program_seed(problem),
        "RUNS": runs or (ENDLESS_RUNS if has_budget(problem) else 1),
        "MAX_TRIALS": trials or problem.size,
        "TRACE_LEVEL": 0,
    }
    if initial_period:
        settings["INITIAL_PERIOD"] = initial_period
    if not has_budget(problem):
        settings["TIME_LIMIT"] = whole_seconds(problem) / (runs or 1)  # which holds for each run
    (instance.folder / _SETTINGS).write_text("".join(f"{key} = {value}\n" for key, value in settings.items()))
    if installation.program:
        command = [str(installation.program), _SETTINGS]
    else:
        script = Path(__file__).with_name("elkai_program.py")
        command = [sys.executable, "-P", str(script), _SETTINGS, instance.name, _TOUR]
    return lambda: run_program(problem, command, instance.folder / _TOUR)
