"""Whether a run can have what its algorithm needs. One that cannot is skipped, with the reason given here."""

import math

from tspbench.instances.graph import Graph, store_of
from tspbench.instances.limits import MAX_VERTICES, MatrixTooLargeError
from tspbench.instances.variant import USUAL, Variant
from tspbench.solvers.catalogue import SUFFIXES, Needs
from tspbench.solvers.spec import SolverSpec
from tspbench.workers.execution.adapters import declared

MACHINE_LIMIT = "this machine can spare"


def unfit_graph(spec: SolverSpec, needs: Needs, graph: Graph) -> str | None:
    """Return the reason for skipping a run that needs symmetry or points of a graph that lacks them."""
    name = spec.name or spec.label
    if graph.directed:
        if not declared.takes_directed(spec):
            return f"{name} needs symmetric weights, but this graph is directed"
        if unfit := [suffix for suffix in spec.suffixes if not SUFFIXES[suffix].directed]:
            return f"+{unfit[0]} needs symmetric weights, but this graph is directed; +oropt takes it"
    if needs == "points" and graph.open_path:
        return f"{name} needs points with a metric, but solvers get an open path as a matrix of weights"
    if reason := declared.refusal(spec, graph):
        return f"{name} {reason}"
    if needs == "points" and graph.metric is None:
        return (
            f"{name} needs points with a metric, but this graph is a matrix of weights; "
            "give it coordinates, such as those of the euclidean family"
        )
    return None


def matrix_impossible(spec: SolverSpec, size: int) -> str | None:
    """Return the reason for skipping a run that needs a matrix which no machine may build."""
    if size <= MAX_VERTICES:
        return None
    reason = f"{spec.label} needs a matrix, but {MatrixTooLargeError(size)}"
    return f"{reason}; {mend}" if (mend := declared.how_to_take_points(spec)) else reason


def matrix_too_large(who: str, graph: Graph, allowed: int, copies: int = 1) -> str | None:
    """Return the reason for skipping a job whose matrices would not fit in the machine's `allowed` bytes."""
    if (need := (copies - store_of(graph).has_matrix) * 8 * graph.size**2) <= allowed:
        return None
    what = "a matrix" if copies == 1 else "matrices"
    return _shortfall(f"{who} needs {what} of", need, graph.size, allowed)


def stack_too_large(graphs: int, size: int, allowed: int) -> str | None:
    """Return the reason for skipping a batched call whose matrices would not fit in `allowed` bytes."""
    if (need := graphs * 8 * size**2) <= allowed:
        return None
    return f"{_shortfall(f'{graphs:,} matrices need', need, size, allowed)}; lower batch"


def too_large(
    spec: SolverSpec, size: int, allowed: int, limit: str = MACHINE_LIMIT, *, variant: Variant = USUAL
) -> str | None:
    """Return the reason for skipping a run whose `memory_need` is above `allowed`, as set by `limit`."""
    if (need := declared.memory_need(spec, size, variant)) <= allowed:
        return None
    return _shortfall(f"{spec.name} needs", need, size, allowed, limit)


def _shortfall(opening: str, need: int, size: int, allowed: int, limit: str = MACHINE_LIMIT) -> str:
    amount = f"{-(-need // 2**20):,} MB" if need < 2**50 else f"about 10^{math.log10(need):.0f} bytes"
    return f"{opening} {amount} for {size} vertices, but {limit} {allowed // 2**20:,} MB"
