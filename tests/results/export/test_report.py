import re

import pytest

from tests.stores import EPYC, XEON, finish, make_plan
from tspbench.base.errors import InputError
from tspbench.results.export import report
from tspbench.results.export.formats import export
from tspbench.results.export.report import write_report
from tspbench.results.tables import read_table
from tspbench.store.plan import GraphSet
from tspbench.store.planning import record_plan


@pytest.fixture
def planned(store):
    graphs = [GraphSet("uniform", [9], range(4))]
    record_plan(store, make_plan("s", graphs, ["<script>x</script>", "cheat"], constants=False))
    return store


@pytest.mark.heavy
def test_the_report_needs_nothing_else_and_its_links_lead_to_files_beside_it(planned, tmp_path):
    finish(planned, "s", machines=(XEON, EPYC))
    index = write_report(planned, "s", tmp_path / "new" / "report")
    html = index.read_text()
    assert [source[:5] for source in re.findall(r'src="([^"]*)"', html)] == ["data:"] * 5
    links = re.findall(r'<a href="([^"#]+)"', html)
    assert sorted(links) == sorted(
        str(path.relative_to(index.parent)) for path in index.parent.rglob("*.*") if path != index
    )
    assert (index.parent / "summary.csv").read_bytes() == b"".join(export(planned, "s", "summary", "csv"))
    assert "<script" not in html
    for text in (
        "&lt;script&gt;x",
        "lighter than the reference",
        "EPYC 7543",
        "numpy 2.4.6",
        "name = &#34;s&#34;",
    ):
        assert text in html
    assert "Times mix 2 CPU models" in (index.parent / "figures" / "time.svg").read_text()


def test_a_report_replaces_an_earlier_one_with_its_stale_figures(planned, tmp_path):
    index = write_report(planned, "s", tmp_path)
    (stale := tmp_path / "figures" / "ratio.pdf").parent.mkdir()
    stale.touch()
    assert write_report(planned, "s", tmp_path) == index
    assert "No results yet" in index.read_text()
    assert not stale.exists()


def test_graphs_that_wait_for_their_reference_get_no_ranking_by_weight(planned, tmp_path, monkeypatch):
    monkeypatch.setattr(report, "_write_figure", lambda *_: None)  # drawing would take most of the time
    finish(planned, "s", jobs=2)
    finish(
        planned, "s", change=lambda job, label, result: result if label else result._replace(job=0), jobs=8
    )
    html = write_report(planned, "s", tmp_path).read_text()
    assert ("<h3>Ratio to the optimum" in html, "<h3>Tour weight" in html) == (True, False)


def test_somebody_elses_page_is_not_overwritten(planned, tmp_path):
    (index := tmp_path / "index.html").write_text("my home page")
    with pytest.raises(InputError, match="not a tspbench report"):
        write_report(planned, "s", tmp_path)
    with pytest.raises(InputError, match="cannot write"):
        write_report(planned, "s", index)
    assert index.read_text() == "my home page"


def test_printed_pairs_count_the_graphs_that_only_one_solved(planned, tmp_path, monkeypatch):
    monkeypatch.setattr(report, "_write_figure", lambda *_: None)  # drawing would take most of the time
    finish(planned, "s")
    assert b"Only" not in b"".join(export(planned, "s", "pairs", "latex"))
    record_plan(
        planned, make_plan("t", [GraphSet("uniform", [9], range(20))], ["pch", "flaky"], constants=False)
    )
    finish(planned, "t")
    failed = (read_table(planned, "t", "runs").status != "ok").sum()
    html, latex = write_report(planned, "t", tmp_path).read_text(), (tmp_path / "pairs.tex").read_text()
    headings, row = (line.split(" & ") for line in latex.splitlines() if " & " in line)
    assert (row[headings.index("Only A")], "Only B" in headings) == (str(failed), False)
    assert re.findall(r"only (row|column): (\d+)", html) == [("row", str(failed)), ("column", str(failed))]


@pytest.mark.parametrize(
    ("limit", "value", "left_out"),
    [
        ("MOST_RUNS", 8, []),
        ("MOST_RUNS", 7, ["instances", "traces", "tours", "targets"]),
        ("MOST_TOUR_VERTICES", 71, ["tours"]),
    ],
)
def test_a_large_report_leaves_the_longest_tables_to_export(
    planned, tmp_path, monkeypatch, limit, value, left_out
):
    finish(planned, "s")
    monkeypatch.setattr(report, "_write_figure", lambda *_: None)  # drawing would take most of the time
    write_report(planned, "s", tmp_path)
    monkeypatch.setattr(report, limit, value)
    html = write_report(planned, "s", tmp_path).read_text()
    tables = ["runs", "instances", "traces", "tours", "targets"]
    assert [each for each in tables if not list(tmp_path.glob(f"{each}.*"))] == left_out
    assert [each for each in tables if f'href="{each}.' not in html] == left_out
    assert ("tspbench export s --table" in html) == bool(left_out)
