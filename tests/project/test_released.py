"""Data folders written by released versions. They are never rewritten: every later version must cope."""

import io
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tspbench
from tspbench.dashboard.app import create_app
from tspbench.results.export.formats import export
from tspbench.results.reading.selection import EVERYTHING
from tspbench.store.database import Database
from tspbench.store.users import list_users

RELEASED = Path(__file__).parents[1] / "released"
FORMAT_2, FORMAT_3 = RELEASED / "format-2", RELEASED / "format-3"
EDITS = ["", "# An edit makes the store compare the whole plan.\n"]


def assert_exports_as_then(directory, name, exported):
    """`exported` is a table as the release wrote it, in a file named SWEEP-TABLE.csv."""
    with Database(directory) as database:
        text = b"".join(export(database, name, exported.stem.partition("-")[2], "csv", EVERYTHING))
    then, now = pd.read_csv(exported), pd.read_csv(io.BytesIO(text))
    now = now.iloc[:, : len(then.columns)].replace({"sweep": {name: exported.stem.partition("-")[0]}})
    # The first two releases gave the same p-values without saying that they are adjusted.
    if "evidence" in then and FORMAT_3 not in exported.parents:
        now["evidence"] = now.evidence.replace(r", adjusted for \d+ algorithms", "", regex=True)
    pd.testing.assert_frame_equal(now, then, rtol=1e-12, atol=0, obj=exported.name)


def assert_the_dashboard_shows(directory, names):
    app = create_app(directory)
    with app.extensions["live"]:
        client = app.test_client()
        assert {sweep["name"] for sweep in client.get("/api/sweeps").json} == names
        for name in names:
            graphs = {run["graph_id"] for run in client.get(f"/api/sweeps/{name}/runs").json["rows"]}
            for page in ("", "/runs", "/instances", "/activity", *(f"/graphs/{each}" for each in graphs)):
                assert client.get(f"/sweeps/{name}{page}").status_code == 200


def copy_sources(released, cluster):
    shutil.copytree(released, cluster.folder, dirs_exist_ok=True, ignore=shutil.ignore_patterns("data"))


def assert_submitting_again_changes_nothing(released, cluster, name, edit):
    def stored():
        with Database(cluster.directory) as database:
            queries = ("* FROM jobs", "* FROM runs", "* FROM attempts", "identity, label FROM algorithms")
            return [database.records(f"SELECT {query}") for query in queries], cluster.sweep(name).settings

    copy_sources(released, cluster)
    before, revision = stored(), cluster.sweep(name).revision
    assert cluster.submit((released / f"{name}.toml").read_text() + edit).new == 0
    assert stored() == before
    # Unless it was edited, the file still has the fingerprint that the release stored, so nothing is planned.
    assert cluster.sweep(name).revision == revision + bool(edit)


def test_format_1_opens_exports_and_extends(cluster):
    shutil.copytree(RELEASED / "format-1", cluster.folder, dirs_exist_ok=True)
    for table in ("runs", "summary", "pairs"):
        assert_exports_as_then(cluster.directory, "finished", cluster.folder / f"finished-{table}.csv")
    before = cluster.runs("finished")
    assert {"ok", "error", "skipped"} == set(before.status)
    assert {"optimum", "published"} == set(before.reference_kind)
    for run in before[(before.family == "bounded") & (before.algorithm == "pch")].itertuples():
        assert tspbench.generate("bounded", run.size, int(run.seed), beta=3).beta == run.beta

    # The instance and the solver of the waiting sweep exist only inside the database.
    assert cluster.sweep("waiting").done == 0
    cluster.serve_here()
    assert list(cluster.finish("waiting").weight) == [288, 9 + 62 + 77 + 82 + 89 + 94 + 98]

    # Two new graphs get five runs each. Iterated local search has a new version, which runs twice on each of
    # the five old graphs too, while the runs of the old version stay under a label of their own.
    extended = (cluster.folder / "finished.toml").read_text().replace("seeds = 2", "seeds = 3")
    submission = cluster.submit(extended)
    assert submission.new == 2 * 5 + 5 * 2
    [told] = submission.warnings
    assert told.startswith(
        "an upgrade of tspbench has changed the tours that iterated-local-search(kicks=5) finds, "
        "so 10 of its runs will be done again; the stored ones stay, as iterated-local-search(kicks=5)@"
    )
    after, changed = cluster.finish("finished"), "iterated-local-search(kicks=5)"
    assert list(after[after.algorithm == changed].status) == ["ok"] * 7 * 2
    kept = after[(after.seed.fillna(0) < 2) & (after.algorithm != changed)].reset_index(drop=True)
    assert kept.algorithm.str.startswith(f"{changed}@").sum() == 5 * 2
    pd.testing.assert_frame_equal(kept.assign(algorithm=kept.algorithm.str.partition("@")[0]), before)


