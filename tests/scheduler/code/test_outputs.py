"""Which of the files that a solver names are part of it, and when a change to one has its runs done again."""

import hashlib
import json
from dataclasses import replace

import pytest

from tspbench.base.errors import InputError
from tspbench.protocol.results import RunResult
from tspbench.protocol.settings import Settings
from tspbench.scheduler.sweeps.algorithms import AlgorithmFinder
from tspbench.scheduler.sweeps.code import source_files
from tspbench.scheduler.sweeps.submitting import plan_for, submit
from tspbench.store.database import Database
from tspbench.store.ingest import store_results
from tspbench.store.jobs import Lane, jobs_after
from tspbench.store.sweeps import get_sweep
from tspbench.workers.execution.project_files import mismatch

FUNCTION = 'algorithms = [{ name = "mine.py:solve", %s = "@" }]'
PROGRAM = 'algorithms = ["mine"]\nsolvers = [{ name = "mine", command = ["tool", %s] }]'
FAMILY = 'algorithms = ["dmst"]\ngraphs = [{ family = "mine.py:solve", sizes = 5, %s = "@" }]'
WAYS_TO_NAME = [
    *(FUNCTION % name for name in ("warm_start", "held_out", "log")),
    *(PROGRAM % arguments for arguments in ('"-o", "@"', '"--times=@"')),
    FAMILY % "log",
]


@pytest.fixture(params=["relative", "absolute"])
def file(request, tmp_path):
    return "prev.log" if request.param == "relative" else str(tmp_path / "prev.log")


@pytest.fixture
def new_runs(tmp_path, file):
    """Submit a sweep of one run, store a result that has written `outputs`, and return whether it was new."""
    (tmp_path / "mine.py").write_text("def solve(*_, **__): ...")

    def submitted(keys, outputs=None, name="s"):
        graphs = "" if "graphs" in keys else 'graphs = [{ family = "uniform", sizes = 5 }]'
        (tmp_path / "s.toml").write_text(f'name = "{name}"\n{keys.replace("@", file)}\n{graphs}')
        new = submit(tmp_path / "s.toml", tmp_path / "data").new
        with Database(tmp_path / "data") as database:
            sweep_id = get_sweep(database, name).id
            jobs = [job for job in jobs_after(database, sweep_id, Lane.CODE, 0, 9) if job.kind == "run"]
            results = [RunResult(job.id, 0, "timeout", outputs=outputs) for job in jobs]
            store_results(database, sweep_id, Settings(), None, results)
        return new

    return submitted


@pytest.mark.parametrize("keys", WAYS_TO_NAME)
def test_a_named_file_that_no_run_has_written_is_tracked_whatever_it_is_called(tmp_path, new_runs, keys):
    counts = [new_runs(keys)]
    for content in ("first", "first", "second", "first"):
        (tmp_path / "prev.log").write_text(content)
        counts.append(new_runs(keys))
    assert counts == [1, 1, 0, 1, 0]


@pytest.mark.parametrize("was_there", [True, False])
@pytest.mark.parametrize("keys", WAYS_TO_NAME)
def test_a_file_that_runs_have_written_repeats_none_but_an_edit_of_the_code_does(
    tmp_path, new_runs, file, keys, was_there
):
    if was_there:
        (tmp_path / "prev.log").write_text("old")
    counts = [new_runs(keys, outputs=[file])]
    for content in ("one", "two"):
        (tmp_path / "prev.log").write_text(content)
        counts.append(new_runs(keys))
    (tmp_path / "mine.py").write_text("def solve(*_, **__): return 1")
    counts.append(new_runs(keys.replace('"tool"', '"tool", "-v"')))
    assert counts == [1, 0, 0, 1]


def test_listing_a_file_wins_over_what_runs_have_shown(tmp_path, new_runs, file):
    keys = 'algorithms = [{ name = "mine", log = "@" }]\n'
    keys += 'solvers = [{ name = "mine", function = "mine.py:solve" }]'
    counts = [new_runs(keys, outputs=[file])]
    for content in ("one", "two"):
        (tmp_path / "prev.log").write_text(content)
        counts.append(new_runs(keys.replace(':solve"', ':solve", files = ["@"]'), outputs=[file]))
    assert counts == [1, 1, 1]


@pytest.mark.parametrize("arguments", [["-o", "@"], ["--output=@"], ["--log-file", "{where}"]])
def test_a_file_that_writes_lists_neither_travels_nor_is_checked(tmp_path, file, arguments):
    def spec():
        finder = AlgorithmFinder(tmp_path)
        finder.expect_writes([file])
        finder.define("mine", None, ["tool", *(each.replace("@", file) for each in arguments)])
        return finder.find("mine", {"where": file}).spec

    before = spec()
    (tmp_path / "prev.log").write_text("a line")
    assert spec() == before
    assert (before.files, before.pinned, file in before.named) == ({}, {}, False)


