"""All that a sweep's page and its report show, in bounded size.

It is made in two parts, so that the dashboard can refresh the cheap `Headlines` more often than the costly
`Comparisons`. `Overview` joins them. Where there are many groups, those of the `FOLDS` that nobody has opened
are not worked out. Its JSON has these keys:

name, state, provisional
loading      true until the sweep has been read; the lists are empty meanwhile
stored       how many runs of the sweep the counts, rankings, warnings and charts of means cover
compared     the same for the matrices and the other charts, which may lag; null before they exist
settled      true once nothing lags and no more results are coming
counts       runs, ok, failed, skipped and flagged, within the selection
choices      for the filters: families, parameters {name: values}, instances, groups, hosts,
             cpu_models, sizes, all_groups (those of families too), measured {name: its range}, and
             algorithms [{label, colour, marker, dash, guarantee}]
rankings     [`Ranking`], each with rows [`Standing`] and a verdict {kind, leader, rival, headline, evidence,
             notes, against_baseline}, and `Friedman` or null
targets      [rows of the `targets` table], of a sample if the sweep is large
warnings     [`SweepWarning`]
matrices     [`GroupComparison`]
omitted      {rankings, matrices}: how many more there are than are shown
charts       [`Chart`], always all of `charts.catalogue.CHARTS`, those of means first
"""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np

from tspbench.base.parameters import spell
from tspbench.results.analysis.group_table import MOST_UNFOLDED_GROUPS, worth_showing
from tspbench.results.analysis.groups import GroupComparison, compare_group
from tspbench.results.analysis.pairs import PairComparison
from tspbench.results.analysis.ranking import Ranking, rank, strata_of_rankings
from tspbench.results.analysis.statistics import finite
from tspbench.results.analysis.sweep_warnings import SweepWarning, sweep_warnings
from tspbench.results.analysis.tally import Tally
from tspbench.results.analysis.verdict import Verdict, verdicts
from tspbench.results.charts.catalogue import CHARTS, chart_keys, empty_chart, make_chart
from tspbench.results.charts.model import MOST_PANELS, Chart, ChartContext
from tspbench.results.display import trimmed
from tspbench.results.reading.selection import Selection
from tspbench.results.reading.snapshot import Snapshot
from tspbench.results.tables.anytime import target_columns
from tspbench.results.tables.guarantees import guarantee_columns
from tspbench.results.tables.worst import worst_columns
from tspbench.store.details import CONSTANT_NAMES, Columns
from tspbench.store.sweeps import SweepInfo

JsonObject = dict[str, Any]

# What can be opened for all groups at once, with its title.
FOLDS = {key: kind.title for key, kind in CHARTS.items()} | {
    "matrices": "Pairwise comparison",
    "targets": "Time to a target",
    "guarantees": "Guarantees",
}
ALL_FOLDS = frozenset(FOLDS)
MOST_RANKINGS = 120
# The table of guarantees on a page covers this many groups.
MOST_GUARANTEED = 24
# The matrices of a page hold about this many pairs together, though the first is shown whatever its size.
MOST_PAIRS = 1000
# With more sources than this, a filter offers the files of a group only together.
MOST_CHOICES = 300
_LISTED_CHOICES = (
    "families",
    "instances",
    "groups",
    "all_groups",
    "hosts",
    "cpu_models",
    "sizes",
    "algorithms",
)
_COUNTS = ("runs", "ok", "failed", "skipped", "flagged")


class Headlines(NamedTuple):
    """The part of an overview that is cheap once there is a tally."""

    stored: int
    counts: dict[str, int]
    choices: JsonObject
    rankings: list[Ranking]
    omitted_rankings: int
    warnings: list[SweepWarning]
    worst: Columns  # the table of that name
    charts: list[Chart]
    is_folded: bool = False  # whether there are too many groups to show all of each
    opened: frozenset[str] = frozenset()  # the folds that were worked out


class Comparisons(NamedTuple):
    """The part of an overview that has to go through the runs."""

    compared: int | None
    groups: list[GroupComparison]  # of every ranking that is shown, since its verdict needs them
    matrices: list[GroupComparison]  # those of them that are shown themselves
    omitted_matrices: int
    targets: Columns
    target_caveats: list[str]
    guarantees: Columns
    omitted_guarantees: int  # groups
    charts: list[Chart]
    opened: frozenset[str] = frozenset()


