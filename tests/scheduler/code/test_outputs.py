"""A file that a solver writes is no part of it, while its program and its model stay checked."""

import pytest

from tspbench.scheduler.sweeps.algorithms import AlgorithmFinder
from tspbench.scheduler.sweeps.submitting import plan_for
from tspbench.workers.execution.project_files import changed_file


@pytest.mark.parametrize(
    ("arguments", "parameters"),
    [
        ([], {"log": "@/a.txt"}),
        ([], {"out_file": "@/a.txt"}),
        ([], {"where": "@/a.log"}),
        (["-o", "@/a.txt"], {}),
        (["--output=@/a.txt"], {}),
        (["--log-file", "{where}"], {"where": "@/a.txt"}),
        (["@/a.log"], {}),
    ],
)
def test_an_output_changes_neither_the_check_nor_the_identity(tmp_path, arguments, parameters):
    def spec():
        finder = AlgorithmFinder(tmp_path)
        finder.define("mine", None, [each.replace("@", str(tmp_path)) for each in ["@/tool", *arguments]])
        given = parameters | {"output_model": "@/model"}
        return finder.find(
            "mine", {key: text.replace("@", str(tmp_path)) for key, text in given.items()}
        ).spec

    for name in ("tool", "model"):
        (tmp_path / name).write_text("first")
    before = spec()
    for name in ("a.txt", "a.log"):
        (tmp_path / name).write_text("a line")
    assert spec() == before
    assert set(before.pinned) == {str(tmp_path / "tool"), str(tmp_path / "model")}


def test_an_output_whose_path_goes_through_a_link_is_still_one(tmp_path):
    (tmp_path / "scratch/deep").mkdir(parents=True)
    (tmp_path / "link").symlink_to(tmp_path / "scratch/deep")
    (tmp_path / "scratch/run.log").touch()
    finder = AlgorithmFinder(tmp_path)
    finder.define("mine", None, ["tool", "--log", f"{tmp_path}/link/../run.log"])
    assert finder.find("mine").spec.pinned == {}


HELPERS = """
def note(row, where): print(row, file=open(where, "a"))
def again(where): again(where) or note(1, where)
@wrapped
def decorated(where): note(1, where)
def replaced(where): note(1, where)
replaced = wrapped(replaced)
def load(*parts, where=None): return open(parts[0]).read()
"""


@pytest.mark.parametrize(
    ("body", "is_output"),
    [
        ("open(csv, 'a').write('1')", True),
        ("if csv is not None and os.path.exists(csv): open(file=csv, mode='wb')", True),
        ("if csv: Path(csv).write_text('1')", True),
        ("pathlib.Path(csv).open('a')", True),
        ("frame.to_csv(csv, mode='a')", True),
        ("note(1, csv); note(2, where=csv); again(csv)", True),
        ("if csv and weights.size: np.save(csv, 1); torch.save(1, csv)", True),
        ("pass", False),
        ("shelve.open(csv, 'w')", False),
        ("np.save('settings', csv)", False),
        ("decorated(csv)", False),
        ("replaced(csv)", False),
        ("note(1, csv); load(**locals())", False),
        ("note(1, csv); open('times.csv')", False),
        ("note(1, csv); load(csv or 'other')", False),
        ("open(csv)", False),
        ("open(csv, 'a+')", False),
        ("open(csv, mode)", False),
        ("Path(csv).open()", False),
        ("np.save(csv, np.load(csv))", False),
        ("note(1, csv); load(csv)", False),
        ("note(csv, 'other')", False),
        ("note(*rows, csv)", False),
        ("note(1, csv); elsewhere(csv)", False),
        ("note(1, csv); alias = csv", False),
        ("csv = 'other'; note(1, csv)", False),
    ],
)
def test_a_file_that_the_function_only_writes_is_an_output_whatever_its_name(tmp_path, body, is_output):
    (tmp_path / "mine.py").write_text(f"{HELPERS}\ndef solve(weights, csv):\n    {body}")
    (times := tmp_path / "times.csv").write_text("1")
    spec = AlgorithmFinder(tmp_path).find("mine.py:solve", {"csv": str(times)}).spec
    assert list(spec.pinned) == ([] if is_output else [str(times)])


def test_a_file_that_one_parameter_writes_and_another_reads_stays_checked(tmp_path):
    (tmp_path / "mine.py").write_text("def solve(weights, a, b): np.save(a, np.load(b))")
    (model := tmp_path / "model.npy").write_text("1")
    spec = AlgorithmFinder(tmp_path).find("mine.py:solve", {"a": str(model), "b": str(model)}).spec
    assert list(spec.pinned) == [str(model)]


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
    assert mend in changed_file(checked, {})
    mended = spec(mend)
    notes.write_text("three")
    assert (mended.pinned, mended) == ({}, spec(mend))


@pytest.mark.parametrize(
    ("code", "parameters", "name"),
    [
        ("", ', stats = "stats.npy"', "stats.npy"),
        ("", ', model = "net"', "net"),
        ("TABLE = open('stats.npy')", "", "stats.npy"),
        ("", ', out = "net", log = "run.log"', None),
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
        assert plan(top=writes) == (unchecked, [])
        checked, warnings = plan(files=f", {files}")
        assert (len(checked.files), warnings) == (2, [])
