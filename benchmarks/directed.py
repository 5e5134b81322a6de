"""Directed graphs: proofs beside Concorde, the search beside LKH, published mean optima, and memory.

`ATSP_DIR` names a folder of TSPLIB's `NAME.atsp` files, with an `optima.csv` as in `TSPLIB_DIR`. `ROADS_DIR`
names the folder `instances` of the repository ortec/euro-neurips-vrp-2022-quickstart. A part whose folder is
not named is left out, and so is a peer that is not installed.
"""

import argparse
import csv
import math
import multiprocessing
import os
import re
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path
from statistics import fmean, stdev
from unittest import mock

import numpy as np

from benchmarks.concorde import has_concorde, run_concorde
from benchmarks.reporting import Row, duration, report, require, timed_once
from benchmarks.search_peers import OURS, Case, installed_searches
from tspbench.instances.families import generate
from tspbench.instances.files.reading import load
from tspbench.instances.files.writing import save
from tspbench.instances.graph import Graph, matrix_of
from tspbench.solvers.construction.nearest_neighbour import nearest_neighbour
from tspbench.solvers.directed.branch_and_cut import branch_and_cut
from tspbench.solvers.directed.doubling import directed_tour, doubled
from tspbench.solvers.directed.search.iterated_local_search import iterated_local_search
from tspbench.solvers.tours import tour_weight

MOST_STOPS, BUDGETS, PROOF_SECONDS = 330, (1, 10), 60
# Kwon and others (2021), by size.
MEAN_OPTIMA = {50: 1.5545, 100: 1.5660}
LARGE = 5000


def folder_in(variable: str) -> Path | None:
    if not os.environ.get(variable):
        print(f"skipped a part: set {variable}")
        return None
    return Path(os.environ[variable])


def concorde_seconds(graph: Graph, optimum: float, seed: int) -> float:
    weights = matrix_of(graph)
    with tempfile.TemporaryDirectory() as folder:
        save(doubled(weights, nearest_neighbour(weights)).weights, file := Path(folder, "doubled.tsp"))
        run = run_concorde(file, seed + 1)
    require(tour_weight(weights, directed_tour(run.tour)) == optimum, f"Concorde on {graph.name}")
    return run.seconds


def proof_seconds(graph: Graph, optimum: float, seed: int) -> float:
    """Our solver takes no seed, so the seed shuffles the order of the cities."""
    order = np.random.default_rng(seed).permutation(graph.size)
    seconds, answer = timed_once(branch_and_cut, matrix_of(graph)[np.ix_(order, order)])
    require(answer.proven and answer.lower_bound == optimum, f"the optimum of {graph.name}")
    return seconds


def tsplib_rows(options: argparse.Namespace) -> Iterator[Row]:
    if not (folder := folder_in("ATSP_DIR")):
        return
    ours = theirs = 0.0
    for row in csv.DictReader((folder / "optima.csv").read_text().splitlines()):
        graph, optimum = load(folder / f"{row['name']}.atsp"), float(row["optimum"])
        seeds = range(options.seeds)
        seconds = fmean(proof_seconds(graph, optimum, seed) for seed in seeds)
        peer = fmean(concorde_seconds(graph, optimum, seed) for seed in seeds) if has_concorde() else 0
        print(f"{row['name']:<10} {duration(seconds):>9}", f" Concorde {duration(peer)}" if peer else "")
        ours, theirs = ours + seconds, theirs + peer
    if theirs:
        detail = f"{duration(ours)} against {duration(theirs)}"
        yield Row("TSPLIB proofs, against Concorde on doubled graphs", ours / theirs, 0.2, True, "×", detail)


