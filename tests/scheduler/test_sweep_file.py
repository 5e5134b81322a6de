import json
import shutil
from importlib.metadata import EntryPoint

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.tsplib_files import INPUTS
from tspbench.base.errors import InputError
from tspbench.scheduler.sweeps import algorithms
from tspbench.scheduler.sweeps.file import plan_local
from tspbench.scheduler.sweeps.sending import upload_body
from tspbench.scheduler.sweeps.uploads import posted_plan

GOOD = (
    'name = "łódź"\nalgorithms = ["dmst", "pch"]\n[[graphs]]\nfamily = "uniform"\nsizes = [5, 6]\nseeds = 3\n'
)
FILES = 'name = "f"\nalgorithms = ["dmst"]\n[[graphs]]\nfiles = ["*.csv"]\n'


@pytest.fixture
def plan(tmp_path):
    def read(content):
        (tmp_path / "sweep.toml").write_bytes(content if isinstance(content, bytes) else content.encode())
        return plan_local(tmp_path / "sweep.toml")

    return read


@pytest.mark.parametrize(
    ("sizes", "expected"),
    [('"5..8"', [5, 6, 7, 8]), ('"10..30:10"', [10, 20, 30]), ("7", [7]), ('[9, "3..4", 9]', [3, 4, 9])],
)
def test_ranges_include_both_ends(plan, sizes, expected):
    assert sorted(set(plan(GOOD.replace("[5, 6]", sizes)).graphs[:, 1])) == expected


@pytest.mark.parametrize(
    ("seeds", "expected"), [("2", [0, 1]), ("[2]", [2]), ('"4..5"', [4, 5]), (f"[{2**63 - 1}]", [2**63 - 1])]
)
def test_seeds_are_a_count_a_list_or_a_range(plan, seeds, expected):
    assert sorted(set(plan(GOOD.replace("seeds = 3", f"seeds = {seeds}")).graphs[:, 2].tolist())) == expected


def test_what_is_listed_twice_runs_once(plan):
    twice = (
        GOOD.replace('"pch"', '"pch", "PCH"') + '[[graphs]]\nfamily = "uniform"\nsizes = [6, 7]\nseeds = 3'
    )
    assert plan(twice).runs == 3 * 3 * 2


def test_parameters_make_a_grid_and_spelling_does_not_matter(plan):
    listed = """["Iterated_Local_Search(kicks=0) + 2-opt", "iterated-local-search(kicks=1e2)",
                     {name = "iterated-local-search", kicks = [100, 5], repetitions = 2}]"""
    made = plan(GOOD.replace('["dmst", "pch"]', listed).replace('"uniform"', '"bounded"\nbeta = [2, 2.0, 3]'))
    assert [(each.spec.label, each.repetitions) for each in made.algorithms] == [
        ("iterated-local-search+2opt", 1),
        ("iterated-local-search(kicks=100)", 2),
        ("iterated-local-search(kicks=5)", 2),
    ]
    assert made.runs == 2 * 6 * 5


