"""The pipeline on two slots: tiny runs beside plain Celery, how busy slots are, and the time to start."""

import importlib
import os
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import tspbench
from benchmarks.clusters import scratch_cluster, seconds_for
from benchmarks.reporting import Row, duration, report, require
from tests.cluster import sweep_text, wait_for

SLOTS = 2
TINY_RUNS, PEER_RUNS, BUSY_RUNS = 200_000, 10_000, 1000
BUSY_SECONDS = 0.05


def plain_celery() -> tuple[float, dict[int, float]]:
    with scratch_cluster() as cluster:
        settings = {"PLAIN_CELERY_BROKER": cluster.redis("--appendonly", "no").url}
        os.environ.update(settings)
        peer = importlib.import_module("benchmarks.plain_celery")
        command = [sys.executable, "-m", "celery", "-A", peer.__name__, "worker", "--concurrency", SLOTS]
        worker = cluster.start(
            program=list(map(str, command)), environment=settings, cwd=Path(__file__).parents[1]
        )
        peer.solve_all(20, 500)
        seconds, weights = peer.solve_all(20, PEER_RUNS)
        worker.terminate()
        worker.wait()
    return PEER_RUNS / seconds, weights


def throughput() -> Iterator[Row]:
    peer_rate, peer_weights = plain_celery()
    with scratch_cluster() as cluster:
        cluster.serve(workers=SLOTS)
        seconds_for(cluster, sweep_text("warm-up", ["dmst", "iterated-local-search"], [20], 500))
        rate = TINY_RUNS / seconds_for(cluster, sweep_text("tiny", ["dmst"], [20], TINY_RUNS))
        ours = cluster.runs("tiny").set_index("seed").weight
        require(all(ours[seed] == weight for seed, weight in peer_weights.items()), "dmst through Celery")
        detail = f"{rate:,.0f} against {peer_rate:,.0f} runs/s"
        yield Row("dmst, n = 20, into the store / plain Celery", rate / peer_rate, 10, detail=detail)

        trial = tspbench.solve(tspbench.generate("euclidean", 100), "iterated-local-search", kicks=2000)
        algorithm = f"iterated-local-search(kicks={round(2000 * BUSY_SECONDS / trial.cpu_seconds)})"
        seconds = seconds_for(cluster, sweep_text("busy", [algorithm], [100], BUSY_RUNS, family="euclidean"))
        runs = cluster.runs("busy")
        share, on_cpu = 100 * runs[["wall_seconds", "cpu_seconds"]].sum() / (SLOTS * seconds)
        detail = f"{on_cpu:.1f}% by CPU time; {duration(runs.cpu_seconds.mean())} a run"
        yield Row("share of the slots' time spent solving", share, 90, unit="%", detail=detail)


def start_up() -> Row:
    with scratch_cluster() as cluster:
        cluster.write(
            "sweep.toml", sweep_text(algorithms=["dmst", "ab", "rab", "pmch", "pch"], seeds=100, top="")
        )
        cluster.call("run", "sweep.toml", "--no-dashboard", "--dir", "first")
        started = time.monotonic()
        run = cluster.start("run", "sweep.toml", "--workers", SLOTS, "--port", cluster.port)
        wait_for(lambda: "Dashboard" in run.said() and cluster.sweep().done)
        seconds = time.monotonic() - started
        run.wait()
    return Row("second start, to the first stored result", seconds, 5, at_most=True, unit=" s")


def rows() -> Iterator[Row]:
    yield from throughput()
    yield start_up()


if __name__ == "__main__":
    sys.exit(report(rows()))
