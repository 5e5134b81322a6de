"""The table of features, and the filters on measured values."""

import io
import math

import pandas as pd
import pytest

import tspbench
from tests.stores import finish, make_plan, store_feature, warning_texts
from tspbench.base.errors import InputError
from tspbench.dashboard.pages.runs import PAGING_KEYS
from tspbench.results.analysis.findings import read_findings
from tspbench.results.export.formats import export
from tspbench.results.reading import loading
from tspbench.results.reading.selection import RESERVED_NAMES, Selection, read_selection, split_filter
from tspbench.results.tables import read_table
from tspbench.results.tables.columns import COLUMNS
from tspbench.store.plan import GraphSet
from tspbench.store.planning import record_plan
from tspbench.store.sweeps import get_sweep

ODD = {0: None, 1: math.inf, 2: "ZeroDivisionError: <b>"}


@pytest.fixture(scope="module")
def measured(new_store, tmp_path_factory):
    graphs = [GraphSet("uniform", [9, 12], range(8)), GraphSet("bounded", [9], range(8), {"beta": 3.0})]
    with new_store(tmp_path_factory.mktemp("measured") / "data") as database:
        record_plan(database, make_plan("s", graphs, ["pch", "dmst"]))
        finish(database, "s")
        store_feature(database, "s", "Spread", lambda size, seed: ODD.get(seed, seed - 5.0))
        store_feature(database, "s", "tenths", lambda size, seed: 0.1 * seed)
        yield database


def only(database, *filters):
    return read_selection(database, "s", map(split_filter, filters))


def test_each_graph_has_a_row_with_its_constants_features_and_errors(measured):
    table, runs = read_table(measured, "s", "features"), read_table(measured, "s", "runs")
    shared = ["instance", "size", "seed", "beta", "gamma"]
    assert table[shared].equals(runs[shared].drop_duplicates(ignore_index=True))
    assert list(table)[6:10] == ["beta", "gamma", "Spread", "tenths"]
    assert table.Spread[:5].tolist() == pytest.approx([math.nan, math.inf, math.nan, -2, -1], nan_ok=True)
    assert table.error.dropna().tolist() == ["Spread: ZeroDivisionError: <b>"] * 3
    assert warning_texts(read_findings(measured, "s"))["features"].startswith("No Spread on 3 graphs (Zero")
    assert not read_findings(measured, "s", only(measured, "Spread=0..")).warnings


def test_features_are_columns_in_every_format(measured):
    def exported(format, columns=None):
        return io.BytesIO(b"".join(export(measured, "s", "features", format, columns=columns)))

    table = read_table(measured, "s", "features")
    pd.testing.assert_frame_equal(pd.read_parquet(exported("parquet")), table)
    pd.testing.assert_frame_equal(pd.read_csv(exported("csv", "Spread,SIZE")), table[["Spread", "size"]])
    latex = exported("latex").read().decode("ascii")
    assert "Spread & tenths" in latex
    assert r"\infty" in latex


@pytest.mark.parametrize(
    ("filters", "condition"),
    [
        (["gamma=2..8"], "2 <= gamma <= 8"),
        (["beta=..2.8", "parameter=beta=3"], "beta <= 2.8 and family == 'bounded'"),
        (["Spread=1..", "size=9"], "Spread >= 1 and size == 9"),
        (["Spread=-2..-1,inf"], "seed in (1, 3, 4)"),
        (["Spread=..", "gamma=6.."], "seed not in (0, 2) and gamma >= 6"),
        (["tenths=0.3", "tenths=0.6..0.7"], "seed in (3, 6, 7)"),
    ],
)
def test_a_range_keeps_the_same_graphs_in_every_table(measured, filters, condition):
    graphs, runs = read_table(measured, "s", "features").query(condition), read_table(measured, "s", "runs")
    expected, selection = runs[runs.instance.isin(graphs.instance)], only(measured, *filters)
    assert 0 < len(expected) < len(runs)
    assert only(measured, *map("=".join, selection.to_query())) == selection
    for table, rows in (("runs", expected), ("features", graphs)):
        found = tspbench.read_results("s", measured.directory, table, only=filters)
        pd.testing.assert_frame_equal(found, rows.reset_index(drop=True))
    for table in ("summary", "guarantees"):
        assert read_table(measured, "s", table, selection).runs.sum() == len(expected)
    assert read_table(measured, "s", "pairs", selection).graphs.sum() == len(graphs)
    # The graphs that a filter leaves out are not missing.
    assert read_table(measured, "s", "brief", selection).note.isna().all()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("gama=2..4", "did you mean 'gamma'"),
        ("tenth=1..", "did you mean 'tenths'"),
        ("gamma=4..2", "write 2..4"),
        ("gamma=2-4", "neither a number nor a range"),
        ("gamma=1...4", "neither a number nor a range"),
        ("gamma=nan..", "neither a number nor a range"),
        ("beta=3", "write parameter=beta=3"),
        ("x=gama", "unknown axis 'gama'"),
        (4, "only lists filters"),
    ],
)
def test_a_wrong_filter_is_refused_with_a_mend(measured, text, message):
    with pytest.raises(InputError, match=message):
        tspbench.read_results("s", measured.directory, "runs", only=text)


def test_a_feature_that_arrives_later_is_read_and_leaves_the_earlier_snapshot_alone(store):
    record_plan(store, make_plan("s", [GraphSet("uniform", [9], range(2))], ["pch"]))
    store_feature(store, "s", "late", lambda *_: 7.0)
    store.execute("DELETE FROM features")
    store.execute("UPDATE sweeps SET pending_features = 2")
    follower = loading.follower(store, get_sweep(store, "s"))
    before = follower.advance(store, "s")
    store.execute("INSERT INTO features (sweep_id, graph_id, name, value) VALUES (1, 1, 'late', 7)")
    store.execute("UPDATE sweeps SET pending_features = 1")
    assert read_table(store, "s", "features", Selection(measured=(("late", 7, 7),))).late.tolist() == [7]
    assert all(map(math.isnan, before.measured("late")))


def test_a_features_name_means_nothing_to_the_tables(store):
    """One that comes from an archive may have any name."""
    record_plan(store, make_plan("s", [GraphSet("uniform", [9])], ["pch"]))
    names = ["tour", "two words", "=1+1"]
    for name in names:
        store_feature(store, "s", name, lambda *_: 7.0)
    assert read_table(store, "s", "features")[names].to_numpy().tolist() == [[7, 7, 7]]
    assert b",tour,two words,'=1+1," in b"".join(export(store, "s", "features", "csv"))


def test_no_feature_can_take_the_name_of_a_column_or_of_a_querys_key():
    assert {*COLUMNS["features"], *PAGING_KEYS} <= RESERVED_NAMES
