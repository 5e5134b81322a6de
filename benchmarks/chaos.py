"""Sweeps under every fault, in an order drawn from a seed, against the same runs left in peace.

First come built-in algorithms on symmetric and directed graphs, beside users' solvers under a budget, one of
them batched. Then come runs of several cores and of a GPU, which both workers name.
"""

import random
import sys
import threading
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

import pandas as pd

from benchmarks.clusters import LONGEST_SECONDS, scratch_cluster
from benchmarks.faults import Victim
from benchmarks.reporting import Row, report, require
from tests.cluster import RUNS_ONLY, Cluster, sweep_text, wait_for
from tspbench.store.database import Database

RUNS = 100_000
SWEEP = sweep_text(
    algorithms=["dmst", "rab", "pmch", "pch", "iterated-local-search(kicks=100)"],
    sizes=[8, 12, 15, 30],
    seeds=5000,
    top="",
)
DIRECTED_RUNS = 60_000
DIRECTED = sweep_text(
    name="directed",
    algorithms=["patching", "cycle-cover", "random-insertion", "iterated-local-search(kicks=100)"],
    family="directed-uniform",
    sizes=[8, 12, 30],
    seeds=5000,
    top="",
)
COMPARED = [
    *("family", "size", "seed", "algorithm", "status", "cores", "gpus", "batch_size"),
    *("weight", "reference", "beta", "gamma"),
]
# Users' solvers that find their tours at once, so that no fault can change them, and then use up their
# budget: one returns in time, and the other has to be stopped now and then. A third takes a batch of graphs.
SOLVERS = """
import time
import numpy as np
import tspbench

def search(problem):
    chance = np.random.default_rng(problem.seed)
    for _ in range(20):
        problem.report(chance.permutation(problem.size))

@tspbench.solver
def punctual(problem):
    search(problem)
    time.sleep(max(0, problem.seconds_left()))

@tspbench.solver
def overdue(problem):
    search(problem)
    time.sleep(60 if problem.size == 30 and problem.weights[0, 1] < problem.weights[0, 2:10].min() else 0.1)

@tspbench.solver
def together(problems):
    for problem in problems:
        search(problem)
    time.sleep(problems.seconds_left() / 10)
"""
BUDGETED_RUNS = 600
BUDGETED = sweep_text(
    name="budgeted",
    algorithms=["budgeted.py:punctual", "budgeted.py:overdue", "batched"],
    sizes=[12, 30],
    seeds=BUDGETED_RUNS // 6,
    top="budget = 0.3\npriority = 0.5\n"
    "solvers = [{ name = 'batched', function = 'budgeted.py:together', batch = 10 }]",
)
WIDTHS = {"one": (1, 0), "three": (3, 0), "learnt": (2, 1)}
WIDE_GRAPHS = 400
WIDE_RUNS = WIDE_GRAPHS * len(WIDTHS)
SLEEPER = "import time\ndef solve(weights):\n    time.sleep(0.3)\n    return weights[0].argsort()"
WIDE_SOLVERS = ", ".join(
    f"{{ name = '{name}', function = 'sleeper.py:solve', stateless = true, cores = {cores}, gpus = {gpus} }}"
    for name, (cores, gpus) in WIDTHS.items()
)
WIDE = sweep_text("test", list(WIDTHS), seeds=WIDE_GRAPHS, top=f"{RUNS_ONLY}\nsolvers = [{WIDE_SOLVERS}]")


def time_attempts(cluster: Cluster, lives: dict[str, list[float]], stop: threading.Event) -> None:
    """Note when each attempt was first and last seen open."""
    with Database(cluster.directory) as database:
        while not stop.wait(0.2):
            for (attempt,) in database.execute("SELECT id FROM attempts").fetchall():
                lives.setdefault(attempt, [time.monotonic(), 0])[1] = time.monotonic()


def submit_mixed(cluster: Cluster) -> dict[str, int]:
    """Submit the sweeps that run side by side, and return the number of runs in each."""
    cluster.write("budgeted.py", SOLVERS)
    for text in (SWEEP, DIRECTED, BUDGETED):
        cluster.submit(text)
    return {"test": RUNS, "directed": DIRECTED_RUNS, "budgeted": BUDGETED_RUNS}


def submit_wide(cluster: Cluster) -> dict[str, int]:
    cluster.write("sleeper.py", SLEEPER)
    cluster.submit(WIDE)
    return {"test": WIDE_RUNS}


class Trial(NamedTuple):
    name: str
    submit: Callable[[Cluster], dict[str, int]]
    slots: int  # of each of the two workers
    gpus: str
    runs_between_faults: int
    left_out: tuple[str, ...] = ()


TRIALS = (
    Trial("symmetric, directed and batched runs", submit_mixed, slots=1, gpus="", runs_between_faults=4000),
    # Copying a message takes one that queues, and beside wide runs none does.
    Trial("runs of mixed widths", submit_wide, 4, "0", 10, ("send_duplicate_stale_and_malformed_messages",)),
)


def hurt(cluster: Cluster, victim: Victim, trial: Trial, totals: dict[str, int]) -> None:
    def done() -> dict[str, int]:
        return {name: cluster.sweep(name).done for name in totals}

    faults = [each for each in victim.faults if each.__name__ not in trial.left_out]
    for fault in victim.chance.sample(faults, len(faults)):
        due = min(sum(done().values()) + trial.runs_between_faults, sum(totals.values()))
        wait_for(lambda due=due: sum(done().values()) >= due)
        stored, name = done(), fault.__name__.replace("_", " ")
        require(all(stored[each] < totals[each] for each in totals), f"a sweep ended before: {name}")
        print(f"  at {' and '.join(f'{count:,}' for count in stored.values())} runs: {name}", flush=True)
        fault()


def outcome(trial: Trial, seed: int, *, with_faults: bool) -> tuple[pd.DataFrame, float]:
    """Return the trial's runs, and the most seconds for which a batch was out."""
    lives: dict[str, list[float]] = {}
    stop = threading.Event()
    with scratch_cluster() as cluster:
        victim = Victim(cluster, random.Random(seed), trial.slots, trial.gpus)
        totals = trial.submit(cluster)
        timer = threading.Thread(target=time_attempts, args=(cluster, lives, stop), daemon=True)
        timer.start()
        try:
            if with_faults:
                hurt(cluster, victim, trial, totals)
            runs = pd.concat([cluster.finish(name, LONGEST_SECONDS)[COMPARED] for name in totals])
        finally:
            stop.set()
            timer.join()
    require(len(runs) == sum(totals.values()), "not one result for each run")
    return runs, max(last - first for first, last in lives.values())


def rows(seed: int) -> Iterator[Row]:
    for trial in TRIALS:
        calm, _ = outcome(trial, seed, with_faults=False)
        require(set(calm.status) == {"ok"}, "a run failed without any fault")
        chaotic, longest = outcome(trial, seed, with_faults=True)
        same = len(calm.merge(chaotic).drop_duplicates())
        yield Row(f"{trial.name} that equal the calm ones", same, len(calm), unit="", detail=f"seed {seed}")
        yield Row("longest that a batch was out, lost or not", longest, 30, at_most=True, unit=" s")


if __name__ == "__main__":
    sys.exit(report(rows(int(sys.argv[1]) if sys.argv[1:] else 1)))
