"""The programs that a sweep names with `command`."""

import re
import tempfile
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

from tspbench.instances.matrices import spell_number
from tspbench.protocol.limits import MONTH
from tspbench.solvers.spec import FileContent, SolverSpec
from tspbench.workers.allowances import LIMIT_SHARE
from tspbench.workers.execution.adapters.programs.instance_files import write_coordinates, write_matrix
from tspbench.workers.execution.adapters.programs.running import run_program
from tspbench.workers.execution.anytime.declaration import Declaration, declare
from tspbench.workers.execution.anytime.problem import Problem, parts_of
from tspbench.workers.execution.project_files import lay_out
from tspbench.workers.execution.timing import Call

FILES = {"instance": "instance.tsp", "coordinates": "coordinates.tsp", "tour": "instance.tour"}
_PLACEHOLDER = re.compile(r"\{(\w+)\}")


def command_function(spec: SolverSpec, files: Mapping[str, FileContent]) -> Callable[..., Call]:
    """Return the solver that runs the command of `spec`."""
    # A parameter named like one of the newer placeholders keeps its meaning.
    asked = {name for part in spec.command for name in _PLACEHOLDER.findall(part)}
    asked -= {"coordinates", "budget"} & spec.parameters.keys()
    needs_points = "coordinates" in asked
    prepare = partial(_prepare, spec, files, asked)
    return declare(prepare, Declaration("points" if needs_points else "matrix", prepares=True))


def whole_seconds(problem: Problem) -> float:
    """Return a time limit that leaves a program room to start and to write; whole if it can be."""
    clock = parts_of(problem).clock
    if clock.budget > MONTH:
        return max(1, int(min(problem.seconds, 10**9)))
    return int(share := LIMIT_SHARE * problem.seconds) or round(share, 6)


def _prepare(
    spec: SolverSpec,
    files: Mapping[str, FileContent],
    asked: set[str],
    problem: Problem,
    /,
    **parameters: object,
) -> Call:
    """Lay out a fresh working folder, and return the call that runs the program in it."""
    workplace = tempfile.TemporaryDirectory(prefix="tspbench-run-", ignore_cleanup_errors=True)
    folder, graph = Path(workplace.name), parts_of(problem).graph
    lay_out(spec, files, folder)
    if "coordinates" in asked:
        write_coordinates(graph, folder / FILES["coordinates"])
    if "instance" in asked or "coordinates" not in asked:
        write_matrix(graph, folder / FILES["instance"])
    own: dict[str, object] = {name: folder / file for name, file in FILES.items()}
    own |= {"seed": problem.seed, "size": problem.size}
    if "seconds" in asked:
        own["seconds"] = whole_seconds(problem)
    if "budget" in asked:
        own["budget"] = spell_number(round(problem.seconds, 6))
    values = parameters | {name: value for name, value in own.items() if name in asked}
    command = [_PLACEHOLDER.sub(lambda key: str(values.get(key[1], key[0])), part) for part in spec.command]
    if Path(command[0]).as_posix() in spec.files:
        command[0] = str(folder / command[0])
    # The call holds the folder, which goes when the call does: off the clock.
    return lambda: run_program(problem, command, Path(workplace.name, FILES["tour"]))
