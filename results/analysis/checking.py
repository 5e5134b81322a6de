"""The answer of `tspbench check`: the rule in `regression`, applied to a stored sweep."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from tspbench.base.errors import InputError
from tspbench.results.analysis.graph_weights import GraphWeights, graph_weights
from tspbench.results.analysis.regression import PairedGraphs, decide, log_ratios
from tspbench.results.analysis.resources import unequal_resources
from tspbench.results.analysis.statistics import finite
from tspbench.results.analysis.sweep_warnings import mixed_hardware, starved
from tspbench.results.analysis.tally import make_tally
from tspbench.results.display import DISPUTED, counted
from tspbench.results.reading.loading import load_snapshot
from tspbench.results.reading.selection import Selection
from tspbench.results.reading.snapshot import Snapshot
from tspbench.store.database import Database


def check_sweep(
    database: Database,
    name: str,
    selection: Selection,
    algorithm: str,
    baseline: str | None,
    tolerance: float,
) -> dict[str, Any]:
    """Return the answer of `tspbench check`, ready for JSON. `baseline` defaults to the sweep's own."""
    snapshot = load_snapshot(database, name, selection)
    if not (baseline := baseline or snapshot.sweep.baseline):
        raise InputError(f"sweep {snapshot.sweep.name!r} has no baseline; name one with --baseline")
    if algorithm == baseline:
        raise InputError(f"{algorithm!r} is the baseline itself; name another algorithm")
    if not 0 <= tolerance < math.inf:
        raise InputError(f"the tolerance must be a per cent of 0 or more, not {tolerance:g}")
    both = replace(selection, algorithms=(algorithm, baseline))
    both.check(snapshot.contents, snapshot.machines)
    by_label = {snapshot.label(each): each for each in snapshot.chosen_algorithms(both)}
    groups = [group.tried_by_all() for group in graph_weights(snapshot, both) if len(group.algorithms) == 2]
    check = decide(
        [_paired(group, group.algorithms.index(by_label[algorithm])) for group in groups], tolerance
    )
    if pending := snapshot.sweep.pending_runs:
        # Looking again and again until a test passes would find differences that are not there.
        check = check._replace(
            outcome="cannot-tell", reason=f"The sweep still lacks {counted(pending, 'run')}."
        )
    headline = {
        "not-worse": f"{algorithm} is not worse than {baseline}",
        "worse": f"{algorithm} is worse than {baseline}",
        "cannot-tell": f"The runs cannot tell whether {algorithm} is worse than {baseline}",
    }[check.outcome]
    return {
        "outcome": check.outcome,
        "headline": headline + f" by more than {tolerance:g}%" * (tolerance > 0),
        "reason": check.reason,
        "graphs": check.graphs,
        **{f"excess_{part}": finite(value) for part, value in check.excess._asdict().items()},
        "notes": _notes(snapshot, both),
    }


def _paired(group: GraphWeights, row: int) -> PairedGraphs:
    """Pair this `row` of a group that has two with the other one, which is the baseline's."""
    ratios, missing = log_ratios(group, row, 1 - row), group.missing
    return PairedGraphs(
        group=group.source.group,
        log_ratios=ratios[~np.isnan(ratios)],
        failed_more=int(np.count_nonzero(missing[row] > missing[1 - row])),
        failed_less=int(np.count_nonzero(missing[row] < missing[1 - row])),
    )


def _notes(snapshot: Snapshot, both: Selection) -> list[str]:
    """Return sentences on which versions were compared, and on what may have made that unfair."""
    algorithms, tally = snapshot.chosen_algorithms(both), make_tally(snapshot)
    stored = [snapshot.contents.algorithms[each] for each in algorithms]
    notes = [f"{each.label} is of {each.provenance}." for each in stored if each.provenance]
    notes += [DISPUTED] * snapshot.disputed
    notes += unequal_resources((snapshot.label(each), snapshot.resources[each]) for each in algorithms)
    if snapshot.sweep.settings.budget:
        notes += starved(tally, algorithms, tally.passes(both))
        notes += filter(None, [mixed_hardware(tally, algorithms, tally.chosen(both))])
    return notes
