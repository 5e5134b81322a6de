"""`tspbench compile`, and what a command shows while it waits for kernels."""

import subprocess
import sys

import pytest

import tspbench
from tspbench import compiling
from tspbench.base.errors import WorkError

# A process looks in the cache before it first uses a kernel, so this works however full the cache is.
USE_EVERYTHING = """
from contextlib import suppress
import numpy as np, tspbench
from tspbench import blocks, compiling, generate, solve
from tspbench.base import kernel_cache
from tspbench.solvers.catalogue import ALGORITHMS, SUFFIXES
from tspbench.solvers.features import FEATURES
from tspbench.solvers.references import find_reference
from tspbench.solvers.tours import InvalidTourError

for step in compiling.steps_for():
    step.take()
kernel_cache.load = lambda name, load=kernel_cache.load: (print(name), load(name))[1]

def use(graph, leaving_out=()):
    for name, algorithm in ALGORITHMS.items():
        if name not in leaving_out and (algorithm.directed or not graph.directed):
            with suppress(InvalidTourError):  # a heuristic may take a forbidden arc
                solve(graph, name, budget=0.5 if algorithm.budgeted else None)
    for name, suffix in SUFFIXES.items():
        if suffix.directed or not graph.directed:
            solve(graph, f"greedy+{name}")
    for feature in FEATURES.values():
        feature.measure(graph)
    find_reference(graph, "one-tree-bound", 0.5)
    find_reference(graph, "branch-and-cut", 0.5)

gaps = generate("directed-uniform", 12).weights.copy()
gaps[1, gaps[1].argmax()] = np.inf
grid = np.array([(x, y) for x in range(9) for y in range(9)], dtype=float)
for small in (generate("uniform", 3), generate("euclidean", 14), tspbench.Graph(gaps, directed=True)):
    use(small)
    small.gamma
for family in ("uniform", "euclidean", "one-two", "directed-uniform", "directed-metric"):
    use(generate(family, 120), ["held-karp", "networkx-christofides"])
use(tspbench.Graph(np.abs(grid[:, None] - grid).sum(axis=2)), ["held-karp"])
for family in ("uniform", "directed-uniform"):
    use(large := generate(family, 700), ["held-karp", "networkx-christofides"])
    large.gamma
use(generate("euclidean", 2500), [name for name, each in ALGORITHMS.items() if each.needs == "matrix"])
solve(generate("euclidean", 21_000), "pch")

for graph in (generate("uniform", 30), generate("euclidean", 2500)):
    tree = blocks.spanning_tree(graph)
    walk = blocks.euler_walk([*tree, *blocks.perfect_matching(graph, blocks.odd_vertices(tree))])
    blocks.or_opt(graph, blocks.two_opt(graph, blocks.shortcut(walk)))
    blocks.lower_bound(graph, 0.2)
blocks.perfect_matching(blocks.shortest_paths(generate("uniform", 30)))

for subject in ("pch", "pmch", "greedy+2opt", "lower-bound"):
    for limits in ({}, {"gamma": 3}, {"beta": 1.5}, {"gamma": 3, "beta": 2}, {"family": "euclidean"}):
        tspbench.worst_case(subject, 9, seconds=0.2, **limits)
tspbench.worst_case("dmst", 18, seconds=0.5)
"""


@pytest.mark.slow
@pytest.mark.timeout(1800)
def test_after_its_steps_nothing_that_is_built_in_needs_another_kernel():
    done = subprocess.run([sys.executable, "-c", USE_EVERYTHING], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, ""), done.stderr


@pytest.mark.slow
def test_a_command_says_that_it_compiles_unless_that_has_been_done(cluster):
    tspbench.save(tspbench.generate("uniform", 9), cluster.folder / "graph.csv")
    cold, filled = ({"TSPBENCH_CACHE": str(cluster.folder / name)} for name in ("cold", "filled"))
    solve = ["solve", "graph.csv", "-a", "nearest-insertion", "--json"]
    waited = cluster.call(*solve, environment=cold)
    assert waited.stderr.startswith("Compiling kernels")
    assert waited.stdout.startswith("{")
    assert filled["TSPBENCH_CACHE"] in cluster.call("compile", "nearest-insertion", environment=filled).stdout
    assert cluster.call(*solve, environment=filled).stderr == ""


@pytest.mark.heavy
def test_an_unknown_name_and_a_cache_that_cannot_be_used_are_refused(cluster):
    assert "'pcg' to compile; choose from" in cluster.call_here("compile", "pcg", status=2).stderr
    (cluster.folder / "file").touch()
    (cluster.folder / "open").mkdir()
    (cluster.folder / "open").chmod(0o777)
    for name, reason in {"file": "Not a directory", "open": "others can write to it"}.items():
        environment = {"TSPBENCH_CACHE": str(cluster.folder / name)}
        assert reason in cluster.call_here("compile", status=2, environment=environment).stderr


@pytest.mark.heavy
def test_a_process_that_dies_is_not_taken_for_done(monkeypatch):
    monkeypatch.setattr(compiling, "python_module", lambda *_: ["sh", "-c", "kill -9 $$"])
    with pytest.raises(WorkError, match=r"could not compile dmst \(matrix\).*SIGKILL"):
        list(compiling.compile_kernels(["dmst"]))
