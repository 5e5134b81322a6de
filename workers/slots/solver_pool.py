"""A slot's solver processes: which code shares one, and how long each is kept."""

from collections.abc import Callable
from pathlib import Path

from tspbench.protocol.jobs import Batch
from tspbench.solvers.spec import SolverSpec
from tspbench.workers.slots.history import History
from tspbench.workers.slots.reservation import ONE_UNBOUND_CORE
from tspbench.workers.slots.supervisor import SupervisedSolver

# The solvers of a sweep, and of those that share the cluster, take turns at a slot. They should not have to
# be loaded each time, so processes are kept while they are no more than this, and the slot has the memory.
PROCESSES_KEPT = 128
LEAST_KEPT_BYTES = 2**30
# A process that has grown by this much since its first order is leaking.
LEAKED_BYTES = 2**30
BUILT_IN, PROGRAMS, FAMILY = "built-in", "programs", "family"


def process_key(spec: SolverSpec) -> str:
    """Return what is equal for solvers that may share a process. One starts all users' programs."""
    if spec.may_keep_state:
        return spec.identity
    return {"built-in": BUILT_IN, "tours": BUILT_IN, "command": PROGRAMS}.get(spec.origin) or spec.code_key


def family_key(code: SolverSpec) -> str:
    return f"{FAMILY} {code.identity}"


class SolverPool:
    def __init__(self, scratch: Path, kept_bytes: int) -> None:
        self._scratch, self._kept_bytes = scratch, max(kept_bytes, LEAST_KEPT_BYTES)
        self._processes: dict[str, SupervisedSolver] = {}  # the most recently used last
        self._started: set[str] = set()
        # The grant of the batch under way. From one batch to the next, only its processors may change.
        self.grant = ONE_UNBOUND_CORE
        # By a sweep and the label of one of its solvers or families, the key of the code that it last sent.
        self._current: dict[tuple[str, str], str] = {}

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
            # A family's graphs must not depend on the solver for which they are made.
            grant = self.grant._replace(cores=1) if key.startswith(FAMILY) else self.grant
            solver = SupervisedSolver(
                self._scratch, "built-in" if key == BUILT_IN else "guest", grant.variables
            )
        solver.processors = self.grant.processors
        self._processes[key] = solver
        self._started.add(key)
        return solver

    def renew_unless(self, key: str, is_fit: Callable[[History], bool]) -> None:
        if key in self._processes and not is_fit(self._processes[key].history):
            self._renew(key)

    def release(self, key: str) -> None:
        """After an order, renew a process that has become unusable, or in which a solver leaks."""
        solver = self._processes[key]
        resident = solver.resident_bytes if solver.alive else 0
        solver.history.settled_bytes = solver.history.settled_bytes or resident
        if solver.is_unusable or resident > solver.history.settled_bytes + LEAKED_BYTES:
            self._renew(key)

    def keep_only_current(self, batch: Batch) -> None:
        """End the processes of code that the batch shows to be replaced, or whose sweeps are over."""
        running = {batch.sweep, *batch.other_sweeps}
        self._current = {name: key for name, key in self._current.items() if name[0] in running}
        for spec in batch.algorithms.values():
            self._current[batch.sweep, spec.label] = process_key(spec)
        for code in (source.code for source in batch.sources.values() if source.code):
            self._current[batch.sweep, f"family {code.label}"] = family_key(code)
        current = {BUILT_IN, *self._current.values()}
        self._started &= current
        for key in self._processes.keys() - current:
            self._processes.pop(key).stop()

    def stop(self) -> None:
        self._started.clear()
        while self._processes:
            self._processes.popitem()[1].stop()

    def _renew(self, key: str) -> None:
        if not self._processes[key].renew():
            self._processes.pop(key).stop()

    def _make_room(self) -> None:
        sizes = {key: solver.total_bytes for key, solver in self._processes.items() if key != BUILT_IN}
        while len(sizes) >= PROCESSES_KEPT or sum(sizes.values()) > self._kept_bytes:
            oldest = next(iter(sizes))
            del sizes[oldest]
            self._processes.pop(oldest).stop()
