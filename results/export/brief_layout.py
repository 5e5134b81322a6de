"""The brief table as papers on learning print it: a line for each algorithm, and the sizes side by side."""

import math
from collections import defaultdict
from itertools import groupby

from tspbench.results.analysis.pairs import is_lightest
from tspbench.results.analysis.resources import unequal_resources
from tspbench.results.charts.model import spread
from tspbench.results.display import MISSING, MIXED_HARDWARE, STATED, counted, duration, figure, gap, listed
from tspbench.results.export.printed import Cell, Layout, NamedValues
from tspbench.store.details import Columns
from tspbench.store.plan import UNGROUPED_FILES

_GAP_MARKS = {"optimum": "", "best-known": "§", "bound": "‡"}


def excerpt(page: Columns, most_groups: int, most_sizes: int) -> Columns:
    """Return the rows of the first groups, each at evenly spread sizes. Lone files count as one group."""
    rows = [dict(zip(page, values, strict=True)) for values in zip(*page.values(), strict=True)]
    spans: dict[str, dict[str, None]] = defaultdict(dict)
    for row in rows:
        spans[_section(row)][_span(row)] = None
    kept = {
        (section, list(own)[index])
        for section, own in list(spans.items())[:most_groups]
        for index in spread(len(own), most_sizes)
    }
    return {name: [row[name] for row in rows if (_section(row), _span(row)) in kept] for name in page}


def _section(row: NamedValues) -> str:
    return UNGROUPED_FILES if row["is_lone_file"] else str(row["group"])


def _span(row: NamedValues) -> str:
    return str(row["group"]) if row["is_lone_file"] else f"n = {row['size']}"


def _is_partial(row: NamedValues) -> bool:
    return bool(row["failed"] or row["skipped"] or row["graphs"] < row["planned"])


def _by_algorithm(rows: list[NamedValues]) -> list[NamedValues]:
    """Put each algorithm's sizes next to each other, and tell each row what it must know of the others."""
    lacking = {_span(row) for row in rows if _is_partial(row)}
    lightest: dict[tuple[str, int], float] = defaultdict(lambda: math.inf)
    for row in rows:
        if not _is_partial(row):
            lightest[row["group"], row["size"]] = min(lightest[row["group"], row["size"]], row["weight_mean"])
    prepared = []
    for section, grouped in groupby(rows, _section):
        own = sorted(grouped, key=lambda row: row["algorithm_index"])
        title = section if own[0]["is_lone_file"] else f"{section}, {_graph_counts(own)}"
        for row in own:
            best = lightest[row["group"], row["size"]]
            is_best = not _is_partial(row) and bool(is_lightest(row["weight_mean"], best))
            prepared.append(row | {"title": title, "is_best": is_best, "any_lacks": _span(row) in lacking})
    return prepared


def _graph_counts(rows: list[NamedValues]) -> str:
    """Say how many graphs there are, since a total time means nothing without."""
    by_size = {row["size"]: row["planned"] for row in sorted(rows, key=lambda row: row["size"])}
    if len(counts := set(by_size.values())) == 1:
        return counted(counts.pop(), "graph") + " of each size" * (len(by_size) > 1)
    return f"{min(counts):,} to {max(counts):,} graphs of each size"


def _length(row: NamedValues) -> Cell:
    if (mean := row["weight_mean"]) is None:
        return Cell(MISSING)
    shown = f"{mean:.2f}" if 1 <= mean < 1000 else figure(mean, 3)
    return Cell(shown + "†" * _is_partial(row), bold=row["is_best"])


def _gap(row: NamedValues) -> Cell:
    if (per_cent := row["gap_percent"]) is None:
        return Cell(MISSING)
    shown = f"{per_cent:z.2f}" if gap(per_cent) == "0" or 0.01 <= abs(per_cent) < 1000 else gap(per_cent)
    return Cell(f"{shown}%{_GAP_MARKS[row['gap_to']]}", bold=row["is_best"])


def _total_time(row: NamedValues) -> str:
    if (seconds := row["seconds_total"]) is None:
        return MISSING
    unit, length = ("h", 3600) if seconds >= 3600 else ("min", 60)
    shown = f"{figure(seconds / length, 2)} {unit}" if seconds >= 100 else duration(seconds, digits=2)
    return f"{shown}*" if row["times"] == "stated" else shown


def _solved(row: NamedValues) -> str:
    """Count runs where some repetitions failed, since each graph may then still have a tour."""
    if not row["any_lacks"]:
        return MISSING
    if row["graphs"] == row["planned"] and row["failed"]:
        return f"{row['runs'] - row['failed'] - row['skipped']}/{row['runs']} runs"
    return f"{row['graphs']}/{row['planned']}"


def _caveats(rows: list[NamedValues]) -> list[str]:
    def having(column: str, words: str) -> list[str]:
        labels = list(dict.fromkeys(row["algorithm"] for row in rows if row[column]))
        return [words.format(listed(labels))] if labels else []

    return [
        *having("flagged", "Some tours of {} contradict the reference or a guarantee."),
        *having("rounded", "Weights were rounded so coarsely for {} that tours may be the worse for it."),
        *unequal_resources((row["algorithm"], row["resources"]) for row in rows),
        *["A gap is given only if every graph has a reference."]
        * any(row["references"] and not row["gap_to"] for row in rows),
        *[MIXED_HARDWARE] * any(row["mixed_hardware"] for row in rows),
    ]


BRIEF = Layout(
    title=lambda row: row["title"],
    columns={"Algorithm": lambda row: row["algorithm"]},
    texts=("Algorithm",),
    prepare=_by_algorithm,
    caveats=_caveats,
    across=_span,
    order=lambda row: row["size"] + row["is_lone_file"] * 1e12,
    repeated={"Length": _length, "Gap": _gap, "Time": _total_time, "Solved": _solved},
    note="Length is the mean over graphs, on each of which repetitions are averaged.",
    explanations={
        "Gap": "Gap is the mean gap to the optimum.",
        "Time": "Time is the wall time for all graphs, one after another.",
        "†": "† Length, gap and time cover only what was solved, so they do not compare with other lines.",
        "‡": "‡ Some or all gaps are to a lower bound, which overstates them.",
        "§": "§ Some or all gaps are to the best known tour.",
        "*": f"* {STATED}",
    },
)
