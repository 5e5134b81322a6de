"""Runs that sleep, on 24 real slots: how long a sweep takes beside the schedule that it should match."""

import heapq
import json
import random
import sys
import time
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import tspbench
from benchmarks.clusters import scratch_cluster
from benchmarks.reporting import Row, report, require
from tests.cluster import RUNS_ONLY, Cluster, sweep_text, wait_for
from tspbench.store.database import Database

WORKERS, SLOTS_EACH = 3, 8
SLOTS = WORKERS * SLOTS_EACH
SIZE, WARM_UP_SIZE = 9, 10
KEYS = f'{RUNS_ONLY}\nsolvers = [{{ name = "sleeper", function = "sleeper.py:solve", stateless = true }}]'
# A run finds its length by a weight of its graph, so the scheduler cannot know it. In the warm-up, each slot
# holds one run until all do, which leaves a solver process in every slot.
SLEEPER = """
import json, os, time
def solve(weights):
    if "TSPBENCH_WARM_UP" in os.environ:
        pass
    elif len(weights) == {size}:
        with open(os.environ["LENGTHS"]) as file:
            time.sleep(json.load(file)[repr(float(weights[0, 1]))])
    elif len(weights) == {warm_up_size}:
        open(os.path.join({ready!r}, str(os.getpid())), "w").close()
        while len(os.listdir({ready!r})) < {slots}:
            time.sleep(0.2)
    return range(len(weights))
"""


class Case(NamedTuple):
    name: str
    lengths: list[float]  # by seed


def cases(scale: float) -> list[Case]:
    chance = random.Random(1)
    mixed = [scale * chance.uniform(0.1, 1.9) for _ in range(1500)]
    for seed in chance.sample(range(len(mixed)), 4):
        mixed[seed] = 60 * scale
    return [
        Case(f"24 runs of {40 * scale:g} s", [40 * scale] * 24),
        Case(f"72 runs of {10 * scale:g} s", [10 * scale] * 72),
        Case(f"1,500 mixed runs, four of {60 * scale:g} s", mixed),
    ]


def list_schedule(lengths: Iterable[float]) -> float:
    """Return when the last run ends if each starts, in order, the moment that a slot is free.

    That is ideal for equal runs, and the best that can be done without knowing the lengths of unequal ones.
    """
    free_at = [0.0] * SLOTS
    for length in lengths:
        heapq.heapreplace(free_at, free_at[0] + length)
    return max(free_at)


def measure(cluster: Cluster, name: str, case: Case) -> Row:
    graphs = (tspbench.generate("uniform", SIZE, seed) for seed in range(len(case.lengths)))
    keys = [repr(float(graph.weights[0, 1])) for graph in graphs]
    cluster.write("lengths.json", json.dumps(dict(zip(keys, case.lengths, strict=True))))
    cluster.submit(sweep_text(name, ["sleeper"], [SIZE], len(case.lengths), KEYS))
    started = time.monotonic()
    wait_for(lambda: cluster.sweep(name).state == "finished", name, 3600)
    seconds = time.monotonic() - started
    require(set(cluster.runs(name).status) == {"ok"}, "a sleeping run failed")
    with Database(cluster.directory) as database:
        query = """SELECT seed FROM runs JOIN graphs ON graphs.id = graph_id WHERE sweep_id = ?
                   ORDER BY graph_id"""
        best = list_schedule(
            case.lengths[seed] for (seed,) in database.execute(query, (cluster.sweep(name).id,))
        )
    detail = f"{seconds:.1f} s against {best:.1f} s"
    return Row(f"{case.name} / the best schedule", seconds / best, 1.15, at_most=True, detail=detail)


def rows(scale: float) -> Iterator[Row]:
    with scratch_cluster() as cluster:
        cluster.environment["LENGTHS"] = str(cluster.folder / "lengths.json")
        cluster.serve(workers=0)
        for _ in range(WORKERS):
            cluster.worker("--allow-code", slots=SLOTS_EACH)
        ready = cluster.folder / "ready"
        ready.mkdir()
        sizes = {"size": SIZE, "warm_up_size": WARM_UP_SIZE, "slots": SLOTS}
        cluster.write("sleeper.py", SLEEPER.format(ready=str(ready), **sizes))
        for number, case in enumerate(cases(scale)):
            # Two cores take many seconds to start 24 interpreters, which a machine of 24 cores would not.
            for note in ready.iterdir():
                note.unlink()
            cluster.submit(sweep_text(f"warm-{number}", ["sleeper"], [WARM_UP_SIZE], SLOTS, KEYS))
            cluster.finish(f"warm-{number}")
            yield measure(cluster, f"case-{number}", case)


if __name__ == "__main__":
    sys.exit(report(rows(float(sys.argv[1]) if sys.argv[1:] else 0.25)))
