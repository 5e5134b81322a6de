"""The stored form of an algorithm or of a user's family: its `SolverSpec`, as JSON."""

import json
from collections import defaultdict
from collections.abc import Collection
from dataclasses import asdict, replace

from pydantic import TypeAdapter

from tspbench.solvers.spec import SolverSpec
from tspbench.store.database import Database

_SPEC = TypeAdapter(SolverSpec)
_WITH_OUTPUTS = """SELECT spec FROM (SELECT spec FROM algorithms UNION ALL SELECT code FROM sources)
                   WHERE json_array_length(spec, '$.outputs')"""


def spec_text(spec: SolverSpec) -> str:
    return json.dumps(asdict(spec))


def read_spec(text: str) -> SolverSpec:
    return _SPEC.validate_json(text)


def stored_code(database: Database, sweep_name: str) -> list[SolverSpec]:
    """Return every version of a sweep's solvers, the newest first, and then its families and features.

    A file that the same solver has written in another sweep counts among its `outputs`. A sweep that an
    earlier release finished has no run left that could show it.
    """
    of_sweep = "sweep_id = (SELECT id FROM sweeps WHERE name = ?)"
    queries = (
        f"SELECT spec FROM algorithms WHERE {of_sweep} ORDER BY id DESC",
        f"SELECT code FROM sources WHERE {of_sweep} AND code IS NOT NULL ORDER BY id DESC",
        f"SELECT code FROM feature_definitions WHERE {of_sweep} AND code IS NOT NULL",
    )
    specs = [read_spec(text) for query in queries for (text,) in database.execute(query, (sweep_name,))]
    if not any(spec.named for spec in specs):
        return specs
    written = defaultdict[str, set[str]](set)
    for (text,) in database.execute(_WITH_OUTPUTS):
        written[_call_of(spec := read_spec(text))].update(spec.outputs)
    return [_with_outputs(spec, written[_call_of(spec)]) for spec in specs]


def _call_of(spec: SolverSpec) -> str:
    """Return what is equal for the same code with the same arguments, whatever the named files hold."""
    code = {*spec.files.values(), *spec.pinned.values()} - set(map(spec.digest_of, spec.named))
    return repr((spec.name, spec.command, sorted(spec.parameters.items()), sorted(code)))


def _with_outputs(spec: SolverSpec, names: Collection[str]) -> SolverSpec:
    new = (spec.named.keys() & names) - {*spec.outputs}
    return replace(spec, outputs=(*spec.outputs, *sorted(new)))


def note_outputs(database: Database, graph_id: int, algorithm_id: int, names: Collection[str]) -> None:
    """Record that a run has written these files, which its solver or the family of its graph has named."""
    source_id = database.value("SELECT source_id FROM graphs WHERE id = ?", (graph_id,))
    for table, column, row in (("algorithms", "spec", algorithm_id), ("sources", "code", source_id)):
        if text := database.value(f"SELECT {column} FROM {table} WHERE id = ?", (row,)):
            spec = read_spec(text)
            if (noted := _with_outputs(spec, names)) != spec:
                database.execute(f"UPDATE {table} SET {column} = ? WHERE id = ?", (spec_text(noted), row))
