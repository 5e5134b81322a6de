"""The pairs table: a row for each group and each two algorithms."""

from tspbench.results.analysis.graph_weights import graph_weights
from tspbench.results.analysis.pairs import compare_pairs
from tspbench.results.reading.selection import Selection
from tspbench.results.reading.snapshot import Snapshot
from tspbench.results.tables.columns import as_columns
from tspbench.store.details import Columns


def pair_columns(snapshot: Snapshot, selection: Selection) -> Columns:
    """Return the whole table for the selected runs."""
    rows = []
    resources = {snapshot.label(algorithm): each for algorithm, each in enumerate(snapshot.resources)}
    for group in graph_weights(snapshot, selection):
        sizes = snapshot.sizes(group.graphs)
        size_range = {"size_min": int(sizes.min()), "size_max": int(sizes.max())}
        shared = group.source.group_columns | size_range | snapshot.sweep_columns
        for pair in compare_pairs(snapshot, group):
            had = {"resources_a": resources[pair.algorithm_a], "resources_b": resources[pair.algorithm_b]}
            rows.append(shared | pair._asdict() | had)
    return as_columns("pairs", rows)
