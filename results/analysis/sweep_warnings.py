"""What a reader should know before trusting a sweep's figures, in plain sentences."""

import math
import shlex
from collections import Counter
from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from tspbench.base.arrays import Flags, Integers
from tspbench.results.analysis.judging import ABOVE_GUARANTEE, BELOW_REFERENCE, NO_TOUR
from tspbench.results.analysis.same_tours import one_experiment
from tspbench.results.analysis.statistics import sums
from tspbench.results.analysis.tally import Tally
from tspbench.results.display import DISPUTED, apart, counted, size_range
from tspbench.results.reading.errors import REASON_LENGTH, error_summary
from tspbench.results.reading.selection import Selection
from tspbench.results.reading.snapshot import OK, RATIO, SKIPPED, WEIGHT, Codes, Snapshot
from tspbench.store.archives.imported import ImportedArchive
from tspbench.store.feeds import KINDS, STATUSES
from tspbench.store.versions import can_be_repeated

COMMONEST = 3
# Packages that hold a build of some program.
_BUILDS_OF = {"elkai": "lkh"}


class SweepWarning(NamedTuple):
    """One sentence for the reader. Those of the kinds `disputed` and `flag` are shown loudly."""

    kind: Literal[
        "disputed",
        "flag",
        "record",
        "same-tours",
        "import",
        "reading",
        "failure",
        "skipped",
        "unproven",
        "starved",
        "reference",
        "constants",
        "features",
        "hardware",
        "terms",
        "versions",
        "baseline",
        "provisional",
    ]
    text: str
    graph_id: int | None = None  # of the graph that a `flag` names
    headline: str = ""  # only if a guarantee is broken, which is shown loudest of all


def sweep_warnings(tally: Tally, selection: Selection) -> list[SweepWarning]:
    """Return the warnings about the selected runs, the gravest first."""
    snapshot = tally.snapshot
    chosen, algorithms = tally.passes(selection), snapshot.chosen_algorithms(selection)
    found = [
        SweepWarning("disputed", f"{DISPUTED} {_of_import(archive, archive.faults)}")
        for archive in snapshot.archives
        if archive.faults
    ]
    # What fails for lack of a graph is told once, and is no fault of the algorithms.
    unfound = snapshot.of_sources({key for key, each in snapshot.searches.items() if each.error})
    chosen &= ~unfound[tally.strata.source_size]
    found += [
        warning
        for check in (_broken_guarantee, _too_light, _records, _failed, _skipped, _mixed_versions, unproven)
        for algorithm in algorithms
        for warning in check(tally, algorithm, chosen)
    ]
    found += _failed_searches(snapshot, np.flatnonzero(unfound & snapshot.chosen_source_sizes(selection)))
    found += [SweepWarning("same-tours", text) for text in same_tours(snapshot, selection)]
    found += [SweepWarning("starved", text) for text in starved(tally, algorithms, chosen)]
    # A later archive under the same label brings what the earlier one lacked.
    for archive in {each.label: each for each in snapshot.archives}.values():
        found += [SweepWarning("import", _of_import(archive, text)) for text in archive.warnings]
    found += [SweepWarning("reading", text) for text in snapshot.reading_warnings]
    found += [SweepWarning("reference", text) for text in partly_proven(tally, selection)]
    found += _graph_problems(snapshot, selection, ~unfound.take(snapshot.graphs.source_size))
    if mixed := mixed_hardware(tally, algorithms, np.flatnonzero(chosen)):
        found.append(SweepWarning("hardware", mixed))
    if (baseline := snapshot.sweep.baseline) and all(
        baseline != each.label for each in snapshot.contents.algorithms
    ):
        text = f"The sweep has no runs of its baseline {baseline} yet, so nothing is compared with it."
        found.append(SweepWarning("baseline", text))
    if snapshot.provisional:
        text = "Provisional: the sweep has not finished, so means, intervals and tests may still change."
        found.append(SweepWarning("provisional", text))
    return found


def _of_import(archive: ImportedArchive, sentence: str) -> str:
    occasion = f"From the import of [{archive.label}]" if archive.label else "From its import"
    return f"{occasion}: {sentence}"


def mixed_hardware(tally: Tally, algorithms: list[int], strata: Integers) -> str | None:
    """Return a sentence if these times were not all taken on one CPU model."""
    models: Counter[str] = Counter()
    for machine, runs in machine_runs(tally, algorithms, strata).items():
        models[tally.snapshot.machines[machine].cpu_model] += runs
    if len(models) < 2:
        return None
    shown = [f"{model} ({counted(runs, 'run')})" for model, runs in models.most_common(COMMONEST)]
    return (
        f"Times mix {len(models)} CPU models: {', '.join(shown)}{', …' if len(models) > COMMONEST else '.'}"
    )


