"""Time and memory of reading and generating instances, and of β and γ."""

import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from scipy.sparse.csgraph import floyd_warshall

from benchmarks.reporting import Row, duration, report, require, timed
from tspbench.base.arrays import Floats, Weights
from tspbench.instances.constants import measure
from tspbench.instances.families import FAMILIES, generate
from tspbench.instances.files.reading import load
from tspbench.instances.files.writing import save
from tspbench.instances.graph import Graph

SMALL, LARGE = 500, 5_000
CONSTANTS_SIZE = 2_000
SET_GRAPHS, SET_SIZE = 10_000, 100
TSPLIB_HEADING_LINES = 7
PEAK_GROWTH = """
import sys
from tspbench.instances.files.reading import load
def peak(): return int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
before = peak()
load(sys.argv[1])
print(peak() - before)
"""


def _loadtxt_csv(path: Path, size: int) -> Floats:
    return np.loadtxt(path, delimiter=",")


def _loadtxt_tsplib(path: Path, size: int) -> Floats:
    return np.loadtxt(path, skiprows=TSPLIB_HEADING_LINES, max_rows=size)


def _load_npy(path: Path, size: int) -> Floats:
    """Reading alone is one copy, so the peer makes the checks that a careful user would."""
    array: Floats = np.load(path)
    require(array.min() >= 0 and np.allclose(array, array.T), "the saved matrix holds weights")
    return array


# The name, the suffix, whether the weights are whole numbers, and the peer.
FORMATS: list[tuple[str, str, bool, Callable[[Path, int], Floats]]] = [
    ("CSV, 17 digits", ".csv", False, _loadtxt_csv),
    ("CSV, integers", ".csv", True, _loadtxt_csv),
    ("TSPLIB matrix", ".tsp", True, _loadtxt_tsplib),
    ("npy", ".npy", False, _load_npy),
]


def peak_matrices(build: Callable[[], Graph]) -> float:
    """Return the most memory that Python and NumPy held at once, in units of the resulting matrix."""
    tracemalloc.start()
    try:
        matrix_bytes = build().weights.nbytes
        return tracemalloc.get_traced_memory()[1] / matrix_bytes
    finally:
        tracemalloc.stop()


def resident_matrices(path: Path, size: int) -> float:
    """Return how far reading raises a new process's peak memory, in matrices; tracing would take minutes."""
    kibibytes = subprocess.check_output([sys.executable, "-c", PEAK_GROWTH, path])
    return int(kibibytes) * 1024 / (8 * size**2)


def reading_rows(folder: Path) -> Iterator[Row]:
    for name, suffix, whole, peer in FORMATS:
        seconds = {}
        for size in (SMALL, LARGE):
            path, weights = folder / f"graph{suffix}", generate("uniform", size).weights
            save(Graph(np.ceil(weights * 10_000) if whole else weights), path)
            repeats = 3 if size == SMALL else 1
            theirs, expected = timed(partial(peer, path, size), repeats=repeats)
            seconds[size], graph = timed(partial(load, path), repeats=repeats)
            require(np.array_equal(graph.weights, expected), f"{name}, n = {size}")
            detail = f"{duration(seconds[size])} against {duration(theirs)}"
            yield Row(f"{name}, n = {size:,}: time / NumPy's", seconds[size] / theirs, 4, True, detail=detail)
            limit = 4 if size == SMALL else 1.25
            yield Row(f"{name}, n = {size:,}: memory / matrix", resident_matrices(path, size), limit, True)
        yield Row(f"{name}: time for 100 times the weights", seconds[LARGE] / seconds[SMALL], 200, True)


def submitting_rows(folder: Path) -> Iterator[Row]:
    """Time the whole `submit` command on a test set of the usual size, in each of its forms."""
    chance = np.random.default_rng(0)
    stack = chance.random((SET_GRAPHS, SET_SIZE, 2))
    np.savez(folder / "set.npz", locs=stack)
    with (folder / "set.txt").open("w") as lines, (folder / "set.csv").open("w") as table:
        table.write("instance,node,x,y\n")
        for index, points in enumerate(stack):
            tour = (chance.permutation(SET_SIZE) + 1).tolist()
            lines.write(" ".join(map(str, [*points.ravel().tolist(), "output", *tour, tour[0]])) + "\n")
            table.writelines(f"{index},{node},{x},{y}\n" for node, (x, y) in enumerate(points.tolist()))
    for name in ("set.npz", "set.txt", "set.csv"):
        sweep = folder / "sweep.toml"
        sweep.write_text(f'name = "set"\nalgorithms = ["pch"]\n[[graphs]]\nfiles = ["{name}"]')
        command = [sys.executable, "-m", "tspbench", "submit", str(sweep), "--dir", f"{folder}/{name}.data"]
        started = time.perf_counter()
        said = subprocess.run(command, check=True, capture_output=True, text=True).stdout
        seconds = time.perf_counter() - started
        require(f"{SET_GRAPHS:,} graphs" in said, "the number of graphs")
        yield Row(f"submit {SET_GRAPHS:,} graphs of {SET_SIZE} points, {name}", seconds, 10, True, " s")


def generating_rows() -> Iterator[Row]:
    def with_numpy() -> Weights:
        upper = np.triu(np.random.default_rng(7).random((20, 20)), 1)
        return upper + upper.T

    ours, theirs = timed(lambda: generate("uniform", 20, 7))[0], timed(with_numpy)[0]
    detail = f"{duration(ours)} against {duration(theirs)}"
    yield Row("generate uniform, n = 20: time / plain NumPy's", ours / theirs, 1.5, True, detail=detail)
    peak = max(peak_matrices(partial(generate, family, LARGE)) for family in FAMILIES)
    yield Row(f"generate any family, n = {LARGE:,}: memory / matrix", peak, 1.25, True)


def constants_rows() -> Iterator[Row]:
    """SciPy gives only γ, and its time does not depend on the family."""
    weights = generate("stretched", CONSTANTS_SIZE).weights
    theirs, lengths = timed(partial(floyd_warshall, weights), repeats=1)
    gamma = np.max(weights / (lengths + np.eye(CONSTANTS_SIZE)))
    require(bool(np.isclose(measure(weights)[1], gamma, rtol=1e-12)), "γ")
    for family in FAMILIES:
        graph = generate(family, CONSTANTS_SIZE)
        ours, _ = timed(partial(measure, graph.weights, directed=graph.directed), repeats=1)
        name = f"β and γ, {family} n = {CONSTANTS_SIZE:,}: SciPy's γ alone / ours"
        yield Row(name, theirs / ours, 2, detail=f"{duration(ours)} against {duration(theirs)}")


def main() -> int:
    with tempfile.TemporaryDirectory() as folder:
        parts = (generating_rows(), constants_rows(), reading_rows(Path(folder)))
        return max(map(report, (*parts, submitting_rows(Path(folder)))))


if __name__ == "__main__":
    sys.exit(main())
