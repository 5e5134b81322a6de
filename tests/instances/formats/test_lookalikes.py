"""Files that look like one kind of graph and hold something else are never read without a word."""

import json

import numpy as np
import pandas as pd
import pytest

from tests.tsplib_files import INPUTS
from tspbench.base.errors import InputError
from tspbench.instances.files.optima import known_values
from tspbench.instances.files.reading import load, load_all
from tspbench.instances.formats.tsplib.xml_graph import ROOT

POINTS = np.random.default_rng(0).random((4, 7, 2))


def test_the_numbered_header_of_pandas_is_no_graph(tmp_path):
    pd.DataFrame(POINTS.reshape(4, -1)).to_csv(tmp_path / "set.csv", index=False)
    assert np.array_equal([graph.coordinates for graph in load_all(tmp_path / "set.csv")], POINTS)


def test_a_tour_is_no_condensed_matrix(tmp_path):
    tour = np.random.default_rng(0).permutation(10)
    np.save(tmp_path / "tour.npy", tour + 1)
    np.savetxt(tmp_path / "tour.txt", tour + 1, "%d")
    for file in tmp_path.iterdir():
        with pytest.raises(InputError, match="as a tour's do"):
            load(file)
        assert load(file, kind="condensed").distance(0, 1) == tour[0] + 1


@pytest.mark.parametrize("gap", ["\n\n", "\n# next\n"])
def test_graphs_that_only_gaps_tell_apart_get_a_warning(tmp_path, gap):
    blocks = ["\n".join(f"{x} {y}" for x, y in points) for points in POINTS]
    (tmp_path / "set.txt").write_text(gap.join(blocks))
    assert "a gap after every 7 points" in load(tmp_path / "set.txt").warnings[0]
    (tmp_path / "one.txt").write_text(gap.join([blocks[0], "\n".join(blocks[1:])]))
    assert not load(tmp_path / "one.txt").warnings


def test_a_second_tsplib_problem_in_a_file_gets_a_warning(tmp_path):
    (tmp_path / "two.tsp").write_text(((INPUTS / "field/exact.tsp").read_text() + "\n") * 2)
    assert "only the first" in load(tmp_path / "two.tsp").warnings[0]


def test_neither_a_depot_nor_the_order_of_a_line_string_is_lost_without_a_word(tmp_path):
    (file := tmp_path / "graph.json").write_text(json.dumps({"depot": [0, 0], "stops": POINTS[0].tolist()}))
    assert "ignored the depot" in load(file).warnings[0]
    file.write_text(json.dumps({"type": "LineString", "coordinates": POINTS[0].tolist()}))
    with pytest.raises(InputError, match="call it a MultiPoint"):
        load(file)


def test_a_column_that_could_tell_graphs_apart_gets_a_warning_whose_mend_works(read_all):
    text = "x,y,sample\n" + "".join(f"{x},{y},{k}\n" for k, points in enumerate(POINTS) for x, y in points)
    assert read_all(text)[0].warnings[0].endswith("(--instance-column) to sample")
    assert np.array_equal([graph.coordinates for graph in read_all(text, instance_column="sample")], POINTS)
    assert not read_all(text, instance_column="none")[0].warnings


@pytest.mark.parametrize("text", ["km\n12,5\n7,25\n9,5", "12,5\n7,25\n9,05"])
def test_weights_with_decimal_commas_pass_for_points_only_with_a_warning(read, text):
    assert read(text).warnings[0].endswith("(--delimiter) to semicolon")
    assert read(text, delimiter="semicolon").weights[0].tolist() == [0, 12.5, 7.25]
    assert not read("12,5\n7,25\n9,5").warnings


def test_hemispheres_give_their_signs_in_a_table_of_many_graphs(read_all):
    rows = "".join(f"{k},{10 + n},{'NS'[k]},{20 + n},{'EW'[n % 2]}\n" for k in (0, 1) for n in range(3))
    graphs = read_all("instance,lat,N/S,lon,E/W\n" + rows)
    assert graphs[1].coordinates.tolist() == [[-10, 20], [-11, -21], [-12, 22]]


def test_a_tour_that_cannot_be_used_is_not_dropped_without_a_word(read):
    def with_tour(tour):
        return read(json.dumps({"points": POINTS[0, :3].tolist(), "tour": tour}))

    assert with_tour([0.0, 2.0, 1.0]).known_tour.tolist() == [0, 2, 1]
    assert "ignored 'tour'" in with_tour(["a", "c", "b"]).warnings[0]


def test_the_values_of_another_problem_are_not_taken_for_the_graph(tmp_path):
    np.savez(tmp_path / "a.npz", locs=POINTS[0], demand=np.ones(7))
    (tmp_path / "b.json").write_text(json.dumps({"locs": POINTS[0].tolist(), "demands": [1] * 7}))
    edges = ["".join(f'<edge cost="{2 * i + j}">{j}</edge>' for j in range(3) if j != i) for i in range(3)]
    vertices = "".join(f"<vertex>{each}</vertex>" for each in edges)
    (tmp_path / "c.xml").write_text(f"<{ROOT}><graph>{vertices}</graph></{ROOT}>")
    (table := tmp_path / "optima").write_text("a : 1\nb : 1\nc : 1")
    for path in tmp_path.glob("?.*"):
        known = known_values(path, load(path, symmetrize="min"), table=table)
        assert (known.published, "is not used" in known.warnings[0]) == (None, True)


def test_neither_edges_nor_ids_pass_for_points_in_space_without_a_word(read):
    ring = "1 2 5.5\n1 3 7\n2 4 1\n3 5 2\n4 5 9"
    assert read(ring, columns="1,2,3").warnings[0].endswith("(--kind) to edges")
    assert read(ring, columns="1,2,3", kind="edges", missing="shortest-paths").distance(0, 3) == 6.5
    assert not read(ring, columns="1,2,3", kind="points").warnings
    with_ids = np.c_[range(7), POINTS[0]]
    assert "if it holds ids" in read(json.dumps(with_ids.tolist()), kind="points").warnings[0]
    assert not read(json.dumps(with_ids[:, ::-1].tolist()), kind="points").warnings


@pytest.mark.parametrize("names", ["ABCD", "0123"])
def test_edges_with_the_weight_first_are_refused_with_a_mend_that_works(tmp_path, names):
    weights = np.random.default_rng(0).random((4, 4)).round(3) * (1 - np.eye(4))
    lines = (f"{weights[i, j]},{names[i]},{names[j]}\n" for i, j in np.argwhere(weights))
    (file := tmp_path / "arcs.csv").write_text("".join(lines))
    with pytest.raises(InputError, match=r"\(--kind\) to edges and .*\(--columns\) to 2,3,1"):
        load(file, directed=True)
    assert np.array_equal(load(file, directed=True, kind="edges", columns="2,3,1").weights, weights)
