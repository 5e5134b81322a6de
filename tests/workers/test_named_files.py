"""What runs show of the files that their parameters and arguments name."""

import os
import shutil
import tempfile

import pytest

from tspbench.workers.execution.named_copies import trial_folder
from tspbench.workers.execution.named_files import Evidence, verdict
from tspbench.workers.execution.project_files import COPIED_BYTES, INTACT_MTIME_NS

pytestmark = pytest.mark.skipif(
    bool(os.statvfs(tempfile.gettempdir()).f_flag & getattr(os, "ST_NOATIME", -1)),
    reason="this disk does not note reading",
)

FUNCTIONS = """
    import os, pathlib, signal, time, tspbench

    def append(weights, file):
        if "TSPBENCH_WARM_UP" not in os.environ:
            print(len(weights), file=open(file, "a"))
        return range(len(weights))

    def read(weights, file):
        print(open(file).read())
        return range(len(weights))

    def update(weights, file):
        if "TSPBENCH_WARM_UP" not in os.environ:
            print(text := open(file).read())
            pathlib.Path(file).write_text(text + "+")
        return range(len(weights))

    def edited(weights, file):
        if "TSPBENCH_WARM_UP" not in os.environ and not os.path.exists(file + ".done"):
            pathlib.Path(file + ".done").touch()
            pathlib.Path(file).write_text("as somebody else might, once")
        return read(weights, file)

    def swap(weights, file, reads):
        if "TSPBENCH_WARM_UP" not in os.environ:
            pathlib.Path(file + ".new").write_text(open(file).read() if reads else "new")
            os.replace(file + ".new", file)
        return range(len(weights))

    def sometimes(weights, file, writes):
        return append(weights, file) if writes else range(len(weights))

    def look_up(weights, file, then):
        print(open("table.csv").read())
        return globals()[then](weights, file)

    def ignore(weights, file):
        return range(len(weights))

    def crash_without_table(weights, file):
        return append(weights, file) if os.path.exists("table.csv") else os.abort()

    def picky(weights, file):
        if "TSPBENCH_WARM_UP" in os.environ:
            return range(len(weights))
        assert len(weights) != 9
        pathlib.Path("table.csv").write_text("only in the copy")
        print(os.path.realpath(file), len(open(file).read(9)))
        return range(len(weights))

    @tspbench.solver
    def stuck(problem, file):
        problem.report(append(problem.weights, file))
        if "TSPBENCH_WARM_UP" not in os.environ:
            signal.signal(signal.SIGALRM, signal.SIG_IGN)
            time.sleep(600)
"""


@pytest.fixture
def file(slot, monkeypatch):
    """A file that was written a while ago, in the folder of the sweep, which is also the worker's."""
    monkeypatch.chdir(slot.folder)
    slot.write("mine.py", FUNCTIONS)
    slot.write("times.csv", "old\n")
    os.utime(slot.folder / "times.csv", (1000, 1000))
    return slot.folder / "times.csv"


def outcomes(results):
    return [(each.status, each.outputs, each.note) for each in results]


@pytest.mark.parametrize("was_there", [True, False])
@pytest.mark.parametrize("is_absolute", [True, False])
def test_a_function_writes_to_a_named_file_without_any_listing(slot, file, is_absolute, was_there):
    if not was_there:
        file.unlink()
    name = str(file) if is_absolute else file.name
    results = slot.run(f'mine.py:append(file="{name}")', sizes=[9, 10])
    assert outcomes(results) == [("ok", [name], None)] * 2
    assert file.read_text().split() == ["old"] * was_there + ["9", "10"]


@pytest.mark.parametrize("is_absolute", [True, False])
def test_so_does_a_program_although_others_have_written_to_it_since(slot, file, is_absolute):
    name = str(file) if is_absolute else file.name
    slot.finder.define(
        "mine", None, ["sh", "-c", "echo $3 >> $1; seq $3 > $2", "--times", name, "{tour}", "{size}"]
    )
    spec = slot.finder.find("mine").spec
    assert spec.digest_of(name)
    file.write_text("other\n")
    assert outcomes(slot.run_specs([spec], sizes=[9, 10])) == [("ok", [name], None)] * 2
    assert file.read_text().split() == ["other"] + ["9", "10"] * is_absolute