NO_HEADLINES = Headlines(
    stored=0,
    counts=dict.fromkeys(_COUNTS, 0),
    choices={"parameters": {}, "measured": {}} | {name: [] for name in _LISTED_CHOICES},
    rankings=[],
    omitted_rankings=0,
    warnings=[],
    worst={},
    charts=[empty_chart(key, "Reading the results…") for key in chart_keys(of_means=True)],
)
NO_COMPARISONS = Comparisons(
    compared=None,
    groups=[],
    matrices=[],
    omitted_matrices=0,
    targets={},
    target_caveats=[],
    guarantees={},
    omitted_guarantees=0,
    charts=[empty_chart(key, "Comparing the algorithms…") for key in chart_keys(of_means=False)],
)


@dataclass(frozen=True)
class Overview:
    """Both parts together. `current` says that both cover all results that are stored."""

    sweep: SweepInfo
    headlines: Headlines = NO_HEADLINES
    comparisons: Comparisons = NO_COMPARISONS
    current: bool = False

    @property
    def provisional(self) -> bool:
        """Whether the sweep has not finished."""
        return self.sweep.state != "finished"

    @property
    def settled(self) -> bool:
        """Whether asking again would give the same."""
        return self.current and not self.sweep.active

    def has(self, folds: frozenset[str]) -> bool:
        """Whether these folds have been worked out."""
        return folds <= self.headlines.opened & self.comparisons.opened

    @cached_property
    def verdicts(self) -> list[Verdict]:
        """A verdict for each ranking."""
        return verdicts(self.headlines.rankings, self.comparisons.groups, provisional=self.provisional)

    @property
    def shown_verdicts(self) -> list[Verdict]:
        """Those of the verdicts that a page or a report shows."""
        return worth_showing(self.verdicts, awaiting_references=self.sweep.awaiting_references)

    def as_json(self) -> JsonObject:
        """Return plain lists and dictionaries, with the keys that this module's docstring lists."""
        cheap, costly = self.headlines, self.comparisons
        return {
            "name": self.sweep.name,
            "state": self.sweep.state,
            "provisional": self.provisional,
            "loading": cheap is NO_HEADLINES,
            "settled": self.settled,
            "stored": cheap.stored,
            "counts": cheap.counts,
            "choices": cheap.choices,
            "rankings": [_ranking_json(verdict) for verdict in self.verdicts],
            "omitted": {"rankings": cheap.omitted_rankings, "matrices": costly.omitted_matrices},
            "warnings": [warning._asdict() for warning in cheap.warnings],
            "charts": cheap.charts + costly.charts,
            "compared": costly.compared,
            "matrices": [_matrix_json(group) for group in costly.matrices],
            "targets": [
                dict(zip(costly.targets, row, strict=True))
                for row in zip(*costly.targets.values(), strict=True)
            ],
        }


def headlines(
    tally: Tally, selection: Selection, most_panels: int = MOST_PANELS, opened: frozenset[str] = ALL_FOLDS
) -> Headlines:
    """Return the counts, rankings, warnings and charts of means of the selected runs."""
    context = ChartContext(tally.snapshot, selection, most_panels, tally)
    every = strata_of_rankings(tally, selection)
    rankings = [rank(tally, selection, strata) for strata in every[:MOST_RANKINGS]]
    is_folded = _is_folded(context)
    opened = opened if is_folded else ALL_FOLDS
    return Headlines(
        stored=tally.snapshot.stored,
        counts=_counts(tally, selection),
        choices=_choices(context),
        rankings=rankings,
        omitted_rankings=len(every) - len(rankings),
        warnings=sweep_warnings(tally, selection),
        worst=worst_columns(tally.snapshot, selection),
        charts=_charts(context, opened, of_means=True),
        is_folded=is_folded,
        opened=opened,
    )


