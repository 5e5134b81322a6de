"""Algorithms that other packages offer through the entry point group `tspbench.algorithms`."""

import hashlib
import sys
from functools import cache
from importlib.machinery import PathFinder
from importlib.metadata import EntryPoint, entry_points
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

from tspbench.base.digests import file_digest
from tspbench.solvers.spec import SolverSpec
from tspbench.workers.execution.errors import UnfitWorkerError

GROUP = "tspbench.algorithms"


class InstalledModule(NamedTuple):
    file: Path
    root: Path  # the folder that its name starts from


@cache
def installed_algorithms() -> dict[str, EntryPoint]:
    return {entry.name.lower(): entry for entry in entry_points(group=GROUP)}


def installed_version(entry: EntryPoint) -> str:
    """Return the package's version and a digest of the module, which an editable install can change."""
    found = locate(entry)
    digest = hashlib.sha256(entry.value.encode() + (found.file.read_bytes() if found else b"")).hexdigest()
    return f"{entry.dist.version if entry.dist else 0}+{digest[:12]}"


def installed_function(spec: SolverSpec) -> Any:
    """Import an algorithm, if this machine has the very version that is planned."""
    entry = installed_algorithms().get(spec.name)
    if entry is None:
        raise UnfitWorkerError(f"{spec.name} is not installed on this worker")
    if not spec.version.startswith(here := installed_version(entry)):
        raise UnfitWorkerError(
            f"this worker has version {here} of {spec.name}, but the sweep is for {spec.version}"
        )
    found = locate(entry)
    for name, digest in spec.package_files.items():
        if not (found and (found.root / name).is_file() and file_digest(found.root / name) == digest):
            raise UnfitWorkerError(f"this worker has another {name} than the sweep was submitted with")
    return entry.load()


def locate(entry: EntryPoint) -> InstalledModule | None:
    """Find a module without importing it or its packages: the head node runs nobody's solver."""
    top, *inner = entry.module.split(".")
    spec = sys.modules[top].__spec__ if top in sys.modules else find_spec(top)
    for name in inner:
        spec = spec and PathFinder.find_spec(name, list(spec.submodule_search_locations or []))
    if not (spec and spec.origin and (file := Path(spec.origin).absolute()).is_file()):
        return None
    return InstalledModule(file, file.parents[len(inner) + (spec.submodule_search_locations is not None)])
