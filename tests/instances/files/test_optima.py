import gzip
import math

import pytest

from tests.tsplib_files import INPUTS, published_optima, tsplib_file
from tspbench.base.errors import InputError
from tspbench.instances.files import optima
from tspbench.instances.files.options import ReadOptions
from tspbench.instances.files.reading import load
from tspbench.instances.formats.tsplib.tours import tour_text
from tspbench.scheduler.sweeps.graphs_table import GraphsTable
from tspbench.scheduler.sweeps.instance_files import read_instances


@pytest.fixture
def optimum(tmp_path):
    """Look up `Square.tsp.gz`, whose optimum is 24 and whose NAME is `sample`."""
    path = tmp_path / "Square.tsp.gz"
    path.write_bytes(gzip.compress((INPUTS / "halves.tsp").read_bytes()))

    def look_up(value=None, table=None, tour=None):
        if table and not (tmp_path / "optima").exists():
            (tmp_path / "optima").write_text(table)
        if tour:
            (tmp_path / "Square.opt.tour").write_text(tour_text(tour, "t"))
        return optima.known_values(path, load(path), value, table and tmp_path / "optima")

    return look_up


@pytest.mark.parametrize(
    "sources",
    [
        {"value": 24},
        {"tour": [0, 1, 2, 3]},
        {"table": "name,n,optimum\nother,9,1\nSquare,4,24\n"},
        {"table": "\ufeffOptima\r\nOptimum;File\r\n24,0;tsplib/square.tsp\r\nrefused;other\r\n"},
        {"table": "open : [10,20]\nSquare : 24 (EUC_2D)\n"},
        {"table": '{"Square": 24, "other": [1, 2]}'},
        {"table": '{"optima": {"Square.tsp": {"n": 4, "optimal_length": 24}}}'},
        {"table": '[{"instance": "Square", "length": 31, "opt": 24.0}]'},
        {"table": "instance,length,opt_length,opt_gap\nSquare,31,24,0.3"},
        {"table": "instance,length,optimal\nSquare,24,yes\nother,9,no"},
        {"table": "instance,BKS,optimal\nSquare,24,1\nother,9,0"},
        {"table": "instance,length,status\nSquare,24,OPTIMAL"},
        {"table": "Square : [24,24]"},
        {"table": "Square 24\nother 7\n"},
        {"value": 24, "table": "Square : 24", "tour": [0, 1, 2, 3]},
    ],
)
def test_each_source_gives_the_optimum(optimum, sources):
    assert optimum(**sources).published == 24


@pytest.mark.parametrize("tour", [[0, 1, 2, 3], [0, 2, 1, 3]], ids=["ids", "rows"])
def test_an_optimal_tour_may_give_shuffled_ids_or_rows(tmp_path, tour):
    (path := tmp_path / "box.csv").write_text("id,x,y\n1,0,0\n3,4,3\n2,4,0\n4,0,3\n")
    (tmp_path / "box.opt.tour").write_text(tour_text(tour, "box"))
    assert optima.known_values(path, load(path)).published == 14


@pytest.mark.parametrize("table", [None, "sample : 24", "Square : [20,30]\nother : 1"])
def test_neither_the_name_field_nor_bounds_give_an_optimum(optimum, table):
    assert optimum(table=table).published is None


@pytest.mark.parametrize(
    ("sources", "message"),
    [
        (
            {"value": 25, "table": "Square : 24"},
            "given optimum is 25, but the optimum on line 1 of optima is 24",
        ),
        ({"table": "Square : 24", "tour": [0, 2, 1, 3]}, "the weight of Square.opt.tour is 30"),
        ({"table": "Square : 24\nSquare : 23"}, "line 2 of optima is 23"),
        ({"table": "name,n,optimum\nSquare,40,24"}, "has 4 vertices, but line 2 of optima is for one of 40"),
        ({"table": "name,n,length,proven\nSquare,40,24,yes"}, "is for one of 40"),
        ({"table": "name,optimum\nSquare,?"}, "line 2 is '.', which is not a number"),
        ({"table": "name,optimum\nSquare,24,500"}, "line 2 has 3 cells"),
        ({"table": "a,b,c\nSquare,4,24"}, "found no optima"),
        ({"table": "name,length,cost\nSquare,31,24"}, "'length' and 'cost' could each be"),
        ({"table": "Square : [30,24]"}, "lower bound on line 1 of optima is 30, but the best-known"),
        ({"table": '{"Square": "soon"}'}, "'soon', which is not a number"),
        ({"tour": [0, 1, 2]}, "Square.opt.tour: line 3: DIMENSION is 3"),
        ({"value": math.nan}, "must be a finite number"),
    ],
)
def test_sources_that_disagree_or_do_not_fit_are_refused(optimum, sources, message):
    with pytest.raises(InputError, match=f"^Square.tsp.gz: .*{message}"):
        optimum(**sources)


def test_a_table_is_parsed_once_until_it_changes(optimum, tmp_path):
    before = optima._indexed.cache_info().misses
    assert optimum(table="Square : 24").published == optimum(table="Square : 24").published == 24
    assert optima._indexed.cache_info().misses == before + 1
    (tmp_path / "optima").write_text("Square : 240")
    assert optimum(table="as it is").published == 240