def machine_runs(tally: Tally, algorithms: list[int], strata: Integers) -> dict[int, int]:
    """Return how many of these runs each machine timed."""
    chosen = np.zeros(len(tally.strata.source_size), bool)
    chosen[strata] = True
    runs = np.zeros(max(tally.snapshot.machines, default=0) + 1, np.int64)
    for algorithm in algorithms:
        timed = tally.algorithms[algorithm].machines
        rows = chosen[timed.stratum]
        np.add.at(runs, timed.machine[rows], timed.runs[rows])
    return {machine: int(runs[machine]) for machine in np.flatnonzero(runs).tolist() if machine}


def same_tours(snapshot: Snapshot, selection: Selection) -> list[str]:
    """Return a sentence for each set of selected groups that are one experiment in disguise."""
    if not snapshot.repeats:
        return []
    groups = np.unique(snapshot.source_sizes.group[snapshot.chosen_source_sizes(selection)])
    return one_experiment(snapshot.repeats, {snapshot.groups[group].group for group in groups.tolist()})


def _flagged_graphs(tally: Tally, algorithm: int, chosen: Flags, flag: int) -> Integers:
    """Return the graph of each chosen run that has this flag."""
    flagged = tally.algorithms[algorithm].flagged
    return flagged.graph.compress(chosen[flagged.stratum] & (flagged.flag == flag))


def _broken_guarantee(tally: Tally, algorithm: int, chosen: Flags) -> Iterator[SweepWarning]:
    """Yield a warning that names the graph on which the guarantee is broken by most."""
    if not len(flagged := _flagged_graphs(tally, algorithm, chosen, ABOVE_GUARANTEE)):
        return
    snapshot, graphs = tally.snapshot, np.unique(flagged)
    stored, runs = snapshot.contents.algorithms[algorithm], snapshot.runs_on(algorithm, graphs)
    runs = runs.taken(snapshot.flags(algorithm, runs) == ABOVE_GUARANTEE)
    # Where the optimum is 0 there is no share, and `argmax` takes that NaN for the largest.
    worst = int(snapshot.shares(algorithm, runs).argmax())
    graph, weight = int(runs.graph[worst]), float(runs.weight[worst])
    reference, kind = float(snapshot.graphs.reference[graph]), str(KINDS[snapshot.graphs.kind[graph]])
    limit = float(snapshot.guarantees(algorithm, runs)[worst])
    ratio, allowed = apart(weight / reference if reference else math.inf, limit)
    against = {"optimum": "the optimum", "published": "the published optimum"}.get(kind, "the best known")
    doubt = "" if kind == "optimum" else ", unless the value that was given for this graph is too low"
    if (
        snapshot.sweep.settings.budget
        and runs.wall_seconds[worst] >= snapshot.seconds_allowed(runs.graph)[worst]
    ):
        doubt += ". But the run used up its budget, and the guarantee may hold only for one that finishes"
    yield SweepWarning(
        "flag",
        f"{stored.label} returned {counted(len(flagged), 'tour')} heavier than its guarantee allows. On "
        f"{snapshot.graph_name(graph)}, its tour weighs {ratio} times {against}, and {stored.guarantee} "
        f"allows {allowed}. That is a bug or a discovery{doubt}.",
        graph_id=int(snapshot.graphs.id[graph]),
        headline=f"{stored.label} breaks its guarantee on {counted(len(graphs), 'graph')}",
    )


def _too_light(tally: Tally, algorithm: int, chosen: Flags) -> Iterator[SweepWarning]:
    if len(graphs := _flagged_graphs(tally, algorithm, chosen, BELOW_REFERENCE)):
        snapshot = tally.snapshot
        yield SweepWarning(
            "flag",
            f"{snapshot.label(algorithm)} returned {counted(len(graphs), 'tour')} lighter than the "
            "reference, which should be impossible: the reference or the instance is wrong. See "
            f"{snapshot.graph_name(graphs[0])}.",
            graph_id=int(snapshot.graphs.id[graphs[0]]),
        )


def _records(tally: Tally, algorithm: int, chosen: Flags) -> Iterator[SweepWarning]:
    records = tally.algorithms[algorithm].records * chosen
    if len(strata := np.flatnonzero(records)):
        # Only files have a best known tour, and each of them is a stratum.
        first = tally.source(strata[0]).instance
        yield SweepWarning(
            "record",
            f"{tally.snapshot.label(algorithm)} improved on the best known tour of "
            f"{counted(len(strata), 'graph')}, so its ratio there is below 1. See {first}.",
        )


