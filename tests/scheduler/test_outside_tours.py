"""Tours from elsewhere: every form gives each graph its own tour, or a refusal that names the cause."""

import base64
import gzip
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tspbench
from tspbench.base.errors import InputError
from tspbench.instances.formats.tsplib.tours import tour_text
from tspbench.protocol.outside_tours import FILE_NAME, unpack_tours
from tspbench.scheduler.sweeps.file import plan_local
from tspbench.scheduler.sweeps.from_python import write_sweep
from tspbench.scheduler.sweeps.sending import upload_body
from tspbench.scheduler.sweeps.uploads import posted_plan
from tspbench.store.database import Database
from tspbench.store.planning import record_plan

COUNT, SIZE = 12, 7
RANDOM = np.random.default_rng(5)
POINTS = RANDOM.random((COUNT, SIZE, 2))
TOURS = np.array([RANDOM.permutation(SIZE) for _ in range(COUNT)])
CLOSED = np.c_[TOURS, TOURS[:, 0]]
NAMES = [f"test[{index}]" for index in range(COUNT)]
SHUFFLED = RANDOM.permutation(COUNT)
LONG = pd.DataFrame({"instance": np.repeat(range(COUNT), SIZE), "step": [*range(SIZE)] * COUNT})


@pytest.fixture(autouse=True)
def in_a_folder_with_graphs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("test.npy", POINTS)


def sweep(tours, graphs=None, algorithms=("theirs",), **keys):
    solvers = [{"name": "theirs", "tours": tours, **keys}]
    graphs = graphs or [{"files": "test.npy"}]
    return {"name": "s", "algorithms": algorithms, "solvers": solvers, "graphs": graphs, "reference": "none"}


def tours_of(plan):
    """Return them by the name of their graph, and not closed."""
    tours = unpack_tours(plan.files[plan.algorithms[0].spec.files[FILE_NAME]])
    return {name: tour[: len(tour) - (tour[0] == tour[-1])].tolist() for name, tour in tours.items()}


def read(*arguments, **keys):
    return tours_of(plan_local(sweep(*arguments, **keys)))


def write(name, lines):
    Path(name).write_text("".join(f"{line}\n" for line in lines))


def spaced(numbers):
    return " ".join(map(str, numbers))


def each_in_a_file(text_of):
    for index, tour in enumerate(TOURS):
        Path(f"t.{index + 1}").write_text(text_of(tour))


