"""No algorithm gains anything when one of its runs fails."""

from dataclasses import replace

import numpy as np
import pytest

from tests.stores import TRACEBACK, algorithm, finish, make_plan, weighed_sweep
from tspbench.protocol.results import RunResult
from tspbench.protocol.settings import Budget
from tspbench.results.analysis.findings import all_verdicts, read_findings
from tspbench.results.analysis.graph_weights import graph_weights
from tspbench.results.analysis.pairs import compare_pairs
from tspbench.results.analysis.repetitions import graph_contests
from tspbench.results.analysis.tally import make_tally
from tspbench.results.export.formats import export
from tspbench.results.reading.loading import load_snapshot
from tspbench.results.reading.selection import EVERYTHING
from tspbench.results.reading.snapshot import OK, SKIPPED
from tspbench.results.tables import read_table
from tspbench.store.feeds import STATUSES
from tspbench.store.plan import GraphSet
from tspbench.store.planning import record_plan

ERROR = STATUSES.index("error")
MERIT = {"wins": 3, "unclear": 2, "ties": 2, "untested": 2, "loses": 1}


def without_tours(runs, rows, status=ERROR):
    changed = runs._replace(status=runs.status.copy(), weight=runs.weight.copy())
    changed.status[rows], changed.weight[rows] = status, np.nan
    return changed


def merits(snapshot):
    """Return all that speaks for the algorithm "a"; higher is better."""
    [verdict] = all_verdicts(make_tally(snapshot), EVERYTHING)
    [row] = [row for row in verdict.ranking.rows if row.algorithm == "a"]
    leads = verdict.leader is not None and verdict.leader.algorithm == "a"
    best = graph_contests(snapshot, [0, 1, 2], np.arange(len(snapshot.graphs.id))).best[:, 0]
    return np.array([-row.rank, MERIT[verdict.kind] * leads, -row.mean_rank, *best])


@pytest.mark.parametrize(("graphs", "repetitions"), [(14, 1), (12, 3), (130, 1), (45, 3)])
@pytest.mark.heavy
def test_turning_any_run_into_a_failure_improves_no_standing(store, graphs, repetitions):
    algorithms = [algorithm(label, repetitions) for label in "abc"]
    weighed_sweep(store, [GraphSet("uniform", [9], range(graphs))], algorithms, lambda *_: 110)
    stored, random, count = load_snapshot(store, "s"), np.random.default_rng(graphs), graphs * repetitions
    seen = set()
    for _ in range(25):
        rivals_lack = random.choice([0, 0.3, 0.6])
        runs = []
        for own in stored.runs:
            # A heavy tail, since failing in place of a terrible tour is what might pay.
            weights = 100 + random.choice([0, 2, 4]) + np.round(random.pareto(0.8, count))
            lacking = random.random(count) < (rivals_lack if runs else random.choice([0, 0.01]))
            status = random.choice([ERROR, ERROR, SKIPPED])
            runs.append(without_tours(own._replace(weight=weights), lacking, status))
        before = merits(replace(stored, runs=runs))
        for heaviest in (True, True, False, True):
            solved = np.flatnonzero(runs[0].status == OK)
            doomed = np.nanargmax(runs[0].weight) if heaviest else random.choice(solved)
            runs = [without_tours(runs[0], doomed), *runs[1:]]
            after = merits(replace(stored, runs=runs))
            assert (after <= before).all(), (before[:3], after[:3])
            seen.add((before[1], after[1]))
            before = after
    assert len(seen) >= 4


@pytest.mark.parametrize("failures", [0, 4])
def test_failing_on_the_graphs_that_it_loses_turns_no_loss_into_a_win(store, failures):
    def weigh(job, label):
        if label == "b":
            return 110 if job.seed < 8 else None
        return None if job.seed < failures else 120

    weighed_sweep(store, [GraphSet("uniform", [9], range(60))], "ab", weigh)
    [verdict] = read_findings(store, "s").verdicts
    scope = "with its failures as losses" if failures else "where both finished"
    assert verdict.headline == f"a finished the most, but loses to b {scope}"
    # Eight losses of eight.
    assert verdict.closest.p_behind_a == 2 / 2**8


@pytest.mark.parametrize("failures", [0, 2])
def test_losing_clearly_to_one_rival_by_failing_does_not_help_to_beat_another(store, failures):
    def weigh(job, label):
        if label == "a":
            return 111 if job.seed >= 2 else None if failures else 105
        return 110 if label == "b" else 120

    weighed_sweep(store, [GraphSet("uniform", [9], range(8))], "abc", weigh)
    stored = load_snapshot(store, "s")
    a, b, c = stored.runs
    snapshot = replace(stored, runs=[a, b, without_tours(c, [0, 1], SKIPPED)])
    [group] = graph_weights(snapshot, EVERYTHING)
    against_b, against_c, _ = compare_pairs(snapshot, group)
    assert against_b.outcome_with_failures == ("lost" if failures else "open")
    # Six wins of six, as one of three tests.
    assert against_c.p_holm_with_failures == 3 * 2 / 2**6


@pytest.mark.parametrize("seconds", [0.5, 1.1, 30])
def test_no_run_costs_more_in_the_times_to_a_target_than_a_failure(store, seconds):
    def change(job, label, result):
        if not label:
            return result._replace(value=100.0)
        if label == "quitter" and job.seed == 0:
            return RunResult(job.id, 0, "error", TRACEBACK)
        return result._replace(weight=100.0, wall_seconds=seconds if job.seed == 0 else 0.25)

    graphs, algorithms = [GraphSet("uniform", [9], range(3))], ["slow", "quitter"]
    record_plan(store, make_plan("s", graphs, algorithms, budget=Budget(seconds=1), constants=False))
    finish(store, "s", change=change)
    slow, quitter = read_table(store, "s", "targets").query("target_gap == 0").itertuples()
    # A budget of 1 s has a grace of 0.11 s.
    assert (quitter.ert_seconds, quitter.par10_seconds) == pytest.approx(((0.5 + 1.11) / 2, (0.5 + 10) / 3))
    assert slow.reached == (3 if seconds < 1.11 else 2)
    assert slow.ert_seconds <= quitter.ert_seconds
    assert slow.par10_seconds <= quitter.par10_seconds


def test_an_algorithm_with_one_failure_and_lighter_tours_is_not_called_heavier(store):
    def weigh(job, label):
        return 120 + job.repetition if label == "whole" else 100 + job.repetition if job.repetition else None

    weighed_sweep(store, [GraphSet("uniform", [9])], [algorithm("whole", 10), algorithm("light", 10)], weigh)
    light = read_table(store, "s", "instances").iloc[1]
    assert (light.best_algorithm, light.p_value) == ("whole", 1)
    assert b"Significantly heavier" not in b"".join(export(store, "s", "instances", "latex"))
    assert "significantly on 0 of 1 graph" in read_table(store, "s", "ranking").evidence[0]
