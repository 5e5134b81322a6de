"""From a rival's name to a solver that this process can call."""

from collections.abc import Callable
from functools import partial
from typing import Any

from tspbench.solvers.catalogue import with_suffix_versions
from tspbench.solvers.spec import SolverSpec
from tspbench.workers.execution.adapters.rivals.catalogue import BUILD, RIVALS, Installation, unfit_message
from tspbench.workers.execution.anytime.declaration import Declaration, declare
from tspbench.workers.execution.anytime.problem import Problem
from tspbench.workers.execution.isolation.packages import note_version
from tspbench.workers.execution.timing import Call
from tspbench.workers.execution.user_code import UnfitWorkerError


def rival_function(spec: SolverSpec) -> Callable[..., Any]:
    rival = RIVALS.get(spec.name)
    if rival is None or spec.version != with_suffix_versions(str(rival.version), spec.suffixes):
        raise UnfitWorkerError(
            f"this worker's tspbench calls {spec.name} in another way than the run is planned for; "
            "install the same tspbench everywhere and submit the sweep again"
        )
    installation = _checked(spec.name, rival.installation())
    prepare = partial(_prepare, spec.name, installation, rival.load())
    return declare(prepare, Declaration(rival.needs, prepares=True))


def _checked(name: str, found: Installation | None, build: object = None) -> Installation:
    if reason := unfit_message(name, found, build):
        raise UnfitWorkerError(reason)
    assert found
    note_version(found.name, found.version)
    return found


def _prepare(
    name: str, loaded: Installation, prepare: Callable[..., Call], problem: Problem, /, **given: object
) -> Call:
    # A package stays as it was imported, but a program may have been rebuilt since the last run.
    found = RIVALS[name].installation() if loaded.program else loaded
    installation = _checked(name, found, given.pop(BUILD, None))
    defaults = {key: parameter.default for key, parameter in RIVALS[name].parameters.items()}
    return prepare(installation, problem, **defaults | given)
