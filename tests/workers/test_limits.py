"""Users' solvers that misbehave, through a real head node and worker."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import tspbench
from tests.cluster import RUNS_ONLY, sweep_text, wait_for

EXPECTED = {
    "spins": ("timeout", "longer than the limit of 2 s"),
    "sleeps": ("timeout", "longer than the limit of 2 s"),
    "raises": ("error", 'in _raise\n    raise ZeroDivisionError("a <b>bad</b> day'),
    "exits": ("error", "SystemExit: 3"),
    "vanishes": ("error", "exited with status 4"),
    "segfaults": ("error", "SIGSEGV; its output ended:\nFatal Python error: Segmentation fault"),
    "kills_itself": ("error", "SIGKILL"),
    "hoards": ("memory", "limit of 100 MB"),
    "spikes": ("memory", "limit of 100 MB"),
    "hoards_in_a_child": ("memory", "limit of 100 MB"),
    "asks_too_much": ("memory", "out of memory"),
    "repeats_a_vertex": ("invalid", "visits vertex 1 2 times"),
    "stops_short": ("invalid", "has 3 vertices, but the graph has 9"),
    "returns_nothing": ("invalid", "not None"),
}
HARMLESS = ("chatters", "scribbles", "forks", "behaves")


def in_order_weight(size, seed):
    weights = tspbench.generate("uniform", size, seed).weights
    return weights[np.arange(size), np.roll(np.arange(size), -1)].sum()


@pytest.mark.slow
def test_each_misbehaviour_gets_its_status_and_costs_no_other_run(cluster):
    shutil.copy(Path(__file__).with_name("misbehaving.py"), cluster.folder)
    names = [f"misbehaving.py:{name}" for name in (*HARMLESS, *EXPECTED)]
    limits = f"{RUNS_ONLY}\n[limits]\nseconds = 2\nmemory_mb = 100"
    cluster.write("sweep.toml", sweep_text(algorithms=names, sizes=[7, 9, 10], seeds=1, top=limits))
    done = cluster.call("run", "sweep.toml", "--no-dashboard", "--workers", 2, status=1)

    runs = cluster.runs()
    at_nine = {run.algorithm.split(":")[1]: run for run in runs[runs["size"] == 9].itertuples()}
    assert {name: at_nine[name].status for name in EXPECTED} == {name: s for name, (s, _) in EXPECTED.items()}
    for name, (_, message) in EXPECTED.items():
        assert message in at_nine[name].error, name
    spared = runs[(runs["size"] != 9) | runs.algorithm.str.endswith(HARMLESS)]
    assert len(spared) == 2 * len(names) + len(HARMLESS)
    assert list(spared.weight) == pytest.approx([in_order_weight(size, 0) for size in spared["size"]])
    assert "Traceback" not in done.stderr
    wait_for(lambda: not cluster.processes(), "the solvers' children to go", 10)


@pytest.mark.slow
def test_a_run_that_kills_its_slot_is_given_up_and_its_batch_is_not(cluster):
    shutil.copy(Path(__file__).with_name("misbehaving.py"), cluster.folder)
    cluster.serve(lease=1)
    cluster.submit(sweep_text("test", ["misbehaving.py:kills_its_slot"], range(5, 15), 1, RUNS_ONLY))
    runs = cluster.finish().set_index("size")
    assert runs.status[9] == "error"
    assert "given up" in runs.error[9]
    assert set(runs.status.drop(9)) == {"ok"}
