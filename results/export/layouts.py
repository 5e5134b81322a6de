"""Which columns of each table are printed, how they are rounded, and what the note below says."""

import math
from collections import defaultdict
from collections.abc import Callable

from tspbench.results.analysis.pairs import is_lightest
from tspbench.results.analysis.rank_tests import SIGNIFICANCE
from tspbench.results.analysis.ranking import PARTIAL_RULE, RULE
from tspbench.results.analysis.resources import unequal_resources
from tspbench.results.display import (
    DISPUTED,
    MISSING,
    MIXED_HARDWARE,
    PROVISIONAL,
    STATED,
    SYMBOLS,
    counted,
    cpu_time,
    duration,
    figure,
    friedman_sentence,
    gap,
    interval,
    p_value,
    per_cent,
    run_time,
    size_range,
    target_title,
    timed_label,
    trimmed,
    with_margin,
)
from tspbench.results.export.brief_layout import BRIEF
from tspbench.results.export.printed import Cell, Layout, NamedValues, PrintedTable, Show
from tspbench.results.reading.snapshot import MEASURE_TITLES, MEASURES, REFERENCE_TITLES
from tspbench.results.tables import STREAMED
from tspbench.results.tables.columns import COLUMNS, ColumnType, ColumnTypes
from tspbench.store.details import Columns
from tspbench.store.plan import FILE_FAMILY

SHOWN_VERTICES = 8
# A difference is rounded to two digits of its margin, unless that is below this share of it.
NEGLIGIBLE_MARGIN = 1e-3
STARVED = "Other processes kept some runs from the CPU, so these did less in their wall time."
_REFERENCE_MARKS = {"best-known": "†", "bound": "‡"}


def printed(table: str, page: Columns, chosen: ColumnTypes | None = None) -> PrintedTable:
    """Return one page of a table as it is printed, with a note that explains what the page shows.

    Empty columns are left out, except from the streamed tables, whose pages must all look alike.
    With `chosen` columns it has exactly those, under their own names.
    """
    rows = [dict(zip(page, values, strict=True)) for values in zip(*page.values(), strict=True)]
    usual = _features(page) if table == "features" else _LAYOUTS[table]
    layout = _plain(chosen, usual) if chosen else usual
    shown = layout.apply(rows)
    if table not in STREAMED and not chosen:
        shown = shown.without_empty_columns()
    notes = [DISPUTED] * any(page.get("disputed", ())) + [shown.note]
    if layout.explanations and rows:
        present = {cell.text[-1:] for section in shown.sections for row in section.rows for cell in row}
        present |= {heading.text for heading in shown.headings}
        notes += [text for key, text in layout.explanations.items() if key in present]
    notes += [STATED] * ("stated" in page.get("times", ()) and layout is not BRIEF)
    notes += layout.caveats(rows)
    notes += [PROVISIONAL] * any(page.get("provisional", ()))
    notes += [MIXED_HARDWARE] * (max(page.get("cpu_models", ()), default=0) > 1)
    notes += [STARVED] * any(page.get("starved", ()))
    return shown._replace(note=" ".join(filter(None, notes)))


def _plain(columns: ColumnTypes, usual: Layout) -> Layout:
    """Return a layout that only rounds, and keeps the caveats of the table's usual one."""

    def show(name: str, kind: ColumnType) -> Show:
        if kind == "object":
            return _tour
        if "seconds" in name and not name.startswith("limit"):
            return _time(name)
        return _column(name, figure if kind == "float64" else str)

    return Layout(
        title=lambda _: "",
        columns={name: show(name, kind) for name, kind in columns.items()},
        texts=[name for name, kind in columns.items() if kind in ("str", "object")],
        caveats=usual.caveats,
    )


def _features(page: Columns) -> Layout:
    """Return the layout of a page of the features table, whose columns depend on the sweep."""
    features = [name for name in page if name not in (*COLUMNS["features"], "graph_id")]
    return Layout(
        title=lambda row: row["group"],
        columns={"Instance": _named_graph, "n": _column("size")}
        | {SYMBOLS.get(name, name): _column(name, trimmed) for name in (*SYMBOLS, *features)},
        keys=2,
        texts=("Instance",),
    )


def _named_graph(row: NamedValues) -> Cell:
    name = row["instance"] if row["seed"] is None else f"seed {row['seed']}"
    return Cell(name or MISSING, graph_id=row.get("graph_id"))


