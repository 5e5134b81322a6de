"""The adapter for each kind of solver."""

from collections.abc import Callable, Mapping

from tspbench.solvers.spec import FileContent, SolverSpec
from tspbench.workers.execution.adapters.adapter import Adapter
from tspbench.workers.execution.adapters.built_in import BuiltInAdapter
from tspbench.workers.execution.adapters.function import function_adapter
from tspbench.workers.execution.adapters.outside_tours import OutsideToursAdapter
from tspbench.workers.execution.adapters.programs.commands import ProgramAdapter
from tspbench.workers.execution.adapters.rivals.adapter import RivalAdapter
from tspbench.workers.execution.user_code import resident_project

Files = Mapping[str, FileContent]


def _function(spec: SolverSpec, files: Files) -> Adapter:
    return function_adapter(spec, resident_project(spec, files).function())


# By the `origin` of a solver. Each takes its record, and its files by digest.
ADAPTERS: dict[str, Callable[[SolverSpec, Files], Adapter]] = {
    "built-in": lambda spec, _: BuiltInAdapter(spec),
    "file": _function,
    "installed": _function,
    "command": ProgramAdapter,
    "tours": OutsideToursAdapter,
    "rival": lambda spec, _: RivalAdapter(spec),
}
