"""Two sweeps side by side."""

import html
import re

import pytest

from tests.dashboard.pages.test_pages import MARKUP, words
from tests.stores import file_instances, finish, make_plan
from tspbench.protocol.results import RunResult, failure
from tspbench.results.reading.loading import load_snapshot
from tspbench.results.reading.selection import EVERYTHING
from tspbench.results.side_by_side import side_by_side
from tspbench.store.plan import GraphSet
from tspbench.store.planning import record_plan

LARGE_SEEDS = [2**63 - 2, 2**63 - 1]


def add(database, name, graphs, algorithms, extra=0, files=None, fails=lambda _: False, **settings):
    """Each graph's tours have a weight of their own, so a pairing of the wrong graphs would show."""

    def change(job, label, result):
        if not label:
            return result._replace(value=100.0)
        if fails(job):
            return RunResult(job.id, 0, "error", f"it broke in {name}")
        return result._replace(weight=100.0 + job.size + 3 * (job.seed % 17) + extra * (label == "a"))

    record_plan(database, make_plan(name, graphs, algorithms, files, constants=False, **settings))
    finish(database, name, change=change)


def compared(database):
    return side_by_side(database, load_snapshot(database, "old"), load_snapshot(database, "new"), EVERYTHING)


def test_runs_are_paired_on_the_graphs_of_the_same_family_parameters_size_and_seed(database):
    old = [
        GraphSet("uniform", [10, 20], [*range(12), *LARGE_SEEDS]),
        GraphSet("bounded", [20], [5], {"beta": 2.0}),
    ]
    new = [
        GraphSet("uniform", [20, 30], [*range(4, 20), LARGE_SEEDS[1]]),
        GraphSet("bounded", [20], [5], {"beta": 3.0}),
    ]
    add(database, "old", old, "abc")
    add(database, "new", new, "dba", extra=1)
    result = compared(database)
    assert (result.shared, result.graphs, list(result.changes)) == (9, [29, 35], ["uniform"])
    a, b = result.changes["uniform"].values()
    assert (a.algorithm_a, a.losses, a.difference_mean, a.outcome) == ("a [B]", 9, 1, "lost")
    assert (b.ties, b.outcome) == (9, "open")
    # Nine losses in nine have the chance 2 / 2⁹, and there are two tests.
    assert a.p_holm == pytest.approx(2 * 2 / 2**9)
    assert [row.graphs for row in result.verdicts[0].ranking.rows] == [9] * 6


def test_files_are_paired_by_their_weights_whatever_their_names(database):
    # The graph of a file depends on its size and the length of its name.
    for name, sizes in (("old", {"abc": 9, "town": 12}), ("new", {"xyz": 9, "town": 13})):
        graphs, packed = file_instances(sizes)
        add(database, name, graphs, "a", files=packed)
    result = compared(database)
    assert (result.shared, result.verdicts[0].ranking.sizes) == (1, "9")


def test_references_failures_and_limits_of_either_sweep_count(database):
    graphs = [GraphSet("uniform", [10], range(4))]
    add(database, "old", graphs, "a", fails=lambda job: job.seed == 0, reference="none")
    add(database, "new", graphs, "a", fails=lambda job: job.seed == 1, seconds=5)
    result = compared(database)
    assert [verdict.ranking.measure for verdict in result.verdicts] == ["ratio"]
    limits, old, new = (warning.text for warning in result.warnings)
    assert ("B has 5 s" in limits, "broke in old" in old, "broke in new" in new) == (True, True, True)


def test_warnings_are_about_the_shared_graphs_and_the_references_that_are_used(database):
    def without_reference(job, label, result):
        return result._replace(weight=110.0) if label else failure(job, "error", "out of time")

    record_plan(database, make_plan("old", [GraphSet("uniform", [10], range(6))], "a", constants=False))
    finish(database, "old", change=without_reference)
    add(database, "new", [GraphSet("uniform", [10], range(3))], "a")
    result = compared(database)
    assert (result.verdicts[0].ranking.measure, result.warnings) == ("ratio", [])


def test_the_page_leads_with_the_groups_and_opens_each(visitor, database):
    graphs = [GraphSet(family, [10], range(8)) for family in ("uniform", "euclidean")]
    add(database, "old", graphs, ["a", MARKUP])
    add(database, "new", graphs, ["a"], extra=-5)
    page = visitor.get("/compare?a=old&b=new")
    assert "a [B] is first in 2 of 2 groups" in words(page)
    assert "only the 16 graphs that they share" in words(page)
    assert page.text.count("<span>8–0–0</span>") == 2
    link = re.search(r'<th scope="row"><a href="([^"]*)"', page.text)[1]
    opened = visitor.get(f"/compare{html.unescape(link)}")
    assert "euclidean · n = 10 · ratio to the optimum a [B] wins" in words(opened)
    assert "<marquee" not in page.text + opened.text


def test_the_page_says_why_it_cannot_compare(visitor, database):
    add(database, "old", [GraphSet("uniform", [10], range(2))], "a")
    add(database, "new", [GraphSet("uniform", [10], range(2, 4))], "a")
    record_plan(database, make_plan("planned", [GraphSet("uniform", [10], range(2))]))
    for query, reason in [
        ("a=old&b=new", "share no graph"),
        ("a=planned&b=old", "share no graph"),
        ("a=old&b=OLD", "the same sweep twice"),
        ("a=old&b=nwe", "did you mean 'new'"),
        ("a=old&b=new&group=unifrom", "did you mean 'uniform'"),
    ]:
        assert reason in words(visitor.get(f"/compare?{query}")), query
