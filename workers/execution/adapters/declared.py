"""What a solver's record says of it before any of its code is loaded. The head node asks this too."""

import re

from tspbench.instances.graph import Graph
from tspbench.instances.variant import USUAL, Variant
from tspbench.solvers.catalogue import Algorithm, Needs, built_in
from tspbench.solvers.spec import SolverSpec
from tspbench.workers.execution.adapters.rivals.catalogue import RIVALS, Rival

PLACEHOLDER = re.compile(r"\{(\w+)\}")


def needs_of(spec: SolverSpec) -> Needs | None:
    """Return what a solver needs of a graph; None for a function, whose own mark says that."""
    if spec.command:
        return "points" if "coordinates" in placeholders(spec) else "matrix"
    return entry.needs if (entry := _entry(spec)) else None


def takes_directed(spec: SolverSpec) -> bool:
    """Say whether a solver may be given a directed graph. For a user's own, that is the user's to judge."""
    return (entry := _entry(spec)) is None or bool(entry.directed)


def refusal(spec: SolverSpec, graph: Graph) -> str | None:
    """Say what a rival needs that this graph lacks, apart from symmetry."""
    return entry.refusal(graph) if isinstance(entry := _entry(spec), Rival) else None


def how_to_take_points(spec: SolverSpec) -> str | None:
    """Say how its author can have a solver given points in place of a matrix, if they can."""
    if spec.is_function:
        return 'mark a function with @tspbench.solver(needs="points")'
    return "a program can read {coordinates} instead" if spec.command else None


def memory_need(spec: SolverSpec, size: int, variant: Variant = USUAL) -> int:
    """Return the bytes that a run is known to need beyond its graph. A path gains a vertex."""
    entry = _entry(spec)
    return entry.memory(size + variant.open_path, variant.directed) if entry and entry.memory else 0


def returns_optimum(spec: SolverSpec) -> bool:
    """Say whether a bare tour from this solver is optimal. A rival's is so only for its rounded weights."""
    return (algorithm := built_in(spec)) is not None and algorithm.exact


def is_exact(spec: SolverSpec) -> bool:
    """Say whether a solver ends only with a proof, so that a run of it that is stopped is unproven."""
    return (entry := _entry(spec)) is not None and entry.exact


def placeholders(spec: SolverSpec) -> set[str]:
    """Return the names between braces in a command, for tspbench to fill in."""
    names = {name for part in spec.command for name in PLACEHOLDER.findall(part)}
    # The first release had neither of these placeholders, so a parameter with such a name comes first.
    return names - ({"coordinates", "budget"} & spec.parameters.keys())


def _entry(spec: SolverSpec) -> Algorithm | Rival | None:
    return RIVALS.get(spec.name) if spec.origin == "rival" else built_in(spec)
