"""A sweep's results as columns in memory.

Rows are in an order that does not depend on when they arrived, so every sum is the same to the last bit.
A snapshot never changes, so threads share it freely.
"""

from collections.abc import Container
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tspbench.base.arrays import Flags, Floats, Integers
from tspbench.protocol.results import Machine
from tspbench.results.analysis import judging
from tspbench.results.analysis.resources import describe_resources
from tspbench.results.analysis.same_tours import SameTours, repeated_groups
from tspbench.results.reading.selection import EVERYTHING, Selection
from tspbench.store.archives.imported import ImportedArchive
from tspbench.store.contents import Contents, Source
from tspbench.store.feeds import KINDS, STATUSES, unpacked_resources
from tspbench.store.searches import StoredSearch
from tspbench.store.sweeps import SweepInfo

Codes = NDArray[np.signedinteger[Any]]

PART_RUNS = 65_536
OK, SKIPPED = STATUSES.index("ok"), STATUSES.index("skipped")
# What runs are judged by on a graph: the ratio to its reference, of whichever kind, or else the weight.
MEASURES = ("ratio", "best_known_ratio", "bound_ratio", "weight")
RATIO, BEST_KNOWN_RATIO, BOUND_RATIO, WEIGHT = range(4)
REFERENCE_TITLES = ("the optimum", "the best known", "a lower bound")
MEASURE_TITLES = (*(f"ratio to {title}" for title in REFERENCE_TITLES), "tour weight")
_MEASURE_OF_KIND = np.select(
    [judging.are_exact(KINDS), np.array(KINDS) == judging.BEST_KNOWN], [RATIO, BEST_KNOWN_RATIO], BOUND_RATIO
).astype(np.int8)
MOST_REMEMBERED_FILTERS = 64


class SourceSizes(NamedTuple):
    """A row for each source at each of its sizes, in the order of the groups.

    `source` indexes the sweep's sources, and `group` the snapshot's groups. Rows share a `cell` if
    they are summarised together, as the files of one size in a user's group are.
    """

    source: Integers
    group: Integers
    size: Integers
    cell: Integers
    lower_bound: Floats  # that came with a file whose optimum is not known
    open_path: Flags


class GraphArrays(NamedTuple):
    """Every planned graph, by source, size and seed. Errors index the snapshot's reasons; 0 is none."""

    id: Integers
    by_id: Codes  # the permutation that sorts `id`
    source_size: Codes  # a row of `SourceSizes`
    seed: Integers
    beta: Floats
    gamma: Floats
    constants_error: Codes
    reference: Floats
    kind: Codes
    loose: Flags  # a lower bound that is not known to have converged
    reference_error: Codes


class FeatureArrays(NamedTuple):
    """One feature of every planned graph: NaN if it has none, and an index into the snapshot's reasons."""

    value: Floats
    error: Codes


class RunArrays(NamedTuple):
    """The stored runs of one algorithm, by graph and repetition. `graph` indexes the snapshot's graphs."""

    id: Integers
    graph: Codes
    repetition: Codes
    status: Codes
    error: Codes
    weight: Floats
    cpu_seconds: Floats
    wall_seconds: Floats
    seconds_to_best: Floats  # NaN without a trace
    starved: Flags
    unproven: Flags
    on_points: Flags  # it worked on the points, not on the matrix
    rounded: Flags  # it got weights that were rounded so coarsely that its tour may be the worse for it
    resources: Integers  # for `unpacked_resources`
    packages: Codes  # a key of the snapshot's `package_lists`, or 0
    machine: Codes

    def between(self, start: int, stop: int) -> "RunArrays":
        """Return the runs on a range of graphs, without copying them."""
        first, last = np.searchsorted(self.graph, np.array([start, stop], self.graph.dtype))
        return self.taken(slice(first, last))

    def taken(self, rows: Integers | Flags | slice) -> "RunArrays":
        """Return some of the runs."""
        return RunArrays._make(column[rows] for column in self)

    def parts(self) -> list["RunArrays"]:
        """Split into at least one part, between graphs, so that temporary arrays stay small."""
        cuts = [0, *np.unique(self.graph[PART_RUNS::PART_RUNS]).tolist(), np.iinfo(self.graph.dtype).max]
        return [self.between(start, stop) for start, stop in pairwise(cuts)]