def _mixed_versions(tally: Tally, algorithm: int, _: Flags) -> Iterator[SweepWarning]:
    """Yield a warning if the runs of an algorithm, selected or not, used several builds of a package."""
    snapshot, runs = tally.snapshot, tally.snapshot.runs[algorithm]
    if not runs.packages.any():
        return
    builds: dict[str, set[str]] = {}
    for key in np.flatnonzero(np.bincount(runs.packages[runs.status == OK])).tolist():
        for package in filter(None, snapshot.package_lists.get(key, "").split(", ")):
            name = package.partition(" ")[0].lower()
            builds.setdefault(_BUILDS_OF.get(name, name), set()).add(package)
    if mixed := [" and ".join(sorted(each)[:COMMONEST]) for each in builds.values() if len(each) > 1]:
        yield SweepWarning(
            "versions",
            f"The runs of {snapshot.label(algorithm)} mix versions: {'; '.join(mixed[:COMMONEST])}. "
            "Each run's page lists its own.",
        )


def starved(tally: Tally, algorithms: list[int], chosen: Flags) -> list[str]:
    """Return a sentence if other processes kept some of these runs from the CPU."""
    counts = {each: int(tally.algorithms[each].starved[chosen].sum()) for each in algorithms}
    counts = {each: count for each, count in counts.items() if count}
    named = [f"{tally.snapshot.label(each)} in {counted(count, 'run')}" for each, count in counts.items()]
    if not named:
        return []
    text = f"Starved of CPU by other processes, and so doing less in their wall time: {', '.join(named)}."
    stored = tally.snapshot.contents.algorithms
    if any(can_be_repeated(stored[each].label, stored[each].spec) for each in counts):
        command = shlex.join(["tspbench", "retry", tally.snapshot.sweep.name, "--starved"])
        text += f" If they are many, use fewer slots. To repeat them: {command}"
    return [text]


def partly_proven(tally: Tally, selection: Selection) -> list[str]:
    """Return a sentence for each group in which some graphs of one size have an optimum and others do not."""
    strata, snapshot = tally.strata, tally.snapshot
    counts = strata.graphs * tally.passes(selection)
    if snapshot.sweep.awaiting_references:
        counts[strata.measure == WEIGHT] = 0
    planned, proven = (
        sums(strata.cell, each, 0)[strata.cell] for each in (counts, counts * (strata.measure == RATIO))
    )
    mixed, sentences = (proven > 0) & (proven < planned), []
    for group in np.unique(strata.group[mixed])[:COMMONEST]:
        rows = mixed & (strata.group == group)
        sentences.append(
            f"In {snapshot.groups[group].group} at n = "
            f"{size_range(strata.size[rows].min(), strata.size[rows].max())}, only "
            f"{counts[rows & (strata.measure == RATIO)].sum():,} of {counts[rows].sum():,} graphs have a "
            "proven optimum. Ratios to the optimum cover just those, which may be the easier ones."
        )
    return sentences


