"""The convergence and targets tables: gaps against time, and the times to reach target gaps."""

from collections.abc import Iterable, Iterator
from typing import Any

from tspbench.results.analysis.anytime import Entrant, Race
from tspbench.results.reading.snapshot import MEASURES, Snapshot
from tspbench.results.tables.columns import as_columns
from tspbench.store.details import Columns


def convergence_columns(snapshot: Snapshot, races: Iterable[Race]) -> Columns:
    """Return a row for each algorithm of each race at each time."""
    rows = (
        keys
        | {"seconds": seconds}
        | {name: values[place].item() for name, values in own.curve._asdict().items()}
        for keys, race, own in _entrants(snapshot, races)
        for place, seconds in enumerate(race.seconds.tolist())
    )
    return as_columns("convergence", rows)


def target_columns(snapshot: Snapshot, races: Iterable[Race]) -> Columns:
    """Return a row for each algorithm of each race and each target."""
    rows = (
        keys | times._asdict() | {"reached": len(times.seconds), "share": len(times.seconds) / own.runs}
        for keys, _, own in _entrants(snapshot, races)
        for times in own.targets
    )
    return as_columns("targets", rows)


def _entrants(snapshot: Snapshot, races: Iterable[Race]) -> Iterator[tuple[dict[str, Any], Race, Entrant]]:
    for race in races:
        for own in race.algorithms:
            keys = {
                **race.source.group_columns,
                "measure": MEASURES[race.measure],
                "algorithm": snapshot.label(own.algorithm),
                "graphs": race.graphs,
                "runs": own.runs,
                "starved": own.starved,
            }
            yield keys | snapshot.marks | snapshot.conditions(own.algorithm), race, own