def test_a_half_done_folder_of_format_1_resumes_and_extends_without_redoing_a_run(cluster):
    """Its head node was killed while a batch of the user's solver was out."""
    shutil.copytree(RELEASED / "format-1-half-done", cluster.folder, dirs_exist_ok=True)
    before, text = cluster.runs("half"), (cluster.folder / "half.toml").read_text()
    assert 0 < len(before) < cluster.sweep("half").total == 21
    assert cluster.submit(text).new == 0
    assert cluster.submit(text.replace("seeds = 3", "seeds = 4")).new == 6
    cluster.serve_here()
    after = cluster.finish("half")
    assert (len(after), set(after.status)) == (27, {"ok"})
    kept = ["instance", "algorithm", "weight", "cpu_seconds", "host", "version"]
    assert len(before[kept].merge(after[kept])) == len(before)


@pytest.fixture
def format_2(cluster):
    """Only the database: the sweeps' code, data and instances must all come out of it."""
    shutil.copytree(FORMAT_2 / "data", cluster.directory)
    return cluster


def test_format_2_exports_the_same_values(format_2):
    exports = sorted((FORMAT_2 / "exports").iterdir())
    assert len(exports) == 12
    format_2.call_here("import", FORMAT_2 / "finished.zip", "--name", "again")
    for exported in exports:
        name = exported.stem.partition("-")[0]
        # The release itself made "restored" from the archive of "finished".
        for sweep in [name, "restored", "again"] if name == "finished" else [name]:
            assert_exports_as_then(format_2.directory, sweep, exported)


def test_the_dashboard_shows_format_2(format_2):
    assert_the_dashboard_shows(format_2.directory, {"finished", "half", "points", "proven", "restored"})


@pytest.mark.parametrize(
    ("name", "graphs", "tours"), [("finished", 4, 12), ("points", 1, 1), ("proven", 1, 3)]
)
def test_every_tour_of_format_2_still_has_its_weight(format_2, name, graphs, tours):
    """`verify` cannot rebuild the two graphs of a user's family."""
    format_2.call_here("archive", name, "-o", "now.zip")
    said = format_2.call_here("verify", "now.zip").stdout
    assert f"Rebuilt {graphs} graph" in said
    assert f"weighed {tours} tour" in said


@pytest.mark.parametrize("name", ["finished", "half", "points"])
@pytest.mark.parametrize("edit", EDITS)
def test_submitting_a_sweep_of_format_2_again_neither_adds_nor_drops_a_job(format_2, name, edit):
    assert_submitting_again_changes_nothing(FORMAT_2, format_2, name, edit)


def test_only_the_algorithm_that_has_changed_since_format_2_is_planned_again(format_2):
    before = format_2.runs("proven")
    submission = format_2.submit((FORMAT_2 / "proven.toml").read_text())
    [warning] = submission.warnings
    assert (submission.new, "has changed the tours that branch-and-cut finds" in warning) == (1, True)
    after = format_2.runs("proven")
    assert after.algorithm.str.replace(r"@\w{8}$", "", regex=True).tolist() == before.algorithm.tolist()
    assert after.drop(columns="algorithm").equals(before.drop(columns="algorithm"))


def test_a_half_done_sweep_of_format_2_resumes_and_extends_without_redoing_a_run(format_2):
    """Its head node was killed while a user's solver ran; another lab's runs were then imported."""
    before, settings = format_2.runs("half"), format_2.sweep("half").settings
    assert (settings.priority, list(settings.workers.tags)) == (2, ["quiet"])
    assert (before.algorithm == "net").sum() < 8
    format_2.serve("--tag", "quiet")
    after = format_2.finish("half")
    kept = ["instance", "algorithm", "repetition", "status", "weight", "cpu_seconds", "host"]
    assert len(before[kept].merge(after[kept])) == len(before)
    own = after[after.algorithm.isin(["pch", "net"])]
    assert (len(own), len(after), set(own.status)) == (2 * 8, 2 * 8 + 16, {"ok"})
    # The stored code and instances give what they gave in the other lab.
    weights = after[after.repetition == 0].pivot(index="instance", columns="algorithm", values="weight")
    weights = weights.dropna(subset="net [lab-b]")
    assert (len(weights), list(weights.net)) == (4, list(weights["net [lab-b]"]))

    copy_sources(FORMAT_2, format_2)
    text = (FORMAT_2 / "finished.toml").read_text()
    assert format_2.submit(text).new == 0
    assert format_2.submit(text.replace("seeds = 2", "seeds = 3")).new == 4
    extended = format_2.finish("finished")
    assert list(extended[extended.seed == 2].status) == ["ok", "ok", "ok", "error"]


@pytest.fixture
def format_3(cluster):
    """Only the database, as for format 2."""
    shutil.copytree(FORMAT_3 / "data", cluster.directory)
    return cluster


