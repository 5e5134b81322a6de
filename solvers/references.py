"""What a graph's tours are measured against: its optimum if that is proven in time, else a lower bound."""

import math
import time
from contextlib import suppress
from typing import Literal

from tspbench.base.arrays import Tour, Weights
from tspbench.instances.families import generate
from tspbench.instances.graph import Graph, weigh_tour
from tspbench.instances.known_values import KnownValues
from tspbench.instances.limits import MAX_VERTICES
from tspbench.solvers.forms import form_of, weights_in
from tspbench.solvers.reference_order import Reference as Reference
from tspbench.solvers.reference_order import is_worth_computing, preferred, stated_reference
from tspbench.solvers.tours import checked_tour, tour_weight
from tspbench.solvers.variants import finite_weights, fit_for_proof, own_bound, own_tour, posed

# Up to this size, Held–Karp's dynamic programme is the faster exact method.
HELD_KARP_UP_TO = 15
# Up to this size, where it needs about 1 GiB, Held–Karp takes over when branch and cut finds a graph hard.
HELD_KARP_IF_HARD_UP_TO = 26
# Held–Karp takes about n² 2ⁿ steps.
_HELD_KARP_SECONDS_PER_STEP = 1.5e-10
# Even an easy graph's proof takes about this long for each entry of the matrix.
_PROOF_SECONDS_PER_ENTRY = 5e-7
# A bound has converged if it is known to be within this part of the subtour programme's optimum.
CONVERGED = 1e-3

Method = Literal["held-karp", "branch-and-cut", "one-tree-bound"]


def choose_reference(
    graph: Graph,
    mode: str,
    seconds: float,
    *,
    known: KnownValues,
    proven: float | None = None,
) -> Reference | None:
    """Return the best reference: one that is `known`, an optimum already `proven`, or one found in `seconds`.

    `mode` is `auto`, `bound` (a lower bound, even if the optimum is proven) or `none` (compute nothing).
    """
    optimum = None if proven is None or mode == "bound" else Reference(proven, "optimum")
    best = preferred(stated_reference(known), optimum)
    method = reference_method(graph.size, exact=mode == "auto", seconds=seconds)
    # A bound comes last in the order of preference, so it is of use only where there is no reference at all.
    if is_worth_computing(best.kind if best else None, mode) and not (best and method == "one-tree-bound"):
        warm_up(method, graph)
        return preferred(best, find_reference(graph, method, seconds))
    return best


def reference_method(size: int, *, exact: bool, seconds: float = 60) -> Method:
    """Return how to find a graph's reference. A proof is tried if `exact`, and if `seconds` could suffice."""
    if exact and size <= HELD_KARP_UP_TO:
        return "held-karp"
    possible = size <= MAX_VERTICES and seconds >= _PROOF_SECONDS_PER_ENTRY * size**2
    return "branch-and-cut" if exact and possible else "one-tree-bound"


def needs_matrix(graph: Graph, method: Method) -> bool:
    """Tell whether `find_reference` will build the graph's matrix."""
    return method != "one-tree-bound" or form_of(graph) == "matrix"


def warm_up(method: Method, graph: Graph) -> None:
    """Compile or load what `find_reference` needs for this graph, so that its budget is not spent on that."""
    if method == "one-tree-bound" and not graph.directed:
        from tspbench.solvers.bounds.one_tree_bound import one_tree_bound

        # No tour of this graph is near the bound, so every stage is run.
        one_tree_bound(weights_in(generate("euclidean", 100), form_of(graph)))
        return
    small = generate("directed-uniform" if graph.directed else "uniform", 8)
    find_reference(small, method, 3600)
    if method == "branch-and-cut" and graph.size <= HELD_KARP_IF_HARD_UP_TO:
        find_reference(small, "held-karp", 3600)


def find_reference(graph: Graph, method: Method, seconds: float) -> Reference:
    """Return the optimum with its tour if `method` proves it in `seconds`, and otherwise a lower bound."""
    graph = fit_for_proof(graph)
    found = _find(posed(graph), method, seconds)
    if found.tour is None:
        own = found._replace(value=own_bound(graph, found.value))
    else:
        tour = own_tour(graph, found.tour)
        own = found._replace(value=weigh_tour(graph, tour), tour=tour)
    return own if own.value < math.inf else Reference(math.inf, "no-tour", method=found.method)


def _find(graph: Graph, method: Method, seconds: float) -> Reference:
    # Each method is imported when needed, because loading the others would delay the first result.
    if method == "one-tree-bound":
        return _by_one_trees(graph, seconds)
    if method == "held-karp":
        return _by_held_karp(graph)
    size, deadline = graph.size, time.monotonic() + seconds
    if size <= HELD_KARP_IF_HARD_UP_TO and 2 * (needed := _held_karp_seconds(size)) <= seconds:
        # Branch and cut is nearly always the quicker, so it gets as long as the dynamic programme will take.
        if (found := _by_branch_and_cut(graph, needed)).kind == "optimum":
            return found
        with suppress(MemoryError):
            return _by_held_karp(graph)
    return _by_branch_and_cut(graph, deadline - time.monotonic())


def _held_karp_seconds(size: int) -> float:
    return _HELD_KARP_SECONDS_PER_STEP * size**2 * 2.0**size


def _by_one_trees(graph: Graph, seconds: float) -> Reference:
    from tspbench.solvers.bounds.one_tree_bound import PROGRAMME_UP_TO, bracketed_bound

    if graph.directed:
        from tspbench.solvers.directed.bound import lower_bound

        bound = lower_bound(finite_weights(graph), seconds)
    else:
        bound = bracketed_bound(weights_in(graph, form_of(graph)), seconds)
    found = _bound(bound.value, bound.ceiling, "one-tree-bound")
    if found.note and graph.size > PROGRAMME_UP_TO:
        return found._replace(
            note=f"the bound may not have converged: that is not checked above {PROGRAMME_UP_TO:,} vertices"
        )
    return found


def _by_held_karp(graph: Graph) -> Reference:
    if graph.directed:
        from tspbench.solvers.directed.held_karp import held_karp
    else:
        from tspbench.solvers.exact.held_karp import held_karp

    weights = finite_weights(graph)
    return _optimum(weights, held_karp(weights), "held-karp")


def _by_branch_and_cut(graph: Graph, seconds: float) -> Reference:
    if graph.directed:
        from tspbench.solvers.directed.branch_and_cut import best_within
    else:
        from tspbench.solvers.exact.branch_and_cut.solve import best_within

    best = best_within(weights := finite_weights(graph), seconds)
    if best.proven:
        return _optimum(weights, best.tour, "branch-and-cut")
    return _bound(best.bound, best.ceiling, "branch-and-cut")


def _bound(value: float, ceiling: float, method: Method) -> Reference:
    """Return a bound, with a note unless it is near the subtour programme's optimum, at most `ceiling`."""
    if value >= (1 - CONVERGED) * ceiling:
        return Reference(value, "bound", method=method)
    note = (
        f"the bound did not converge: it may be up to {100 * (1 - value / ceiling):.3g}% below the subtour LP"
    )
    return Reference(value, "bound", method=method, note=note)


def _optimum(weights: Weights, answer: Tour, method: Method) -> Reference:
    tour = checked_tour(answer, len(weights))
    return Reference(tour_weight(weights, tour), "optimum", tour, method)
