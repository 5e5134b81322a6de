import numpy as np
import pytest

from tests.stores import algorithm, file_instances, finish, make_plan, weighed_sweep
from tspbench.cli.summary import show_summary
from tspbench.protocol.results import failure
from tspbench.results.export.formats import export
from tspbench.results.tables import read_table
from tspbench.store.plan import GraphSet
from tspbench.store.planning import record_plan


def latex_rows(database):
    """Return the cells of each line of the printed table, by its first; and the whole text."""
    text = b"".join(export(database, "s", "brief", "latex")).decode()
    rows = [line.removesuffix(r" \\").split(" & ") for line in text.splitlines() if " & " in line]
    return {row[0]: row[1:] for row in rows}, text


def test_its_figures_are_means_over_graphs_of_means_over_repetitions(mixed, mixed_runs):
    runs = mixed_runs[mixed_runs.status == "ok"]
    runs = runs.assign(group=runs.instance.where(runs.family == "file", runs.group))
    key = ["group", "size", "algorithm"]
    graphs = runs.groupby([*key, "instance"])[["weight", "ratio", "wall_seconds"]].mean().groupby(key)
    brief = read_table(mixed, "mixed", "brief")
    assert len(brief.columns) <= 12
    assert brief.failed.sum() == mixed_runs.status.isin(["error", "timeout"]).sum()
    brief = brief[brief.graphs > 0].set_index(key).sort_index()
    assert brief.graphs.to_dict() == graphs.size().to_dict()
    np.testing.assert_allclose(brief.weight_mean, graphs.weight.mean())
    np.testing.assert_allclose(brief.gap_percent, 100 * (graphs.ratio.mean() - 1), atol=1e-9)
    np.testing.assert_allclose(brief.seconds_mean, graphs.wall_seconds.mean())
    np.testing.assert_allclose(brief.seconds_total, graphs.wall_seconds.sum())


def test_it_is_printed_with_a_line_for_each_algorithm_and_the_sizes_side_by_side(store, capsys):
    def change(job, label, result):
        if not label:
            return result._replace(value=job.size / 5)
        return result._replace(weight=job.size / {"a": 5, "b": 4}[label], wall_seconds=float(job.size))

    record_plan(store, make_plan("s", [GraphSet("uniform", [20, 50], range(3))], "ab", constants=False))
    finish(store, "s", change=change)
    rows, text = latex_rows(store)
    assert rows[r"\multicolumn{1}{c}{}"] == [rf"\multicolumn{{3}}{{c}}{{n = {size}}}" for size in (20, 50)]
    assert rows["a"][:3] == [r"\textbf{4.00}", r"\textbf{0.00\%}", "60 s"]
    assert rows["b"] == ["5.00", r"25.00\%", "60 s", "12.50", r"25.00\%", "2.5 min"]
    assert "uniform, 3 graphs of each size" in text
    show_summary(store.directory, "s")
    assert "b 5.00 25.00% 60 s 12.50 25.00% 2.5 min" in " ".join(capsys.readouterr().out.split())


def test_an_algorithm_that_fails_where_tours_are_long_is_marked_and_not_bold(store):
    def weigh(job, label):
        fails = job.seed == 3 and (label == "graph" or (label == "repetition" and job.repetition))
        return None if fails else 100 + 100 * (job.seed == 3) + 10 * (label == "whole")

    algorithms = ["whole", "graph", algorithm("repetition", 2)]
    weighed_sweep(store, [GraphSet("uniform", [9], range(4))], algorithms, weigh)
    brief = read_table(store, "s", "brief").fillna({"note": ""})
    assert brief.note.tolist() == ["", "covers 3 of 4 graphs; 1 run failed", "1 run failed"]
    rows, text = latex_rows(store)
    assert [(rows[label][0], rows[label][3]) for label in brief.algorithm] == [
        (r"\textbf{135.00}", "4/4"),
        (r"100.00${}^\dagger$", "3/4"),
        (r"125.00${}^\dagger$", "7/8 runs"),
    ]
    assert "do not compare with other lines" in text


def test_weights_that_differ_by_rounding_alone_are_all_bold(store):
    weights = {"a": 110.0, "b": np.nextafter(110.0, 111), "c": 110.001}
    algorithms = [algorithm(label, 2) for label in weights]
    weighed_sweep(store, [GraphSet("uniform", [9])], algorithms, lambda _, label: weights[label])
    rows, _ = latex_rows(store)
    assert [rows[label][0] for label in weights] == [r"\textbf{110.00}", r"\textbf{110.00}", "110.00"]
    # The best and the mean gap, of each of two algorithms.
    assert b"".join(export(store, "s", "instances", "latex")).count(rb"\textbf{10.0}") == 4


def test_a_gap_says_what_it_is_to_and_never_covers_only_some_graphs(store):
    def change(job, label, result):
        if label:
            return result._replace(weight=120.0)
        if (job.size, job.seed) == (12, 0):
            return failure(job, "error", "no reference")
        is_bound = (job.size, job.seed) == (11, 0)
        return result._replace(value=80.0, kind="bound") if is_bound else result._replace(value=100.0)

    record_plan(store, make_plan("s", [GraphSet("uniform", [10, 11, 12], range(2))], "a", constants=False))
    finish(store, "s", change=change)
    brief = read_table(store, "s", "brief")
    np.testing.assert_allclose(brief.gap_percent, [20, (20 + 50) / 2, np.nan])
    assert brief[["gap_to", "note"]].fillna("").to_numpy().tolist() == [
        ["optimum", ""],
        ["bound", "gaps to optimum on 1 and bound on 1"],
        ["", "no gap, for lack of a reference on 1 graph"],
    ]
    assert "are to a lower bound" in latex_rows(store)[1]


def test_files_of_one_size_are_averaged_only_in_a_group(store):
    lone, files = file_instances({"a": 9, "bb": 9})
    grouped, more = file_instances({"ccc": 9, "dddd": 9}, group="set")
    weighed_sweep(store, lone + grouped, ["x"], lambda job, label: 100, files | more)
    assert read_table(store, "s", "brief").set_index("group").graphs.to_dict() == {"a": 1, "bb": 1, "set": 2}


def test_an_unfinished_sweep_says_so_in_each_row(store):
    record_plan(store, make_plan("s", [GraphSet("uniform", [9], range(4))], "a", constants=False))
    finish(store, "s", share=0.5)
    assert read_table(store, "s", "brief").note.item() == "provisional; covers 2 of 4 graphs"


@pytest.mark.parametrize(("groups", "sizes"), [(1, 50), (3, 7)])
def test_the_terminal_prints_only_a_part_of_a_long_one(store, capsys, groups, sizes):
    sets = [GraphSet("bounded", range(10, 10 + sizes), [0], {"beta": 2.0 + each}) for each in range(groups)]
    weighed_sweep(store, sets, ["a"], lambda job, label: 100)
    show_summary(store.directory, "s")
    said = capsys.readouterr().out
    assert said.count("100.00") == 6 * groups
    assert "The exported table has all" in said
