"""Code and files that a laptop sends: who may, what arrives, and what the head node takes on trust."""

import base64
import json
from contextlib import chdir
from dataclasses import replace
from importlib.metadata import EntryPoint

import numpy as np
import pytest

import tspbench
from tests.cluster import sweep_text
from tests.dashboard.serving import serving_here
from tests.dashboard.test_access import OWN_PAGE
from tests.dashboard.test_users import client_with
from tspbench.instances import packing
from tspbench.instances.graph import Graph, store_of
from tspbench.instances.weight_store import WeightStore
from tspbench.scheduler.remote_control import RemoteControl
from tspbench.scheduler.sweeps import algorithms, sending
from tspbench.scheduler.sweeps.sending import upload_body
from tspbench.scheduler.sweeps.submitting import plan_for, submit
from tspbench.scheduler.sweeps.uploads import posted_plan
from tspbench.store.jobs import Lane
from tspbench.store.specs import stored_code
from tspbench.store.sweeps import list_sweeps
from tspbench.store.users import add_user

NEVER_RUN = "raise SystemExit('this ran on the head node')\n"
FILES = {
    "lone.py": f"{NEVER_RUN}def solve(weights, **_): ...\ndef ring(size, seed, **_): ...\n",
    "measures.py": f"{NEVER_RUN}def spread(weights): ...\n",
    "net/main.py": f"import steps\n{NEVER_RUN}def solve(weights, **_): ...\n",
    "net/steps.py": NEVER_RUN,
    "model.bin": "weights",
    "five.csv": "x,y\n0,0\n0,3\n4,3\n4,0\n2,9\n",
    "optima.csv": "instance,optimum\nfive,22.649110640673520\n",
    "five.tour": "0 1 4 2 3\n",
}
EVERY_KIND = """
name = "all"
algorithms = [
    "pch", "lone.py:solve+2opt", { name = "net", rate = [1, 2], model = "model.bin", seed = 3 }, "program",
    { name = "plugin", model = "model.bin" }, { name = "lone.py:solve", log = "HERE/model.bin" },
]
solvers = [
    { name = "net", function = "net/main.py:solve", cores = 2, stateless = true, batch = 4 },
    { name = "program", command = ["python3", "net/main.py", "{instance}"], files = ["model.bin"] },
]
graphs = [
    { family = "lone.py:ring", sizes = [5], shape = "oval", radius = [1, 2] },
    { files = "five.csv", optima = "optima.csv" },
    { worst_case = ["pch", "program"], sizes = 6 },
]
features = ["clustering", "measures.py:spread"]
"""
WITH_TOURS = """
name = "theirs"
algorithms = ["theirs"]
solvers = [{ name = "theirs", tours = "five.tour", seconds = 3 }]
graphs = [{ files = "five.csv", optima = "optima.csv" }]
"""


def reverse(weights):
    return list(range(len(weights)))[::-1]


def heaviest(weights):
    return weights.max()


def line(size, seed):
    return np.arange(2.0 * size).reshape(size, 2)


@pytest.fixture
def laptop(tmp_path, monkeypatch):
    """Write a sweep file beside `FILES`, and return its path."""
    entry = EntryPoint("plugin", "json:loads", "tspbench.algorithms")
    monkeypatch.setattr(algorithms, "installed_algorithms", lambda: {"plugin": entry})
    folder = tmp_path / "laptop"
    (folder / "net").mkdir(parents=True)
    for name, content in FILES.items():
        (folder / name).write_text(content)

    def write(text):
        (folder / "sweep.toml").write_text(text.replace("HERE", str(folder)))
        return folder / "sweep.toml"

    with chdir(folder):
        yield write


@pytest.fixture
def coder(app, database):
    return client_with(app, add_user(database, "coder", allows_code=True))


@pytest.mark.parametrize("kind", ["files", "tours", "objects"])
def test_the_head_node_makes_the_very_plan_that_the_sender_would(laptop, tmp_path, monkeypatch, kind):
    monkeypatch.setattr(algorithms, "commit_of", lambda paths: "a" * 40 if paths else None)
    objects = {"name": "f", "algorithms": [reverse, "reverse+2opt"], "features": [heaviest]}
    objects["graphs"] = [{"family": line, "sizes": 5}, {"worst_case": reverse, "sizes": 5}]
    sweep = objects if kind == "objects" else laptop(EVERY_KIND if kind == "files" else WITH_TOURS)
    own, body = plan_for(sweep, tmp_path / "nowhere"), upload_body(sweep)
    (tmp_path / "laptop").rename(tmp_path / "gone")
    posted = posted_plan(body, may_bring_code=kind != "tours")
    unmarked = [replace(each, spec=replace(each.spec, posted=False)) for each in posted.algorithms]
    posted = replace(posted, algorithms=unmarked)
    assert (posted, posted.fingerprint) == (own, own.fingerprint)


