"""What runs show of the files that their parameters and arguments name."""

import os
import tempfile

import pytest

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