def _largest_share(row: NamedValues) -> Cell:
    return Cell(per_cent(row["share_max"]), bold=row["broken"] > 0)


def _column(name: str, show: Callable[..., str] = str) -> Show:
    return lambda row: MISSING if row[name] is None else show(row[name])


def _time(name: str) -> Show:
    return lambda row: duration(row[name], row.get("times", "measured"))


def _mean_cpu_time(row: NamedValues) -> str:
    return cpu_time(row["cpu_seconds_mean"], row["wall_seconds_mean"], row["times"])


def _resources(rows: list[NamedValues]) -> list[str]:
    return unequal_resources((row["algorithm"], row["resources"]) for row in rows)


def _old_versions(rows: list[NamedValues]) -> list[str]:
    dated = {row["algorithm"]: row["old_version"] for row in rows if row["old_version"]}
    return [f"{label} is of {provenance}." for label, provenance in dated.items()]


def _resources_of_pairs(rows: list[NamedValues]) -> list[str]:
    sides = ((row[f"algorithm_{side}"], row[f"resources_{side}"]) for row in rows for side in "ab")
    return unequal_resources(sides)


def _count(name: str) -> Show:
    return lambda row: f"{row[name]:,}" if row[name] else MISSING


def _solved(row: NamedValues) -> str:
    return f"{row['ok']}/{row['runs']}"


def _solved_if_any_lacks(row: NamedValues) -> str:
    """A column of these is whole or empty, since a dash beside `4/5` would read as none, not as all."""
    return _solved(row) if row["any_lacks_tours"] else MISSING


def _status(row: NamedValues) -> str:
    status = row["flag"] or ("record" if row["record"] else row["status"])
    return f"{status}, starved" if row["starved"] else str(status)


def _weight(value: float) -> str:
    return figure(value, 6)


def _tour(row: NamedValues) -> str:
    more = " …" if row["size"] > SHOWN_VERTICES else ""
    return " ".join(map(str, row["tour"][:SHOWN_VERTICES])) + more


def _graph_title(row: NamedValues) -> str:
    return f"{row['instance']}, n = {row['size']}"


def _sizes_title(row: NamedValues) -> str:
    return f"{row['group']}, n = {size_range(row['size_min'], row['size_max'])}"


def _traces_title(row: NamedValues) -> str:
    reference = REFERENCE_TITLES[MEASURES.index(row["measure"])]
    return f"{row['group']}, {counted(row['graphs'], 'graph')}: gaps to {reference}"


def _mean(quantity: str) -> Show:
    def show(row: NamedValues) -> str:
        shown = with_margin(row[f"{quantity}_mean"], row[f"{quantity}_ci_high"])
        return f"{shown} ({covered})" if 0 < (covered := row[f"{quantity}_graphs"]) < row["graphs"] else shown

    return show


def _difference(row: NamedValues) -> str:
    """Files have units of their own, so their differences are relative, as in the test."""
    relative = row["family"] == FILE_FAMILY
    name, scale, unit = ("relative_difference", 100, "%") if relative else ("difference", 1, "")
    mean, high = row[f"{name}_mean"], row[f"{name}_stratified_ci_high"]
    if mean is None:
        return MISSING
    if high is None or not NEGLIGIBLE_MARGIN * abs(mean) < high - mean < 1e9:
        return with_margin(scale * mean, high and scale * high) + unit
    places = max(0, 1 - math.floor(math.log10(scale * (high - mean))))
    return f"{scale * mean:z.{places}f} ± {scale * (high - mean):.{places}f}{unit}"


def _p_with_failures(row: NamedValues) -> str:
    shown = p_value(row["p_holm_with_failures"])
    differs = shown != p_value(row["p_holm"]) or row["winner"] != row["winner_with_failures"]
    return shown if differs else MISSING


def _pair_remark(row: NamedValues) -> str:
    if row["most_graphs"] >= row["graphs_needed"] or not row["in_last_section"]:
        return ""
    return f"Too few graphs for any test to be significant; it takes at least {row['graphs_needed']}."


def _pairs_in_sections(rows: list[NamedValues]) -> list[NamedValues]:
    last = {row["group"]: row["algorithm_a"] for row in rows}
    return [
        row | {"in_last_section": row["algorithm_a"] == last[row["group"]]} for row in _with_most_graphs(rows)
    ]


