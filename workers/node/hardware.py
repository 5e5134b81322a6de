"""What this process may use of its machine, given its affinity, its control groups and Slurm."""

import math
import os
import platform
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

import psutil

from tspbench.base.errors import InputError
from tspbench.protocol.messages import VERSION
from tspbench.protocol.results import Machine

ROOT = Path("/")
LIBRARIES = ("numpy", "numba", "highspy", "networkx")
MACHINE = "machine"
GPU_VARIABLE = "CUDA_VISIBLE_DEVICES"
# CUDA takes a GPU's number, or its UUID as `nvidia-smi -L` prints it.
_GPU_NAME = re.compile(r"[0-9]+|(GPU|MIG)-[\w/-]+")


class Equipment(NamedTuple):
    """What a worker gives to its runs."""

    slots: int
    # One processor of each core to which runs can be bound.
    processors: tuple[int, ...] = ()
    gpus: tuple[str, ...] = ()
    # The GPUs were given with --gpus, and so are only for runs that declare some.
    gpus_were_named: bool = False


class MemoryLimit(NamedTuple):
    bytes: int
    # Whose limit it is: the machine's, a Slurm job's or a control group's.
    owner: str


def equipment_of(
    slots: int, gpus: str | None = None, root: Path = ROOT, environment: Mapping[str, str] = os.environ
) -> Equipment:
    """Return what a worker with so many slots has; `gpus` is what the user has given as --gpus."""
    processors = _physical_cores(root)
    # Under a quota, or a Slurm that binds nothing, the worker has a share of all cores and none of its own.
    owns_its_cores = usable_cores(root, environment) == len(processors)
    can_bind = hasattr(os, "sched_setaffinity") and owns_its_cores and slots <= len(processors)
    return Equipment(slots, processors if can_bind else (), _gpus(gpus, environment), gpus is not None)


def _gpus(given: str | None, environment: Mapping[str, str]) -> tuple[str, ...]:
    # As for CUDA, the list ends at an entry that names no GPU, such as -1.
    listed = map(str.strip, environment.get(GPU_VARIABLE, "").split(","))
    visible = tuple(dict.fromkeys(takewhile(_GPU_NAME.fullmatch, listed)))
    if given is None:
        return visible
    names = tuple(given.replace(",", " ").split())
    if not all(map(_GPU_NAME.fullmatch, names)) or len(set(names)) < len(names):
        raise InputError(f"--gpus takes the numbers or UUIDs of GPUs, each once, as in 0,1; not {given!r}")
    if "SLURM_JOB_ID" in environment and GPU_VARIABLE in environment and not set(names) <= set(visible):
        allocated = f"only {','.join(visible)}" if visible else "none"
        raise InputError(f"--gpus names {given}, but Slurm has given this job {allocated}; leave --gpus out")
    return names


def usable_cores(root: Path = ROOT, environment: Mapping[str, str] = os.environ) -> int:
    """Count physical cores: two runs on the threads of one core would distort each other's timings."""
    limits: list[float] = [len(_physical_cores(root)), *_cpu_quotas(root)]
    if slurm := _number(environment.get("SLURM_CPUS_PER_TASK") or environment.get("SLURM_CPUS_ON_NODE")):
        limits.append(slurm)
    return max(1, math.floor(min(limits)))


def usable_memory(root: Path = ROOT, environment: Mapping[str, str] = os.environ) -> int:
    return memory_limit(root, environment).bytes


def memory_limit(root: Path = ROOT, environment: Mapping[str, str] = os.environ) -> MemoryLimit:
    """Return the tightest limit; of equal ones, that which the most processes share."""
    limits = [MemoryLimit(psutil.virtual_memory().total, MACHINE)]
    per_cpu = _number(environment.get("SLURM_MEM_PER_CPU")) * _number(environment.get("SLURM_CPUS_ON_NODE"))
    megabytes = _number(environment.get("SLURM_MEM_PER_NODE")) or per_cpu
    limits.append(MemoryLimit(megabytes * 2**20, f"job {environment.get('SLURM_JOB_ID')}"))
    for folder in reversed(list(_control_groups(root, "memory"))):
        for name in ("memory.max", "memory.limit_in_bytes"):
            limits.append(MemoryLimit(_number(_read(folder / name)), str(folder)))
    return min((limit for limit in limits if limit.bytes), key=lambda limit: limit.bytes)


def memory_in_use() -> int:
    """Return the memory in use on the whole machine, or under a tighter limit by our own processes."""
    if memory_limit().owner == MACHINE:
        machine = psutil.virtual_memory()
        return machine.total - machine.available
    total = 0
    for process in (psutil.Process(), *psutil.Process().children(recursive=True)):
        with suppress(psutil.Error):
            memory = process.memory_info()
            total += memory.rss - getattr(memory, "shared", 0)
    return total


@cache
def this_machine() -> Machine:
    libraries = [f"python {platform.python_version()}"]
    for name in LIBRARIES:
        with suppress(PackageNotFoundError):
            libraries.append(f"{name} {version(name)}")
    model = re.search(
        r"^(?:model name|Model|CPU part)\s*:\s*(.+)$", _read(ROOT / "proc/cpuinfo"), re.MULTILINE
    )
    cpu_model = model[1] if model else platform.processor() or platform.machine()
    return Machine(host=platform.node(), cpu_model=cpu_model, version=VERSION, libraries=", ".join(libraries))


def _physical_cores(root: Path) -> tuple[int, ...]:
    """Return the first processor of each core in this process's affinity."""
    if not hasattr(os, "sched_getaffinity"):
        return tuple(range(psutil.cpu_count(logical=False) or 1))
    topology = "sys/devices/system/cpu/cpu{}/topology/thread_siblings_list"
    cores: dict[str | int, int] = {}
    for cpu in sorted(os.sched_getaffinity(0)):
        cores.setdefault(_read(root / topology.format(cpu)) or cpu, cpu)
    return tuple(cores.values())


def _cpu_quotas(root: Path) -> Iterator[float]:
    for folder in _control_groups(root, "cpu"):
        in_cgroups_1 = [_read(folder / f"cpu.cfs_{name}_us") for name in ("quota", "period")]
        quota, period = map(_number, _read(folder / "cpu.max").split() or in_cgroups_1)
        if quota and period:
            yield quota / period


def _control_groups(root: Path, controller: str) -> Iterator[Path]:
    """Yield the folder of this process's group and of every group above it, in either version of cgroups."""
    for line in _read(root / "proc/self/cgroup").splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            group = Path(path.lstrip("/"))
            for each in (group, *group.parents):
                yield root / "sys/fs/cgroup" / (controllers and controller) / each


def _read(path: Path) -> str:
    try:
        return path.read_text().strip()
    except OSError:
        return ""


def _number(text: str | None) -> int:
    """Return 0 for anything that states no limit, such as `max` or -1."""
    return int(text) if text and text.isdecimal() else 0
