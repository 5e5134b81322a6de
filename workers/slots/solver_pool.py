"""A slot's solver processes: one for the built-in algorithms, and one for each piece of users' code."""

from pathlib import Path

from tspbench.solvers.spec import SolverSpec
from tspbench.workers.slots.supervisor import SupervisedSolver

# The solvers of a sweep, and of those that share the cluster, take turns at a slot. They should not have to
# be loaded each time, so processes are kept while they are no more than this, and hold no more than this.
PROCESSES_KEPT = 32
KEPT_BYTES = 2**30
BUILT_IN, PROGRAMS = "built-in", "programs"


def process_key(spec: SolverSpec | None) -> str:
    """Return what is equal for code that may share a process: the same function from the same files.

    Parameters and suffixes make no difference. Programs get processes of their own anyway.
    """
    if spec is None or spec.origin == "built-in":
        return BUILT_IN
    if spec.origin == "command":
        return PROGRAMS
    installed = spec.version.rsplit("+", len(spec.suffixes))[0] if spec.origin == "installed" else ""
    layout = (spec.files, spec.pinned, spec.main_file, spec.module, spec.import_path, spec.working_folder)
    return repr((spec.origin, spec.name, installed, layout))


class SolverPool:
    def __init__(self, scratch: Path) -> None:
        self._scratch = scratch
        self._processes: dict[str, SupervisedSolver] = {}  # the most recently used last
        self._started: set[str] = set()

    def has(self, key: str) -> bool:
        return key in self._processes

    def has_dropped(self, key: str) -> bool:
        """Say whether this code had a process that could not be kept."""
        return key in self._started and key not in self._processes

    def get(self, key: str) -> SupervisedSolver:
        """Return the process for this code, which may still be starting."""
        solver = self._processes.pop(key, None)
        if solver is None or not solver.alive:
            if solver:
                solver.stop()
            self._make_room()
            solver = SupervisedSolver(self._scratch, "built-in" if key == BUILT_IN else "guest")
        self._processes[key] = solver
        self._started.add(key)
        return solver

    def release(self, key: str) -> None:
        """End a process that should get no further order: one that is spoilt, or in which a solver leaks."""
        solver = self._processes[key]
        if solver.is_spoilt or solver.resident_bytes > KEPT_BYTES:
            self._processes.pop(key).stop()

    def stop(self) -> None:
        self._started.clear()
        while self._processes:
            self._processes.popitem()[1].stop()

    def _make_room(self) -> None:
        sizes = {key: solver.resident_bytes for key, solver in self._processes.items() if key != BUILT_IN}
        while len(sizes) >= PROCESSES_KEPT or sum(sizes.values()) > KEPT_BYTES:
            del sizes[oldest := next(iter(sizes))]
            self._processes.pop(oldest).stop()
