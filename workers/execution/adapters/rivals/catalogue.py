"""The rivals that can be named in a sweep, and whether this machine has them. Listing imports none.

When a change to how a rival is called changes its tours, raise its number in `solvers/rival_versions.py`.
"""

import importlib
import shutil
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from tspbench.base.digests import file_digest
from tspbench.base.parameters import Parameter
from tspbench.protocol.limits import CORES
from tspbench.solvers.spec import Argument
from tspbench.workers.execution.adapters.rivals.lkh_settings import checked_setting

# A worker's main process lists the rivals too, and is otherwise free of NumPy.
if TYPE_CHECKING:
    from tspbench.instances.graph import Graph
    from tspbench.solvers.catalogue import Needs

# The parameter by which a sweep insists on one `Installation.version`, and makes it part of the identity.
BUILD = "build"
# The parameter that says how many threads a rival starts, and so how many cores each of its runs gets.
WORKERS = "workers"
CP_SAT_BYTES_PER_ARC = 500

_FROM_PYPI = "pip install 'tspbench[peers]'"
_FROM_WATERLOO = "build it from https://www.math.uwaterloo.ca/tsp/concorde.html and put `{}` on PATH"


class Installation(NamedTuple):
    """A rival as this machine has it."""

    name: str
    version: str
    """A package's version. The programs print none, so theirs is the start of the file's SHA-256."""
    program: Path | None = None

    def __str__(self) -> str:
        return f"{self.name} {self.version}"


@dataclass(frozen=True)
class Rival:
    module: str
    """Within this package. Its `prepare(installation, problem, **parameters)` returns the call to time."""
    about: str
    how_to_get: str
    programs: tuple[str, ...] = ()
    """The names of its program, which are looked for on PATH before its `package` is."""
    package: str = ""
    parameters: dict[str, Parameter] = field(default_factory=dict)
    check_setting: Callable[[str, Argument], Argument] | None = None
    """For a rival that takes any further parameter: checks one, and returns its value as it is passed on."""
    needs: "Needs" = "matrix"
    """With "points", it takes only a graph that `has_readable_points`."""
    smallest_size: int = 0
    directed: bool = False
    """Whether it takes directed graphs."""
    exact: bool = False
    """Whether it ends only with a proof, so that a run that is stopped is unproven."""
    memory: Callable[[int, bool], int] | None = None
    """The bytes that it needs at least for a size, directed or not, if that is far more than a matrix."""

    def installation(self) -> Installation | None:
        for name in self.programs:
            if found := shutil.which(name):
                try:
                    version = f"sha256:{file_digest(Path(found))[:12]}"
                except OSError:  # a program may be executable without being readable
                    version = "unreadable"
                return Installation(name, version, Path(found).absolute())
        try:
            return Installation(self.package, metadata.version(self.package)) if self.package else None
        except metadata.PackageNotFoundError:
            return None

    def refusal(self, graph: "Graph") -> str | None:
        """Say what it needs that this graph lacks, apart from symmetry."""
        from tspbench.workers.execution.adapters.rivals.coordinates import (
            READABLE_POINTS,
            has_readable_points,
        )

        if self.needs == "points" and not has_readable_points(graph):
            return f"reads only {READABLE_POINTS}; this graph is none of those"
        return f"needs at least {self.smallest_size} vertices" if graph.size < self.smallest_size else None

    def load(self) -> Callable[..., Any]:
        prepare: Callable[..., Any] = importlib.import_module(f"{__package__}.{self.module}").prepare
        return prepare


RIVALS: dict[str, Rival] = {
    "lkh": Rival(
        "lkh",
        "Helsgaun's Lin–Kernighan heuristic, with any of its settings, such as move_type=5",
        "put the program `LKH` on PATH, or pip install elkai",
        programs=("LKH", "lkh"),
        package="elkai",
        parameters={
            "runs": Parameter(0, 0, 10**6, "its RUNS; 0 is one, or as many as a budget allows"),
            "trials": Parameter(0, 0, 10**9, "its MAX_TRIALS in each run; 0 chooses by size"),
            "initial_period": Parameter(0, 0, 10**9, "its INITIAL_PERIOD; 100 brings the first tour sooner"),
        },
        check_setting=checked_setting,
        needs="either",
        directed=True,
    ),
    "concorde": Rival(
        "concorde",
        "Concorde's branch and cut, exact for whole weights",
        _FROM_WATERLOO.format("concorde"),
        programs=("concorde",),
        exact=True,
        needs="either",
        directed=True,
    ),
    "linkern": Rival(
        "linkern",
        "Concorde's chained Lin–Kernighan",
        _FROM_WATERLOO.format("linkern"),
        programs=("linkern",),
        parameters={
            "kicks": Parameter(0, 0, 10**9, "0 is one for each vertex, or as many as a budget allows")
        },
        needs="either",
    ),
    "eax": Rival(
        "eax",
        "GA-EAX-restart, a genetic algorithm with edge assembly crossover, for points in the plane",
        "build it from https://github.com/senshineL/GA-EAX-restart and put `GA-EAX-restart` on PATH",
        programs=("GA-EAX-restart",),
        parameters={
            "population": Parameter(100, 2, 10**5, "how many tours it keeps"),
            "offspring": Parameter(30, 1, 1500, "how many children each pair of them has"),
            "seconds": Parameter(
                0, 0, 10**9, "its cutoff time; 0 is the budget, or one for each 100 vertices"
            ),
        },
        needs="points",
        smallest_size=20,  # on tiny graphs it overruns its arrays, and crashes
    ),
    "ortools": Rival(
        "or_tools",
        "OR-Tools' routing solver, with guided local search under a budget",
        _FROM_PYPI,
        package="ortools",
        directed=True,
    ),
    "cp-sat": Rival(
        "cp_sat",
        "OR-Tools' CP-SAT with a circuit constraint, exact for whole weights",
        _FROM_PYPI,
        package="ortools",
        parameters={WORKERS: replace(CORES, about="its threads; each run gets as many cores")},
        directed=True,
        exact=True,
        # Its model is built before the run starts, and so before the run's memory is watched.
        memory=lambda size, _: CP_SAT_BYTES_PER_ARC * size**2,
    ),
    "pyvrp": Rival("py_vrp", "PyVRP's iterated local search", _FROM_PYPI, package="pyvrp", directed=True),
    "fast-tsp": Rival(
        "fast_tsp", "the local search of fast-tsp, on one thread", _FROM_PYPI, package="fast-tsp"
    ),
}


def unfit_message(name: str, found: Installation | None, build: object = None) -> str | None:
    """Say why a machine that has `found` cannot run a rival, or the `build` of it that a sweep asks for."""
    if found is None:
        return f"{name} is not installed on this machine; {RIVALS[name].how_to_get}"
    if build not in (None, found.version):
        return (
            f'the sweep asks for {name} with {BUILD} = "{build}", but this machine has {found}; '
            f'install that one, or write {BUILD} = "{found.version}"'
        )
    return None
