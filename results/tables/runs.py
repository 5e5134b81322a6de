"""The runs table, read from the store a few thousand rows at a time."""

from collections.abc import Iterator
from itertools import compress

import numpy as np

from tspbench.protocol.results import RUN_COLUMNS, Machine
from tspbench.results.analysis import judging
from tspbench.results.analysis.statistics import with_gaps
from tspbench.results.reading.selection import Selection
from tspbench.store.archives.imported import imported_archives
from tspbench.store.contents import Contents, Source
from tspbench.store.database import Database
from tspbench.store.details import Columns, measured_values, runs_of_graphs
from tspbench.store.feeds import planned_graphs, read_machines
from tspbench.store.plan import FILE_FAMILY
from tspbench.store.sweeps import SweepInfo, UnknownSweepError, find_sweep

ROWS_AT_ONCE = 4000


def run_pages(
    database: Database, sweep: SweepInfo, contents: Contents, selection: Selection
) -> Iterator[Columns]:
    """Yield runs by source, size, seed, algorithm and repetition."""
    algorithms = [each.id for each in contents.algorithms if selection.keeps_algorithm(each.label)]
    machines, step = read_machines(database), 1
    for page in planned_graphs(database, sweep.id, list(filter(selection.keeps_source, contents.sources))):
        graphs = page["id"][selection.keeps_sizes(page["size"])]
        for name in selection.measured_names:
            values = np.array(measured_values(database, graphs.tolist(), name), dtype=float)
            graphs = graphs[selection.keeps_values(name, values)]
        while len(graphs):
            taken, graphs = graphs[:step].tolist(), graphs[step:]
            stored = runs_of_graphs(database, taken, algorithms)
            # Repetitions decide how many runs a graph has, and only reading some shows it.
            rows = max(len(stored["id"]), len(taken) * len(algorithms))
            step = max(1, min(2 * step, ROWS_AT_ONCE * len(taken) // rows))
            if selection.hosts or selection.cpu_models:
                kept = [selection.keeps_machine(machines.get(key)) for key in stored["machine_id"]]
                stored = {name: list(compress(values, kept)) for name, values in stored.items()}
            if stored["id"]:
                yield completed(database, sweep, contents, stored)
    if (now := find_sweep(database, sweep.name)) is None or now.id != sweep.id:
        raise UnknownSweepError(f"sweep {sweep.name!r} was deleted while its runs were being read")


def completed(database: Database, sweep: SweepInfo, contents: Contents, stored: Columns) -> Columns:
    """Return stored runs together with all other columns of the runs table."""
    by_source = {source.id: source for source in contents.sources}
    by_algorithm = {algorithm.id: algorithm for algorithm in contents.algorithms}
    sources = [by_source[key] for key in stored["source_id"]]
    algorithms = [by_algorithm[key] for key in stored["algorithm_id"]]
    graphs = dict(
        zip(stored["graph_id"], zip(sources, stored["size"], stored["seed"], strict=True), strict=True)
    )
    names = {key: source.graph_name(size, seed) for key, (source, size, seed) in graphs.items()}
    of_source = {
        key: by_source[key].group_columns | {"variant": by_source[key].variant.words() or None}
        for key in set(stored["source_id"])
    }
    disputed = any(archive.faults for archive in imported_archives(database, sweep.id).values())
    machines = read_machines(database)
    used = [machines.get(key) for key in stored["machine_id"]]
    return (
        stored
        | _booleans(stored)
        | _judged(contents, sources, stored)
        | {field: [machine and getattr(machine, field) for machine in used] for field in Machine.model_fields}
        | {
            "disputed": [disputed] * len(sources),
            "sweep": [sweep.name] * len(sources),
            **{
                name: [of_source[key][name] for key in stored["source_id"]]
                for name in ("group", "family", "parameters", "variant")
            },
            "instance": [names[key] for key in stored["graph_id"]],
            "seed": [
                None if source.family == FILE_FAMILY else seed
                for source, seed in zip(sources, stored["seed"], strict=True)
            ],
            "algorithm": [algorithm.label for algorithm in algorithms],
            "algorithm_seed": [
                None if algorithm.spec.seed is None else algorithm.spec.seed + repetition
                for algorithm, repetition in zip(algorithms, stored["repetition"], strict=True)
            ],
            "times": [algorithm.times for algorithm in algorithms],
            "solver_version": [algorithm.spec.version for algorithm in algorithms],
        }
    )


def _booleans(stored: Columns) -> Columns:
    """Return the measured columns that are true or false, which SQLite keeps as 1 and 0."""
    names = [name for name, kind in RUN_COLUMNS.items() if kind is bool]
    return {name: [None if value is None else bool(value) for value in stored[name]] for name in names}


def _judged(contents: Contents, sources: list[Source], stored: Columns) -> Columns:
    weights, references, beta, gamma, proven = (
        np.array(stored[name], dtype=float) for name in ("weight", "reference", "beta", "gamma", "proven")
    )
    weights[np.array([status != "ok" for status in stored["status"]], dtype=bool)] = np.nan
    algorithm_ids, guarantees = np.array(stored["algorithm_id"]), np.full(len(weights), np.nan)
    size, open_path = np.array(stored["size"]), np.array([each.variant.open_path for each in sources], bool)
    for algorithm in contents.algorithms:
        if algorithm.guarantee:
            rows = algorithm_ids == algorithm.id
            graphs = judging.GraphFacts(beta[rows], gamma[rows], size[rows], open_path[rows])
            guarantees[rows] = judging.guarantees(algorithm.guarantee, graphs, proven[rows] == 0)
    is_best_known = np.array([kind == judging.BEST_KNOWN for kind in stored["reference_kind"]], dtype=bool)
    is_tour = judging.are_exact(stored["reference_kind"]) | is_best_known
    floors = references.copy()
    floors[is_best_known] = np.array(
        [source.lower_bound for source in compress(sources, is_best_known)], dtype=float
    )
    return {
        "ratio": with_gaps(judging.ratios(weights, references)),
        "record": judging.records(weights, references, floors).tolist(),
        "guarantee": with_gaps(guarantees),
        "flag": [
            judging.FLAGS[flag]
            for flag in judging.flags(weights, references, is_tour, guarantees, floors).tolist()
        ],
    }
