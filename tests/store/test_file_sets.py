"""Files that hold many graphs, groups, exclusions and the order of references, without any worker."""

import json
import shutil

import pytest

from tests.tsplib_files import INPUTS
from tspbench.base.errors import InputError
from tspbench.protocol.results import ReferenceResult, failure
from tspbench.scheduler.sweeps.file import plan_local
from tspbench.scheduler.sweeps.sending import upload_body
from tspbench.scheduler.sweeps.uploads import posted_plan
from tspbench.store.contents import read_contents
from tspbench.store.jobs import Lane

LINES = 'files = ["line-per-instance.txt"]'


@pytest.fixture(autouse=True)
def _field_files(tmp_path):
    shutil.copytree(INPUTS / "field", tmp_path, dirs_exist_ok=True)


def sweep(*tables, top=""):
    graphs = "".join(f"[[graphs]]\n{table}\n" for table in tables)
    return f'name = "test"\nalgorithms = ["dmst"]\nconstants = false\n{top}\n{graphs}'


def sources(head):
    return read_contents(head.database, head.sweep().id).sources


def references(head):
    return dict(head.database.execute("SELECT graph_id, kind FROM graph_references"))


def test_a_set_is_a_group_of_which_each_graph_is_stored_apart_and_more_can_be_added(head):
    assert head.submit(sweep(f'{LINES}\nindices = ["2..3"]')).new == 2
    head.solve(head.jobs())
    assert head.submit(sweep(LINES, 'files = ["exact.tsp"]', 'files = ["*.npz"]\ngroup = "mine"')).new == 7
    assert [(each.group, each.instance) for each in sources(head)] == [
        ("files", "exact"),
        *(("line-per-instance.txt", f"line-per-instance[{index}]") for index in range(4)),
        *(("mine", f"batch[{index}]") for index in range(4)),
    ]
    assert len({each.file for each in sources(head)}) == 5


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (f"{LINES}\nindices = [4]", 'no index 4; all are indices = "0..3"'),
        (f"{LINES}\nindices = [-1]", "cannot be negative"),
        (f"{LINES}\noptimum = 3", "holds 4 graphs, but optimum is one value"),
        (f'{LINES}\nexclude = "*.txt"', "exclude leaves none"),
        (f'{LINES}\ngroup = "uniform"\n[[graphs]]\nfamily = "uniform"\nsizes = 5', "name of other graphs"),
        ('family = "uniform"\nsizes = 5\ngroup = "a"', "unknown key 'group'"),
    ],
)
def test_keys_that_do_not_fit_the_files_are_refused(head, table, message):
    with pytest.raises(InputError, match=message):
        head.submit(sweep(table))


def test_all_unusable_files_are_named_with_a_line_that_leaves_them_out(head):
    for name in ("a[1].tsp", 'b".tsp', "a1.tsp"):
        shutil.copy(
            head.folder / f"folder/{'plain' if name == 'a1.tsp' else 'fixed'}.tsp",
            head.folder / "folder" / name,
        )
    text = sweep('files = ["folder/*.tsp"]')
    with pytest.raises(InputError, match="3 of the 5 files cannot be used") as refusal:
        head.submit(text)
    head.submit(text + str(refusal.value).splitlines()[-1])
    assert [each.instance for each in sources(head)] == ["a1", "plain"]
    assert head.submit(text + 'exclude = ["fixed.tsp", "a[1].tsp", "b*"]').graphs == 2


def test_the_cities_of_another_problem_do_not_get_its_published_optimum(head):
    (head.folder / "optima.txt").write_text("fixed : 331\nplain : 306\nedge-list : 71")
    head.submit(sweep('files = ["folder/*.tsp", "edge-list.csv"]\nkind = "cities"\noptima = "optima.txt"'))
    head.solve(head.jobs())
    assert head.runs().set_index("instance").reference.dropna().to_dict() == {"plain": 306, "edge-list": 71}


def test_warnings_are_given_once_on_submission_and_kept_with_the_sweep(head):
    text = sweep('files = ["unit-square.tsp"]', f'{LINES}\noptima = "optima/no-match.csv"')
    warnings = head.submit(text).warnings
    assert [warning.partition(": ")[0].rpartition(" and ")[2] for warning in warnings] == [
        "unit-square",
        "1 more",
    ]
    assert list(warnings) == read_contents(head.database, head.sweep().id).reading_warnings
    assert head.submit(text).warnings == warnings


def test_a_best_known_tour_gives_way_to_a_proof_but_not_to_a_bound_or_a_failure(head):
    head.submit(sweep(LINES))
    assert list(references(head).values()) == ["best-known"] * 4
    proven, bounded, failed, waiting = head.jobs(Lane.REFERENCES)
    head.store(
        [
            ReferenceResult(proven.id, 1, None, 2.0, "optimum", "x"),
            ReferenceResult(bounded.id, 1, None, 1.0, "bound", "x"),
            failure(failed, "memory", "too large"),
        ]
    )
    assert sorted(references(head).values()) == ["best-known"] * 3 + ["optimum"]
    assert head.database.value("SELECT count(tour) FROM graph_references WHERE kind = 'best-known'") == 3

    head.submit(sweep(LINES) + "\n")
    assert head.jobs(Lane.REFERENCES) == [waiting]
    head.submit(sweep(LINES, top="reference_seconds = 1000"))
    assert len(head.jobs(Lane.REFERENCES)) == 3

    (head.folder / "optima.json").write_text(json.dumps({"optimum": [2, 2, 2, 2]}))
    head.submit(sweep(f'{LINES}\noptima = "optima.json"', top="reference_seconds = 1000"))
    assert (list(references(head).values()), head.jobs(Lane.REFERENCES)) == (["published"] * 4, [])


@pytest.mark.parametrize(("mode", "kinds", "jobs"), [("none", ["best-known"] * 4, 0), ("bound", [], 4)])
def test_a_files_tours_serve_a_sweep_that_computes_nothing_but_not_one_of_bounds(head, mode, kinds, jobs):
    head.submit(sweep(LINES, top=f'reference = "{mode}"'))
    assert (list(references(head).values()), len(head.jobs(Lane.REFERENCES))) == (kinds, jobs)


def test_a_better_best_known_value_replaces_the_old_one_and_redoes_nothing(head):
    for best in (320, 310):
        (head.folder / "open.txt").write_text(f"five : [300, {best}]")
        submitted = head.submit(sweep('files = ["optima/five.tsp"]\noptima = "open.txt"'))
        head.solve(head.jobs())
    assert (submitted.new, list(head.runs().reference), sources(head)[0].lower_bound) == (0, [310], 300)


def test_an_upload_carries_all_that_the_files_say(tmp_path):
    path = tmp_path / "sweep.toml"
    path.write_text(sweep(LINES, 'files = ["unit-square.tsp"]\ngroup = "small"'))
    local, posted = plan_local(path), posted_plan(upload_body(path))
    assert (posted.graph_sets, posted.files) == (local.graph_sets, local.files)
    assert posted.graph_sets[1].best_known_tour.tolist() == [0, 2, 4, 1, 3]


def test_instances_that_are_metric_by_construction_need_no_job_for_their_constants(head):
    text = sweep(LINES, 'files = ["matrix.json"]')
    head.submit(text)
    for top in ("", "priority = 2"):
        head.submit(text.replace("constants = false", top))
        assert head.sweep().pending_constants == 1
        assert head.database.execute("SELECT beta, gamma FROM constants").fetchall() == [(1, 1)] * 4
