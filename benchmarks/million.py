"""A million real runs on two slots: the time to submit, the head node's memory, and its pace at the end."""

import sys
import time
from collections.abc import Iterator
from contextlib import closing
from http.client import HTTPConnection
from typing import NamedTuple

import numpy as np
import psutil

from benchmarks.clusters import scratch_cluster
from benchmarks.reporting import Row, report, require
from tests.cluster import Cluster, sweep_text

RUNS = 1_000_000
ALGORITHMS = ("dmst", "ab", "rab", "pmch", "pch")
SIZES = range(11, 31)
# Two stretches of the same sweep differ by a few per cent through noise alone.
NOISE = 1.1


class Sample(NamedTuple):
    done: int
    cpu_seconds: float
    head_mb: float
    redis_mb: float


def submit(cluster: Cluster, text: str) -> float:
    started = time.monotonic()
    cluster.call("submit", cluster.write("sweep.toml", text))
    return time.monotonic() - started


def watch(cluster: Cluster, scheduler: psutil.Process) -> Iterator[Sample]:
    [redis], [dashboard] = cluster.processes("valkey-server"), cluster.processes("dashboard.server")
    while True:
        sweep = cluster.sweep()
        with closing(HTTPConnection("127.0.0.1", cluster.port)) as browser:
            browser.request("GET", "/sweeps/test")
            require(browser.getresponse().status == 200, "the sweep's page failed")
        megabytes = [process.memory_info().rss / 1e6 for process in (scheduler, dashboard, redis)]
        yield Sample(sweep.done, sum(scheduler.cpu_times()[:2]), megabytes[0] + megabytes[1], megabytes[2])
        if sweep.state == "finished":
            return
        time.sleep(1)


def rows() -> Iterator[Row]:
    with scratch_cluster() as cluster:
        seconds = submit(cluster, sweep_text("test", ["dmst"], SIZES, RUNS // len(SIZES), top=""))
        yield Row("submit a million graphs, with references", seconds, 15, at_most=True, unit=" s")
    with scratch_cluster() as cluster:
        head = cluster.serve(workers=2)
        seconds = submit(
            cluster, sweep_text("test", ALGORITHMS, SIZES, RUNS // len(SIZES) // len(ALGORITHMS))
        )
        yield Row("submit five algorithms on 200,000 graphs", seconds, 15, at_most=True, unit=" s")
        started = time.monotonic()
        done, cpu, head_mb, redis_mb = np.array(list(watch(cluster, psutil.Process(head.pid)))).T
        seconds = time.monotonic() - started
        sweep = cluster.sweep()
        require((sweep.done, sweep.failed) == (RUNS, 0), "not every run was solved")
        disk = f"{sum(file.stat().st_size for file in cluster.directory.glob('*.db*')) / 1e6:,.0f} MB on disk"
    detail = f"finished in {seconds:.0f} s; {disk}"
    yield Row(
        "scheduler and dashboard with the page open, peak",
        head_mb.max(),
        500,
        at_most=True,
        unit=" MB",
        detail=detail,
    )
    yield Row("Redis, peak", redis_mb.max(), 100, at_most=True, unit=" MB")
    early, late = (
        np.diff(np.interp([at - 50_000, at + 50_000], done, cpu))[0] * 10 for at in (100_000, 950_000)
    )
    detail = f"{late:.1f} against {early:.1f} µs"
    yield Row(
        "scheduler's CPU a run, at the end / at 100,000", late / early, NOISE, at_most=True, detail=detail
    )


if __name__ == "__main__":
    sys.exit(report(rows()))