FORMS = {
    "npy": lambda: np.save("t.npy", TOURS),
    "npy of floats, closed, from 1": lambda: np.save("t.npy", CLOSED + 1.0),
    "npy filled up": lambda: np.save("t.npy", np.c_[TOURS, np.full((COUNT, 2), -1)]),
    "npz": lambda: np.savez("t.npz", costs=np.ones(COUNT), tours=TOURS),
    "savetxt": lambda: np.savetxt("t.txt", TOURS, header="made in 2024"),
    "gzipped lines": lambda: Path("t.gz").write_bytes(
        gzip.compress("\r\n".join(map(spaced, CLOSED)).encode())
    ),
    "under a title": lambda: write("t.txt", ["Tours", "", *map(spaced, TOURS + 1)]),
    "after the coordinates": lambda: write(
        "t.txt",
        (f"{spaced(xy.ravel())} output {spaced(tour + 1)}" for xy, tour in zip(POINTS, CLOSED, strict=True)),
    ),
    "numbered lines": lambda: write("t.txt", map(spaced, np.c_[1 : COUNT + 1, CLOSED])),
    "named lines": lambda: write("t.txt", (f"{NAMES[at]} {spaced(TOURS[at])}" for at in SHUFFLED)),
    "json": lambda: write("t.json", [json.dumps(TOURS.tolist(), indent=1)]),
    "json records": lambda: write(
        "t.jsonl", (json.dumps({"id": int(at), "best": TOURS[at].tolist(), "cost": 1.5}) for at in SHUFFLED)
    ),
    "json by number": lambda: write(
        "t.json", [json.dumps({str(at): {"tour": TOURS[at].tolist()} for at in SHUFFLED})]
    ),
    "json pairs": lambda: write("t.json", [json.dumps([[NAMES[at], TOURS[at].tolist()] for at in SHUFFLED])]),
    "json columns": lambda: (
        pd.DataFrame({"instance": NAMES, "tour": TOURS.tolist()}, SHUFFLED).iloc[SHUFFLED].to_json("t.json")
    ),
    "json beside costs": lambda: write("t.json", [json.dumps({"costs": [1.5], "tours": TOURS.tolist()})]),
    "json under a comment": lambda: write("t.txt", ["# made in 2024", json.dumps(TOURS.tolist())]),
    "json in a code fence": lambda: write("t.txt", ["```json", json.dumps(EXPECTED), "```"]),
    "an assignment": lambda: write("t.txt", [f"tours = {TOURS.tolist()}"]),
    "a printed tensor": lambda: write("t.txt", [f"tensor({TOURS.tolist()})"]),
    "lists between comments": lambda: write("t.txt", (f"{tour}\n# done" for tour in TOURS.tolist())),
    "arrays between comments": lambda: write("t.txt", (f"# next\n{tour}" for tour in TOURS)),
    "printed tuples": lambda: write("t.txt", map(tuple, TOURS.tolist())),
    "printed arrays": lambda: write("t.txt", TOURS),
    "the solver's name first": lambda: write(
        "t.csv", ["name,id,tour", *(f"net,{at},{spaced(TOURS[at])}" for at in SHUFFLED)]
    ),
    "a file for each of three processes": lambda: [
        write(f"t.{rank}", (f"g{at} {spaced(TOURS[at])}" for at in range(rank, COUNT, 3)))
        for rank in range(3)
    ],
    "printed dict": lambda: write("t.txt", [{int(at): TOURS[at].tolist() for at in SHUFFLED}]),
    "printed lists": lambda: write("t.txt", TOURS.tolist()),
    "data frame": lambda: pd.DataFrame(TOURS).iloc[SHUFFLED].to_csv("t.csv"),
    "data frame without index": lambda: pd.DataFrame(TOURS).to_csv("t.csv", index=False, sep=";"),
    "with lengths": lambda: (
        pd.DataFrame(TOURS).add_prefix("v").assign(length=3.5).to_csv("t.csv", index=False)
    ),
    "workbook": lambda: pd.DataFrame(TOURS + 1).to_excel("t.xlsx"),
    "column of tours": lambda: (
        pd.DataFrame({"Instance": NAMES, "cost": 1.5, "Tour": TOURS.tolist()}).iloc[SHUFFLED].to_csv("t.csv")
    ),
    "column of spaced tours": lambda: write(
        "t.csv", ["instance,length,tour", *(f"{NAMES[at]},3.25,{spaced(TOURS[at])}" for at in SHUFFLED)]
    ),
    "the same without a header": lambda: write("t.csv", (f"{at};{spaced(TOURS[at])}" for at in range(COUNT))),
    "row for each vertex": lambda: (
        LONG.assign(node=TOURS.ravel()).sample(frac=1, random_state=1).to_csv("t.csv")
    ),
    "one TSPLIB file": lambda: write(
        "t.tour", ["TOUR_SECTION", *(f"{spaced(each + 1)} -1" for each in TOURS), -1]
    ),
    "TSPLIB files": lambda: each_in_a_file(lambda tour: tour_text(tour, "x")),
    "Concorde's files": lambda: each_in_a_file(
        lambda tour: f"{SIZE}\n{spaced(tour[:4])}\n{spaced(tour[4:])}\n"
    ),
    "bare lists": lambda: each_in_a_file(lambda tour: "\n".join(map(str, tour + 1))),
}
EXPECTED = dict(zip(NAMES, TOURS.tolist(), strict=True))


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_each_graph_its_tour(form):
    FORMS[form]()
    assert read("t.*") == EXPECTED


@pytest.mark.parametrize("given", [TOURS, CLOSED.tolist(), list(TOURS + 1), dict(reversed(EXPECTED.items()))])
def test_tours_can_be_given_from_python(given):
    assert read(given) == EXPECTED


