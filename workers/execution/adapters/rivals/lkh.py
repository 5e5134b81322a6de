"""LKH, by Keld Helsgaun: the program, or else the copy of it that the package `elkai` holds."""

import math
import sys
from pathlib import Path

from tspbench.base.arrays import Tour
from tspbench.instances.scaling import Range
from tspbench.solvers.spec import Argument
from tspbench.solvers.tours import InvalidTourError, NoTourError
from tspbench.workers.execution.adapters.programs.running import run_program
from tspbench.workers.execution.adapters.rivals.catalogue import Installation
from tspbench.workers.execution.adapters.rivals.coordinates import has_readable_points
from tspbench.workers.execution.adapters.rivals.inputs import has_budget, instance_file, program_seed
from tspbench.workers.execution.anytime.problem import Problem, parts_of
from tspbench.workers.execution.timing import Call

ENDLESS_RUNS = 10**9
# From this size on it gets the settings of Helsgaun's report "Using POPMUSIC for candidate set generation
# in the Lin-Kernighan-Helsgaun TSP solver" (2018). With its defaults, preprocessing takes many seconds.
LARGE_SIZE = 1000
LARGE_SETTINGS = {"INITIAL_PERIOD": 100, "MAX_TRIALS": 1000}
# On a directed graph LKH 2 writes a tour only when one of its runs ends, and its TIME_LIMIT, which holds for
# each run, leaves out preprocessing. So each gets this share of the time, and a single one twice that.
DIRECTED_RUN_SHARE = 0.3
# elkai writes no file when it merges the tours of its runs, and hands that tour over only if it ends by
# itself. So it is told to end after this share of the time.
ELKAI_SHARE = 0.95
_SETTINGS, _TOUR = "settings.par", "best.tour"


def prepare(
    installation: Installation,
    problem: Problem,
    runs: int,
    trials: int,
    initial_period: int,
    **passed: Argument,
) -> Call:
    instance = instance_file(problem, Range())  # it adds weights in 64 bits
    settings = _usual_settings(problem, runs or (ENDLESS_RUNS if has_budget(problem) else 1))
    settings |= {
        key: value for key, value in (("MAX_TRIALS", trials), ("INITIAL_PERIOD", initial_period)) if value
    }
    ends_early = not installation.program and settings["RUNS"] != 1 and problem.seconds < math.inf
    if ends_early:
        settings["TOTAL_TIME_LIMIT"] = ELKAI_SHARE * problem.seconds
    settings |= {key.upper(): value for key, value in passed.items()}
    settings |= {
        "PROBLEM_FILE": instance.name if installation.program else ":stdin:",
        "OUTPUT_TOUR_FILE": _TOUR,  # written at each improvement within a run
        "TOUR_FILE": _TOUR,  # written after each run, once its tour has been merged with the best one
        "SEED": program_seed(problem),
    }
    (instance.folder / _SETTINGS).write_text("".join(f"{key} = {value}\n" for key, value in settings.items()))
    if installation.program:
        command = [str(installation.program), _SETTINGS]
    else:
        script = Path(__file__).with_name("elkai_program.py")
        command = [sys.executable, "-P", str(script), _SETTINGS, instance.name, _TOUR]
    cutoff = math.inf if has_budget(problem) else problem.seconds

    def solve() -> Tour:
        try:
            return run_program(problem, command, instance.folder / _TOUR, cutoff=cutoff)
        except InvalidTourError:
            if not ends_early:
                raise
        raise NoTourError("elkai had no tour when its TOTAL_TIME_LIMIT was spent")

    return solve


def _usual_settings(problem: Problem, runs: int) -> dict[str, Argument]:
    graph, seconds = parts_of(problem).graph, parts_of(problem).clock.seconds
    settings: dict[str, Argument] = {"RUNS": runs, "TRACE_LEVEL": 0}
    if problem.size >= LARGE_SIZE:
        settings |= LARGE_SETTINGS
        # On random weights, POPMUSIC misses so many good edges that tours end several per cent worse.
        if has_readable_points(graph):
            settings["CANDIDATE_SET_TYPE"] = "POPMUSIC"
    if graph.directed and seconds < math.inf:
        settings["TIME_LIMIT"] = DIRECTED_RUN_SHARE * seconds * (2 if runs == 1 else 1)
    if graph.directed and has_budget(problem):
        # It doubles the vertices, and by default prepares 300 of them for most of a second.
        settings["INITIAL_PERIOD"] = LARGE_SETTINGS["INITIAL_PERIOD"]
    return settings
