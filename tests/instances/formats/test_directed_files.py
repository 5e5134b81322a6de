"""Directed graphs, forbidden arcs and open paths, on their way into and out of files."""

import io
import json
from dataclasses import replace
from itertools import permutations

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from tspbench.base.errors import InputError
from tspbench.instances.files.optima import known_values
from tspbench.instances.files.options import ReadOptions
from tspbench.instances.files.reading import load
from tspbench.instances.files.writing import save
from tspbench.instances.formats.tsplib.tours import tour_text
from tspbench.instances.graph import Graph, variant_of

pytestmark = pytest.mark.filterwarnings("error")

NAMES = list("ABCDE")
ONE_WAY = np.array([np.roll([0, 10, 90, 80, 60], shift) for shift in range(5)]) + np.triu(np.ones((5, 5)), 1)
BOTH_WAYS = np.minimum(ONE_WAY, ONE_WAY.T)


def closed(weights, *arcs):
    weights = weights.copy()
    weights[tuple(zip(*arcs, strict=True))] = np.inf
    return weights


# Only the gaps make this one directed. Some lie at the ends of their rows.
CLOSED = closed(BOTH_WAYS, (0, 4), (1, 4), (3, 0), (4, 0), (1, 2))


def listed(weights):
    return [[None if each == np.inf else each for each in row] for row in weights.tolist()]


def frame(weights, names=None):
    return pd.DataFrame(listed(weights), names, names)


def arcs(weights):
    return [(i, j, weights.item(i, j)) for i, j in permutations(range(5), 2) if weights[i, j] < np.inf]


def npy(weights):
    np.save(file := io.BytesIO(), weights)
    return file.getvalue()


def elements(weights, entry):
    return [
        [{"status": "NO_ROUTE"} if each is None else entry(each) for each in row] for row in listed(weights)
    ]


def atsp(weights, kind="ATSP"):
    rows = "\n".join(" ".join(map(str, row)) for row in weights + 9999 * np.eye(5))
    keywords = "DIMENSION: 5\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: FULL_MATRIX"
    return f"TYPE: {kind}\n{keywords}\nEDGE_WEIGHT_SECTION\n{rows}\nEOF\n"


def digraph(weights):
    graph = nx.DiGraph()
    graph.add_weighted_edges_from(arcs(weights))
    return graph


SAY_SO = {
    "durations": lambda w: json.dumps({"code": "Ok", "durations": listed(w)}),
    "elements": lambda w: json.dumps(
        {"rows": [{"elements": row} for row in elements(w, lambda each: {"distance": {"value": each}})]}
    ),
    "sources to targets": lambda w: json.dumps({"sources_to_targets": elements(w, lambda t: {"time": t})}),
    "flat with codes": lambda w: json.dumps(
        {
            "travelTimes": np.nan_to_num(w, posinf=0).ravel().tolist(),
            "errorCodes": np.isinf(w).ravel().tolist(),
        }
    ),
    "indices": lambda w: json.dumps(
        [{"originIndex": i, "destinationIndex": j, "distanceMeters": each} for i, j, each in arcs(w)]
    ),
    "links": lambda w: json.dumps(
        {"directed": True, "links": [{"source": i, "target": j, "weight": each} for i, j, each in arcs(w)]}
    ),
}
DO_NOT_SAY = {
    "labels": lambda w: frame(w, NAMES).to_csv(),
    "ids": lambda w: frame(w).to_csv(),
    "bare": lambda w: frame(w).to_csv(header=False, index=False),
    "spaces": lambda w: frame(w).to_csv(sep=" ", na_rep="-", header=False, index=False),
    "arcs": lambda w: pd.DataFrame(arcs(w), columns=["from", "to", "km"]).to_csv(index=False),
    "NetworkX": lambda w: "\n".join(nx.generate_edgelist(digraph(w))),
    "array": lambda w: json.dumps(listed(w)),
    "npy": lambda w: npy(np.where(w == np.inf, np.nan, w)),
    "flat": lambda w: npy(np.where(w == np.inf, np.nan, w).ravel()),
}
FORMS = SAY_SO | DO_NOT_SAY


@pytest.mark.parametrize("form", [*FORMS, "ATSP", "TSP"])
def test_directions_are_kept_if_the_format_or_the_user_says_so(read, form):
    content = FORMS[form](ONE_WAY) if form in FORMS else atsp(ONE_WAY, form)
    is_stated = form in (*SAY_SO, "ATSP")
    if not is_stated:
        with pytest.raises(InputError, match=r"not symmetric.*--directed.*--symmetrize"):
            read(content)
    graph = read(content, directed=None if is_stated else True)
    assert (graph.directed, graph.weights.tolist()) == (True, ONE_WAY.tolist())
    graph = read(content, symmetrize="min")
    assert (graph.directed, graph.weights.tolist()) == (False, BOTH_WAYS.tolist())
    assert "made symmetric" in graph.warnings[0]
    with pytest.raises(InputError, match="not symmetric"):
        read(content, directed=False)


