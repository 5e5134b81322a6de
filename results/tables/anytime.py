"""The convergence and targets tables: gaps against time, and the times to reach target gaps."""

from collections.abc import Iterable, Iterator
from typing import Any

from tspbench.results.analysis.anytime import TraceComparison, TraceFigures
from tspbench.results.reading.snapshot import MEASURES, Snapshot
from tspbench.results.tables.columns import as_columns
from tspbench.store.details import Columns


def convergence_columns(snapshot: Snapshot, comparisons: Iterable[TraceComparison]) -> Columns:
    """Return a row for each algorithm of each comparison at each time."""
    rows = (
        keys
        | {"seconds": seconds}
        | {name: values[index].item() for name, values in own.curve._asdict().items()}
        for keys, compared, own in _by_algorithm(snapshot, comparisons)
        for index, seconds in enumerate(compared.seconds.tolist())
    )
    return as_columns("convergence", rows)


def target_columns(snapshot: Snapshot, comparisons: Iterable[TraceComparison]) -> Columns:
    """Return a row for each algorithm of each comparison and each target."""
    rows = (
        keys | times._asdict() | {"reached": len(times.seconds), "share": len(times.seconds) / own.runs}
        for keys, _, own in _by_algorithm(snapshot, comparisons)
        for times in own.targets
    )
    return as_columns("targets", rows)


def _by_algorithm(
    snapshot: Snapshot, comparisons: Iterable[TraceComparison]
) -> Iterator[tuple[dict[str, Any], TraceComparison, TraceFigures]]:
    for compared in comparisons:
        for own in compared.algorithms:
            keys = {
                **snapshot.sweep_columns,
                **compared.source.group_columns,
                "measure": MEASURES[compared.measure],
                "algorithm": snapshot.label(own.algorithm),
                "graphs": compared.graphs,
                "runs": own.runs,
                "starved": own.starved,
            }
            yield keys | snapshot.conditions(own.algorithm), compared, own