class Stamp(NamedTuple):
    """The facts about a sweep of which at least one changes whenever its snapshot would."""

    sweep_id: int
    revision: int
    state: str
    pending: tuple[int, ...]  # jobs of each kind

    def same_plan(self, other: "Stamp") -> bool:
        """Whether the sweep is the same, and was neither extended nor retried in between."""
        return self.sweep_id == other.sweep_id and self.revision == other.revision


def stamp(sweep: SweepInfo) -> Stamp:
    """Return the stamp that a snapshot taken now would have."""
    return Stamp(sweep.id, sweep.revision, sweep.state, tuple(sweep.pending.values()))


@dataclass(frozen=True, eq=False)
class Snapshot:
    """All results of a sweep at one moment. Graphs and algorithms are named by their indices here."""

    sweep: SweepInfo
    contents: Contents
    directory: Path  # of the store, which keeps the traces
    reading_warnings: list[str]
    archives: list[ImportedArchive]  # that were imported, the latest last
    groups: list[Source]  # the first source of each group
    source_sizes: SourceSizes
    graphs: GraphArrays
    features: dict[str, FeatureArrays]  # by name, without β and γ
    runs: list[RunArrays]  # one for each algorithm of the contents
    reasons: list[str]  # the distinct error messages, shortened
    machines: dict[int, Machine]
    package_lists: dict[int, str]
    machines_used: frozenset[int]  # by any run of the sweep
    is_probe: Flags  # for each graph, whether it is one of the `probe_graphs`
    # By graph and algorithm: the digest of the first repetition's tour.
    probe_tours: dict[tuple[int, int], bytes]
    searches: dict[int, StoredSearch]  # by the id of their source
    last_ids: dict[str, int]  # the last row read from each table of the store
    stored: int  # how many runs there are, with those that `narrowed` has left out
    # Which sources pass each filter. All snapshots of one plan share it, since there may be 100,000 sources.
    kept_sources: dict[Selection, Flags] = field(default_factory=dict)
    # Whether each graph is still of interest, once `narrowed` or `joined` has left out the runs on others.
    kept_graphs: Flags | None = None

    @property
    def stamp(self) -> Stamp:
        return stamp(self.sweep)

    @property
    def provisional(self) -> bool:
        return self.sweep.state != "finished"

    @property
    def disputed(self) -> bool:
        """Whether the sweep has taken in an archive in which `verify` finds false numbers."""
        return any(archive.faults for archive in self.archives)

    @property
    def sweep_columns(self) -> dict[str, bool]:
        """The columns `provisional` and `disputed`, which are the same in every row of a table."""
        return {"provisional": self.provisional, "disputed": self.disputed}

    @cached_property
    def reference_is_tour(self) -> Flags:
        """Whether each graph's reference is the weight of some tour, rather than a lower bound."""
        return np.not_equal(_MEASURE_OF_KIND, BOUND_RATIO).take(self.graphs.kind).astype(bool, copy=False)

    @cached_property
    def floors(self) -> Floats:
        """The weight below which each graph can have no tour, or NaN."""
        if not (is_best_known := self.graphs.kind == KINDS.index(judging.BEST_KNOWN)).any():
            return self.graphs.reference
        bounds = self.source_sizes.lower_bound[self.graphs.source_size]
        return np.where(is_best_known, bounds, self.graphs.reference)

    @cached_property
    def measure(self) -> Codes:
        """Each graph's index into `MEASURES`."""
        return np.where(self.graphs.reference > 0, _MEASURE_OF_KIND.take(self.graphs.kind), np.int8(WEIGHT))

    @cached_property
    def heaviest(self) -> Floats:
        """The weight of the heaviest tour that any run has returned on each graph, or NaN."""
        heaviest = np.full(len(self.graphs.id), np.nan)
        for runs in self.runs:
            starts = np.flatnonzero(np.diff(runs.graph, prepend=-1))
            graphs = runs.graph[starts]
            own = runs.weight if len(starts) == len(runs.id) else np.fmax.reduceat(runs.weight, starts)
            heaviest[graphs] = np.fmax(heaviest[graphs], own)
        return heaviest

    @cached_property
    def searched(self) -> Flags:
        """Whether each graph is the outcome of a search for a worst case."""
        return self.of_sources(self.searches).take(self.graphs.source_size)

    @cached_property
    def is_file(self) -> Flags:
        """Whether each graph came from a file or a search, and not from a family."""
        files = {source.id for source in self.contents.sources if source.instance}
        return self.of_sources(files).take(self.graphs.source_size)

    def of_sources(self, ids: Container[int]) -> Flags:
        """Return whether each row of `source_sizes` has a source with one of these ids."""
        return np.array([each.id in ids for each in self.contents.sources], bool)[self.source_sizes.source]

    @cached_property
    def group_starts(self) -> list[int]:
        """The first graph of each group, and then the number of graphs."""
        first_rows = np.searchsorted(self.source_sizes.group, np.arange(len(self.groups) + 1))
        return list(map(int, np.searchsorted(self.graphs.source_size, first_rows.astype(np.int32))))

    @cached_property
    def repeats(self) -> list[SameTours]:
        """The groups in which most algorithms returned the tours of an earlier group."""
        tours: dict[str, dict[str, dict[tuple[int, int], bytes]]] = {}
        for graph in np.flatnonzero(self.is_probe).tolist():
            row = self.graphs.source_size[graph]
            key = int(self.source_sizes.size[row]), int(self.graphs.seed[graph])
            own = tours.setdefault(self.groups[self.source_sizes.group[row]].group, {})
            for algorithm in range(len(self.runs)):
                if digest := self.probe_tours.get((graph, algorithm)):
                    own.setdefault(self.label(algorithm), {})[key] = digest
        return repeated_groups(tours)

    @cached_property
    def seed_ranks(self) -> Floats:
        """Keys to sort by, NaN for files. As floats, the largest seeds themselves could not be told apart."""
        return np.where(self.is_file, np.nan, np.unique(self.graphs.seed, return_inverse=True)[1])

    @cached_property
    def resources(self) -> list[str | None]:
        """What each algorithm had for its tours, in words; None if it has no tour."""
        return [
            describe_resources(*unpacked_resources(runs.resources[runs.status == OK])) for runs in self.runs
        ]

    def conditions(self, algorithm: int) -> dict[str, Any]:
        """Return the columns `times` and `resources`, which every table of times has."""
        return {"times": self.contents.algorithms[algorithm].times, "resources": self.resources[algorithm]}

    def scores(self, graphs: Codes, weights: Floats) -> Floats:
        """Return tour weights on these graphs in the measure of each."""
        references = self.graphs.reference.take(graphs)
        with np.errstate(over="ignore"):
            return weights / np.where(references > 0, references, 1)

    def guarantees(self, algorithm: int, runs: RunArrays) -> Floats:
        """Return the proven bound on the ratio of each of these runs, or NaN."""
        guarantee = self.contents.algorithms[algorithm].guarantee
        if guarantee is None:
            return np.full(len(runs.id), np.nan)
        beta, gamma = self.graphs.beta.take(runs.graph), self.graphs.gamma.take(runs.graph)
        rows = self.graphs.source_size.take(runs.graph)
        size, open_path = self.source_sizes.size.take(rows), self.source_sizes.open_path.take(rows)
        return judging.guarantees(guarantee, judging.GraphFacts(beta, gamma, size, open_path), runs.unproven)

    def shares(self, algorithm: int, runs: RunArrays) -> Floats:
        """Return the share of its guarantee that each of these runs used, or NaN."""
        ratios = judging.ratios(runs.weight, self.graphs.reference.take(runs.graph))
        return judging.shares(ratios, self.guarantees(algorithm, runs))

    def flags(self, algorithm: int, runs: RunArrays) -> Codes:
        """Return an index into `judging.FLAGS` for each of these runs."""
        references, is_tour = self.graphs.reference.take(runs.graph), self.reference_is_tour.take(runs.graph)
        floors = None if self.floors is self.graphs.reference else self.floors.take(runs.graph)
        return judging.flags(runs.weight, references, is_tour, self.guarantees(algorithm, runs), floors)

    def records(self, runs: RunArrays) -> Flags:
        """Return whether each of these runs has improved on the best known tour."""
        if self.floors is self.graphs.reference:
            return np.zeros(len(runs.id), bool)
        return judging.records(
            runs.weight, self.graphs.reference.take(runs.graph), self.floors.take(runs.graph)
        )

    def measured(self, name: str) -> Floats:
        """Return each graph's `size`, `beta`, `gamma` or feature of that name, or NaN."""
        if name == "size":
            return self.source_sizes.size.astype(float).take(self.graphs.source_size)
        constants = {"beta": self.graphs.beta, "gamma": self.graphs.gamma}
        return constants[name] if name in constants else self.features[name].value

    def narrowed(self, selection: Selection) -> "Snapshot":
        """Return a snapshot with only the runs that pass the filters on machines and on measured values."""
        if selection.within_sizes == EVERYTHING:
            return self
        ids = range(max(self.machines, default=0) + 1)
        machines = np.array([selection.keeps_machine(self.machines.get(each)) for each in ids])
        graphs = np.ones(len(self.graphs.id), bool)
        for name in selection.measured_names:
            graphs &= selection.keeps_values(name, self.measured(name))
        runs = [each.taken(np.flatnonzero(machines[each.machine] & graphs[each.graph])) for each in self.runs]
        return replace(self, runs=runs, kept_graphs=graphs if selection.measured else None)

    def chosen_graphs(self, selection: Selection, among: Flags) -> Integers:
        """Return those of the graphs marked in `among` that pass the filters, with or without runs."""
        rows = np.flatnonzero(among if self.kept_graphs is None else among & self.kept_graphs)
        return rows[self.chosen_source_sizes(selection)[self.graphs.source_size[rows]]]

    def graphs_with_runs(self, selection: Selection = EVERYTHING) -> Integers:
        """Return the graphs that have a selected run."""
        has_run = np.zeros(len(self.graphs.id), bool)
        for algorithm in self.chosen_algorithms(selection):
            has_run[self.runs[algorithm].graph] = True
        return self.chosen_graphs(selection, has_run)

    def chosen_source_sizes(self, selection: Selection) -> Flags:
        """Return whether each row of `source_sizes` passes the filters."""
        filters = selection.of_sources
        if (sources := self.kept_sources.get(filters)) is None:
            if len(self.kept_sources) >= MOST_REMEMBERED_FILTERS:
                self.kept_sources.clear()
            sources = np.array([filters.keeps_source(source) for source in self.contents.sources], dtype=bool)
            self.kept_sources[filters] = sources
        chosen: Flags = sources[self.source_sizes.source] & selection.keeps_sizes(self.source_sizes.size)
        return chosen

    def chosen_algorithms(self, selection: Selection) -> list[int]:
        """Return the indices of the algorithms that pass the filters."""
        algorithms = enumerate(self.contents.algorithms)
        return [index for index, algorithm in algorithms if selection.keeps_algorithm(algorithm.label)]

    def label(self, algorithm: int) -> str:
        return self.contents.algorithms[algorithm].label

    def source(self, source_size: int) -> Source:
        return self.contents.sources[int(self.source_sizes.source[source_size])]

    def runs_on(self, algorithm: int, graphs: Integers) -> RunArrays:
        """Return an algorithm's runs on some graphs, which are given in order."""
        runs = self.runs[algorithm].between(graphs[0], graphs[-1] + 1)
        return runs if len(graphs) == graphs[-1] + 1 - graphs[0] else runs.taken(np.isin(runs.graph, graphs))

    def sizes(self, graphs: Integers | Codes) -> Integers:
        return self.source_sizes.size[self.graphs.source_size[graphs]]

    def seconds_allowed(self, graphs: Codes) -> Floats:
        """Return the budget of a run on each of these graphs, or else its time limit."""
        return self._seconds_allowed.take(self.graphs.source_size.take(graphs))

    @cached_property
    def _seconds_allowed(self) -> Floats:
        settings = self.sweep.settings
        sizes, inverse = np.unique(self.source_sizes.size, return_inverse=True)
        return np.array([settings.budget_for(size) or settings.seconds for size in sizes.tolist()])[inverse]

    def graph_name(self, graph: int) -> str:
        source_size = self.graphs.source_size[graph]
        return self.source(source_size).graph_name(
            int(self.source_sizes.size[source_size]), int(self.graphs.seed[graph])
        )


def graph_means(runs: RunArrays, *columns: Floats) -> tuple[Integers, list[Floats]]:
    """Return the graphs that have a tour, and each column's mean over those repetitions that gave one.

    Repetitions on one graph are not independent samples, so all statistics start from these means.
    """
    ok = runs.status == OK
    rows = slice(None) if ok.all() else np.flatnonzero(ok)
    graphs, values = runs.graph[rows].astype(np.int64), [column[rows] for column in columns]
    if not runs.repetition.any() or not len(graphs):
        return graphs, values
    starts = np.flatnonzero(np.diff(graphs, prepend=-1))
    counts = np.diff(starts, append=len(graphs))
    return graphs[starts], [np.add.reduceat(column, starts) / counts for column in values]
