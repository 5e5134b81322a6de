"""Searches for worst cases. Each is a source with one graph, which has no file until the search has ended.

All other jobs on that graph are planned with the rest of the sweep, but *held*: their lane is stored as
`~lane`, which is negative, and which the scheduler therefore never reads.
"""

import hashlib
import json
from collections.abc import Mapping
from typing import NamedTuple

from tspbench.protocol.results import Result, SearchResult, failure
from tspbench.store.activity import note_event
from tspbench.store.database import Database
from tspbench.store.files import save_file
from tspbench.store.jobs import NEW_JOBS, lane_of, pending_jobs, solver_specs
from tspbench.store.plan import GraphSet

_UNFOUND = """SELECT graphs.id AS id, search FROM sources JOIN graphs ON source_id = sources.id
              WHERE sweep_id = :sweep AND search IS NOT NULL AND file IS NULL"""
_HELD = "FROM jobs WHERE lane < 0 AND graph_id = :graph"
_ITS_SOURCE = "id = (SELECT source_id FROM graphs WHERE id = :graph)"


class StoredSearch(NamedTuple):
    label: str  # that its algorithm has now, or `lower-bound`
    error: str | None
    bound: float | None  # as in its result


def read_searches(database: Database, sweep_id: int) -> dict[int, StoredSearch]:
    """Return a sweep's searches by the ids of their sources."""
    rows = database.execute(
        """SELECT sources.id, coalesce(label, json_extract(search, '$.algorithm'), ''), search_error,
               CAST(json_extract(search, '$.bound') AS REAL)
           FROM sources LEFT JOIN algorithms ON algorithms.sweep_id = sources.sweep_id
               AND identity = json_extract(search, '$.identity')
           WHERE sources.sweep_id = ? AND search IS NOT NULL""",
        (sweep_id,),
    )
    return {key: StoredSearch(str(label), error, bound) for key, label, error, bound in rows}


def name_search(database: Database, sweep_id: int, source: GraphSet) -> str:
    """Give the source's name to this version of its search, and return the text for `sources.search`.

    A search for another version of the algorithm, or of another length, keeps its graph under another name.
    """
    assert source.search
    label, request = source.search
    query = "SELECT identity FROM algorithms WHERE sweep_id = ? AND label = ?"
    identity = database.value(query, (sweep_id, label)) or ""
    version = hashlib.sha256(f"{identity} {request.seconds}".encode()).hexdigest()[:8]
    values = {"sweep": sweep_id, "name": source.instance, "version": version}
    named = "(sweep_id, family, parameters) = (:sweep, 'file', '{}') AND instance"
    mark = "'@' || json_extract(search, '$.version')"
    database.execute(
        f"""UPDATE sources SET instance = instance || {mark}, group_name = group_name || {mark}
            WHERE {named} = :name AND json_extract(search, '$.version') != :version""",
        values,
    )
    database.execute(
        f"UPDATE sources SET instance = :name WHERE {named} = :name || '@' || :version",
        values,
    )
    asked = {key: value for key, value in vars(request).items() if value is not None}
    return json.dumps({"algorithm": label, "identity": identity, "version": version} | asked)


def forget_failed_searches(database: Database, sweep_id: int) -> None:
    """Delete the errors that failed searches have left on the `listed_graphs`, so that all is planned again.

    Otherwise any new job would repeat the search, and the graph that it finds would have no reference, while
    the earlier algorithms would seem to have failed on it.
    """
    for table in ("runs", "constants", "graph_references", "features"):
        database.execute(
            f"DELETE FROM {table} WHERE graph_id IN (SELECT id FROM ({_UNFOUND}) WHERE id IN listed_graphs)",
            {"sweep": sweep_id},
        )


def plan_searches(database: Database, sweep_id: int) -> None:
    """Hold the jobs on graphs that are not found yet, and have a search job for exactly those graphs."""
    values: dict[str, object] = {"sweep": sweep_id}
    if not (unfound := dict(database.execute(_UNFOUND, values))):
        return
    database.execute(
        """UPDATE jobs SET lane = ~lane WHERE sweep_id = ? AND lane >= 0 AND kind != 'search'
           AND graph_id IN (SELECT value FROM json_each(?))""",
        (sweep_id, json.dumps(list(unfound))),
    )
    of_sweep = "FROM jobs WHERE sweep_id = :sweep"
    wanted = {graph for (graph,) in database.execute(f"SELECT graph_id {of_sweep} AND lane < 0", values)}
    planned = dict(database.execute(f"SELECT graph_id, id {of_sweep} AND kind = 'search'", values))
    unwanted = [(job,) for graph, job in planned.items() if graph not in wanted]
    database.connection.executemany("DELETE FROM jobs WHERE id = ?", unwanted)
    specs = solver_specs(database, sweep_id)
    # An upgrade may have changed the identity. The lower bound is no algorithm, and gets 0.
    ids = {name: key for key, spec in specs.items() for name in (spec.identity, spec.label)}
    jobs = []
    for graph in sorted(wanted - planned.keys()):
        search = json.loads(unfound[graph])
        key = ids.get(search["identity"]) or (ids[search["algorithm"]] if search["identity"] else 0)
        jobs.append((sweep_id, lane_of(specs.get(key)), "search", graph, key, 0))
    database.with_rows(f"{NEW_JOBS} VALUES ?", jobs)
    database.connection.executemany(
        f"UPDATE sources SET search_error = NULL WHERE {_ITS_SOURCE}",
        [{"graph": graph} for graph in wanted - planned.keys()],
    )


def save_searches(database: Database, sweep_id: int, by_graph: Mapping[int, SearchResult]) -> list[Result]:
    """Store the graphs that were found, and let their jobs go. Return the others' jobs as failures.

    Those runs are errors, not skipped, so that the sweep counts as having failed and `run` exits with 1.
    """
    failures: list[Result] = []
    for graph_id, result in by_graph.items():
        values: dict[str, object] = {"graph": graph_id, "error": result.error}
        if result.graph:
            _save_graph(database, graph_id, bytes.fromhex(result.graph), result.bound)
            # They get new ids, since the scheduler reads each lane only forwards.
            released = f"SELECT sweep_id, ~lane, kind, graph_id, algorithm_id, repetition {_HELD}"
            database.execute(f"{NEW_JOBS} {released} ORDER BY id", values)
            database.execute(f"DELETE {_HELD}", values)
        else:
            held = pending_jobs(database, [job for (job,) in database.execute(f"SELECT id {_HELD}", values)])
            # With the cause on a line of its own, a summary of this error still names the search.
            reason = f"the search for this worst case found no graph:\n{result.error}"
            failures += [failure(job, "error", reason) for job in held]
            note_event(database, sweep_id, "a search for a worst case failed; its runs say why", trouble=True)
            database.execute(f"UPDATE sources SET search_error = :error WHERE {_ITS_SOURCE}", values)
    return failures


def _save_graph(database: Database, graph_id: int, packed: bytes, bound: float | None) -> None:
    from tspbench.instances.packing import content_digest, unpack

    save_file(database, digest := hashlib.sha256(packed).hexdigest(), packed)
    content, added = content_digest(unpack(packed)), json.dumps({"bound": bound} if bound else {})
    database.execute(
        f"""UPDATE sources SET file = :file, content = :content, search = json_patch(search, :added)
            WHERE {_ITS_SOURCE}""",
        {"graph": graph_id, "file": digest, "content": content, "added": added},
    )
