import gzip
import html
import re
import shlex
from urllib.parse import quote, urljoin

import pytest

from tests.dashboard.sweep_files import AWKWARD_NAME
from tests.stores import algorithm, file_instances, finish, make_plan, mixed_sweep, store_feature
from tspbench.protocol.results import failure
from tspbench.protocol.settings import Budget
from tspbench.results.tables import read_table
from tspbench.solvers.spec import SolverSpec
from tspbench.store.plan import GraphSet, PlannedAlgorithm
from tspbench.store.planning import record_plan

BROWSER = {"Accept": "text/html"}
MARKUP = "<marquee a='\"'>"


def words(page):
    """The text of a page, without the explanations of words that every page holds."""
    text = " ".join(html.unescape(re.sub(r"<aside.*?</aside>|<[^>]*>", " ", page.text)).split())
    return re.sub(r" ([,.])", r"\1", text)


def links(page):
    found = re.findall(r'<(?:a|link|script|img)\b[^>]*? (?:href|src)="([^"#][^"]*)"', page.text)
    return {urljoin(quote(page.request.path), html.unescape(link)) for link in found}


def small_sweep(database, algorithms, seeds=12, share=1.0, name="s", **options):
    record_plan(database, make_plan(name, [GraphSet("uniform", [10], range(seeds))], algorithms))
    finish(database, name, share, **options)


def test_an_empty_dashboard_says_what_to_do_next(visitor):
    page = visitor.get("/")
    assert "tspbench submit" in words(page)
    assert "/launch" in links(page)


@pytest.mark.parametrize("share", [0, 0.5, 1])
@pytest.mark.heavy
def test_every_link_leads_somewhere_and_users_text_stays_text(owner, database, share):
    files, packed = file_instances({MARKUP: 6})
    graphs = [*files, *(GraphSet("bounded", [30], range(2), {"beta": beta}) for beta in (1.0, 2.0))]
    algorithms = [MARKUP, f"flaky{MARKUP}", "held-karp", "cheat"]
    record_plan(database, make_plan(AWKWARD_NAME, graphs, algorithms, packed))
    finish(database, AWKWARD_NAME, share)
    seen, waiting = set(), {"/"}
    while waiting:
        seen.add(link := waiting.pop())
        with owner.get(link, headers=BROWSER) as page:
            assert page.status_code == 200, link
            if page.mimetype == "text/html":
                assert not re.search("<marquee|<img src=x|Error: <b>|None|nan\\b", page.text), link
                # Sorts and filters combine without end, so links with a query are not followed further.
                waiting |= set() if "?" in link else links(page) - seen
    assert any("/graphs/" in link for link in seen) == (share > 0)


@pytest.mark.parametrize(
    ("algorithms", "seeds", "share", "verdict"),
    [
        (["dmst", "pch"], 12, 1, "pch wins Against dmst: lighter on 12 of 12 graphs; p < 0.001."),
        (["pch", "dmst"], 24, 0.5, "pch is ahead Against dmst: lighter on 12 of 12 graphs; p < 0.001, prov"),
        # Three wins in three happen by chance one time in four.
        (
            ["dmst", "pch"],
            3,
            1,
            "leads, but not clearly Against dmst: lighter on 3 of 3 graphs; p = 0.250",
        ),
        (["pch"], 3, 1, "pch alone"),
    ],
)
def test_a_winner_is_named_only_if_the_paired_test_agrees(
    visitor, database, algorithms, seeds, share, verdict
):
    small_sweep(database, algorithms, seeds, share)
    assert verdict in words(visitor.get("/sweeps/s"))


def test_equal_tours_are_called_a_tie(visitor, database):
    small_sweep(
        database, ["ab", "rab"], change=lambda _, label, run: run._replace(weight=5) if label else run
    )
    assert "ab ties with rab" in words(visitor.get("/sweeps/s"))


def test_the_matrix_shows_each_pair_from_both_sides(visitor, database):
    small_sweep(database, ["dmst", "pch"])
    share = 100 * read_table(database, "s", "pairs").relative_difference_mean.item()
    assert f"dmst +{share:.0f}% 0–0–12 pch −{share:.0f}% 12–0–0" in words(visitor.get("/sweeps/s"))


def test_failures_are_counted_and_lead_to_their_tracebacks(visitor, database):
    small_sweep(database, ["flaky", "pch"], seeds=30)
    failed = (read_table(database, "s", "runs").status != "ok").sum()
    overview = words(visitor.get("/sweeps/s"))
    assert f"{failed} failed" in overview
    assert "These figures cover only the runs that gave a tour" in overview
    runs = words(visitor.get("/sweeps/s/runs?status=failed"))
    assert f"of {failed} runs" in runs
    assert 'File "mine.py", line 3' in runs


@pytest.mark.parametrize("kind", ["constants", "reference", "feature", None])
def test_retry_is_offered_whichever_kind_of_job_has_failed(owner, database, kind):
    def change(job, _, result):
        return failure(job, "error", "no") if job.kind == kind else result

    small_sweep(database, ["pch"], seeds=2, change=change)
    store_feature(database, "s", "mine", lambda *_: "no" if kind == "feature" else 1.0)
    assert ('id="ask-retry"' in owner.get("/sweeps/s/activity").text) == bool(kind)


