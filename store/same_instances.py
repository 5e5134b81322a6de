"""Letting a sweep go on with its stored instances, where its files give other last bits on this machine."""

import math
from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

from tspbench.instances.graph import Graph
from tspbench.instances.packing import unpack
from tspbench.instances.portability import TOLERANCE, is_portable, is_same_but_for_sines, places_digest
from tspbench.store.database import Database
from tspbench.store.files import read_file
from tspbench.store.plan import GraphSet, Plan


class _Stored(NamedTuple):
    content: str
    file: str
    published: float | None
    best_known: float | None


def with_stored_instances(database: Database, plan: Plan) -> Plan:
    """Return the plan with what is stored for each instance that differs only by this machine's sines."""
    instances = _StoredInstances(database, plan)
    graph_sets = [instances.as_stored(each) for each in plan.graph_sets]
    # A copy of the plan would have to list and sort its graphs again.
    return plan if graph_sets == list(plan.graph_sets) else replace(plan, graph_sets=graph_sets)


class _StoredInstances:
    """They are found by their files' stems, since an instance's name changes with its file's path."""

    def __init__(self, database: Database, plan: Plan) -> None:
        self._database, self._files = database, plan.files
        self._by_content: defaultdict[str, dict[str, _Stored]] = defaultdict(dict)
        self._by_places: dict[str, defaultdict[str | None, list[_Stored]]] = {}
        for stem, content, *rest in database.execute(
            """SELECT stem, content, file, published, best_known FROM sources
               WHERE sweep_id = (SELECT id FROM sweeps WHERE name = ?) AND file IS NOT NULL""",
            (plan.name,),
        ):
            self._by_content[stem][content] = _Stored(content, *rest)

    def as_stored(self, source: GraphSet) -> GraphSet:
        packed = self._files.get(source.file or "")
        if source.stem not in self._by_content or not isinstance(packed, bytes):
            return source
        same = self._by_content[source.stem].get(source.content)
        if (same and _with_values_of(same, source) == source) or is_portable(graph := unpack(packed)):
            return source
        if same:
            return _with_values_of(same, source)
        for stored in self._with_same_places(source.stem, graph):
            if is_same_but_for_sines(graph, self._graph(stored)):
                return replace(
                    _with_values_of(stored, source), weights_digest=stored.content, file=stored.file
                )
        return source

    def _with_same_places(self, stem: str, graph: Graph) -> list[_Stored]:
        if stem not in self._by_places:
            self._by_places[stem] = defaultdict(list)
            for stored in self._by_content[stem].values():
                self._by_places[stem][places_digest(self._graph(stored))].append(stored)
        return self._by_places[stem][places_digest(graph)]

    def _graph(self, stored: _Stored) -> Graph:
        return unpack(read_file(self._database, stored.file))


def _with_values_of(stored: _Stored, source: GraphSet) -> GraphSet:
    """Keep the stored known values if the new ones could be the same tours, weighed on this machine."""

    def kept(old: float | None, new: float | None) -> float | None:
        return old if old and new and math.isclose(old, new, rel_tol=TOLERANCE) else new

    return replace(
        source,
        published=kept(stored.published, source.published),
        best_known=kept(stored.best_known, source.best_known),
    )
