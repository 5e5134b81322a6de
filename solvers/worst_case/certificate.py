"""From a state of the search to a graph in whole numbers, whose ratio has been checked."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from tspbench.base.arrays import Floats
from tspbench.base.errors import WorkError
from tspbench.instances.graph import Graph, matrix_of, weigh_tour
from tspbench.solvers.worst_case.search import Scored
from tspbench.solvers.worst_case.space import Space
from tspbench.solvers.worst_case.subjects import Subject, lightest_cut, optimal_tour

# Smaller numbers are taken if they cost no more than this share of the ratio.
PRICE_OF_SMALL_NUMBERS = 1e-4
# A tie that goes either way with equal probability survives so many perturbations once in 10³⁰ times.
PERTURBATIONS = 100
_LARGEST_DENOMINATOR = 10_000


@dataclass(frozen=True)
class WorstCase:
    """The worst graph that a search has found. Its ratio is a lower bound on the true worst case.

    Attributes:
        graph: A matrix of whole weights, or points with whole coordinates.
        ratio: `weight` over `optimum`. For the lower bound, `optimum` over `bound`.
        tour: The algorithm's tour, from vertex 0. For the lower bound, an optimal one.
        weight: Its weight. No tie decides it: it stays when the graph is slightly disturbed.
        optimal_tour: A tour that is proven optimal.
        optimum: Its weight.
        beta: The graph's β.
        gamma: Its γ.
        bound: For the lower bound, the weight of a solution of the subtour programme; otherwise None.
    """

    graph: Graph
    ratio: float
    tour: list[int]
    weight: float
    optimal_tour: list[int]
    optimum: float
    beta: float
    gamma: float
    bound: float | None = None


def certified(leaders: list[Scored], subject: Subject, space: Space) -> WorstCase:
    """Return the graph with the smallest numbers that does nearly as badly as the best of `leaders`.

    If the best rests on a tie that no whole numbers undo, return the best graph that rests on none.
    """
    best: WorstCase | None = None
    for scored in leaders:
        if best and best.ratio >= scored.ratio:
            break
        for graph in _whole_graphs_to_try(scored, subject, space):
            if subject.rests_on_no_tie(graph, space, PERTURBATIONS):
                best = max(filter(None, [best, _checked(graph, subject)]), key=lambda each: each.ratio)
                break
    if best is None:
        raise WorkError(
            "the algorithm gives different tours for what is all but the same graph, so no worst case would "
            "hold; if it draws random numbers, take them from its seed"
        )
    return best


def _whole_graphs_to_try(scored: Scored, subject: Subject, space: Space) -> Iterator[Graph]:
    """Yield the graphs that nearly keep the ratio, smallest numbers first; then the others, best first."""
    others = []
    for graph in space.whole_graphs(scored.state):
        if least := (scored.witness * matrix_of(graph)).sum() / 2:
            ratio = weigh_tour(graph, subject.tour_on(graph)) / least
            if ratio >= scored.ratio * (1 - PRICE_OF_SMALL_NUMBERS):
                yield graph
            else:
                others.append((ratio, graph))
    yield from (graph for _, graph in sorted(others, key=lambda pair: -pair[0]))


def _checked(graph: Graph, subject: Subject) -> WorstCase:
    """Work the ratio out again, against a proven optimum. Every sum of the whole weights is exact."""
    tour, best = subject.tour_on(graph), optimal_tour(graph)
    weight, optimum = weigh_tour(graph, tour), weigh_tour(graph, best)
    bound = _exact_weight(subject.witness_on(graph), graph) if subject.is_bound else None
    ratio = float(Fraction(weight) / (bound or Fraction(optimum))) if optimum else 1.0
    found = (ratio, tour.tolist(), weight, best.tolist(), optimum, graph.beta, graph.gamma)
    return WorstCase(graph, *found, bound=None if bound is None else float(bound))


def _exact_weight(solution: Floats, graph: Graph) -> Fraction:
    """Return the weight of a solution of the subtour programme, after checking it in exact fractions."""
    shares = [Fraction(each).limit_denominator(_LARGEST_DENOMINATOR) for each in solution.ravel().tolist()]
    unit = math.lcm(*(each.denominator for each in shares))
    whole = np.array([int(each * unit) for each in shares]).reshape(solution.shape)
    if (whole.sum(axis=1) != 2 * unit).any() or lightest_cut(whole)[0] < 2 * unit:
        raise WorkError("the subtour programme's solution fails its check in fractions; try another seed")
    weights = map(Fraction, matrix_of(graph).ravel().tolist())
    return sum((share * weight for share, weight in zip(shares, weights, strict=True)), Fraction()) / 2
