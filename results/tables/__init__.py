"""The tables that users read and export. `columns` lists them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from tspbench.base.errors import unknown
from tspbench.results.analysis.anytime import TraceComparison, compare_traces
from tspbench.results.analysis.findings import all_verdicts
from tspbench.results.analysis.graph_weights import graph_weights
from tspbench.results.analysis.shares import guarantee_shares
from tspbench.results.analysis.tally import Tally, make_tally
from tspbench.results.reading.loading import load_snapshot
from tspbench.results.reading.selection import EVERYTHING, Selection
from tspbench.results.reading.snapshot import Snapshot
from tspbench.results.tables.anytime import convergence_columns, target_columns
from tspbench.results.tables.brief import brief_columns
from tspbench.results.tables.columns import COLUMNS, ColumnTypes, with_features
from tspbench.results.tables.features import feature_pages
from tspbench.results.tables.guarantees import guarantee_columns
from tspbench.results.tables.instances import instance_pages
from tspbench.results.tables.pairs import pair_columns
from tspbench.results.tables.ranking import ranking_columns
from tspbench.results.tables.runs import run_pages
from tspbench.results.tables.series import tour_pages, trace_pages
from tspbench.results.tables.summary import summary_columns
from tspbench.results.tables.worst import worst_columns
from tspbench.store.contents import read_contents
from tspbench.store.database import Database
from tspbench.store.details import Columns
from tspbench.store.feeds import read_machines
from tspbench.store.sweeps import get_sweep

if TYPE_CHECKING:
    import pandas as pd

ROWS_IN_A_FRAME = 2000
# The tables with rows for single runs, which are read from the store a page at a time.
STREAMED = {"runs": run_pages, "tours": tour_pages, "traces": trace_pages}
# The tables with rows for single graphs, which are made from a snapshot a page at a time.
PAGED = {"instances": instance_pages, "features": feature_pages}


class Table(NamedTuple):
    """A table's columns, and its rows in parts, each a list of values for each column."""

    columns: ColumnTypes
    pages: Iterator[Columns]


@dataclass(frozen=True)
class SelectedRuns:
    """Some runs of a snapshot, with what several tables need of them, worked out once."""

    snapshot: Snapshot
    selection: Selection

    @cached_property
    def tally(self) -> Tally:
        return make_tally(self.snapshot)

    @cached_property
    def traces(self) -> list[TraceComparison]:
        return list(
            compare_traces(self.snapshot, self.selection, list(graph_weights(self.snapshot, self.selection)))
        )


# The tables that are small enough to be made at once.
WHOLE: dict[str, Callable[[SelectedRuns], Columns]] = {
    "brief": lambda runs: brief_columns(runs.tally, runs.selection),
    "summary": lambda runs: summary_columns(runs.tally, runs.selection),
    "pairs": lambda runs: pair_columns(runs.snapshot, runs.selection),
    "ranking": lambda runs: ranking_columns(
        all_verdicts(runs.tally, runs.selection), disputed=runs.snapshot.disputed
    ),
    "convergence": lambda runs: convergence_columns(runs.snapshot, runs.traces),
    "targets": lambda runs: target_columns(runs.snapshot, runs.traces),
    "worst": lambda runs: worst_columns(runs.snapshot, runs.selection),
    "guarantees": lambda runs: guarantee_columns(
        runs.snapshot, runs.selection, guarantee_shares(runs.snapshot, runs.selection)
    ),
}


def read_table(
    database: Database, name: str, table: str, selection: Selection = EVERYTHING
) -> "pd.DataFrame":
    """Return a whole table, in an order that does not depend on when results arrived."""
    # Imported late, because CSV and the dashboard do without its time and memory.
    import pandas as pd

    columns, pages = open_table(database, name, table, selection)
    frames = [as_frame(columns, page) for page in _joined(pages)]
    return pd.concat(frames or [as_frame(columns, {})], ignore_index=True)


def open_table(database: Database, name: str, table: str, selection: Selection) -> Table:
    """Check the arguments at once, and return the table, whose pages are made as they are asked for."""
    if table not in COLUMNS:
        raise unknown("table", str(table), COLUMNS)
    if table in STREAMED:
        sweep = get_sweep(database, name)
        contents = read_contents(database, sweep.id)
        selection.check(contents, read_machines(database))
        return Table(COLUMNS[table], STREAMED[table](database, sweep, contents, selection))
    snapshot = load_snapshot(database, name, selection)
    if table in PAGED:
        return paged_table(snapshot, table, selection)
    return Table(COLUMNS[table], iter([WHOLE[table](SelectedRuns(snapshot, selection))]))


def paged_table(snapshot: Snapshot, table: str, selection: Selection) -> Table:
    """Return one of the `PAGED` tables."""
    columns = with_features(snapshot.features) if table == "features" else COLUMNS[table]
    return Table(columns, PAGED[table](snapshot, selection))


def _joined(pages: Iterator[Columns]) -> Iterator[Columns]:
    """Join small pages, since making a DataFrame takes milliseconds however few rows it has."""
    joined: Columns = {}
    for page in pages:
        joined = {name: joined.get(name, []) + values for name, values in page.items()}
        if len(next(iter(joined.values()))) >= ROWS_IN_A_FRAME:
            yield joined
            joined = {}
    if joined:
        yield joined


def as_frame(columns: ColumnTypes, page: Columns) -> "pd.DataFrame":
    """Return one part of a table as a DataFrame, with these columns and types."""
    import pandas as pd

    if page and columns.get("tour") == "object":
        page = page | {"tour": [tour.tolist() for tour in page["tour"]]}
    return pd.DataFrame({name: pd.Series(page.get(name, []), dtype=kind) for name, kind in columns.items()})