@pytest.mark.parametrize(
    "table",
    [
        "files = 'five.csv', open_path = true",
        "files = 'five.csv', start = 2, end = 1",
        "files = 'places.csv', start = 1",
        "files = 'roads.csv', directed = true, missing = 'forbid'",
        "files = 'roads.csv', directed = true, missing = 'forbid', end = 0",
        "files = 'roads.csv', symmetrize = 'max', missing = 'forbid'",
    ],
)
def test_variants_and_guarantees_arrive_as_they_are(laptop, tmp_path, table):
    path = laptop(f"""
        name = "v"
        description = "why"
        baseline = "Mine"
        algorithms = ["mine"]
        solvers = [{{ name = "mine", function = "lone.py:solve", guarantee = "2 * gamma", gpus = 1 }}]
        graphs = [{{ {table} }}]""")
    path.with_name("five.opt.tour").write_text("TOUR_SECTION\n3 4 1 5 2\n-1\n")
    path.with_name("places.csv").write_text("lat,lon\n50,8\n51,7\n48,11\n52,13\n")
    path.with_name("roads.csv").write_text("0,1,,4\n2,0,3,9\n,5,0,1\n7,2,6,0\n")
    own, posted = plan_for(path, tmp_path / "nowhere"), posted_plan(upload_body(path), may_bring_code=True)
    assert (posted, posted.fingerprint) == (own, own.fingerprint)


@pytest.mark.parametrize(
    "algorithm", ["lone.py:solve", "program", "{ name = 'plugin', model = 'model.bin' }"]
)
def test_code_takes_the_very_token_of_a_user_who_may_bring_it(laptop, app, database, owner, algorithm):
    program = "solvers = [{ name = 'program', command = ['true'] }]" * (algorithm == "program")
    body = upload_body(laptop(sweep_text(algorithms=[algorithm], top=program)))
    token, browser = add_user(database, "coder", allows_code=True), app.test_client()
    browser.post("/sign-in", data={"token": token})
    for client in (owner, client_with(app, add_user(database, "plain")), browser):
        refused = client.post("/api/sweeps", data=body, headers=OWN_PAGE)
        assert (refused.status_code, "--allow-code" in refused.json["error"]) == (400, True)
    assert (list_sweeps(database), database.value("SELECT count(*) FROM files")) == ([], 0)
    assert client_with(app, token).post("/api/sweeps", data=body).status_code == 201


def test_files_that_are_sent_for_an_installed_algorithm_wait_with_the_code(laptop, coder, database):
    """Loading one can run code. Files that were submitted on the head node itself run anywhere."""

    def lanes(name, seeds, on_head_node=False):
        path = laptop(sweep_text(name, ["{ name = 'plugin', model = 'model.bin' }"], seeds=seeds))
        if on_head_node:
            submit(path, database.directory)
        else:
            body = upload_body(path, lambda name: stored_code(database, name))
            assert coder.post("/api/sweeps", data=body).status_code == 201
        query = "SELECT lane FROM jobs JOIN sweeps ON sweeps.id = sweep_id WHERE name = ? AND kind = 'run'"
        return {lane for (lane,) in database.execute(query, (name,))}

    assert lanes("sent", 1) == lanes("sent", 2) == {Lane.CODE}
    assert stored_code(database, "sent")[0].ships_code
    assert lanes("kept", 1, on_head_node=True) == {Lane.RUNS}
    database.execute("UPDATE sweeps SET owner = 'coder'")
    assert lanes("kept", 2) == {Lane.RUNS}


@pytest.mark.parametrize("size", [7, 4 * 2**20])
def test_the_shared_token_may_name_a_file_for_an_installed_algorithm_which_then_does_not_travel(
    laptop, app, database, token, monkeypatch, caplog, size
):
    monkeypatch.setattr(sending, "MAX_UPLOAD_BYTES", 4 * 2**20)
    path = laptop(sweep_text(algorithms=["{ name = 'plugin', model = 'model.bin' }"], seeds=3))
    path.with_name("model.bin").write_bytes(bytes(size))
    with serving_here(app) as address:
        assert RemoteControl(address, token).submit(path, dry_run=False).new == 3
    [spec] = stored_code(database, "test")
    assert (spec.parameters, spec.files, spec.ships_code) == ({"model": "model.bin"}, {}, False)
    assert database.value("SELECT count(*) FROM files") == 0
    assert "were left out" in caplog.text


def test_the_shared_token_may_send_stored_code_again_but_not_an_edit_of_it(laptop, coder, owner):
    coder.post("/api/sweeps", data=upload_body(laptop(sweep_text(algorithms=["lone.py:solve"]))))
    more = laptop(sweep_text(algorithms=["lone.py:solve"], seeds=5))
    assert owner.post("/api/sweeps", data=upload_body(more)).json["new"] == 2
    more.with_name("lone.py").write_text("def solve(weights): ...")
    assert "has not stored" in owner.post("/api/sweeps", data=upload_body(more)).json["error"]