@pytest.mark.parametrize("form", FORMS)
def test_a_gap_in_one_direction_is_never_mirrored(read, form):
    content, told = FORMS[form](CLOSED), {} if form in SAY_SO else {"directed": True}
    for options in ({}, told):
        with pytest.raises(InputError, match="--missing"):
            read(content, **options)
    if told:
        with pytest.raises(InputError, match="--directed"):
            read(content, missing="shortest-paths")
    graph = read(content, missing="forbid", **told)
    assert (graph.directed, graph.weights.tolist()) == (True, CLOSED.tolist())
    paths = nx.floyd_warshall_numpy(digraph(CLOSED), range(5))
    filled = read(content, missing="shortest-paths", **told).weights
    assert filled.tolist() == np.where(np.isinf(CLOSED), paths, CLOSED).tolist()


@pytest.mark.parametrize("form", FORMS)
def test_directions_that_agree_give_a_symmetric_graph_unless_the_user_says_directed(read, form):
    for told in (None, True):
        graph = read(FORMS[form](BOTH_WAYS), directed=told)
        assert (graph.directed, graph.weights.tolist()) == (bool(told), BOTH_WAYS.tolist())
    graph = read(FORMS[form](weights := closed(BOTH_WAYS, (1, 3), (3, 1))), missing="forbid")
    assert (graph.directed, graph.weights.tolist()) == (False, weights.tolist())


@pytest.mark.parametrize("content", ["x,y\n0,0\n3,0\n0,4", "0,0\n3,0\n0,4", "3\n4\n5", "0\n3 0\n4 5 0"])
def test_points_and_triangles_are_directed_if_the_user_says_so(read, content):
    graph = read(content, directed=True)
    assert (graph.directed, graph.weights.tolist()) == (True, [[0, 3, 4], [3, 0, 5], [4, 5, 0]])


KEYED = {
    "pandas by default": ("to", lambda w: frame(w, NAMES).to_json()),
    "without names": ("to", lambda w: frame(w).to_json()),
    "without an index": ("to", lambda w: frame(w, NAMES).reset_index(drop=True).to_json()),
    "a list for each column": ("to", lambda w: json.dumps(frame(w, NAMES).to_dict("list"))),
    "under a key": ("to", lambda w: f'{{"durations": {frame(w, NAMES).to_json()}}}'),
    "by index": ("from", lambda w: frame(w, NAMES).to_json(orient="index")),
    "NetworkX": ("from", lambda w: json.dumps(nx.to_dict_of_dicts(digraph(w)))),
}


@pytest.mark.parametrize("form", KEYED)
def test_the_user_says_which_end_the_outer_keys_of_a_directed_matrix_name(read, form):
    outer_keys, write = KEYED[form]
    for weights in (ONE_WAY, CLOSED):
        with pytest.raises(InputError, match=r"origins or destinations.*--outer-keys"):
            read(write(weights), directed=True, missing="forbid")
        graph = read(write(weights), directed=True, missing="forbid", outer_keys=outer_keys)
        assert graph.weights.tolist() == weights.tolist()


@pytest.mark.parametrize("form", KEYED)
def test_outer_keys_need_no_word_where_the_direction_does_not_matter(read, form):
    _, write = KEYED[form]
    assert read(write(ONE_WAY), symmetrize="min").weights.tolist() == BOTH_WAYS.tolist()
    assert read(write(BOTH_WAYS), directed=True).weights.tolist() == BOTH_WAYS.tolist()


def test_a_gap_under_keys_of_destinations_is_named_in_its_direction(read):
    with pytest.raises(InputError, match=r"\(A to E\) is empty"):
        read(frame(CLOSED, NAMES).to_json(), directed=True, outer_keys="to")


@pytest.mark.parametrize("orient", ["split", "records", "values"])
def test_a_matrix_that_pandas_writes_as_a_list_of_rows_has_no_outer_keys(read, orient):
    for options in ({}, {"outer_keys": "to"}):
        graph = read(frame(ONE_WAY, NAMES).to_json(orient=orient), directed=True, **options)
        assert graph.weights.tolist() == ONE_WAY.tolist()