def comparisons(
    snapshot: Snapshot,
    selection: Selection,
    most_panels: int = MOST_PANELS,
    tally: Tally | None = None,
    opened: frozenset[str] = ALL_FOLDS,
) -> Comparisons:
    """Return the pair comparisons, and the charts that show single graphs, of the selected runs.

    The snapshot's `tally`, if it is at hand, spares making one for the caveats.
    """
    context = ChartContext(snapshot, selection, most_panels, tally)
    opened = opened if _is_folded(context) else ALL_FOLDS
    uncharted = context.weights[len(context.compared) : MOST_RANKINGS]
    contested = [group for group in context.weights if len(group.algorithms) > 1]
    groups = [group for group in context.compared if group.pairs]
    pairs = max((len(group.algorithms) * (len(group.algorithms) - 1) // 2 for group in contested), default=1)
    matrices = groups[: min(most_panels, max(1, MOST_PAIRS * most_panels // MOST_PANELS // pairs))]
    return Comparisons(
        compared=snapshot.stored,
        groups=context.compared + [compare_group(snapshot, group) for group in uncharted],
        matrices=matrices,
        omitted_matrices=len(contested) - len(matrices),
        targets=target_columns(snapshot, context.traces) if "targets" in opened else {},
        target_caveats=context.trace_caveats if "targets" in opened else [],
        guarantees=guarantee_columns(snapshot, selection, context.shares, MOST_GUARANTEED)
        if "guarantees" in opened
        else {},
        omitted_guarantees=max(0, _planned_groups(context) - MOST_GUARANTEED),
        charts=_charts(context, opened, of_means=False),
        opened=opened,
    )


def _is_folded(context: ChartContext) -> bool:
    """Count the planned groups, so that a page keeps its shape while their first results arrive."""
    return _planned_groups(context) > MOST_UNFOLDED_GROUPS


def _planned_groups(context: ChartContext) -> int:
    snapshot = context.snapshot
    return len(np.unique(snapshot.source_sizes.group[snapshot.chosen_source_sizes(context.selection)]))


def _charts(context: ChartContext, opened: frozenset[str], *, of_means: bool) -> list[Chart]:
    return [
        make_chart(context, key) if key in opened else empty_chart(key, "Working it out…")
        for key in chart_keys(of_means=of_means)
    ]


def _choices(context: ChartContext) -> JsonObject:
    """Return what the filters offer. Parameter values are text, spelt as a query wants them."""
    snapshot, contents = context.snapshot, context.snapshot.contents
    machines = [snapshot.machines[each] for each in snapshot.machines_used]
    few_sources = (
        contents.sources
        if len(contents.sources) <= MOST_CHOICES
        else takewhile(lambda each: not each.pooled, contents.sources)
    )
    parameters = defaultdict(set)
    for source in snapshot.groups:
        for name, value in source.parameters.items():
            parameters[name].add(value)
    return {
        "families": list(dict.fromkeys(source.family for source in snapshot.groups)),
        "parameters": {
            name: [spell({name: value}).partition("=")[2] for value in sorted(values)]
            for name, values in parameters.items()
        },
        "instances": [source.instance for source in few_sources if source.instance]
        or list(context.selection.instances),
        "groups": [source.group for source in snapshot.groups if source.instance],
        "all_groups": [source.group for source in snapshot.groups],
        "hosts": sorted({machine.host for machine in machines}),
        "cpu_models": sorted({machine.cpu_model for machine in machines}),
        "sizes": np.unique(context.snapshot.source_sizes.size).tolist(),
        "measured": _measured_ranges(snapshot),
        "algorithms": [
            {
                "label": each.label,
                **context.styles[each.label],
                "guarantee": each.guarantee and str(each.guarantee),
            }
            for each in contents.algorithms
        ],
    }


def _measured_ranges(snapshot: Snapshot) -> dict[str, str]:
    """Return the range of each measured value that some graph has, rounded, and spelt as a query wants it."""
    ranges = {}
    for name in (*CONSTANT_NAMES, *snapshot.features):
        values = snapshot.measured(name)
        if not np.isnan(low := np.fmin.reduce(values, initial=np.nan)):
            ranges[name] = "..".join(
                trimmed(end, 3).replace("∞", "inf") for end in (low, np.fmax.reduce(values))
            )
    return ranges


def _counts(tally: Tally, selection: Selection) -> dict[str, int]:
    strata = tally.chosen(selection)
    totals = [tally.totals(algorithm, strata) for algorithm in tally.snapshot.chosen_algorithms(selection)]
    return {name: sum(getattr(each, name).item() for each in totals) for name in _COUNTS}


def _ranking_json(verdict: Verdict) -> JsonObject:
    return verdict.ranking._asdict() | {
        "rows": [row._asdict() for row in verdict.ranking.rows],
        "verdict": {
            "kind": verdict.kind,
            "leader": verdict.leader and verdict.leader.algorithm,
            "rival": verdict.closest and verdict.closest.algorithm_b,
            "headline": verdict.headline,
            "evidence": verdict.evidence,
            "notes": verdict.notes,
            "against_baseline": verdict.against_baseline,
        },
        "friedman": verdict.figures and verdict.figures.friedman and verdict.figures.friedman._asdict(),
    }


def _matrix_json(group: GroupComparison) -> JsonObject:
    return {
        "group": group.group,
        "algorithms": group.algorithms,
        "pairs": _pairs_json(group.pairs),
        "pairs_by_measure": {name: _pairs_json(pairs) for name, pairs in group.pairs_by_measure.items()},
    }


def _pairs_json(pairs: list[PairComparison]) -> list[JsonObject]:
    return [
        {name: finite(value) if isinstance(value, float) else value for name, value in pair._asdict().items()}
        for pair in pairs
    ]
