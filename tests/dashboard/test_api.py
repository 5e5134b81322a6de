import json
import time
from urllib.parse import quote

import pytest

from tests.cluster import wait_for
from tests.dashboard.sweep_files import AWKWARD_NAME, sweep_file
from tests.stores import finish, make_plan
from tspbench.dashboard import api
from tspbench.results.tables import read_table
from tspbench.store.cluster import WorkerInfo, save_cluster
from tspbench.store.database import StoreError
from tspbench.store.plan import GraphSet
from tspbench.store.planning import record_plan
from tspbench.store.sweeps import get_sweep, list_sweeps

FORM = "application/x-www-form-urlencoded"


@pytest.mark.parametrize("content_type", [None, FORM, "application/json", "multipart/form-data"])
@pytest.mark.parametrize("body", [sweep_file(), json.dumps({"sweep": sweep_file()})], ids=["toml", "json"])
def test_a_posted_sweep_is_planned_whatever_its_content_type(owner, database, body, content_type):
    response = owner.post("/api/sweeps", data=body, content_type=content_type)
    assert (response.status_code, response.json) == (
        201,
        {"name": "small", "graphs": 6, "runs": 12, "new": 12, "dropped": 0, "warnings": []},
    )
    assert owner.get("/api/sweeps").json == [get_sweep(database, "small").as_json()]


def test_progress_follows_the_runs_or_the_references_whichever_lag(owner, database):
    owner.post("/api/sweeps", data=sweep_file())
    shares = []
    for done, references in ((3, 0), (12, 3), (12, 0)):
        database.execute(
            "UPDATE sweeps SET done = ?, pending_runs = ?, pending_references = ?",
            (done, 12 - done, references),
        )
        shares.append(owner.get("/api/sweeps/small").json["share_done"])
    database.execute("UPDATE sweeps SET pending_constants = 0")
    assert [*shares, get_sweep(database, "small").share_done] == [0.25, 0.5, 0.99, 1]


def test_a_request_that_waits_is_answered_when_the_sweep_ends(owner, database, monkeypatch):
    owner.post("/api/sweeps", data=sweep_file())
    save_cluster(database, [], time.time())
    monkeypatch.setattr(api, "WAIT_SECONDS", 60)
    monkeypatch.setattr(time, "sleep", lambda _: finish(database, "small"))
    states = [owner.get(f"/api/sweeps/small?wait={wait}").json["state"] for wait in (0, 1)]
    assert states == ["running", "finished"]


def test_a_dry_run_counts_the_new_runs_and_stores_nothing(owner, database):
    counted = owner.post("/api/sweeps?dry_run=1", data=sweep_file())
    assert (counted.status_code, list_sweeps(database)) == (200, [])
    answer = counted.json
    assert [record.partition(",")[0] for record in answer.pop("solvers")] == [
        "dmst: built-in",
        "pch: built-in",
    ]
    assert answer == owner.post("/api/sweeps", data=sweep_file()).json
    assert owner.post("/api/sweeps?dry_run=1", data=sweep_file(seeds=4)).json["new"] == 4
    assert get_sweep(database, "small").total == 12


def test_the_launch_form_is_told_when_its_name_is_taken(owner):
    assert owner.post("/launch/count", data=sweep_file()).json["extends"] is None
    owner.post("/api/sweeps", data=sweep_file())
    counted = owner.post("/launch/count", data=sweep_file("SMALL", seeds=4)).json
    assert counted == {"graphs": 8, "runs": 16, "extends": "small", "new": 4}
    large = owner.post("/launch/count", data=sweep_file(seeds=50_000)).json
    assert (large["runs"], large["extends"], large["new"]) == (200_000, "small", None)


@pytest.mark.parametrize("query", ["dry-run=1", "dry_run=perhaps"])
def test_a_misspelt_dry_run_starts_nothing(owner, database, query):
    assert "dry_run" in owner.post(f"/api/sweeps?{query}", data=sweep_file()).json["error"]
    assert list_sweeps(database) == []


@pytest.mark.parametrize("name", ["small", AWKWARD_NAME, "%2F", "runs.csv"])
def test_a_sweep_of_any_name_can_be_steered_and_deleted(owner, database, name):
    owner.post("/api/sweeps", data=sweep_file(name))
    url = f"/api/sweeps/{quote(name, safe='')}"
    for action, state in (("pause", "paused"), ("resume", "waiting"), ("cancel", "cancelled")):
        assert owner.post(f"{url}/{action}").json["state"] == get_sweep(database, name).state == state
    assert owner.delete(url).json == {"deleted": name}
    assert owner.get(url).status_code == owner.delete(url).status_code == 404


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("[1]", "JSON object"),
        ("{", "JSON object"),
        ('{"second": 1}', "'seconds'"),
        ('{"seconds": -1}', "between"),
    ],
)
def test_a_retry_with_bad_limits_changes_nothing(owner, database, body, words):
    owner.post("/api/sweeps", data=sweep_file())
    before = get_sweep(database, "small")
    response = owner.post("/api/sweeps/small/retry", data=body)
    assert (response.status_code, get_sweep(database, "small")) == (400, before)
    assert words in response.json["error"]