def test_a_bad_tour_cannot_pass_for_one_that_counts_from_1():
    assert read([TOURS[0] + 1, *TOURS[1:]])["test[0]"] == list(TOURS[0] + 1)


@pytest.mark.parametrize("tours", [TOURS, TOURS[3:6]])
def test_a_part_of_a_file_takes_the_tours_of_that_part_or_of_the_whole(tours):
    graphs = [{"files": "test.npy", "indices": "3..5"}]
    assert read(tours, graphs) == {name: EXPECTED[name] for name in NAMES[3:6]}


def test_files_that_each_count_their_tours_from_0_are_taken_one_after_the_other():
    for part in (0, 1):
        pd.DataFrame(TOURS[6 * part : 6 * part + 6]).to_csv(f"t.{part}.csv")
    graphs = [{"files": "test.npy", "indices": "0..5"}]
    assert read("t.*", graphs) == {name: EXPECTED[name] for name in NAMES[:6]}


@pytest.mark.parametrize("first", [0, 1])
def test_tours_that_are_numbered_for_a_whole_file_fit_a_part_of_it(first):
    graphs = [{"files": "test.npy", "indices": "3..5"}]
    assert read(dict(enumerate(TOURS, first)), graphs) == {name: EXPECTED[name] for name in NAMES[3:6]}


@pytest.mark.parametrize("keys", [list("cadb"), [2, 0, 3, 1], [1, 2, 3, 0], ["g9", "g4", "g7", "g5"]])
@pytest.mark.parametrize("count", [1, 2, 4])
def test_tours_go_by_what_a_file_calls_its_graphs(keys, count):
    rows = {"instance": np.repeat(keys, SIZE), "x": POINTS[:4, :, 0].ravel(), "y": POINTS[:4, :, 1].ravel()}
    pd.DataFrame(rows).to_csv("set.csv", index=False)
    tours = dict(zip(keys, TOURS.tolist(), strict=False))
    found = read(dict(sorted(tours.items())), [{"files": "set.csv", "indices": f"0..{count - 1}"}])
    assert len(found) == count
    assert found.items() <= {f"set[{key}]": tour for key, tour in tours.items()}.items()


def points_with_ids(ids):
    pd.DataFrame({"id": ids, "x": POINTS[0, :, 0], "y": POINTS[0, :, 1]}).to_csv("one.csv", index=False)
    return [{"files": "one.csv"}]


@pytest.mark.parametrize("first", [0, 1])
def test_the_user_says_whether_a_tour_gives_shuffled_ids_or_rows(first):
    graphs, expected = points_with_ids(ids := TOURS[1] + first), {"one": TOURS[0].tolist()}
    with pytest.raises(InputError, match=r'ids of one are not in the order of its rows.*numbering = "ids"'):
        read([ids[TOURS[0]]], graphs)
    assert read([ids[CLOSED[0]]], graphs, numbering="ids") == expected
    assert read([TOURS[0] + first], graphs, numbering="rows") == expected


def test_ids_that_cannot_pass_for_rows_are_used_only_on_request():
    graphs, expected = points_with_ids(ids := 10 * TOURS[1] + 5), {"one": TOURS[0].tolist()}
    assert read([TOURS[0]], graphs) == read([ids[TOURS[0]]], graphs, numbering="ids") == expected
    with pytest.raises(InputError, match="no vertex of one has the id 0"):
        read([TOURS[0]], graphs, numbering="ids")


@pytest.mark.parametrize("columns", [["x", "y", "id"], ["id", "name", "x", "y"]])
def test_ids_that_are_not_the_labels_of_their_graph_are_not_taken_for_rows(columns):
    graphs = points_with_ids(ids := TOURS[1] + 1)
    pd.read_csv("one.csv").assign(name=list("abcdefg"))[columns].to_csv("one.csv", index=False)
    with pytest.raises(InputError, match="the labels of one are not ids"):
        read([ids[TOURS[0]]], graphs, numbering="ids")