def _with_most_graphs(rows: list[NamedValues]) -> list[NamedValues]:
    most: dict[tuple[str, str | None], int] = defaultdict(int)
    keys = [(row["group"], row.get("measure")) for row in rows]
    for key, row in zip(keys, rows, strict=True):
        most[key] = max(most[key], row["graphs"])
    return [row | {"most_graphs": most[key]} for key, row in zip(keys, rows, strict=True)]


def _ranking_rows(rows: list[NamedValues]) -> list[NamedValues]:
    lacking = any(row["ok"] < row["runs"] for row in rows)
    return [row | {"any_lacks_tours": lacking} for row in _with_most_graphs(rows)]


def _ranked(row: NamedValues, part: str) -> float | None:
    value: float | None = row[f"{'weight' if row['measure'] == 'weight' else 'ratio'}_{part}"]
    return value


def _of_average(row: NamedValues, part: str) -> float | None:
    """Return a part of the mean that the ranking goes by."""
    return _ranked(row, f"geometric_{part}" if row["average"] == "geometric" else part)


def _average(kind: str) -> Show:
    def show(row: NamedValues) -> Cell:
        if row["average"] != kind:
            return Cell(MISSING)
        return Cell(figure(_of_average(row, "mean")), bold=row["rank"] == 1 and row["ok"] > 0)

    return show


def _ranking_title(row: NamedValues) -> str:
    measure = MEASURE_TITLES[MEASURES.index(row["measure"])]
    return f"{_sizes_title(row)}, {counted(row['most_graphs'], 'graph')}: {measure}"


def _ranking_remark(row: NamedValues) -> str:
    test = [row[f"friedman_{name}"] for name in ("graphs", "p_value", "critical_difference")]
    return " ".join(
        filter(None, [f"{row['verdict']}.", row["evidence"], test[0] and friedman_sentence(*test)])
    )


def _instance(row: NamedValues) -> Cell:
    mark = _REFERENCE_MARKS.get(row["reference_kind"], "") if row["reference"] else "§"
    named = _named_graph(row)
    return named._replace(text=named.text + mark)


def _gap_or_weight(row: NamedValues, part: str) -> str:
    return gap(row[f"gap_{part}"]) if row["reference"] else figure(row[f"weight_{part}"])


def _best_gap(row: NamedValues) -> Cell:
    if row["runs"] == 1:
        return Cell(MISSING)
    is_best = row["ok"] > 0 and bool(is_lightest(row["weight_best"], row["lightest"]))
    return Cell(_gap_or_weight(row, "best"), bold=is_best)


def _mean_gap(row: NamedValues) -> Cell:
    beaten = row["ok"] > 0 and row["p_holm"] is not None and row["p_holm"] < SIGNIFICANCE
    return Cell(_gap_or_weight(row, "mean") + "*" * beaten, bold=row["best"])


def _instance_rows(rows: list[NamedValues]) -> list[NamedValues]:
    lightest: dict[str, float] = defaultdict(lambda: math.inf)
    for row in rows:
        if row["ok"]:
            lightest[row["instance"]] = min(lightest[row["instance"]], row["weight_best"])
    lacking = {row["algorithm"] for row in rows if row["ok"] < row["runs"]}
    return [
        row | {"lightest": lightest[row["instance"]], "any_lacks_tours": row["algorithm"] in lacking}
        for row in rows
    ]


def _at_round_times(rows: list[NamedValues]) -> list[NamedValues]:
    """Keep the powers of ten from the first median on, and the end of each curve."""
    kept = []
    for row, after in zip(rows, [*rows[1:], None], strict=False):
        if after is None or after["seconds"] <= row["seconds"]:
            kept.append(row | {"moment": "End", "seconds": math.inf})
        elif row["gap_median"] is not None and round(math.log10(row["seconds"]), 9).is_integer():
            kept.append(row | {"moment": duration(row["seconds"]).replace(".00", "").replace(".0", "")})
    return kept