def test_a_file_whose_path_goes_through_a_link_is_the_one_that_the_solver_finds(tmp_path):
    (tmp_path / "scratch/deep").mkdir(parents=True)
    (tmp_path / "link").symlink_to(tmp_path / "scratch/deep")
    (tmp_path / "scratch/model").write_text("weights")
    finder = AlgorithmFinder(tmp_path)
    finder.define("mine", None, ["tool", f"--model={tmp_path}/link/../model"])
    [(name, digest)] = finder.find("mine").spec.pinned.items()
    assert mismatch(name, digest) is None


def test_a_solver_stored_without_a_record_of_a_file_keeps_its_runs_and_is_tracked_from_then_on(
    tmp_path, file, caplog
):
    def spec(*stored):
        return AlgorithmFinder(tmp_path, stored=stored).find("mine.py:solve", {"warm_start": file}).spec

    (tmp_path / "mine.py").write_text("def solve(weights, warm_start): ...")
    released = replace(spec(), named={})  # which took the file for an output, by its name
    (tmp_path / "prev.log").write_text("first")
    adopted = spec(released)
    assert adopted.identity == spec(adopted).identity == released.identity
    assert caplog.text.count("keeps its stored runs") == 1
    (tmp_path / "prev.log").write_text("second")
    assert spec(adopted).identity != released.identity


@pytest.mark.parametrize(
    ("named", "listed"),
    [("@/stats.csv", "stats.csv"), ("stats.csv", "@/stats.csv"), ("@/./stats.csv", "@/*.csv")],
)
def test_a_solver_stored_with_a_file_under_its_listed_path_alone_keeps_its_runs_until_that_changes(
    tmp_path, write, named, listed
):
    def spec(*stored, writes=()):
        finder = AlgorithmFinder(tmp_path, stored=stored)
        finder.expect_writes(writes)
        finder.define("mine", "mine.py:solve", None, [listed.replace("@", str(tmp_path))])
        return finder.find("mine", {"stats": named.replace("@", str(tmp_path))}).spec

    write({"mine.py": "def solve(weights, stats): ...", "stats.csv": "first"})
    released = spec(writes=["stats.csv"])  # as 0.2.0, which took such a parameter for an output
    assert spec().identity != released.identity
    assert spec(released).identity == spec(spec(released)).identity == released.identity
    write({"stats.csv": "second"})
    assert spec(released).identity != released.identity


def test_so_does_a_program_whose_listed_file_was_no_part_of_the_version_of_its_arguments(tmp_path, write):
    def spec(*stored):
        finder = AlgorithmFinder(tmp_path, stored=stored)
        finder.define("mine", None, command, [command[-1]])
        return finder.find("mine+2opt").spec

    def version(text):
        return hashlib.sha256(text.encode()).hexdigest()[:12]

    write({"stats.csv": "first"})
    command = ["tool", "--stats", str(tmp_path / "stats.csv")]
    new = spec()
    old_version = version(json.dumps([version(repr(command)), {}, new.pinned]))  # as 0.2.0 worked it out
    released = replace(new, version=new.version.replace(new.code_version, old_version), named={})
    assert new.identity != released.identity == spec(released).identity
    write({"stats.csv": "second"})
    assert spec(released).identity != released.identity


def test_a_named_file_that_is_too_large_to_travel_gets_a_warning_and_a_listed_one_an_error(
    tmp_path, write, monkeypatch, caplog
):
    monkeypatch.setattr(source_files, "MAX_SHIPPED_BYTES", 100)
    write({"mine.py": "def solve(weights, **_): ...", "huge.log": "x" * 101})
    finder = AlgorithmFinder(tmp_path)
    for k in (1, 2):
        assert list(finder.find("mine.py:solve", {"log": "huge.log", "k": k}).spec.files) == ["mine.py"]
    assert caplog.text.count("too large to travel") == 1
    with pytest.raises(InputError, match="too large to travel"):
        finder.define("mine", "mine.py:solve", None, ["huge.log"])


def test_the_message_names_the_key_that_mends_any_other_output(tmp_path):
    def spec(first_line=""):
        (tmp_path / "sweep.toml").write_text(
            f"""{first_line}
            name = "s"
            algorithms = [{{ name = "mine.py:solve", notes = "{notes}" }}]
            graphs = [{{ family = "uniform", sizes = [5], seeds = 1 }}]"""
        )
        return plan_for(tmp_path / "sweep.toml", tmp_path / "data").algorithms[0].spec

    (tmp_path / "mine.py").write_text("def solve(weights, notes): ...")
    (notes := tmp_path / "notes.txt").write_text("one")
    checked = spec()
    notes.write_text("two")
    mend = f'writes = ["{notes}"]'
    assert mend in mismatch(str(notes), checked.pinned[str(notes)])
    mended = spec(mend)
    notes.write_text("three")
    assert (mended.pinned, mended) == ({}, spec(mend))