def test_the_ids_of_a_tsplib_file_are_its_numbers():
    nodes = [f"{row + 1} {x} {y}" for row, (x, y) in enumerate(1000 * POINTS[0])]
    write(
        "one.tsp",
        ["TYPE: TSP", f"DIMENSION: {SIZE}", "EDGE_WEIGHT_TYPE: EUC_2D", "NODE_COORD_SECTION", *nodes],
    )
    assert read([TOURS[0] + 1], [{"files": "one.tsp"}], numbering="ids") == {"one": TOURS[0].tolist()}


def test_a_tour_that_is_attached_to_a_stored_sweep_meets_the_ids_of_its_graph(store):
    graphs = points_with_ids(ids := TOURS[1] + 1)
    before = {"name": "s", "algorithms": ["greedy"], "graphs": graphs, "reference": "none"}
    record_plan(store, plan_local(before))
    files = {"t.txt": base64.b64encode(spaced(ids[TOURS[0]]).encode()).decode()}
    text = write_sweep(sweep("t.txt", graphs, numbering="ids")).text
    plan = posted_plan(json.dumps({"sweep": text, "files": files}).encode(), store)
    assert tours_of(plan) == {"one": TOURS[0].tolist()}


def test_tour_files_that_are_numbered_by_seed_go_with_those_seeds():
    for seed in (5, 3):
        write(f"seed{seed}.tour", [spaced(TOURS[seed])])
    found = read("*.tour", [{"family": "uniform", "sizes": SIZE, "seeds": [5, 3]}])
    assert found == {f"uniform-n7-seed{seed}": TOURS[seed].tolist() for seed in (5, 3)}


def test_tours_on_the_graphs_of_families_go_by_order_or_by_name():
    graphs = [{"family": each, "sizes": SIZE, "seeds": [5, 3]} for each in ("uniform", "euclidean")]
    names = [tspbench.generate(each["family"], SIZE, seed).name for each in graphs for seed in (5, 3)]
    named = dict(zip(names, TOURS.tolist(), strict=False))
    assert read(dict(sorted(named.items())), graphs) == named
    assert read(TOURS[:2], graphs[:1]) == {name: named[name] for name in names[:2]}


def test_tour_files_go_with_the_instance_files_that_they_are_named_after():
    for name, at in (("b", 0), ("a", 1), ("a.x", 2)):
        np.save(f"{name}.npy", POINTS[at])
        write(f"{name}.opt.tour", [tour_text(TOURS[at], name)])
    np.save("test.tour.npy", TOURS)
    graphs = [{"files": ["b.npy", "a.npy", "a.x.npy", "test.npy"]}]
    assert read("*.tour*", graphs) == EXPECTED | dict(zip(["b", "a", "a.x"], TOURS.tolist(), strict=False))


@pytest.mark.parametrize(
    ("tours", "keys", "message"),
    [
        (TOURS[1:], {}, "found 11 tours for 12 graphs"),
        (np.tile(np.arange(SIZE), (13, 1)), {}, "found 13 tours for 12 graphs"),
        (TOURS[:5], {"graphs": [{"files": "test.npy", "indices": "0..2"}]}, "5 tours for 3 graphs of the 12"),
        (POINTS, {}, r"shape \(12, 7, 2\)"),
        (TOURS / 2, {}, r"row 0: \d.5 is not the number of a vertex"),
        ("failed.txt", {}, "failed.txt: line 2: 'failed' is not the number"),
        ("none.txt", {}, "no file matches 'none.txt'"),
        (["x.txt", "y.txt"], {}, "order of the tour files is unclear"),
        (
            TOURS,
            {"graphs": [{"family": each, "sizes": 7, "seeds": 6} for each in ("uniform", "euclidean")]},
            "named after none",
        ),
        (dict(zip([*NAMES[1:], "test[12]"], TOURS, strict=True)), {}, r"no tour is named 'test\[0\]'"),
        (dict(zip([*range(5), *range(6, 13)], TOURS, strict=True)), {}, "numbers from 0 to 12"),
        (
            {f"other[{at}]": TOURS[at] for at in (6, 7, 8)},
            {"graphs": [{"files": "test.npy", "indices": "3..5"}]},
            r"numbers from 6 to 8, which do not fit test\[3\] to test\[5\]",
        ),
        ("cut.json", {}, "line 1, column .*: not valid JSON"),
        ("twice.txt", {}, "several tours are named 'g0'"),
        (TOURS, {"seconds": 0}, "seconds must lie between"),
        (TOURS, {"numbering": "id"}, "did you mean 'ids'"),
        (TOURS, {"batch": 2}, "take no batch"),
        (None, {"function": "f.py:f", "seconds": 2}, "stated for tours"),
        (TOURS, {"algorithms": ["theirs(k=2)"]}, "takes no k"),
    ],
)
def test_what_does_not_fit_is_refused_at_submission(tours, keys, message):
    write("failed.txt", [spaced(TOURS[0]), "failed"])
    write("twice.txt", (f"g{at % 11} {spaced(tour)}" for at, tour in enumerate(TOURS)))
    write("cut.json", [json.dumps(TOURS.tolist())[:-1]])
    for name in ("x.txt", "y.txt"):
        write(name, map(spaced, TOURS[:6]))
    with pytest.raises(InputError, match=message):
        read(tours, **keys)