def test_a_feature_is_code_like_any_other(laptop, coder, owner):
    def posted(client, seeds):
        path = laptop(sweep_text(top="features = 'measures.py:spread'", seeds=seeds))
        return client.post("/api/sweeps", data=upload_body(path)).json

    assert "--allow-code" in posted(owner, 1)["error"]
    assert (posted(coder, 1)["new"], posted(owner, 2)["new"]) == (1, 1)
    laptop("").with_name("measures.py").write_text("def spread(weights): ...")
    assert "has not stored" in posted(owner, 2)["error"]


def test_a_file_that_the_sweep_has_is_not_sent_again_but_another_sweep_cannot_name_it(
    laptop, coder, database
):
    text = sweep_text(algorithms=["{ name = 'lone.py:solve', model = 'model.bin' }"])
    coder.post("/api/sweeps", data=upload_body(path := laptop(text)))
    path.with_name("lone.py").write_text("def solve(weights): ...")
    body = upload_body(path, lambda name: stored_code(database, name))
    assert list(map(base64.b64decode, json.loads(body)["code_files"])) == [b"def solve(weights): ..."]
    assert coder.post("/api/sweeps", data=body).json["new"] == 3
    refused = coder.post("/api/sweeps", data=body.replace(b"name = 'test'", b"name = 'other'"))
    assert "'model.bin' of lone.py:solve" in refused.json["error"]


def edited_upload(laptop, **fields):
    upload = json.loads(upload_body(laptop(sweep_text(algorithms=["net/main.py:solve"]))))
    upload["code"]["solvers"]["net/main.py:solve"] |= fields
    return upload


def test_what_a_record_says_of_its_version_kind_and_terms_is_ignored(laptop, tmp_path):
    claims = {"version": "1", "origin": "built-in", "label": "pch", "cores": -1, "command": ["true"]}
    posted = posted_plan(json.dumps(edited_upload(laptop, **claims)).encode(), may_bring_code=True)
    assert posted == plan_for(tmp_path / "laptop/sweep.toml", tmp_path / "nowhere")


@pytest.mark.parametrize("path", ["../a.py", "/a.py", "net/../../a.py", "", "net", "a\0.py"])
def test_no_path_of_a_record_leads_out_of_the_solvers_folder(laptop, coder, database, path):
    files = edited_upload(laptop)["code"]["solvers"]["net/main.py:solve"]["files"]
    edits = [{"files": files | {path: files["net/main.py"]}}, {"main_file": path}]
    edits += [{"import_path": [path]}, {"working_folder": path}] * (path not in ("", "net"))
    for edit in edits:
        assert "own folder" in coder.post("/api/sweeps", json=edited_upload(laptop, **edit)).json["error"]
    assert list_sweeps(database) == []


def test_a_file_is_known_by_its_content_and_not_by_the_digest_that_is_claimed(laptop, coder):
    upload = edited_upload(laptop)
    upload["code_files"][0] = base64.b64encode(b"other").decode()
    assert "was changed" in coder.post("/api/sweeps", json=upload).json["error"]


@pytest.mark.parametrize(
    "packed", ["[1]", "{", '["five", [[1]]]', '["five", [1e30]]', "[1, [1]]", '["a", null]']
)
def test_damaged_tours_are_refused_at_submission(laptop, owner, packed):
    upload = json.loads(upload_body(laptop(WITH_TOURS)))
    upload["tours"]["theirs"]["packed"] = packed
    assert "damaged" in owner.post("/api/sweeps", json=upload).json["error"]


def test_other_points_cannot_pass_under_the_weights_of_a_known_graph(laptop, owner, monkeypatch):
    """Their reference would be stored under those weights, and be used by everybody's later sweeps."""
    known, other = (tspbench.generate("euclidean", 5, seed) for seed in (1, 2))
    points = store_of(other).point_set()
    mixed = Graph(WeightStore.of_points_and_matrix(points, known.weights.copy()))
    upload = json.loads(upload_body(laptop(WITH_TOURS)))
    with monkeypatch.context() as patched:
        patched.setattr(packing, "is_portable", lambda _: False)
        upload["instances"]["0"][0]["packed"] = base64.b64encode(packing._pack_points(mixed, points)).decode()
    assert "not those of its points" in owner.post("/api/sweeps", json=upload).json["error"]


def test_too_large_an_upload_names_its_largest_file_and_the_limit(laptop, monkeypatch):
    path = laptop(sweep_text(algorithms=["{ name = 'lone.py:solve', model = 'model.bin' }"]))
    monkeypatch.setattr(sending, "MAX_UPLOAD_BYTES", 4 * 2**20)
    path.with_name("model.bin").write_bytes(bytes(3 * 2**20))
    with pytest.raises(tspbench.InputError, match=r"at most 3; put model\.bin on the workers"):
        upload_body(path)
