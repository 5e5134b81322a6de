"""What a user's whole call of `solve` or `report` takes: `python -m benchmarks.calls`."""

import statistics
import sys
import time
import timeit
from collections.abc import Callable, Iterator
from functools import partial

import networkx as nx
import numpy as np

import tspbench
from benchmarks.reporting import Row, duration, report, require
from tspbench.solvers.approximation.pch import polygonal_christofides

SEEDS = range(10)
REPORT_SIZE, REPORTS_A_SECOND, REPORTING_SECONDS = 10_000, 100, 3


def against_networkx() -> Row:
    on_array = theirs = 0.0
    for seed in SEEDS:
        weights = tspbench.generate("uniform", 100, seed).weights
        weight = tspbench.Graph(weights).tour_weight(polygonal_christofides(weights))
        require(tspbench.solve(weights, "pch").weight == weight, "pch")
        on_array += _median(partial(tspbench.solve, weights, "pch"), rounds=200)
        theirs += _median(partial(nx.approximation.christofides, nx.from_numpy_array(weights)), rounds=1)
    detail = f"{duration(on_array / len(SEEDS))} against {duration(theirs / len(SEEDS))}"
    return Row("solve(an array, pch), n = 100, against NetworkX", theirs / on_array, 200, detail=detail)


def cost_of_reports(kind: str) -> Row:
    """Return the share of its time that a busy solver spends in `report`, by its own stopwatch."""
    inside: list[float] = []

    @tspbench.solver(needs="points")
    def busy(problem: tspbench.Problem) -> None:
        generator = np.random.default_rng(0)
        while problem.seconds_left():
            due = time.perf_counter() + 1 / REPORTS_A_SECOND
            array = generator.permutation(problem.size)
            tour = array if kind == "an array" else array.tolist()
            while time.perf_counter() < due:
                pass
            start = time.perf_counter()
            problem.report(tour)
            inside.append(time.perf_counter() - start)

    tspbench.solve(tspbench.generate("euclidean", REPORT_SIZE), busy, budget=REPORTING_SECONDS)
    each = statistics.fmean(inside)
    name = f"100 reports a second of {kind}, n = 10,000"
    return Row(
        name, 100 * each * REPORTS_A_SECOND, 1, at_most=True, unit="%", detail=f"{duration(each)} each"
    )


def _median(call: Callable[[], object], rounds: int) -> float:
    return statistics.median(timeit.repeat(call, number=1, repeat=rounds))


def rows() -> Iterator[Row]:
    yield against_networkx()
    yield from map(cost_of_reports, ("an array", "a list"))


if __name__ == "__main__":
    sys.exit(report(rows()))
