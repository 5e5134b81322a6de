"""The programs that a sweep names with `command`."""

import tempfile
from collections.abc import Mapping
from functools import partial
from pathlib import Path

from tspbench.instances.matrices import spell_number
from tspbench.protocol.limits import MONTH
from tspbench.solvers.spec import FileContent, SolverSpec
from tspbench.workers.allowances import LIMIT_SHARE
from tspbench.workers.execution.adapters.adapter import ProblemAdapter
from tspbench.workers.execution.adapters.declared import PLACEHOLDER, placeholders
from tspbench.workers.execution.adapters.programs.instance_files import (
    matrix_instance,
    points_instance,
    write_instance,
)
from tspbench.workers.execution.adapters.programs.running import run_program
from tspbench.workers.execution.anytime.problem import Problem, parts_of
from tspbench.workers.execution.project_files import lay_out
from tspbench.workers.execution.timing import Call

FILES = {"instance": "instance.tsp", "coordinates": "coordinates.tsp", "tour": "instance.tour"}


class ProgramAdapter(ProblemAdapter):
    def __init__(self, spec: SolverSpec, files: Mapping[str, FileContent]) -> None:
        super().__init__(spec)
        self._files, self._asked = files, placeholders(spec)

    def call_on(self, problem: Problem) -> Call:
        """Lay out a fresh working folder, and return the call that runs the program in it."""
        # It is removed off the clock: when the next run replaces it, or when the adapter goes.
        self._temporary = tempfile.TemporaryDirectory(prefix="tspbench-run-", ignore_cleanup_errors=True)
        self.folder = folder = Path(self._temporary.name)
        parts = parts_of(problem)
        lay_out(self.spec, self._files, folder)
        if "coordinates" in self._asked:
            write_instance(points_instance(parts), folder / FILES["coordinates"])
        if "instance" in self._asked or "coordinates" not in self._asked:
            write_instance(matrix_instance(parts, parts.scaling()), folder / FILES["instance"])
        return partial(run_program, problem, self._command(problem, folder), folder / FILES["tour"])

    def _command(self, problem: Problem, folder: Path) -> list[str]:
        own: dict[str, object] = {name: folder / file for name, file in FILES.items()}
        own |= {"seed": problem.seed, "size": problem.size}
        # Only if they are asked for, since a solver that reads its time gets a grace after the budget.
        if "seconds" in self._asked:
            own["seconds"] = whole_seconds(problem)
        if "budget" in self._asked:
            own["budget"] = spell_number(round(problem.seconds, 6))
        values = self.spec.parameters | {name: value for name, value in own.items() if name in self._asked}
        program, *arguments = (
            PLACEHOLDER.sub(lambda key: str(values.get(key[1], key[0])), part) for part in self.spec.command
        )
        has_travelled = Path(program).as_posix() in self.spec.files
        return [str(folder / program) if has_travelled else program, *arguments]


def whole_seconds(problem: Problem) -> float:
    """Return a time limit that leaves a program room to start and to write; whole if it can be."""
    clock = parts_of(problem).clock
    if clock.budget > MONTH:
        return max(1, int(min(problem.seconds, 10**9)))
    return int(share := LIMIT_SHARE * problem.seconds) or round(share, 6)
