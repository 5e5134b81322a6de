"""A sweep of many groups: one table, from which all else opens."""

import html
import re
import threading

import pytest

from tests.cluster import wait_for
from tests.dashboard.pages.test_pages import words
from tests.stores import finish, make_plan, weighed_sweep
from tspbench.dashboard.pages import sweep as sweep_page
from tspbench.results import overview
from tspbench.results.analysis.findings import read_findings
from tspbench.results.export.terms import TERMS, explained
from tspbench.store.plan import GraphSet
from tspbench.store.planning import record_plan


def groups(count, seeds=8):
    return [GraphSet("bounded", [10, 20], range(seeds), {"beta": 1.0 + each}) for each in range(count)]


@pytest.fixture
def four_groups(database):
    """`a` is lighter on every graph of the first three groups, and `b` on every graph of the last."""
    weighed_sweep(
        database, groups(4), "ab", lambda job, label: 110 + 10 * ((label == "a") == (job.source == 4))
    )


@pytest.fixture
def charts_made(monkeypatch):
    made, real = [], overview.make_chart
    monkeypatch.setattr(overview, "make_chart", lambda context, key: made.append(key) or real(context, key))
    return made


@pytest.mark.usefixtures("four_groups")
def test_many_groups_are_one_table_whose_rows_open_them_under_the_same_filters(visitor):
    page = visitor.get("/sweeps/s?size=20")
    assert "a is first in 3 of 4 groups" in words(page)
    assert "bounded (beta=3) 1.100 1.200 a wins bounded (beta=4) 1.200 1.100 b wins" in words(page)
    assert ('class="card ranking"' in page.text, 'class="matrix' in page.text) == (False, False)
    *_, last = re.findall(r'<th scope="row"><a href="([^"]*)"', page.text)
    opened = visitor.get(f"/sweeps/s{html.unescape(last)}")
    assert "b wins Against a: lighter on 8 of 8 graphs" in words(opened)
    assert '<a href="?size=20">← All groups' in opened.text
    assert 'name="group" value="bounded (beta=4)" checked' in opened.text


@pytest.mark.usefixtures("four_groups")
def test_a_chart_of_all_groups_is_worked_out_only_once_it_is_opened(visitor, charts_made):
    for tab in ("", "/runs", "/instances"):
        visitor.get(f"/sweeps/s{tab}")
    assert charts_made == []
    assert 'data-charts="parameter"' in visitor.get("/sweeps/s?open=parameter").text
    answer = visitor.get("/api/sweeps/s/charts?chart=parameter").json
    assert (answer["loading"], answer["settled"], len(answer["charts"][0]["panels"])) == (False, True, 2)
    assert charts_made == ["parameter"]
    assert visitor.get("/sweeps/s?open=matrices").text.count('<table class="matrix') == 4
    assert "did you mean 'ratio'" in visitor.get("/sweeps/s?open=ratios").json["error"]


@pytest.mark.usefixtures("four_groups")
def test_a_script_gets_all_that_a_page_has_left_folded(visitor):
    visitor.get("/sweeps/s")
    data = visitor.get("/api/sweeps/s/overview").json
    panels = {chart["key"]: len(chart["panels"]) for chart in data["charts"]}
    assert (panels["ratio"], panels["profile"], len(data["matrices"]), data["settled"]) == (4, 4, 4, True)


def test_a_fold_that_was_not_ready_fills_in_though_no_result_arrives(visitor, database, monkeypatch):
    record_plan(database, make_plan("s", groups(3), ["pch", "dmst"]))
    finish(database, "s", share=0.5)
    visitor.get("/sweeps/s")
    may_go_on, real = threading.Event(), overview.guarantee_columns
    monkeypatch.setattr(overview, "guarantee_columns", lambda *given: may_go_on.wait() and real(*given))
    monkeypatch.setattr(sweep_page, "SMALL_SWEEP_WAIT_SECONDS", 0)
    try:
        assert "Working it out" in visitor.get("/sweeps/s?open=guarantees").text
    finally:
        may_go_on.set()
    wait_for(lambda: "Used is the largest share" in visitor.get("/sweeps/s?open=guarantees").text)


def test_each_of_fifty_groups_has_its_tested_verdict(visitor, database):
    weighed_sweep(database, groups(50, seeds=3), "ab", lambda _, label: 110 + 10 * (label == "a"))
    assert words(visitor.get("/sweeps/s")).count("1.100 1.200 b wins") == 50


def test_caveats_are_folded_away_but_a_flag_is_not(visitor, database):
    weights = {"a": 110, "b": 90, "c": None}
    weighed_sweep(database, groups(3, seeds=1), "abc", lambda _, label: weights[label])
    page = visitor.get("/sweeps/s").text
    unfolded = re.sub("<details.*?</details>", "", page, flags=re.S)
    assert ("c failed in 6 of 6 runs" in page, "c failed in 6 of 6 runs" in unfolded) == (True, False)
    assert "b is first in 3 of 3 groups with flagged tours" in unfolded
    assert "b returned 6 tours lighter than the reference" in unfolded
    assert [cell.mean + cell.marks for cell in read_findings(database, "s").table.rows[0].cells] == [
        "0.9000!",
        "1.100",
        "–*",
    ]


@pytest.mark.parametrize(
    ("lighter", "seeds", "headline"),
    [
        ("aaa", 8, "a is first in 3 of 3 groups"),
        ("aaa", 1, "a is first in 3 of 3 groups, but nowhere clearly"),
        ("a=b", 8, "a and b are each first in 2 of 3 groups"),
        ("bb=", 8, "b is first in 3 of 3 groups, and clearly so in 2"),
        ("b", 8, "b wins"),
    ],
)
def test_the_headline_of_the_table_claims_no_more_than_the_tests_show(database, lighter, seeds, headline):
    graphs = groups(len(lighter), seeds)
    weighed_sweep(database, graphs, "ab", lambda job, label: 120 - 10 * (label == lighter[job.source - 1]))
    assert read_findings(database, "s").table.headline == headline


def test_the_table_marks_who_beats_the_baseline_and_who_loses_to_it(database):
    weights = {"a": 130, "{b}": 120, "c": 120, "d": 110}
    weighed_sweep(database, groups(2), list(weights), lambda _, label: weights[label])
    with database.transaction():
        database.execute("UPDATE sweeps SET baseline = '{b}'")
    table = read_findings(database, "s").table
    assert (table.algorithms, [cell.marks for cell in table.rows[1].cells]) == (
        ["d", "{b}", "c", "a"],
        ["↓", "", "", "↑"],
    )
    assert table.marks[0] == "↓ Significantly lighter than the baseline, {b}."


def test_words_explain_themselves_but_names_and_markup_stay_text():
    marked = explained("<i>Starved</i> after Holm’s test of starved-2opt, runs/holm.py and Holm.")
    assert re.findall(r'popovertarget="term-(\w+)">([^<]*)', marked) == [
        ("starved", "Starved"),
        ("holm", "Holm’s"),
        ("holm", "Holm"),
    ]
    assert marked.startswith("&lt;i&gt;<button")
    assert all(f'"term-{key}"' in explained(term.title) for key, term in TERMS.items())
