"""A sweep's references: those that its files state, and those that workers compute.

A graph has one row, which holds the best reference so far. A best-known value is there from the start, and
gives way to a proof. `seconds` is NULL until a computation has ended, whatever came of it.
"""

import json
import math
from collections.abc import Mapping
from typing import Any

from tspbench.protocol.results import ReferenceResult
from tspbench.protocol.settings import Settings
from tspbench.protocol.tours import encode_tour
from tspbench.solvers.reference_order import BOUND_VERSION, Reference, rank
from tspbench.store.database import Database

# A row is replaced and not updated, so that readers who follow the table by id see the change.
_REPLACE = """INSERT OR REPLACE INTO graph_references
                  (sweep_id, graph_id, value, kind, method, seconds, tour, error, note)
              VALUES (:sweep, :graph, :value, :kind, :method, :spent, :tour, :error, :note)"""


def save_stated_references(database: Database, sweep_id: int, by_source: Mapping[int, Reference]) -> None:
    """Give the graphs of files the references that came with them, unless they have better ones."""
    rows = database.records(
        """SELECT source_id, graphs.id AS graph, value, kind, seconds, tour
           FROM graphs LEFT JOIN graph_references ON graph_id = graphs.id
           WHERE source_id IN (SELECT value FROM json_each(?))""",
        (json.dumps(list(by_source)),),
    )
    changes = []
    for row in rows:
        stated = by_source[row["source_id"]]
        tour = None if stated.tour is None else encode_tour(stated.tour)
        new = {"value": stated.value, "kind": stated.kind, "tour": tour}
        if rank(stated.kind) <= rank(row["kind"]) and any(row[key] != new[key] for key in new):
            keys = {"sweep": sweep_id, "graph": row["graph"]}
            how = {"method": stated.kind, "spent": row["seconds"], "error": None, "note": None}
            changes.append(new | keys | how)
    database.connection.executemany(_REPLACE, changes)


def save_computed_references(
    database: Database, sweep_id: int, settings: Settings, by_graph: Mapping[int, ReferenceResult]
) -> None:
    """Store what workers found, for this sweep where it has nothing better, and for later sweeps."""
    if not by_graph:
        return
    stored = dict(
        database.execute(
            "SELECT graph_id, kind FROM graph_references WHERE graph_id IN (SELECT value FROM json_each(?))",
            (json.dumps(list(by_graph)),),
        )
    )
    rows: list[dict[str, Any]] = [
        result._asdict()
        | {
            "sweep": sweep_id,
            "graph": graph_id,
            "tour": result.tour and bytes.fromhex(result.tour),
            "known": math.inf if result.kind == "no-tour" else result.value,  # that table takes no NULL
            "mode": settings.reference,
            "budget": settings.reference_seconds,
            "version": BOUND_VERSION,
        }
        for graph_id, result in by_graph.items()
    ]
    for row in rows:
        is_better = rank(row["kind"]) <= rank(stored.get(row["graph"]))
        tried = "UPDATE graph_references SET seconds = :spent WHERE graph_id = :graph"
        database.execute(_REPLACE if is_better else tried, row)
    # A user's family may depend on more than its code, such as a library's version, so it shares nothing.
    database.connection.executemany(
        """INSERT INTO known_references
               (content, size, seed, mode, budget, value, kind, method, seconds, tour, note, version)
           SELECT content, size, seed, :mode, :budget, :known, :kind, :method, :spent, :tour, :note, :version
           FROM graphs JOIN sources ON sources.id = source_id
           WHERE graphs.id = :graph AND :error IS NULL AND code IS NULL
           ON CONFLICT (content, size, seed, mode) DO UPDATE SET
               budget = :budget, value = :known, kind = :kind,
               method = :method, seconds = :spent, tour = :tour, note = :note, version = :version
           WHERE kind = 'bound' AND (:kind != 'bound' OR :budget > budget OR :version > version)""",
        rows,
    )