@pytest.mark.parametrize(("name", "tables"), [("roads", 9), ("learned", 6), ("worst", 3)])
def test_format_3_and_its_archives_export_the_same_values(format_3, name, tables):
    exports = sorted(FORMAT_3.glob(f"exports/{name}-*.csv"))
    assert len(exports) == tables
    format_3.call_here("import", FORMAT_3 / f"{name}.zip", "--name", "again")
    for exported in exports:
        # The release itself made "restored" from the archive of "roads".
        for sweep in [name, "again", "restored"] if name == "roads" else [name, "again"]:
            assert_exports_as_then(format_3.directory, sweep, exported)


def test_a_half_done_sweep_of_format_3_and_its_archive_export_the_same_values(format_3):
    for table in ("runs", "features"):
        assert_exports_as_then(format_3.directory, "half", FORMAT_3 / f"exports/half-{table}.csv")
    format_3.call_here("import", FORMAT_3 / "half.zip", "--name", "again")
    assert_exports_as_then(format_3.directory, "again", FORMAT_3 / "exports/half-runs.csv")


def test_the_dashboard_shows_format_3(format_3):
    assert_the_dashboard_shows(format_3.directory, {"roads", "learned", "worst", "half", "restored"})


def test_format_3_keeps_its_description_baseline_user_and_owner(format_3):
    roads = format_3.sweep("roads")
    assert roads.description == "One-way and closed roads, and a route that does not return."
    assert (roads.baseline, roads.owner, format_3.sweep("half").owner) == ("patching", None, "lab-a")
    with Database(format_3.directory) as database:
        assert [(user.name, user.allows_code) for user in list_users(database)] == [("lab-a", True)]


@pytest.mark.parametrize(
    ("file", "options"),
    [
        ("oneway.atsp", {}),
        ("roads.csv", {"directed": True, "missing": "forbid"}),
        ("closed.csv", {"missing": "forbid"}),
        ("dead-end.csv", {"missing": "forbid"}),
        ("stops.csv", {"start": "well", "end": "gate"}),
    ],
)
def test_an_instance_that_format_3_stored_is_the_problem_of_its_file(format_3, file, options):
    stored = tspbench.read_graph("roads", Path(file).stem, format_3.directory)
    read = tspbench.load(FORMAT_3 / file, **options)
    for field in ("weights", "points", "labels", "directed", "forbidden_arcs", "open_path", "start", "end"):
        assert np.array_equal(getattr(stored, field), getattr(read, field)), field


@pytest.mark.parametrize("name", ["roads", "learned", "worst", "half"])
def test_every_tour_of_format_3_still_has_its_weight(format_3, name):
    tours = (pd.read_csv(FORMAT_3 / f"exports/{name}-runs.csv").status == "ok").sum()
    format_3.call_here("archive", name, "-o", "now.zip")
    for archive in (FORMAT_3 / f"{name}.zip", "now.zip"):
        assert f"weighed {tours} tours" in format_3.call_here("verify", archive).stdout


@pytest.mark.parametrize("name", ["roads", "learned", "worst", "half"])
@pytest.mark.parametrize("edit", EDITS)
def test_submitting_a_sweep_of_format_3_again_neither_adds_nor_drops_a_job(format_3, name, edit):
    assert_submitting_again_changes_nothing(FORMAT_3, format_3, name, edit)


def test_a_change_to_an_output_that_format_3_has_observed_repeats_no_run(format_3):
    copy_sources(FORMAT_3, format_3)
    format_3.write("notes.txt", "written since")
    assert format_3.submit((FORMAT_3 / "half.toml").read_text()).new == 0


def test_a_half_done_sweep_of_format_3_resumes_and_extends_without_redoing_a_run(format_3, monkeypatch):
    """Its head node was killed while a user's solver ran. More graphs and a search were then submitted."""
    before, waiting = format_3.runs("half"), format_3.sweep("half")
    assert all(waiting.pending[kind] for kind in ("run", "feature", "search"))
    monkeypatch.chdir(format_3.folder)  # a solver writes its notes in the folder where the worker started
    format_3.serve_here(allow_code=True)  # since the sweep has an owner
    after = format_3.finish("half")
    kept = ["instance", "algorithm", "status", "weight", "cpu_seconds", "host"]
    assert len(before[kept].merge(after[kept])) == len(before)
    assert (len(after), set(after.status)) == (10 * 3, {"ok"})
    assert after[(after.algorithm == "stack") & (after.seed >= 2)].batch_size.max() == 2
    # The stored code gives what its source says.
    features = tspbench.read_results("half", format_3.directory, "features").set_index("instance")
    for run in after[after.algorithm != "nearest-neighbour"].itertuples():
        graph = tspbench.read_graph("half", run.instance, format_3.directory)
        assert run.weight == graph.tour_weight(graph.weights[0].argsort())
        assert features.heaviest[run.instance] == graph.weights.max()

    copy_sources(FORMAT_3, format_3)
    text = (FORMAT_3 / "roads.toml").read_text()
    assert format_3.submit(text.replace("seeds = 2", "seeds = 3")).new == 3
    extended = format_3.finish("roads")
    assert list(extended[extended.seed == 2].status) == ["ok"] * 3