def _failed(tally: Tally, algorithm: int, chosen: Flags) -> Iterator[SweepWarning]:
    own, snapshot = tally.algorithms[algorithm], tally.snapshot
    rows = chosen[own.failures.stratum]
    status, reason, count = own.failures.status[rows], own.failures.reason[rows], own.failures.runs[rows]
    if not len(count):
        return
    totals = np.bincount(reason * len(STATUSES) + status, count).astype(np.int64)
    causes = []
    for key in np.argsort(-totals, kind="stable")[: min(COMMONEST, np.count_nonzero(totals))].tolist():
        said = snapshot.reasons[key // len(STATUSES)]
        causes.append(f"{totals[key]:,} × {STATUSES[key % len(STATUSES)]}" + (f" ({said})" if said else ""))
    yield SweepWarning(
        "failure",
        f"{snapshot.label(algorithm)} failed in {count.sum():,} of "
        f"{counted(own.statuses[chosen].sum(), 'run')}, which its means leave out: {'; '.join(causes)}.",
    )


def _skipped(tally: Tally, algorithm: int, chosen: Flags) -> Iterator[SweepWarning]:
    """Yield a warning with the reason for the smallest graph: its size, say, or its lack of coordinates."""
    snapshot, skipped = tally.snapshot, tally.algorithms[algorithm].statuses[:, SKIPPED] * chosen
    if not len(strata := np.flatnonzero(skipped)):
        return
    smallest, runs = strata[tally.strata.size[strata].argmin()], snapshot.runs[algorithm]
    rows = np.flatnonzero(runs.status == SKIPPED)
    rows = rows[snapshot.graphs.source_size[runs.graph[rows]] == tally.strata.source_size[smallest]]
    yield SweepWarning(
        "skipped",
        f"{snapshot.label(algorithm)} skipped {counted(skipped.sum(), 'run')}, from size "
        f"{tally.strata.size[smallest]} ({snapshot.reasons[runs.error[rows[0]]] or 'no reason given'}); its "
        "means cover only the other graphs.",
    )


def unproven(tally: Tally, algorithm: int, chosen: Flags) -> Iterator[SweepWarning]:
    """Yield a warning if this exact method was stopped before its proof on any of the chosen strata."""
    stopped = tally.algorithms[algorithm].unproven * chosen
    if stopped.any():
        yield SweepWarning(
            "unproven",
            f"{tally.snapshot.label(algorithm)} stopped without a proof in {counted(stopped.sum(), 'run')}, "
            f"from size {tally.strata.size[stopped > 0].min()}: those tours may not be optimal, their times "
            "are cut short, and its time exponent leaves those sizes out.",
        )


def _failed_searches(snapshot: Snapshot, source_sizes: Integers) -> Iterator[SweepWarning]:
    reasons: dict[str, list[str]] = {}
    for row in source_sizes.tolist():
        search = snapshot.searches[snapshot.source(row).id]
        reasons.setdefault(search.label, []).append(error_summary(search.error or "")[:REASON_LENGTH])
    for label, own in reasons.items():
        yield SweepWarning(
            "failure",
            f"{counted(len(own), 'search')} for a worst case of {label} failed ({_commonest(Counter(own))}). "
            "Every run that waited for such a graph counts as failed.",
        )


def _graph_problems(snapshot: Snapshot, selection: Selection, existing: Flags) -> Iterator[SweepWarning]:
    graphs = snapshot.graphs

    def selected(affected: Flags) -> Integers:
        return snapshot.chosen_graphs(selection, affected & existing)

    if len(rows := selected(graphs.reference_error != 0)):
        reasons = _reasons(snapshot, graphs.reference_error[rows])
        yield SweepWarning(
            "reference", f"No ratios on {counted(len(rows), 'graph')} whose reference failed ({reasons})."
        )
    for text in loose_bounds(snapshot, selection):
        advice = "Their pages say more; a larger reference_seconds in the sweep file may tighten it."
        yield SweepWarning("reference", f"{text} {advice}")
    if len(rows := selected(graphs.kind == KINDS.index(NO_TOUR))):
        yield SweepWarning(
            "reference",
            f"No tour exists on {counted(len(rows), 'graph')}: each would use a forbidden arc. "
            f"See {snapshot.graph_name(rows[0])}.",
        )
    if len(rows := selected(graphs.reference == 0)):
        yield SweepWarning("reference", f"No ratios on {counted(len(rows), 'graph')} whose reference is 0.")
    if len(rows := selected(graphs.constants_error != 0)):
        reasons = _reasons(snapshot, graphs.constants_error[rows])
        yield SweepWarning("constants", f"No β and γ on {counted(len(rows), 'graph')} ({reasons}).")
    for name, feature in snapshot.features.items():
        if len(rows := selected(feature.error != 0)):
            reasons = _reasons(snapshot, feature.error[rows])
            yield SweepWarning("features", f"No {name} on {counted(len(rows), 'graph')} ({reasons}).")


def loose_bounds(snapshot: Snapshot, selection: Selection) -> list[str]:
    """Return a sentence if some of the chosen graphs have a lower bound that more time might raise."""
    if not len(sizes := snapshot.sizes(snapshot.chosen_graphs(selection, snapshot.graphs.loose))):
        return []
    return [
        f"On {counted(len(sizes), 'graph')} the lower bound is not known to have converged, so ratios to it "
        f"at n = {size_range(sizes.min(), sizes.max())} may be overstated."
    ]


def _reasons(snapshot: Snapshot, errors: Codes) -> str:
    return _commonest(Counter(map(snapshot.reasons.__getitem__, errors.tolist())))


def _commonest(counts: Counter[str]) -> str:
    """Return the commonest reasons, with their counts if there are several."""
    if len(counts) == 1:
        return next(iter(counts))
    named = [f"{count:,} × {reason}" for reason, count in counts.most_common(COMMONEST)]
    return "; ".join(named + ["…"] * (len(counts) > COMMONEST))
