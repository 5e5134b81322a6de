"""What keeping runs apart costs a user's function, beside release 0.2.0, which did not keep them apart."""

import os
import sqlite3
import statistics
import sys
from collections.abc import Iterator
from contextlib import closing
from typing import NamedTuple

from benchmarks.clusters import LONGEST_SECONDS, scratch_cluster
from benchmarks.reporting import Row, report
from tests.cluster import RUNS_ONLY, TSPBENCH, sweep_text, wait_for

SLOTS, ROUNDS = 2, 3
SOLVER = """
import time, numpy as np
time.sleep({import_seconds})
def solve(weights, k=1):
    return np.argsort(weights.sum(axis=1) * k)
"""
FINISHED = """SELECT max(finished_at) - created_at, sum(status = 'ok')
              FROM sweeps JOIN runs ON sweep_id = sweeps.id"""


class Case(NamedTuple):
    name: str
    keys: str  # beside the algorithm's name
    graphs: int
    runs: int
    import_seconds: float
    # The least share of the release's rate: with runs kept apart, and with `stateless`. 0 is no target.
    targets: tuple[float, float]


CASES = [
    Case("tiny runs", "", 40_000, 40_000, 0, (0.5, 1)),
    Case("tiny runs, 10 repetitions", ", repetitions = 10", 4000, 40_000, 0, (0.5, 1)),
    Case("20 values, 1 s import", f", k = {list(range(1, 21))}", 500, 10_000, 1, (0, 1)),
]


def rate(case: Case, program: list[str], declared: str = "") -> float:
    """Return the runs a second from submission to last result, on a head node that has just started."""
    with scratch_cluster() as cluster:
        cluster.write("mine.py", SOLVER.format(import_seconds=case.import_seconds))
        top = f"{RUNS_ONLY}\nsolvers = [{{ name = 'mine', function = 'mine.py:solve'{declared} }}]"
        cluster.write("s.toml", sweep_text("s", [f"{{ name = 'mine'{case.keys} }}"], [20], case.graphs, top))
        cluster.serve(workers=SLOTS, program=program)
        cluster.call("submit", "s.toml", program=program)
        with closing(sqlite3.connect(cluster.directory / "tspbench.db")) as store:
            wait_for(
                lambda: not store.execute("SELECT pending_runs FROM sweeps").fetchall()[0][0],
                "the end",
                LONGEST_SECONDS,
            )
            [(seconds, solved)] = store.execute(FINISHED).fetchall()
    assert solved == case.runs
    return float(solved / seconds)


def rows(release: str) -> Iterator[Row]:
    for case in CASES:
        ways = [([release], ""), (TSPBENCH, ""), (TSPBENCH, ", stateless = true")]
        rounds = [[rate(case, *way) for way in ways] for _ in range(ROUNDS)]
        peer, *ours = map(statistics.median, zip(*rounds, strict=True))
        for way, own, target in zip(("kept apart", "stateless"), ours, case.targets, strict=True):
            yield Row(
                f"{case.name}, {way} / 0.2.0",
                own / peer,
                target,
                detail=f"{own:,.0f} against {peer:,.0f} runs/s",
            )


if __name__ == "__main__":
    if not (program := os.environ.get("TSPBENCH_0_2")):
        print("skipped: set TSPBENCH_0_2 to the `tspbench` program of an installation of 0.2.0")
        sys.exit()
    sys.exit(report(rows(program)))