def test_so_does_a_run_that_has_to_be_killed_at_its_budget(slot, file):
    [result] = slot.run(f'mine.py:stuck(file="{file}")', budget=0.3)
    assert (result.status, result.outputs) == ("ok", [str(file)])


def test_an_input_that_is_not_the_planned_one_is_refused_until_it_is_restored(slot, file):
    spec = slot.finder.find("mine.py:read", {"file": str(file)}).spec
    file.write_text("edited")
    for result in slot.run_specs([spec], sizes=[9, 10]):
        assert (result.status, result.declined, result.outputs) == ("error", True, None)
        assert "is not the file that the sweep was submitted with" in result.error
    file.write_text("old\n")
    assert [(each.status, each.output) for each in slot.run_specs([spec])] == [("ok", "old\n\n")]


def test_an_input_that_is_edited_during_a_run_is_not_taken_for_an_output(slot, file):
    [result] = slot.run(f'mine.py:edited(file="{file}")')
    assert (result.status, result.outputs) == ("error", None)
    assert "is not the file that the sweep was submitted with" in result.error


def test_a_shared_file_that_each_run_reads_and_writes_gets_a_note(slot, file):
    for result in slot.run(f'mine.py:update(file="{file}")', sizes=[9, 10]):
        assert result.status == "ok"
        assert "the result may depend on earlier runs" in result.note


def test_a_file_that_has_travelled_is_whole_again_for_each_run_that_reads_and_writes_it(slot, file):
    results = slot.run('mine.py:update(file="times.csv")', sizes=[9, 10])
    assert [(each.output, each.outputs, each.note) for each in results] == [("old\n\n", None, None)] * 2
    assert file.read_text() == "old\n"


def test_a_file_that_is_listed_in_files_may_not_be_written(slot, file):
    slot.finder.define("mine", "mine.py:append", None, [str(file)])
    [result] = slot.run(f'mine(file="{file}")')
    assert (result.status, "is not the file" in result.error) == ("error", True)


def test_a_file_that_is_replaced_whole_is_an_output_and_gets_a_note_only_if_it_was_read(slot, file):
    assert outcomes(slot.run('mine.py:swap(file="times.csv", reads=false)')) == [("ok", ["times.csv"], None)]
    assert file.read_text() == "new"
    [result] = slot.run(f'mine.py:swap(file="{file}", reads=true)')
    assert "the result may depend on earlier runs" in result.note


def test_a_log_that_one_solver_writes_fails_only_those_that_read_it(slot, file):
    names = [f'sometimes(file="{file}", writes={writes})' for writes in ("true", "false")]
    results = slot.run(*(f"mine.py:{name}" for name in (*names, f'read(file="{file}")')))
    assert [result.status for result in results] == ["ok", "ok", "error"]


@pytest.mark.parametrize("function", ['look_up(then="append", ', "crash_without_table("])
def test_a_function_whose_only_data_is_an_output_finds_the_files_of_the_workers_folder(slot, file, function):
    slot.write("table.csv", "unlisted")
    results = slot.run(f'mine.py:{function}file="times.csv")', sizes=[9, 10])
    assert [(each.status, each.outputs) for each in results] == [("ok", ["times.csv"])] * 2
    assert file.read_text().split() == ["old", "9", "10"]


@pytest.mark.parametrize("load", ["open('table.csv').read()", "os.path.exists('table.csv') and 'unlisted'"])
@pytest.mark.parametrize("mark", ["", "@tspbench.solver"])
def test_so_does_its_import(slot, file, load, mark):
    slot.write("table.csv", "unlisted")
    code = f"""
        import os, tspbench
        TABLE = {load}
        {mark}
        def solve(given, file):
            print(TABLE)
            open(file, "a").write("more")
            return range(len(getattr(given, "weights", given)))"""
    slot.write("early.py", code)
    [result] = slot.run('early.py:solve(file="times.csv")')
    assert (result.status, result.outputs, result.output) == ("ok", ["times.csv"], "unlisted\n")