@pytest.mark.parametrize(
    "body",
    [
        b"",
        b"\xff\x00",
        sweep_file().replace("dmst", "mine.py:solve"),
        'name="x"\nalgorithms=["ab"]\n[[graphs]]\nfiles=["*"]',
    ],
)
def test_a_bad_sweep_is_answered_with_its_reason(owner, database, body):
    response = owner.post("/api/sweeps", data=body)
    assert (response.status_code, list(response.json), list_sweeps(database)) == (400, ["error"], [])


def test_a_change_that_contradicts_stored_results_is_a_conflict(owner, database):
    owner.post("/api/sweeps", data=sweep_file())
    finish(database, "small", 0.5)
    response = owner.post("/api/sweeps", data=sweep_file(seconds=5))
    assert response.status_code == 409
    assert "limits.seconds = 60" in response.json["error"]


def test_a_retry_plans_the_failed_runs_under_the_new_limits(owner, database):
    record_plan(database, make_plan("shaky", [GraphSet("uniform", [10], range(20))], ["flaky"]))
    finish(database, "shaky")
    failed = get_sweep(database, "shaky").failed
    answer = owner.post("/api/sweeps/shaky/retry", json={"seconds": 7, "memory_mb": None}).json
    assert answer["retried"] == answer["pending_runs"] == failed > 0
    assert answer["settings"]["seconds"] == 7


def test_a_retry_of_the_starved_runs_ends_the_warning_that_advises_it(owner, database):
    def starve(job, label, result):
        return result._replace(starved=job.seed < 3) if label else result

    record_plan(database, make_plan("busy", [GraphSet("uniform", [10], range(20))], ["anytime"]))
    finish(database, "busy", change=starve)
    assert "To repeat them: tspbench retry busy --starved" in owner.get("/sweeps/busy").text
    assert owner.post("/api/sweeps/busy/retry").json["retried"] == 0
    assert owner.post("/api/sweeps/busy/retry?starved=1").json["retried"] == 3
    finish(database, "busy")
    wait_for(lambda: "Starved of CPU" not in owner.get("/sweeps/busy").text, "the warning to go", 30)
    assert len(read_table(database, "busy", "tours")) == 20


def test_a_full_disk_is_reported_as_such(owner, monkeypatch):
    def fail(*_, **__):
        raise StoreError("the disk is full")

    monkeypatch.setattr(api, "record_plan", fail)
    response = owner.post("/api/sweeps", data=sweep_file())
    assert (response.status_code, response.json) == (507, {"error": "the disk is full"})


def worker(name, state):
    work = ["pch on <b>n = 50</b>"] if state == "online" else []
    return WorkerInfo(
        name, "<i>node</i>", "Xeon", "0.1.0", 4, False, state, work, 12.5, time.time(), busy_slots=len(work)
    )


def test_workers_are_listed_with_their_work_as_text(visitor, database):
    assert visitor.get("/api/workers").json == {"head_running": False, "broker_trouble": None, "workers": []}
    online = worker("a", "online")
    save_cluster(database, [online], time.time())
    assert visitor.get("/api/workers").json["workers"] == [json.loads(json.dumps(online._asdict()))]
    page = visitor.get("/workers").text
    assert "&lt;i&gt;node&lt;/i&gt;" in page
    assert "pch on &lt;b&gt;n = 50&lt;/b&gt;" in page


@pytest.mark.parametrize(
    ("states", "head_running", "words"),
    [
        (["online", "online", "left"], True, "2 workers · 2 of 8 slots busy<"),
        (["online", "lost", "refused"], True, "1 worker · 1 of 4 slots busy · 1 lost · 1 refused<"),
        (["left"], True, "No workers<"),
        (["online"], False, "Head node not running<"),
    ],
)
def test_every_page_says_how_the_cluster_is(visitor, database, states, head_running, words):
    workers = [worker(str(number), state) for number, state in enumerate(states)]
    save_cluster(database, workers, time.time() if head_running else None)
    assert words in visitor.get("/").text