def written_forms(weights, gap, diagonal):
    names, size = ["Oslo", "Rome", "Bern", "Graz", "Linz", "Pisa"][: len(weights)], len(weights)
    ids, rows = list(map(str, range(size))), listed(weights)
    cells = [[gap if each is None else f"{each:g}" for each in row] for row in rows]
    for vertex, row in enumerate(cells):
        row[vertex] = diagonal
    named = [[name, *row] for name, row in zip(names, cells, strict=True)]
    tables = [named, [["", *names], *named], [["Minutes by car"], ["from/to", *names], *named]]
    tables += [[["id", *ids], *([name, *row] for name, row in zip(ids, cells, strict=True))]]
    pairs = [[ids[i], ids[j], cells[i][j]] for i, j in permutations(range(size), 2)]
    tables += [[["from", "to", "km"], *pairs]]
    # Without a label, a row of empty cells is an empty line.
    tables += [cells, [names, *cells]] * all(map(any, cells))
    yield from ("\n".join(map(",".join, table)) for table in tables)
    yield from map(json.dumps, (rows, [rows, rows], dict(zip(names, rows, strict=True))))
    yield from (npy(weights), npy(np.array([weights] * size)))


def test_small_directed_matrices_with_gaps_anywhere_are_read_as_written(read_all):
    for seed in range(30):
        chance = np.random.default_rng(seed)
        size, gap = 3 + seed % 4, ["", "inf", "null", "-", ""][seed % 5]
        weights = chance.integers(1, chance.choice([10, 100]), (size, size)).astype(float)
        weights[chance.random((size, size)) < chance.choice([0.15, 0.4, 0.6])] = np.inf
        weights[-1, 0], weights[1, -1] = 7, 8
        np.fill_diagonal(weights, 0)
        for content in written_forms(weights, gap, chance.choice(["0", gap])):
            graph = read_all(content, directed=True, missing="forbid", outer_keys="from")[-1]
            assert (graph.directed, graph.weights.tolist()) == (True, weights.tolist()), content


@pytest.mark.parametrize("content", ["0,5,2,3\n,0,,\n4,5,0,6\n7,8,9,0\n", "0,,\n3,0,\n4,5,0\n"])
def test_the_empty_cells_of_a_directed_square_are_gaps(read, content):
    expected = np.genfromtxt(io.StringIO(content), delimiter=",", filling_values=np.inf)
    assert read(content, directed=True, missing="forbid").weights.tolist() == expected.tolist()


@pytest.mark.parametrize("form", ["3\n{}", "{}\nSource: a survey\n"])
def test_a_directed_triangle_with_gaps_is_not_mirrored_among_other_lines(read, form):
    graph = read(form.format("0,4,5\n,0,6\n,,0\n"), directed=True, missing="forbid")
    assert graph.weights.tolist() == [[0, 4, 5], [np.inf, 0, 6], [np.inf, np.inf, 0]]


def test_a_row_of_totals_is_no_vertex_of_a_directed_square(read):
    with pytest.raises(InputError, match="no column for 'Total'"):
        read(",A,B,C\nA,,8,\nB,3,,6\nC,1,,\nTotal,4,8,6\n", directed=True, missing="forbid")


def test_gaps_in_a_directed_square_ask_for_their_option(read):
    with pytest.raises(InputError, match=r"is empty.*--missing"):
        read(",A,B,C\nA,,8,\nB,3,,6\nC,1,,\n", directed=True)


def test_a_list_of_arcs_may_start_with_a_gap(read):
    graph = read("A,B,\nA,C,2\nB,A,3\nB,C,4\nC,A,5\nC,B,6\n", directed=True, missing="forbid")
    assert graph.weights.tolist() == [[0, np.inf, 2], [3, 0, 4], [5, 6, 0]]


@pytest.mark.parametrize("ends", [("from_zone", "to_zone"), ("Origin zone", "Dest zone"), ("start", "end")])
def test_arcs_keep_their_direction_if_the_destination_comes_first(read, ends):
    table = pd.DataFrame(arcs(ONE_WAY), columns=[*ends, "km"]).iloc[:, [1, 0, 2]]
    for content in (table.to_csv(), table.to_csv(index=False), table.to_json(orient="records")):
        assert read(content, directed=True).weights.tolist() == ONE_WAY.tolist()


def test_named_vertices_are_numbered_from_left_to_right_although_the_destination_comes_first(read):
    content = "to_zone,from_zone,km\nOslo,Rome,1\nOslo,Bern,2\nRome,Bern,3\n"
    assert read(content).labels == ("Oslo", "Rome", "Bern")
    graph = read(content, directed=True, missing="forbid")
    assert graph.weights.tolist() == [[0, np.inf, np.inf], [1, 0, np.inf], [2, 3, 0]]
    told = read(content, directed=True, missing="forbid", columns="to_zone,from_zone,km")
    assert told.weights.tolist() == graph.weights.T.tolist()


def test_a_triangle_is_symmetric_even_under_a_routing_services_key(read):
    upper = closed(BOTH_WAYS, *np.transpose(np.tril_indices(5, -1)))
    assert read(SAY_SO["durations"](upper)).weights.tolist() == BOTH_WAYS.tolist()


