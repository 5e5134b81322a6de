"""Giving a batch slots, cores and GPUs that nobody else gets meanwhile.

The head node sends a worker only what fits. But a batch that it has withdrawn or given up may still be
running, and it does not know which workers share a machine. So each slot, core and GPU has a file, which a
batch locks.
"""

import os
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple, TypeVar
from urllib.parse import quote

import psutil

from tspbench.base.process_tree import ProcessTree
from tspbench.base.processes import shared_temporary_folder
from tspbench.protocol.jobs import Batch
from tspbench.workers.node.hardware import GPU_VARIABLE, Equipment
from tspbench.workers.slots.locks import LOCK_FILE, try_to_lock

THREADED_LIBRARIES = ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA", "NUMEXPR", "RAYON")
RETRY_SECONDS = 0.01
# Every user can lock the folders in here, so the workers of different users keep out of each other's way.
PROCESSORS = Path("/sys/devices/system/cpu")

Name = TypeVar("Name")


class Grant(NamedTuple):
    """The cores and GPUs that the runs of one batch are given."""

    cores: int = 1
    # The GPUs that they see. With None, that is left as the worker has it.
    gpus: tuple[str, ...] | None = None
    # The processors to which they are bound, if any.
    processors: frozenset[int] = frozenset()

    @property
    def variables(self) -> dict[str, str]:
        """What a solver process must have in its environment from its start."""
        threads = {f"{library}_NUM_THREADS": str(self.cores) for library in THREADED_LIBRARIES}
        return threads if self.gpus is None else threads | {GPU_VARIABLE: ",".join(self.gpus)}


ONE_UNBOUND_CORE = Grant()


class Reservations:
    def __init__(self, equipment: Equipment, scratch: Path, processors: Path = PROCESSORS) -> None:
        """All slots of the worker share the folder `scratch`."""
        self._equipment = equipment
        self._slots = {number: scratch / f"slot-{number}" for number in range(equipment.slots)}
        self._cores = {number: processors / f"cpu{number}" for number in equipment.processors}
        # Slurm may give two jobs on one machine different GPUs under the same number.
        owner = f"{os.getuid()}-{os.uname().nodename}-{os.environ.get('SLURM_JOB_ID', '')}"
        self._gpus = {
            name: shared_temporary_folder() / f"tspbench-gpu-{owner}-{quote(name, safe='')}"
            for name in equipment.gpus
        }
        self._last_cores: list[int] = []

    @contextmanager
    def held_for(self, batch: Batch, waiting: Callable[[], object]) -> Iterator[Grant]:
        """Wait for the batch's slots and GPUs, calling `waiting` every moment, and hold them.

        Cores are not waited for. Without enough free ones, as when several workers have more slots together
        than their machine has cores, the runs are not bound.
        """
        needed = batch.resources
        hides_gpus = self._equipment.gpus_were_named or "gpus" in batch.settings.declared
        with ExitStack() as held:
            gpus = _wait_for(self._gpus, needed.gpus, held, waiting)
            cores: list[int] = []
            if batch.bound:
                _wait_for(self._slots, needed.cores, held, waiting)
                # The same as last time, if possible, since moving a process takes time and loses its caches.
                preferred = {number: self._cores[number] for number in self._last_cores} | self._cores
                with suppress(OSError):  # a container may hide the folders
                    cores = self._last_cores = _lock_some(preferred, os.O_RDONLY, needed.cores, held)
            yield Grant(needed.cores, tuple(gpus) if gpus or hides_gpus else None, frozenset(cores))


def _wait_for(
    files: Mapping[Name, Path], count: int, held: ExitStack, waiting: Callable[[], object]
) -> list[Name]:
    if count > len(files):
        raise OSError("the batch needs more slots or GPUs than this worker has")
    while len(locked := _lock_some(files, LOCK_FILE, count, held)) < count:
        waiting()
        time.sleep(RETRY_SECONDS)
    return locked


def _lock_some(files: Mapping[Name, Path], flags: int, count: int, held: ExitStack) -> list[Name]:
    """Lock the first `count` files that are free, or else none, until `held` is closed."""
    locked: list[Name] = []
    with ExitStack() as locks:
        for name, path in files.items():
            if len(locked) < count and try_to_lock(path, locks, flags):
                locked.append(name)
        if len(locked) < count:
            return []
        held.push(locks.pop_all())
    return locked


def bind(root: int, processors: Iterable[int]) -> None:
    """Confine all threads of a process and its descendants to some processors, or else to the worker's."""
    allowed = set(processors) or os.sched_getaffinity(0)
    for pid in (root, *ProcessTree(root).descendants()):
        with suppress(psutil.Error):
            for thread in psutil.Process(pid).threads():
                with suppress(OSError):  # it has ended, or changed its user
                    os.sched_setaffinity(thread.id, allowed)