@pytest.mark.parametrize(
    ("code", "parameters", "name"),
    [
        ("", ', model = "net"', "net"),
        ("TABLE = open('stats.npy')", "", "stats.npy"),
        ("", ', stats = "stats.npy", log = "run.log"', None),
        ("DEFAULT = 'stats.npy'", ', model = "stats.npy"', None),
        ("if __name__ == '__main__': open('stats.npy')", "", None),
    ],
)
def test_a_file_that_is_named_but_not_checked_gets_a_warning_whose_mends_work(
    tmp_path, write, caplog, code, parameters, name
):
    def plan(top="", files=""):
        text = f"""{top}
            name = "s"
            solvers = [{{ name = "mine", function = "mine.py:solve" {files} }}]
            algorithms = [{{ name = "mine", k = [1, 2] {parameters} }}]
            graphs = [{{ family = "uniform", sizes = [5] }}]"""
        write({"sweep.toml": text})
        caplog.clear()
        return plan_for(tmp_path / "sweep.toml", tmp_path / "data").algorithms[0].spec, caplog.messages

    write({"mine.py": f"def solve(weights, **_): ...\n{code}", "stats.npy": "1", "net/a": "2", "run.log": ""})
    unchecked, warnings = plan()
    assert len(warnings) == bool(name)
    if name:
        files, writes = f'files = ["{name}"]', f'writes = ["{name}"]'
        assert files in warnings[0]
        assert writes in warnings[0]
        mended, warnings = plan(top=writes)
        assert (mended.identity, warnings) == (unchecked.identity, [])
        checked, warnings = plan(files=f", {files}")
        assert (len(checked.files), warnings) == (2, [])


def test_a_dry_run_describes_each_solver_with_its_files(tmp_path, write):
    write({"mine.py": "def solve(weights, model): ...", "net.pt": "1", "shared/tool": "2"})
    text = f"""
        name = "s"
        algorithms = ["pch", "mine(model='net.pt')", "tool"]
        graphs = [{{ family = "uniform", sizes = [5] }}]
        solvers = [
            {{ name = "mine", function = "mine.py:solve", stateless = true }},
            {{ name = "tool", command = ["{tmp_path}/shared/tool", "{{coordinates}}"] }},
        ]"""
    write({"s.toml": text})
    records = submit(tmp_path / "s.toml", tmp_path / "data", dry_run=True).solvers
    assert [record.split("\n    ")[1:] for record in records] == [
        ["takes points or the matrix; 1 core; guarantee 1.5γ"],
        [
            "needs the matrix unless its mark says otherwise; 1 core; stateless, so its runs share a process",
            "travels with the sweep: mine.py, net.pt",
        ],
        ["needs points; 1 core", f"must be on each worker: {tmp_path}/shared/tool"],
    ]


def test_a_log_that_newer_solvers_write_repeats_no_run_of_one_that_had_finished(tmp_path, new_runs, file):
    counts = [new_runs(FUNCTION % "log")]
    more = (FUNCTION % "log").replace("}]", '}, { name = "mine.py:solve", k = 1, log = "@" }]')
    counts.append(new_runs(more, outputs=[file]))
    (tmp_path / "prev.log").write_text("written by the second")
    assert [*counts, new_runs(more)] == [1, 1, 0]


def test_an_option_may_lead_out_of_the_sweeps_folder_and_back(tmp_path, write, caplog):
    write({"study/sub/a": "", "study/d.bin": "1", "up.bin": "2"})
    finder = AlgorithmFinder(tmp_path / "study")
    finder.define("mine", None, ["tool", "--a=sub/../d.bin", "--log=../up.bin"])
    assert list(finder.find("mine").spec.files) == ["d.bin"]
    assert "../up.bin lies outside the sweep file's folder" in caplog.text


@pytest.mark.parametrize("keys", WAYS_TO_NAME)
@pytest.mark.parametrize("is_same_solver", [True, False])
def test_what_a_solver_writes_in_another_sweep_repeats_no_run_but_what_another_solver_writes_does(
    tmp_path, new_runs, file, keys, is_same_solver
):
    (tmp_path / "prev.log").write_text("old")
    counts = [new_runs(keys)]
    (tmp_path / "other.py").write_text("def solve(*_, **__): return 1")
    other = keys if is_same_solver else keys.replace("mine.py", "other.py").replace("tool", "other")
    (tmp_path / "prev.log").write_text("newer")
    counts.append(new_runs(other, outputs=[file], name="other"))
    (tmp_path / "prev.log").write_text("written in the other sweep")
    assert [*counts, new_runs(keys)] == [1, 1, 0 if is_same_solver else 1]