def test_a_set_of_matrices_may_be_directed(read_all):
    stack = np.array([ONE_WAY, CLOSED])
    lines = "\n".join(" ".join(map(str, weights.ravel())) for weights in stack)
    for content in (npy(stack), npy(stack.reshape(2, -1)), lines):
        graphs = read_all(content, kind="graphs", directed=True, missing="forbid", start=2)
        assert [(each.weights.tolist(), each.start) for each in graphs] == [(w, 2) for w in stack.tolist()]


def test_the_ends_of_a_path_are_labels_or_rows(read):
    graph = read(frame(BOTH_WAYS, NAMES).to_csv(), start="B", end=0)
    assert (graph.open_path, graph.start, graph.end) == (True, 1, 0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"directed": True, "symmetrize": "min"}, "give one"),
        ({"open_path": False, "end": 1}, "open_path is off"),
        ({"directed": "perhaps"}, "directed must be yes or no"),
        ({"start": "Z"}, "no vertex"),
    ],
)
def test_options_that_do_not_fit_are_refused(read, options, message):
    with pytest.raises(InputError, match=message):
        read(frame(BOTH_WAYS, NAMES).to_csv(), **options)


@pytest.mark.parametrize(
    ("options", "optimum"), [({}, 54), ({"symmetrize": "mean"}, None), ({"open_path": True}, None)]
)
def test_known_values_stay_with_the_problem_that_they_are_of(tmp_path, options, optimum):
    (path := tmp_path / "roads.atsp").write_text(atsp(ONE_WAY))
    (table := tmp_path / "optima.csv").write_text("name,optimum\nroads,54")
    (tmp_path / "roads.opt.tour").write_text(tour_text(range(5), "roads"))
    graph, chosen = load(path, **options), ReadOptions.of(options)
    known = known_values(path, graph, table=table, options=chosen)
    assert (known.published, known.best_known, bool(known.warnings)) == (optimum, None, not optimum)
    assert known_values(path, graph, options=chosen).published == optimum


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".txt", ".xlsx"])
def test_a_table_gives_back_the_problem_that_was_saved(tmp_path, suffix):
    for seed in range(8 if suffix == ".xlsx" else 40):
        chance, path = np.random.default_rng(seed), tmp_path / f"graph{suffix}"
        size, directed = int(chance.integers(3, 8)), bool(seed % 2)
        weights = chance.integers(0, 4, (size, size)) / chance.choice([1, 8])
        weights[chance.random((size, size)) < chance.choice([0, 0.3])] = np.inf
        weights[np.tril_indices(size) if seed % 8 == 1 else (1, 0)] = np.inf if seed % 4 == 1 else 9
        weights = weights if directed else np.maximum(weights, weights.T)
        np.fill_diagonal(weights, 0)
        weights[0, 1] = 1 if directed else weights[0, 1]
        labels = [None, [str(size - row) for row in range(size)], [f"ö {row}" for row in range(size)]]
        ends = [{}, {"open_path": True}, {"start": 0}, {"start": 2, "end": 1}, {}][seed % 5]
        save(graph := Graph(weights, labels=labels[seed % 3], directed=directed, **ends), path)
        back = load(path)
        assert (back.weights.tolist(), variant_of(back)) == (weights.tolist(), variant_of(graph)), seed


@pytest.mark.parametrize("form", ["Minutes by car\n\n{}\n{}", '"{}",,,,\n{}'])
def test_a_saved_path_survives_a_title_and_a_spreadsheet(read, tmp_path, form):
    save(Graph(BOTH_WAYS, start=3), path := tmp_path / "path.csv")
    graph = read(form.format(*path.read_text().split("\n", 1)))
    assert (graph.weights.tolist(), graph.start) == (BOTH_WAYS.tolist(), 3)


def test_a_path_of_points_is_saved_and_the_users_options_come_first(read, tmp_path):
    save(replace(read("x,y\n0,0\n3,4\n1,1"), end=2), path := tmp_path / "path.csv")
    assert (load(path).end, load(path, end=0).end, load(path, open_path=False).open_path) == (2, 0, False)
    save(read("x,y\n0,0\n3,4\n1,1", start=1), path, points=True)
    assert (load(path).start, load(path).coordinates[1].tolist()) == (1, [3, 4])


def test_other_formats_hold_the_problem_or_say_what_they_cannot(tmp_path):
    save(Graph(ONE_WAY, directed=True), path := tmp_path / "roads.atsp")
    assert load(path).weights.tolist() == ONE_WAY.tolist()
    with pytest.raises(InputError, match="cannot hold forbidden arcs"):
        save(Graph(CLOSED, directed=True), path)
    for name in ("a.npy", "a.tsp.gz"):
        with pytest.raises(InputError, match="cannot hold an open path"):
            save(Graph(BOTH_WAYS, start=0), tmp_path / name)