def test_following_next_visits_every_run_in_the_chosen_order(visitor, database):
    small_sweep(database, ["dmst", "pch"])
    link, seeds = "?algorithm=pch&sort=weight&descending=0&limit=5", []
    while link:
        page = visitor.get(f"/sweeps/s/runs{html.unescape(link)}").text
        seeds += map(int, re.findall(r">uniform-n10-seed(\d+)</a>", page))
        link = next(iter(re.findall(r'rel="next" href="([^"]*)"', page)), None)
    runs = read_table(database, "s", "runs")
    assert seeds == runs[runs.algorithm == "pch"].sort_values("weight").seed.tolist()


def test_a_graph_has_its_tours_and_commands_that_a_shell_reads_back(visitor, database):
    label = "it's(a=1)"
    graphs = [GraphSet("bounded", [7], [2**63 - 1], {"beta": 2.0})]
    record_plan(database, make_plan("s", graphs, ["pch", algorithm(label, repetitions=2, seed=5)]))
    finish(database, "s")
    graph_id = visitor.get("/api/sweeps/s/runs").json["rows"][0]["graph_id"]
    page = visitor.get(f"/sweeps/s/graphs/{graph_id}").text
    lines = html.unescape("\n".join(re.findall(r"<code>(.*?)</code>", page, re.S))).splitlines()
    assert [shlex.split(line)[1:] for line in lines] == [
        ["generate", "bounded", "--size", "7", "--seed", str(2**63 - 1), "-p", "beta=2", "-o", "graph.npy"],
        ["solve", "graph.npy", "-a", "pch"],
        ["solve", "graph.npy", "-a", label, "--seed", "5"],
        ["solve", "graph.npy", "-a", label, "--seed", "6"],
    ]
    places = [f"{x},{y}" for x, y in re.findall(r'<circle cx="(\d+)" cy="(\d+)" r="9"', page)]
    tours = [[*map(places.index, each.split())] for each in re.findall(r'class="route" d="M(.*?)Z"', page)]
    stored = visitor.get(f"/api/sweeps/s/graphs/{graph_id}").json
    assert tours == [stored["reference"]["tour"], stored["runs"][0]["tour"], stored["runs"][1]["tour"]]


def test_a_command_has_the_budget_and_is_given_only_where_solve_can_repeat_the_run(visitor, database):
    graphs, budget = [GraphSet("uniform", [10])], Budget(per_vertex=0.5)
    others = [PlannedAlgorithm(SolverSpec(origin, origin)) for origin in ("tours", "imported")]
    for version in "12":
        own = PlannedAlgorithm(SolverSpec("pch", "built-in", "pch", version))
        record_plan(database, make_plan("s", graphs, [own, *others], budget=budget))
        finish(database, "s")
    page = visitor.get("/sweeps/s/graphs/1").text
    assert re.findall(r"tspbench solve[^<\n]*", page) == ["tspbench solve graph.npy -a pch --budget 5"]


def test_the_overview_is_sent_again_only_when_it_has_changed(visitor, database):
    small_sweep(database, ["dmst", "pch"], share=0.5)
    first = visitor.get("/api/sweeps/s/overview")
    same = {"If-None-Match": first.headers["ETag"]}
    assert visitor.get("/api/sweeps/s/overview", headers=same).status_code == 304
    finish(database, "s")
    assert visitor.get("/api/sweeps/s/overview", headers=same).json["stored"] == 2 * first.json["stored"]


def test_a_page_is_packed_for_a_browser_that_can_unpack_it(visitor, database):
    small_sweep(database, ["dmst", "pch"])
    packed = visitor.get("/sweeps/s", headers={"Accept-Encoding": "gzip"})
    assert gzip.decompress(packed.data) == visitor.get("/sweeps/s").data


def test_only_the_charts_asked_for_are_sent(visitor, database):
    small_sweep(database, ["dmst", "pch"])
    every = {chart["key"]: chart for chart in visitor.get("/api/sweeps/s/overview").json["charts"]}
    asked = visitor.get("/api/sweeps/s/charts?chart=time&chart=profile").json["charts"]
    assert asked == [every["time"], every["profile"]]


def test_a_bad_address_gets_its_cause_as_a_page_or_as_json(visitor, database):
    mixed_sweep(database, share=0.1)
    for path, status, cause in [
        ("/sweeps/mixd", 404, "did you mean 'mixed'"),
        ("/sweeps/mixed?size=big", 400, "10..100"),
        ("/sweeps/mixed?algorithm=pchh", 400, "did you mean 'pch'"),
        ("/sweeps/mixed/runs?offset=x", 400, "whole number"),
        ("/sweeps/mixed/runs?sort=colour", 400, "column to sort by"),
        (f"/sweeps/mixed/graphs/{10**30}", 404, "has no graph"),
        ("/sweeps/mixed/charts/tim.svg", 400, "did you mean 'time'"),
        ("/sweeps/mixed/runs.csv?algorithms=pch", 400, "did you mean 'algorithm'"),
        ("/sweeps/mixed/summary.csv?family=euclid", 400, "did you mean 'euclidean'"),
    ]:
        page, answer = visitor.get(path, headers=BROWSER), visitor.get(path)
        assert (page.status_code, answer.status_code) == (status, status), path
        assert cause in words(page)
        assert cause in answer.json["error"]
