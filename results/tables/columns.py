"""The columns of each table, with their types. Scripts rely on them: add, but never rename or remove."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, Literal

from tspbench.base.errors import InputError, unknown
from tspbench.protocol.results import RUN_COLUMNS
from tspbench.store.details import Columns

# As pandas spells them. `Int64` and `boolean` may be empty, which keeps seeds out of floats. An
# `object` is a list of whole numbers.
ColumnType = Literal["str", "int64", "Int64", "float64", "bool", "boolean", "object"]
ColumnTypes = dict[str, ColumnType]

_MEASURED_TYPES: dict[type, ColumnType] = {float: "float64", int: "Int64", bool: "boolean", str: "str"}
_QUANTILES = ("min", "q25", "median", "q75", "q95", "max")


def _typed(column_type: ColumnType, names: str) -> ColumnTypes:
    return dict.fromkeys(names.split(), column_type)


def _described(quantity: str) -> ColumnTypes:
    parts = ("mean", "ci_low", "ci_high", "std", *_QUANTILES)
    return {f"{quantity}_{part}": "float64" for part in parts}


def _geometric(quantity: str) -> ColumnTypes:
    return {f"{quantity}_geometric_{part}": "float64" for part in ("mean", "ci_low", "ci_high")}


def _ranked(quantity: str) -> ColumnTypes:
    parts = ("median", "mean", "ci_low", "ci_high", "max")
    return _geometric(quantity) | {f"{quantity}_{part}": "float64" for part in parts}


_TRACE_KEYS = _typed("str", "group family parameters measure algorithm") | _typed("int64", "graphs runs")
# The columns that name a run, in each table that has rows for single runs.
RUN_KEYS: ColumnTypes = {
    **_typed("str", "sweep group family parameters instance"),
    "size": "int64",
    "seed": "Int64",
    "algorithm": "str",
    "repetition": "int64",
    "algorithm_seed": "Int64",
}
COLUMNS: dict[str, ColumnTypes] = {
    "runs": {
        **_typed("str", "sweep family instance"),
        "size": "int64",
        "seed": "Int64",
        **_typed("str", "algorithm status"),
        **_typed("float64", "weight reference"),
        "reference_kind": "str",
        **_typed("float64", "ratio beta gamma guarantee cpu_seconds wall_seconds"),
        **_typed("str", "host error parameters"),
        "repetition": "int64",
        "algorithm_seed": "Int64",
        "flag": "str",
        "lower_bound": "float64",
        "proven": "boolean",
        "repeats": "Int64",
        **_typed("str", "cpu_model version solver_version libraries reference_method"),
        "limit_seconds": "float64",
        "limit_memory_mb": "int64",
        **_typed("str", "group reference_note packages output"),
        "record": "bool",
        "seconds_to_best": "float64",
        "starved": "boolean",
        **_typed("str", "note form"),
    },
    "summary": {
        **_typed("str", "family parameters instance"),
        "size": "int64",
        "algorithm": "str",
        **_typed("int64", "runs ok"),
        **_typed("float64", "weight_mean ratio_mean ratio_ci_low ratio_ci_high ratio_max"),
        **_typed("float64", "cpu_seconds_mean cpu_seconds_median"),
        **_typed("int64", "failed skipped flagged graphs ratio_graphs bound_ratio_graphs"),
        **_described("ratio"),
        **_described("bound_ratio"),
        **_described("weight"),
        **_described("cpu_seconds"),
        **_typed("float64", "wall_seconds_mean time_exponent time_exponent_ci_low time_exponent_ci_high"),
        "cpu_models": "int64",
        "provisional": "bool",
        "group": "str",
        **_typed("int64", "records best_known_ratio_graphs"),
        **_described("best_known_ratio"),
        **_geometric("ratio"),
        **_geometric("best_known_ratio"),
        **_geometric("bound_ratio"),
    },
    "pairs": {
        **_typed("str", "family parameters"),
        **_typed("int64", "size_min size_max"),
        **_typed("str", "algorithm_a algorithm_b"),
        **_typed("int64", "graphs wins ties losses only_a only_b"),
        **_typed("float64", "difference_mean difference_ci_low difference_ci_high"),
        **_typed(
            "float64", "relative_difference_mean relative_difference_ci_low relative_difference_ci_high"
        ),
        **_typed("float64", "p_value p_holm"),
        "winner": "str",
        "provisional": "bool",
        "group": "str",
        **_typed("int64", "forfeits_a forfeits_b"),
        **_typed("float64", "difference_stratified_ci_low difference_stratified_ci_high"),
        **_typed("float64", "relative_difference_stratified_ci_low relative_difference_stratified_ci_high"),
        "p_holm_with_failures": "float64",
        "winner_with_failures": "str",
        "graphs_needed": "int64",
        "reversal_winner": "str",
        **_typed("Int64", "reversal_size_min reversal_size_max reversal_wins reversal_graphs"),
    },
    "ranking": {
        **_typed("str", "group family parameters measure"),
        **_typed("int64", "size_min size_max"),
        "algorithm": "str",
        "rank": "int64",
        **_ranked("ratio"),
        **_ranked("weight"),
        **_typed("float64", "mean_rank cpu_seconds_mean"),
        **_typed("int64", "graphs runs ok failed skipped flagged records"),
        "partial": "bool",
        **_typed("str", "verdict_kind verdict evidence"),
        "friedman_graphs": "Int64",
        **_typed("float64", "friedman_statistic friedman_p_value friedman_critical_difference"),
        "provisional": "bool",
    },
    "instances": {
        **_typed("str", "group family parameters instance"),
        "size": "int64",
        "seed": "Int64",
        "algorithm": "str",
        "reference": "float64",
        "reference_kind": "str",
        **_typed("int64", "runs ok failed skipped"),
        **_typed("float64", "weight_best weight_mean gap_best gap_mean gap_median gap_std gap_worst"),
        "hits": "Int64",
        **_typed("float64", "seconds_to_best_mean wall_seconds_mean"),
        "best": "bool",
        "best_algorithm": "str",
        **_typed("float64", "p_value p_holm"),
        "provisional": "bool",
    },
    "convergence": {
        **_TRACE_KEYS,
        "seconds": "float64",
        "runs_with_tour": "int64",
        **_typed("float64", "gap_q25 gap_median gap_q75 gap_mean"),
        "provisional": "bool",
    },
    "targets": {
        **_TRACE_KEYS,
        "target_gap": "float64",
        "reached": "int64",
        **_typed("float64", "share seconds_median ert_seconds par10_seconds"),
        "provisional": "bool",
    },
    "tours": {**RUN_KEYS, **_typed("float64", "weight ratio"), "reference_kind": "str", "tour": "object"},
    "traces": {**RUN_KEYS, **_typed("float64", "seconds weight ratio"), "reference_kind": "str"},
    # `with_features` adds a column for each of the sweep's features.
    "features": {
        **_typed("str", "group family parameters instance"),
        "size": "int64",
        "seed": "Int64",
        **_typed("float64", "beta gamma"),
        "error": "str",
        "provisional": "bool",
    },
    "worst": {
        **_typed("str", "group algorithm"),
        "size": "int64",
        **_typed("float64", "ratio guarantee share"),
        "instance": "str",
        **_typed("float64", "beta gamma"),
        **_typed("int64", "searches failed"),
        "provisional": "bool",
    },
    "guarantees": {
        **_typed("str", "group family parameters algorithm formula"),
        **_typed("int64", "runs broken"),
        "share_max": "float64",
        "instance": "str",
        **_typed("Int64", "size seed"),
        **_typed("float64", "ratio guarantee beta gamma"),
        "reference_kind": "str",
        "bound_runs": "int64",
        "bound_share_max": "float64",
        "provisional": "bool",
    },
}
for _columns in COLUMNS.values():
    _columns["disputed"] = "bool"
# Whatever a run's result holds is a column of `runs`. One that has no place above goes at the end.
COLUMNS["runs"] |= {name: _MEASURED_TYPES[kind] for name, kind in RUN_COLUMNS.items()}
# A new column goes here, at the end, so that the others keep their places.
COLUMNS["ranking"]["average"] = "str"
for _table in ("summary", "ranking", "instances", "convergence", "targets"):
    COLUMNS[_table] |= {"starved": "int64", "times": "str", "resources": "str"}
for _table in ("runs", "traces"):
    COLUMNS[_table]["times"] = "str"
COLUMNS["runs"]["variant"] = "str"
COLUMNS["ranking"] |= {"wall_seconds_mean": "float64", "rounded": "int64", "old_version": "str"}
COLUMNS["pairs"] |= _typed("str", "resources_a resources_b")
# This one is meant to be read whole, so it has twelve columns at most: whatever else matters goes in `note`.
COLUMNS = {
    "brief": {
        "group": "str",
        "size": "int64",
        "algorithm": "str",
        **_typed("int64", "graphs failed"),
        **_typed("float64", "weight_mean gap_percent seconds_mean seconds_total"),
        **_typed("str", "gap_to times note"),
    }
} | COLUMNS


def with_features(features: Iterable[str]) -> ColumnTypes:
    """Return the columns of the table `features` in a sweep that measures these. They follow β and γ."""
    usual = list(COLUMNS["features"].items())
    after = list(COLUMNS["features"]).index("gamma") + 1
    added: ColumnTypes = dict.fromkeys(features, "float64")
    return dict(usual[:after]) | added | dict(usual[after:])


def named_columns(table: str, columns: ColumnTypes, names: str) -> ColumnTypes:
    """Return those of the table's columns that a text such as `size, algorithm` names, in its order."""
    chosen: ColumnTypes = {}
    for typed in names.replace(",", " ").split():
        if (name := typed if typed in columns else typed.lower()) in chosen:
            raise InputError(f"the column {name} is named twice; name it once")
        if name not in columns:
            if others := [other for other, theirs in COLUMNS.items() if name in theirs]:
                raise InputError(f"the table {table} has no column {name}; it is in {', '.join(others)}")
            raise unknown(f"column of {table}", name, columns)
        chosen[name] = columns[name]
    if not chosen:
        raise InputError(f"no column is named; choose from {', '.join(columns)}")
    return chosen


def as_columns(table: str, rows: Iterable[Mapping[str, Any]], *further: str) -> Columns:
    """Return the table's and any `further` columns of these rows, with None for what is absent or NaN."""
    columns: Columns = {name: [] for name in (*COLUMNS[table], *further)}
    for row in rows:
        for name, values in columns.items():
            value = row.get(name)
            values.append(None if isinstance(value, float) and math.isnan(value) else value)
    return columns