def test_so_does_one_that_has_nothing_to_write_this_time(slot, file):
    slot.write("table.csv", "unlisted")
    results = slot.run('mine.py:look_up(then="ignore", file="times.csv")', sizes=[9, 10])
    assert [(each.status, each.output) for each in results] == [("ok", "unlisted\n")] * 2


def test_one_that_reads_its_named_file_finds_no_unlisted_one(slot, file):
    slot.write("table.csv", "unlisted")
    for result in slot.run('mine.py:look_up(then="read", file="times.csv")', sizes=[9, 10]):
        assert (result.status, "table.csv" in result.error) == ("error", True)


def test_a_failure_of_its_own_leaves_a_function_with_data_in_its_copy_of_the_sweeps_folder(slot, file):
    spec = slot.finder.find("mine.py:picky", {"file": "times.csv"}).spec
    file.unlink()
    assert [each.status for each in slot.run_specs([spec], sizes=[9, 10])] == ["error", "ok"]
    assert not (slot.folder / "table.csv").exists()


@pytest.fixture
def large(slot, file, monkeypatch):
    """Make the file too large to be copied, and return the worker's one copy of it, as its cache has it."""
    os.truncate(file, COPIED_BYTES + 1)
    shared = shutil.copyfile(file, slot.folder / "shared")
    shared.chmod(0o500)
    os.utime(shared, ns=(2 * INTACT_MTIME_NS, INTACT_MTIME_NS))
    files = slot.files
    monkeypatch.setattr(
        slot, "files", lambda: {key: shared if path == file else path for key, path in files().items()}
    )
    return shared


@pytest.mark.parametrize("function", ["append(", "swap(reads=false, ", 'look_up(then="append", '])
def test_a_large_output_needs_no_listing_either(slot, file, large, function):
    slot.write("table.csv", "unlisted")
    results = slot.run(f'mine.py:{function}file="times.csv")', sizes=[9, 10])
    assert outcomes(results) == [("ok", ["times.csv"], None)] * 2
    assert file.read_bytes().endswith(b"new" if "swap" in function else b"\x009\n10\n")


def test_nor_does_that_of_a_program(slot, file, large):
    script = "echo $3 >> ${1#*=} && seq $3 > $2"
    slot.finder.define("mine", None, ["sh", "-c", script, "-", "--times=times.csv", "{tour}", "{size}"])
    assert outcomes(slot.run("mine", sizes=[9, 10])) == [("ok", ["times.csv"], None)] * 2


def test_a_large_input_is_shared_again_after_a_failure(slot, file, large):
    failed, result = slot.run('mine.py:picky(file="times.csv")', sizes=[9, 10])
    assert (failed.status, result.status, result.output) == ("error", "ok", f"{large.resolve()} 9\n")


def test_a_trial_folder_has_all_that_the_real_one_has_but_for_the_named_files(slot):
    for name in ("up.txt", "study/logs/table.txt", "study/logs/run.log", "copy"):
        slot.write(name, name)
    copies = dict.fromkeys(["logs/run.log", "new/run.log"], slot.folder / "copy")
    folder = trial_folder(slot.folder / "study", copies, slot.folder / "trial")
    texts = [(folder / name).read_text() for name in ("../up.txt", "logs/table.txt", *copies)]
    assert texts == ["up.txt", "study/logs/table.txt", "copy", "copy"]


@pytest.mark.parametrize(
    ("facts", "expected"),
    [
        ("has_changed", "output"),
        ("was_part has_changed is_unread", "output"),
        ("was_part has_changed", "input"),
        ("was_part is_pinned was_planned is_unread", "input"),
        ("was_part is_pinned was_planned has_changed", "run again"),
        ("was_part is_pinned has_changed changed_in_last_try", "output"),
        ("was_part is_pinned is_unread", "wrong input"),
        ("was_part is_pinned is_any_output", "wrong input"),
        ("was_part is_pinned is_any_output is_unread", "output"),
        ("was_part is_pinned is_own_output", "output"),
    ],
)
def test_the_verdict_on_a_named_file(facts, expected):
    assert verdict(Evidence(*(field in facts.split() for field in Evidence._fields))) == expected
