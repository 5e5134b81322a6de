"""Branch and cut beside a plain subtour loop and Concorde; how near the bound and the best heuristic come.

Run as `python -m benchmarks.references`; the plain loop takes a few minutes.
"""

import math
import statistics
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.concorde import has_concorde, run_concorde
from benchmarks.reporting import Row, duration, report, require, timed_once
from benchmarks.subtour_loop import subtour_loop
from tspbench.base.arrays import Floats, Weights
from tspbench.instances.families import FAMILIES, generate
from tspbench.instances.files.writing import save
from tspbench.instances.graph import Graph, checked_graph
from tspbench.instances.metrics import PLAIN_EUCLIDEAN
from tspbench.instances.point_set import PointSet
from tspbench.solvers.bounds.one_tree_bound import bracketed_bound, one_tree_bound
from tspbench.solvers.exact.branch_and_cut.solve import branch_and_cut
from tspbench.solvers.forms import form_of, weights_in
from tspbench.solvers.local_search.iterated_local_search import iterated_local_search
from tspbench.solvers.references import warm_up
from tspbench.solvers.tours import tour_weight

GRAPHS = 20
# A sample of the field's usual test set. Concorde's times vary so much that fewer graphs say little.
TEST_SET = 200
FIRST_UNTUNED_SEED = 1000
RACE = (("uniform", 125), ("euclidean", 100))
GAPS = (("uniform", 125), ("euclidean", 100), ("euclidean", 200), ("clustered", 100))
LARGE, HUGE = 3000, 100_000
BUDGET = 60


def graphs(family: str, size: int) -> list[Weights]:
    return [generate(family, size, seed).weights for seed in range(GRAPHS)]


def optimum(weights: Weights) -> float:
    answer = branch_and_cut(weights)
    require(answer.proven, "branch and cut ended without a proof")
    return tour_weight(weights, answer.tour)


def against_subtour_loop() -> Row:
    ours, plain = dict.fromkeys(RACE, 0.0), dict.fromkeys(RACE, 0.0)
    for case in RACE:
        for seed, weights in enumerate(graphs(*case)):
            our_seconds, weight = timed_once(optimum, weights)
            plain_seconds, tour = timed_once(subtour_loop, weights)
            require(math.isclose(weight, tour_weight(weights, tour), rel_tol=1e-9), f"{case}, seed {seed}")
            ours[case] += our_seconds
            plain[case] += plain_seconds
    detail = "; ".join(f"{case[0]} {duration(ours[case])} against {duration(plain[case])}" for case in RACE)
    ratio = sum(plain.values()) / sum(ours.values())
    return Row("branch-and-cut against a plain subtour loop", ratio, 5, detail=detail)


def against_concorde(family: str, size: int, count: int, target: float) -> Row:
    ours = theirs = 0.0
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(FIRST_UNTUNED_SEED, FIRST_UNTUNED_SEED + count):
            weights, file = np.round(10**6 * generate(family, size, seed).weights), Path(folder) / "graph.tsp"
            save(weights, file)
            (seconds, weight), rival = timed_once(optimum, weights), run_concorde(file)
            require(weight == tour_weight(weights, rival.tour), f"Concorde, {family}, seed {seed}")
            ours, theirs = ours + seconds, theirs + rival.seconds
    detail = f"{duration(ours / count)} a graph against {duration(theirs / count)}, on {count} graphs"
    return Row(f"branch-and-cut against Concorde, {family} n = {size}", theirs / ours, target, detail=detail)


def gaps(family: str, size: int) -> Iterator[Row]:
    below, above = [], []
    for weights in graphs(family, size):
        best = optimum(weights)
        below.append(100 * (1 - one_tree_bound(weights) / best))
        above.append(100 * (tour_weight(weights, iterated_local_search(weights)) / best - 1))
    require(min(below) >= 0, f"a bound is above the optimum on {family}")
    require(min(above) >= -1e-9, f"a tour is below the optimum on {family}")
    for name, percents in (("one-tree-bound", below), ("iterated-local-search", above)):
        title, worst = f"{name}, mean gap, {family} n = {size}", f"worst {max(percents):.3g}%"
        yield Row(title, statistics.fmean(percents), 1, at_most=True, unit="%", detail=worst)


def of_points(points: Floats) -> Graph:
    return checked_graph(PointSet(points, PLAIN_EUCLIDEAN))


def awkward_graphs() -> Iterator[tuple[str, Graph]]:
    """Yield every symmetric family, and the kinds of graph on which subgradient ascent alone stalls."""
    for name, family in FAMILIES.items():
        if not family.directed:
            yield name, generate(name, LARGE)
    yield "tight clusters", generate("clustered", LARGE, clusters=30, spread=1e-4)
    yield "tenth power", generate("power", LARGE, exponent=10)
    random = np.random.default_rng(0)
    yield "a line", of_points(random.random((LARGE, 2)) * (1, 0))
    yield "a thin strip", of_points(random.random((LARGE, 2)) * (1, 0.002))
    light = random.integers(1, 100, (LARGE, LARGE))
    upper = np.triu(np.where(random.random((LARGE, LARGE)) < 3 / LARGE, light, 1e5), 1)
    yield "forced heavy edges", checked_graph(upper + upper.T)


def convergence(name: str, graph: Graph) -> Row:
    warm_up("one-tree-bound", graph)
    seconds, bound = timed_once(bracketed_bound, weights_in(graph, form_of(graph)), BUDGET)
    title, gap = f"bound below subtour LP, {name} n = {LARGE:,}", 100 * (1 - bound.value / bound.ceiling)
    return Row(title, gap, 0.1, at_most=True, unit="%", detail=f"at most; {duration(seconds)}")


def huge_bound() -> Row:
    plane = weights_in(graph := of_points(np.random.default_rng(0).random((HUGE, 2))), "points")
    seconds, bound = timed_once(one_tree_bound, plane, BUDGET)
    # A tour is no lighter than the optimum, so this overstates the gap.
    gap = 100 * (1 - bound / graph.tour_weight(iterated_local_search(plane, kicks=HUGE)))
    require(gap >= 0, "the bound is above a tour")
    return Row(
        f"bound below a tour, {HUGE:,} points", gap, 1.5, at_most=True, unit="%", detail=duration(seconds)
    )


def rows() -> Iterator[Row]:
    optimum(generate("uniform", 8).weights)  # compiles
    yield against_subtour_loop()
    if has_concorde():
        yield against_concorde("uniform", 125, GRAPHS, target=1)
        yield against_concorde("euclidean", 100, TEST_SET, target=5)
    for case in GAPS:
        yield from gaps(*case)
    for name, graph in awkward_graphs():
        yield convergence(name, graph)
    yield huge_bound()


if __name__ == "__main__":
    raise SystemExit(report(rows()))