def road_rows(options: argparse.Namespace) -> Iterator[Row]:
    """Gaps are to the lightest tour that any of the runs on that file finds."""
    if not (folder := folder_in("ROADS_DIR")):
        return
    files = [
        file
        for file in sorted(folder.glob("ORTEC-*"))
        if (stops := re.search(r"-n(\d+)-", file.name)) and int(stops[1]) <= MOST_STOPS
    ][options.first : options.first + options.roads]
    lkh, proven = installed_searches().get("LKH"), 0
    gaps: dict[str, list[list[float]]] = {OURS: [], "LKH": []}
    for file in files:
        graph = load(file, kind="cities", directed=True)
        weights = matrix_of(graph)
        runs = list(product(range(options.seeds), BUDGETS))
        with mock.patch("time.monotonic", time.process_time):
            seconds, answer = timed_once(branch_and_cut, weights, PROOF_SECONDS)
            tours = [iterated_local_search(weights, seed=seed, seconds=budget) for seed, budget in runs]
        found = {OURS: [tour_weight(weights, tour) for tour in tours]}
        if lkh:
            found["LKH"] = [lkh(Case(file, graph, 0, seed), [budget])[0] for seed, budget in runs]
        best = min(tour_weight(weights, answer.tour), *map(min, found.values()))
        require(answer.lower_bound <= best, f"the bound of {file.name}")
        for name, lengths in found.items():
            by_seed = np.reshape(lengths, (options.seeds, len(BUDGETS)))
            gaps[name].append((100 * (by_seed / best - 1)).mean(axis=0).tolist())
        proven += answer.proven
        proof = f"proven in {duration(seconds)}" if answer.proven else f"bound {answer.lower_bound:.0f}"
        print(f"{file.stem}: best {best:.0f}, {proof}; {found}", flush=True)
    for column, budget in enumerate(BUDGETS if lkh else ()):
        # The mean leaves out the files on which LKH has no tour yet, which is in its favour.
        pairs = [(a[column], b[column]) for a, b in zip(*gaps.values(), strict=True) if b[column] < math.inf]
        if not pairs:
            raise SystemExit(f"LKH had no tour in {budget} s; it needs a core to itself")
        ours, theirs = map(fmean, zip(*pairs, strict=True))
        yield Row(
            f"roads: mean gap at {budget} s, against LKH's", ours, theirs, True, "%", f"on {len(pairs)}"
        )
    yield Row(
        f"roads: proven within {PROOF_SECONDS} s", proven, len(files) / 2, False, "", f"of {len(files)}"
    )


def mean_rows(options: argparse.Namespace) -> Iterator[Row]:
    for size, published in MEAN_OPTIMA.items():
        graphs = (generate("directed-metric", size, seed=seed) for seed in range(options.graphs))
        optima = [branch_and_cut(matrix_of(graph)).lower_bound for graph in graphs]
        mean, error = fmean(optima), stdev(optima) / len(optima) ** 0.5
        name, detail = f"directed-metric, n = {size}: off {published}", f"{mean:.4f} ± {error:.4f}"
        yield Row(name, abs(mean - published) / error, 3, True, " errors", detail)


def searched_gigabytes() -> float:
    iterated_local_search(matrix_of(generate("directed-uniform", LARGE)), seconds=10)
    return 1024 * int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1e9


def memory_rows(_: argparse.Namespace) -> Iterator[Row]:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        peak = pool.submit(searched_gigabytes).result()
    yield Row(f"searching {LARGE:,} vertices, peak memory", peak, 2, True, " GB")


PARTS: dict[str, Callable[[argparse.Namespace], Iterator[Row]]] = {
    "tsplib": tsplib_rows,
    "roads": road_rows,
    "means": mean_rows,
    "memory": memory_rows,
}


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.directed", description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS), help="default: all")
    parser.add_argument("--roads", type=int, default=10, help="how many road files; default: 10")
    parser.add_argument(
        "--first", type=int, default=10, help="road files to pass over; default: the 10 used in tuning"
    )
    parser.add_argument("--seeds", type=int, default=3, help="default: 3")
    parser.add_argument("--graphs", type=int, default=500, help="for each mean optimum; default: 500")
    options = parser.parse_args()
    branch_and_cut(matrix_of(generate("directed-uniform", 8)))  # compiles
    return report(row for part in options.parts for row in PARTS[part](options))


if __name__ == "__main__":
    raise SystemExit(main())