def test_tours_can_be_sent_over_http_or_attached_and_are_kept_when_the_sweep_is_extended(store):
    np.save("t.npy", TOURS)
    Path("s.toml").write_text(text := write_sweep(sweep("t.npy", seconds=6)).text)
    files = {name: base64.b64encode(Path(name).read_bytes()).decode() for name in ("t.npy", "test.npy")}
    sent = posted_plan(upload_body(Path("s.toml")))
    attached = posted_plan(json.dumps({"sweep": text, "files": files}).encode())
    assert tours_of(sent) == tours_of(attached) == EXPECTED
    record_plan(store, sent)
    extended = posted_plan(text.replace('["theirs"]', '["theirs", "greedy"]').encode(), store)
    assert record_plan(store, extended).new == COUNT
    with pytest.raises(InputError, match="cannot read the head node's files"):
        posted_plan(text.replace("t.npy", "other.npy", 1).encode(), store)


def test_tours_are_weighed_by_workers_that_allow_no_code_and_survive_an_archive(cluster):
    tours = [np.zeros(SIZE), *TOURS[1:]]
    np.save(cluster.folder / "test.npy", POINTS)
    np.save(cluster.folder / "t.npy", tours)
    described = sweep("t.npy", algorithms=["theirs", "untimed", "theirs+2opt"], seconds=6) | {"budget": 9}
    described["solvers"].append({"name": "untimed", "tours": "t.npy"})
    cluster.serve_here(workers=0)
    cluster.worker()
    cluster.submit(write_sweep(described).text)
    cluster.finish("s")
    cluster.call_here("archive", "s", "-o", "s.zip")
    cluster.call_here("verify", "s.zip")
    cluster.call_here("import", "s.zip", "--dir", "other")
    steps = POINTS[np.arange(COUNT)[:, None], CLOSED]
    lengths = np.linalg.norm(np.diff(steps, axis=1), axis=2).sum(axis=1)
    for folder in (cluster.directory, cluster.folder / "other"):
        runs = tspbench.read_results("s", folder, table="runs").set_index(["algorithm", "instance"])
        stated, untimed, improved = (runs.loc[each].loc[NAMES] for each in described["algorithms"])
        assert list(stated.status) == ["invalid"] + ["ok"] * (COUNT - 1)
        assert list(stated.weight[1:]) == list(untimed.weight[1:]) == pytest.approx(lengths[1:])
        assert set(stated.wall_seconds[1:]) == {0.5}
        assert untimed.wall_seconds.isna().all()
        assert runs[["cpu_seconds", "cores", "batch_size"]].isna().all(axis=None)
        assert improved.weight.sum() < stated.weight.sum()
        assert (improved.wall_seconds[1:] > 0.5).all()
        with Database(folder) as database:
            times = dict(database.execute("SELECT label, times FROM algorithms"))
        assert times == {"theirs": "stated", "theirs+2opt": "stated", "untimed": "unknown"}
