"""From a rival's name to a solver that this process can call."""

from tspbench.solvers.rival_versions import rival_version
from tspbench.solvers.spec import SolverSpec
from tspbench.workers.execution.adapters.adapter import ProblemAdapter
from tspbench.workers.execution.adapters.rivals.catalogue import BUILD, RIVALS, Installation, unfit_message
from tspbench.workers.execution.anytime.problem import Problem
from tspbench.workers.execution.errors import UnfitWorkerError
from tspbench.workers.execution.isolation.packages import note_version
from tspbench.workers.execution.timing import Call


class RivalAdapter(ProblemAdapter):
    def __init__(self, spec: SolverSpec) -> None:
        super().__init__(spec)
        if spec.name not in RIVALS:
            raise UnfitWorkerError(f"this worker's tspbench has no {spec.name}; install the same everywhere")
        self._rival = RIVALS[spec.name]
        self.version = rival_version(spec.name)
        self._loaded = self._checked(self._rival.installation())
        self._prepare = self._rival.load()

    def call_on(self, problem: Problem) -> Call:
        # A package stays as it was imported, but a program may have been rebuilt since the last run.
        installation = self._checked(self._rival.installation()) if self._loaded.program else self._loaded
        given = {key: value for key, value in self.spec.parameters.items() if key != BUILD}
        defaults = {key: parameter.default for key, parameter in self._rival.parameters.items()}
        call: Call = self._prepare(installation, problem, **defaults | given)
        return call

    def _checked(self, found: Installation | None) -> Installation:
        if reason := unfit_message(self.spec.name, found, self.spec.parameters.get(BUILD)):
            raise UnfitWorkerError(reason)
        assert found
        note_version(found.name, found.version)
        return found