@pytest.mark.parametrize(
    "content",
    [
        GOOD.encode("utf-8-sig"),
        GOOD.encode("utf-16"),
        GOOD.encode("utf-16-be"),
        GOOD.encode("utf-32"),
        GOOD.replace("\n", "\r\n"),
        GOOD.replace("\n", "\r"),
        GOOD.replace("uniform", "Uniform").replace("pch", "PCh").replace("sizes", "Sizes"),
    ],
)
def test_files_as_editors_save_them_give_the_same_plan(plan, content):
    made, clean = plan(content), plan(GOOD)
    assert (made.name, made.graph_sets, made.algorithms) == ("łódź", clean.graph_sets, clean.algorithms)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("algorithms", "algoritms", "unknown key 'algoritms'; did you mean 'algorithms'?"),
        ('"pch"', '"pcj"', "algorithms[1]: unknown algorithm 'pcj'; did you mean 'pch'?"),
        ('"pch"', '"pch+3opt"', "unknown suffix '3opt'"),
        ('"pch"', '"pch(seed=1)"', "pch draws no random numbers"),
        ('"pch"', '"iterated-local-search(kick=1)"', "did you mean 'kicks'?"),
        ('"pch"', '"gone.py:solve"', "there is no file"),
        ('"pch"', "7", "must be a name"),
        ("[5, 6]", "[2]", "graphs[0].sizes: 2 is too small; a tour needs at least 3 vertices"),
        ("[5, 6]", "[5.5]", "5.5 is neither a whole number nor a range"),
        ("[5, 6]", "[true]", "True is neither"),
        ("[5, 6]", "5..9", "put a range in quotes"),
        ("[5, 6]", '"9..5"', "is empty"),
        ("[5, 6]", '"5..99999999999999999999"', "at most 20,000 vertices"),
        ("seeds = 3", "seeds = 1_000_000_000_000", "at most 20,000,000"),
        ("seeds = 3", "seeds = 0", "write [0]"),
        ("seeds = 3", "seeds = [-1]", "between 0 and"),
        ("seeds = 3", "seed = 3", "did you mean 'seeds'?"),
        ("family", "famly", "did you mean 'family'?"),
        ('"uniform"', '"unifrom"', "did you mean 'uniform'?"),
        ('"uniform"', "“uniform”", "typographic quotes"),
        ('"uniform"', '"bounded"\nbeta = nan', "beta must lie between"),
        ('"łódź"', '"../x"', "cannot name a sweep"),
        ('name = "łódź"', "", "name is missing"),
        ("[[graphs]]", "[limits]\nseconds = -1\n[[graphs]]", "limits.seconds must lie between"),
        ("[[graphs]]", "[limits]\nmemory = 1\n[[graphs]]", "did you mean 'memory_mb'?"),
        ("[[graphs]]", "budget = 0\n[[graphs]]", "budget must lie between"),
        ("[[graphs]]", 'budget = "10 s"\n[[graphs]]', "budget must be a number"),
        ("[[graphs]]", "budget = {}\n[[graphs]]", "budget is empty"),
        ("[[graphs]]", "budget.per_vertx = 1\n[[graphs]]", "did you mean 'per_vertex'?"),
        ("[[graphs]]", "budget.per_vertex = 2\nlimits.seconds = 11\n[[graphs]]", "on 6 vertices 12 s"),
        ("[[graphs]]", "priority = 0\n[[graphs]]", "priority must lie between"),
        ("[[graphs]]", "workers.tag = 'quiet'\n[[graphs]]", "did you mean 'tags'?"),
        ("[[graphs]]", 'reference = "exact"\n[[graphs]]', "unknown reference 'exact'"),
        ("[[graphs]]", 'constants = "no"\n[[graphs]]', "constants: must be true or false"),
    ],
)
def test_a_mistake_is_named_with_its_mend(plan, old, new, message):
    with pytest.raises(InputError, match=r"sweep\.toml: ") as refusal:
        plan(GOOD.replace(old, new))
    assert message in str(refusal.value)


def test_a_budget_grows_with_the_graph_and_workers_are_chosen_by_processor_and_tags(plan):
    assert plan(GOOD).settings.budget_for(100) is None
    assert plan(f"budget = 10\n{GOOD}").settings.budget_for(100) == 10
    assert plan(f"budget = {{ seconds = 1, per_vertex = 0.5 }}\n{GOOD}").settings.budget_for(100) == 51
    wanted = plan(f"{GOOD}[workers]\ncpu_model = '*epyc*'\ntags = 'quiet'").settings.workers
    offers = [("AMD EPYC 7763", ["big", "quiet"]), ("AMD EPYC 7763", []), ("Intel Xeon", ["quiet"])]
    assert [wanted.admits(*offer) for offer in offers] == [True, False, False]


def test_a_solver_file_is_checked_without_being_run(plan, tmp_path):
    (tmp_path / "mine.py").write_text("raise SystemExit\ndef solve(weights): ...")
    assert plan(GOOD.replace("pch", "mine.py:solve")).runs == 12
    with pytest.raises(InputError, match="did you mean 'solve'"):
        plan(GOOD.replace("pch", "mine.py:slove"))
    (tmp_path / "mine.py").write_text("\ndef solve(:")
    with pytest.raises(InputError, match=r"mine\.py, line 2"):
        plan(GOOD.replace("pch", "mine.py:solve"))