_ALGORITHM = {"Algorithm": _column("algorithm")}
_TIMED_ALGORITHM: dict[str, Show] = {"Algorithm": lambda row: timed_label(row["algorithm"], row["times"])}
_LAYOUTS = {
    "brief": BRIEF,
    "runs": Layout(
        title=_graph_title,
        columns=_ALGORITHM
        | {
            "Status": _status,
            "Weight": _column("weight", _weight),
            "Ratio": _column("ratio", figure),
            "Reference": _column("reference_kind"),
            "CPU time": run_time,
        },
        texts=("Algorithm", "Status", "Reference"),
    ),
    "tours": Layout(
        title=_graph_title,
        columns=_ALGORITHM
        | {
            "Weight": _column("weight", _weight),
            "Tour": _tour,
        },
        texts=("Algorithm", "Tour"),
    ),
    "traces": Layout(
        title=_graph_title,
        columns=_ALGORITHM
        | {
            "Repetition": _column("repetition"),
            "Time": _time("seconds"),
            "Weight": _column("weight", _weight),
            "Ratio": _column("ratio", figure),
        },
        texts=("Algorithm",),
    ),
    "summary": Layout(
        title=lambda row: f"{row['instance'] or row['group']}, n = {row['size']}",
        columns=_ALGORITHM
        | {
            "Solved": _solved,
            "Weight": _column("weight_mean", figure),
            "Ratio": _mean("ratio"),
            "Worst": _column("ratio_max", figure),
            "Ratio to best known": _mean("best_known_ratio"),
            "Ratio to bound": _mean("bound_ratio"),
            "Flagged": _count("flagged"),
            "CPU time": _mean_cpu_time,
        },
        texts=("Algorithm",),
        caveats=_resources,
        note="Means over the graphs solved, ± half the 95% interval. Ratio is to the optimum. Solved counts "
        "runs.",
        explanations={
            ")": "A number in brackets says how many graphs a mean covers, where not all have that kind of "
            "reference.",
        },
    ),
    "pairs": Layout(
        title=lambda row: f"{_sizes_title(row)}: A is {row['algorithm_a']}",
        columns={
            "B": _column("algorithm_b"),
            "Winner": lambda row: {None: MISSING, row["algorithm_a"]: "A"}.get(
                row["winner_with_failures"], "B"
            ),
            "W–T–L": lambda row: f"{row['wins']}–{row['ties']}–{row['losses']}",
            "A – B": _difference,
            "Adj. p": _column("p_holm", p_value),
            "Only A": _count("only_a"),
            "Only B": _count("only_b"),
            "Forfeits": lambda row: (
                f"{row['forfeits_a']} : {row['forfeits_b']}"
                if row["forfeits_a"] or row["forfeits_b"]
                else MISSING
            ),
            "Adj. p (all)": _p_with_failures,
            "Reversed at n": lambda row: (
                size_range(row["reversal_size_min"], row["reversal_size_max"])
                if row["reversal_winner"]
                else MISSING
            ),
        },
        texts=("B",),
        prepare=_pairs_in_sections,
        remark=_pair_remark,
        caveats=_resources_of_pairs,
        note="W–T–L: the graphs on which A is lighter, equal and heavier. A – B is the mean difference in "
        "weight (for files, relative to the mean of the two), ± half the 95% interval at the given sizes. "
        "Adj. p is from Wilcoxon's signed-rank test, adjusted for the number of pairs by Holm's correction; "
        "it names a winner if it is below 0.05.",
        explanations={
            "Only A": "Only A counts graphs that A solved while B failed or was skipped.",
            "Only B": "Only B counts graphs that B solved while A failed or was skipped.",
            "Forfeits": "Forfeits are those losses of A : B in which more of its repetitions failed.",
            "Adj. p (all)": "Adj. p (all) counts the graphs on which one failed as its losses, and has "
            "Bonferroni's correction if the side that is ahead has failed; the winner goes by it.",
        },
    ),
    "instances": Layout(
        title=lambda row: row["group"],
        columns={"Instance": _instance, "n": _column("size")},
        keys=2,
        texts=("Instance",),
        prepare=_instance_rows,
        across=lambda row: row["algorithm"],
        repeated={
            "Best %": _best_gap,
            "Mean %": _mean_gap,
            "SD": _column("gap_std", gap),
            "Hits": lambda row: (
                f"{row['hits']}/{row['runs']}" if row["runs"] > 1 and row["reference"] else MISSING
            ),
            "Tours": _solved_if_any_lacks,
            "Time": _time("seconds_to_best_mean"),
        },
        caveats=_resources,
        note="Gaps to the optimum in per cent: the best, the mean and the standard deviation over "
        "repetitions. Hits reach it; Time is the mean wall time to a run's best tour. The best of each line "
        "is in bold, and a mean with missing runs yields to a complete one.",
        explanations={
            "†": "† Gaps are to the best known tour; a negative one is a record.",
            "‡": "‡ Gaps are to a lower bound.",
            "§": "§ Without a reference, weights stand in place of gaps.",
            "*": "* Significantly heavier than the best, by a rank test across the repetitions with Holm's "
            "correction.",
            "Tours": "Tours counts the runs that gave one, where some did not; the other figures cover only "
            "those.",
        },
    ),
    "ranking": Layout(
        title=_ranking_title,
        columns={
            "": _column("rank"),
            "Algorithm": lambda row: row["algorithm"] + "†" * row["partial"],
            "Geo. mean": _average("geometric"),
            "Mean": _average("arithmetic"),
            "95% interval": lambda row: interval(_of_average(row, "ci_low"), _of_average(row, "ci_high")),
            "Median": lambda row: figure(_ranked(row, "median")),
            "Mean rank": _column("mean_rank", "{:.2f}".format),
            "CPU time": _mean_cpu_time,
            "Runs solved": _solved_if_any_lacks,
            "Flagged": _count("flagged"),
        },
        keys=2,
        texts=("Algorithm",),
        prepare=_ranking_rows,
        remark=_ranking_remark,
        caveats=_old_versions,
        note=RULE,
        explanations={
            "Mean": "Where a tour weighs 0, the arithmetic mean takes the place of the geometric one.",
            "†": f"† {PARTIAL_RULE}",
            "Mean rank": "In mean ranks, runs without a tour come last.",
            "Flagged": "Flagged counts tours whose weight contradicts the reference or a guarantee.",
        },
    ),
    "worst": Layout(
        title=lambda row: row["group"],
        columns={
            "n": _column("size"),
            "Ratio": _column("ratio", lambda ratio: f"{ratio:.4f}"),
            "Limit": _column("guarantee", figure),
            "Used": _column("share", per_cent),
            "Instance": lambda row: Cell(row["instance"] or MISSING, graph_id=row.get("graph_id")),
            "Searches": _column("searches"),
            "Failed": _count("failed"),
        },
        texts=("Instance",),
        note="The largest ratio to the optimum that any search found; for the lower bound, that of the "
        "optimum to the subtour bound. The true worst case may be worse.",
        explanations={"Limit": "Limit is the algorithm’s guarantee on that graph."},
    ),
    "guarantees": Layout(
        title=lambda row: row["group"],
        columns=_ALGORITHM
        | {
            "Guarantee": lambda row: row["formula"].replace("**", "^").replace("*", "·"),
            "Used": _largest_share,
            "Broken": _count("broken"),
            "Ratio": _column("ratio", figure),
            "Limit": _column("guarantee", figure),
            "Instance": _named_graph,
            "n": _column("size"),
            "To bound": _column("bound_share_max", per_cent),
        },
        texts=("Algorithm", "Guarantee", "Instance"),
        note="Used is the largest share of its guarantee that any run took: its ratio over the limit that "
        "is proven for its graph. Other graphs may come closer.",
        explanations={
            "Broken": "Broken counts the tours that are heavier than the guarantee allows.",
            "To bound": "To bound is the same share on the graphs that have only a lower bound. It "
            "overstates the true one, so above 100% it shows nothing broken.",
        },
    ),
    "convergence": Layout(
        title=_traces_title,
        columns=_TIMED_ALGORITHM,
        texts=("Algorithm",),
        caveats=_resources,
        prepare=_at_round_times,
        across=lambda row: row["moment"],
        order=lambda row: row["seconds"],
        repeated={"": _column("gap_median", gap)},
        note="The median over runs of the best gap by that wall time, in per cent. A failed or skipped run "
        "counts as one that never has a tour.",
    ),
    "targets": Layout(
        title=_traces_title,
        columns=_TIMED_ALGORITHM,
        texts=("Algorithm",),
        caveats=_resources,
        across=lambda row: f"{target_title(row['target_gap'])} the reference",
        repeated={
            "Runs": lambda row: f"{row['reached']}/{row['runs']}",
            "ERT": _column("ert_seconds", duration),
            "PAR10": _column("par10_seconds", duration),
        },
        note="Runs counts those that reached the target. ERT, the expected running time, is all wall time "
        "spent before the target or without it, divided by that count; a failed or skipped run is charged "
        "the longest that a run may take. PAR10 is the mean time to the target, with ten times the budget or "
        "limit for a run that missed it.",
    ),
}