def test_tsplibs_table_and_tours_agree():
    path = tsplib_file("ulysses22.tsp")
    found = optima.known_values(path, load(path), table=tsplib_file("optima.csv")).published
    assert found == published_optima()["ulysses22"][1]


@pytest.mark.parametrize(
    ("table", "lower_bound"),
    [
        ("Instance,BKS\nSquare,26", None),
        ("name;best_known\nSquare;26,0", None),
        ("instance,length,optimal\nSquare,26,0\nother,9,1", None),
        ('{"best_known": {"Square": 26}}', None),
        ('{"upper_bounds": {"Square": 26}}', None),
        ('{"bks": {"Square": {"length": 26}}}', None),
        ("instance,solver,length\nSquare,lkh,26\nSquare,greedy,31", None),
        ("instance,length,proven\nSquare,26,no", None),
        ("instance,optimum,proven\nSquare,26,no", None),
        ("instance,UB,Opt\nSquare,26,0\nother,9,1", None),
        ("instance,length,status\nSquare,26,TIME_LIMIT", None),
        ("instance,length,gap\nSquare,26,8%", None),
        ("Square : 26 (best known)", None),
        ("instance,lb,length,proven\nSquare,20,26,no", 20),
        ("Square : [20,26]", 20),
        ('{"Square": [20, 26]}', 20),
        ("name,optimum\nSquare,[20, 26]\nother,7", 20),
        ('name,optimum\nSquare,"[20,26]"', 20),
        ("name LB UB\nSquare 20 26", 20),
    ],
)
def test_a_weight_without_proof_is_best_known_and_not_the_optimum(optimum, table, lower_bound):
    known = optimum(table=table)
    assert (known.published, known.best_known, known.lower_bound) == (None, 26, lower_bound)


def test_a_column_that_could_be_a_heuristics_is_taken_with_a_warning(optimum):
    assert "took the column 'length'" in optimum(table="name,length,concorde\nSquare,31,24").warnings[0]


@pytest.mark.parametrize(
    "table", ["lengths\n5\n2.6\n7\n8", "[5, 2.6, 7, 8]", "index,bks\n1,2.6", "name,bks\nbatch[1],2.6"]
)
def test_a_graph_of_a_set_is_found_by_its_name_or_its_number(tmp_path, table):
    (tmp_path / "table").write_text(table)
    path = INPUTS / "field/batch.npy"
    assert optima.known_values(path, load(path, index=1), table=tmp_path / "table").best_known == 2.6


@pytest.mark.parametrize("text", ["name,length\nhalves,26", "halves : 26", "halves 26"])
def test_the_name_of_a_table_may_say_that_its_values_are_not_optima(tmp_path, text):
    path, found = INPUTS / "halves.tsp", []
    for name in ("best_known.txt", "lower-bounds.txt", "solutions.txt"):
        (tmp_path / name).write_text(text)
        known = optima.known_values(path, load(path), table=tmp_path / name)
        found.append((known.best_known, known.lower_bound, known.published))
    assert found == [(26, None, None), (None, 26, None), (None, None, 26)]


def test_no_graph_of_a_set_gets_the_value_of_its_neighbour(tmp_path):
    def best_known(file, table):
        (tmp_path / "table").write_text(table)
        graphs = GraphsTable(files=[str(file)], optima="table", indices="0..1")
        return [each.known.best_known for each in read_instances(tmp_path, graphs)]

    batch, from_one = INPUTS / "field/batch.npy", tmp_path / "from-one.csv"
    from_one.write_text("instance,x,y\n" + "".join(f"{k},{x},{x * x}\n" for k in (1, 2) for x in range(4)))
    assert best_known(from_one, "30\n40") == best_known(from_one, "id,bks\n1,30\n2,40") == [30, 40]
    assert best_known(batch, "0\n3.5\n2.5\n4\n5") == [3.5, 2.5]
    assert best_known(batch, "n/a\n2.5\n4\n5") == best_known(batch, "km\nNaN\n2.5\n4\n5") == [None, 2.5]
    with pytest.raises(InputError, match="line 2 is empty"):
        best_known(batch, "3.5\n\n4\n5")
    with pytest.raises(InputError, match="line 2 could be a unit"):
        best_known(batch, "length\n-\n3.5\n2.5\n4\n5")
    with pytest.raises(InputError, match=r"numbered from 0, but those of table from 1.* as in batch\[1\]"):
        best_known(batch, "instance,bks\n1,3.5\n2,2.5\n3,4\n4,5")
    assert best_known(batch, "instance,bks\nbatch[1],2.5\nbatch[2],4") == [None, 2.5]


def test_the_hint_for_an_unclear_number_works(tmp_path):
    path, table = INPUTS / "field/exact.tsp", tmp_path / "table"
    table.write_text("exact : 306,311")
    with pytest.raises(InputError, match=r"decimal point, and any three decimals as four$"):
        optima.known_values(path, load(path), table=table)
    table.write_text("exact : 306.3110")
    assert optima.known_values(path, load(path), table=table).published == 306.311


def test_an_optimal_tour_is_only_best_known_under_another_metric(optimum, tmp_path):
    optimum(tour=[0, 1, 2, 3])
    path = tmp_path / "Square.tsp.gz"
    known = optima.known_values(path, load(path, metric="MAN_2D"), options=ReadOptions(metric="MAN_2D"))
    assert (known.published, known.tour.tolist()) == (None, [0, 1, 2, 3])