def test_every_bad_file_of_a_pattern_is_reported(plan, tmp_path):
    for name in ("seven.csv", "missing-pair.csv", "one-asymmetric-pair.csv"):
        shutil.copy(INPUTS / name, tmp_path)
    with pytest.raises(InputError, match=r"(?s)missing-pair\.csv.*one-asymmetric-pair\.csv"):
        plan(FILES)
    (tmp_path / "missing-pair.csv").unlink()
    assert [each.instance for each in plan(FILES + 'symmetrize = "min"').sources] == [
        "one-asymmetric-pair",
        "seven",
    ]


def test_files_named_alike_are_told_apart_by_their_paths(plan, tmp_path):
    for folder, name in (("a", "seven.csv"), ("b", "zeros.csv")):
        (tmp_path / folder).mkdir()
        shutil.copy(INPUTS / name, tmp_path / folder / "x.csv")
    assert [each.instance for each in plan(FILES.replace("*.csv", "**/*.csv")).sources] == [
        "a/x.csv",
        "b/x.csv",
    ]


@pytest.mark.parametrize(
    "text",
    [
        GOOD.replace("pch", f"{__file__}:plan"),
        GOOD + '[[solvers]]\nname = "x"\ncommand = ["true"]',
        GOOD + f'[[solvers]]\nname = "x"\nfunction = "{__file__}:plan"',
        FILES.replace("*.csv", str(INPUTS / "seven.csv")),
    ],
)
def test_a_posted_sweep_can_neither_run_code_nor_read_files(text):
    for body in (text, json.dumps({"sweep": text})):
        with pytest.raises(InputError, match="over HTTP"):
            posted_plan(body.encode())


def test_a_posted_sweep_reads_no_file_that_a_parameter_names(monkeypatch):
    entry = EntryPoint("plugin", "json:loads", "tspbench.algorithms")
    monkeypatch.setattr(algorithms, "installed_algorithms", lambda: {"plugin": entry})
    text = GOOD.replace('"dmst", "pch"', f"{{ name = 'plugin', model = '{__file__}' }}")
    posted = posted_plan(text.encode())
    assert (posted.files, posted.algorithms[0].spec.pinned) == ({}, {})
    own = algorithms.AlgorithmFinder(INPUTS).find("plugin", {"model": __file__})
    assert list(own.spec.pinned) == [__file__]


def test_an_upload_carries_the_senders_instances(plan, tmp_path):
    shutil.copy(INPUTS / "seven.csv", tmp_path)
    local = plan(FILES + "optimum = 238")
    body = upload_body(tmp_path / "sweep.toml")
    (tmp_path / "seven.csv").unlink()
    assert posted_plan(body) == local


VALUES = st.sampled_from(
    ["0", "-1", "1e400", "nan", "true", '""', '"x"', "[]", "[[]]", "{}", "[{}]", "1979-05-27"]
)


@settings(derandomize=True, database=None, deadline=None, max_examples=300)
@given(
    st.sampled_from(["name", "algorithms", "family", "sizes", "seeds", "limits", "solvers", "files"]), VALUES
)
def test_any_value_gives_a_plan_or_our_own_error(key, value):
    rest = [line for line in GOOD.splitlines() if not line.startswith(key)]
    lines = (
        [*rest, f"{key} = {value}"]
        if key in ("family", "sizes", "seeds", "files")
        else [f"{key} = {value}", *rest]
    )
    try:
        runs = posted_plan("\n".join(lines).encode()).runs
    except InputError:
        return
    assert runs == 12


def test_a_solver_declares_its_cores_and_gpus(plan):
    text = GOOD.replace('"pch"', '"wide"') + '[[solvers]]\nname = "wide"\ncommand = ["tool", "{tour}"]\n'
    specs = [each.spec for each in plan(f"{text}Cores = 4\ngpus = 1.0").algorithms]
    assert [(spec.cores, spec.gpus) for spec in specs] == [(1, 0), (4, 1)]
    for wrong in ("cores = 0", "cores = 1.5", 'cores = "all"', "gpus = -1", "gpus = true"):
        with pytest.raises(InputError, match=rf"solvers\[0\]: {wrong.split()[0]} must"):
            plan(text + wrong)
