"""Recognising the graphs that a sweep has stored, in a new submission or in another lab's archive."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from tspbench.instances.graph import Graph
from tspbench.instances.packing import unpack
from tspbench.instances.portability import TOLERANCE, is_portable, places_digest
from tspbench.store.database import Database
from tspbench.store.files import read_file
from tspbench.store.plan import GraphSet, Plan


class StoredSource(NamedTuple):
    id: int
    name: str
    stem: str
    content: str
    file: str | None
    published: float | None
    best_known: float | None


class StoredSources:
    """Two sources are the same if they have the same content, or are the same places on the globe.

    The second rule is needed because the last bits of great-circle distances vary by machine.
    """

    def __init__(self, database: Database, sweep: str) -> None:
        self._database = database
        self.by_content: defaultdict[str, list[StoredSource]] = defaultdict(list)
        # Files are unpacked to find their places only once a graph of places of their size is looked for.
        self._unread: defaultdict[int, list[StoredSource]] = defaultdict(list)
        self._by_places: defaultdict[str | None, list[StoredSource]] = defaultdict(list)
        for size, *columns in database.execute(
            """SELECT (SELECT size FROM graphs WHERE source_id = sources.id),
                   id, instance, stem, content, file, published, best_known
               FROM sources WHERE sweep_id = (SELECT id FROM sweeps WHERE name = ?) ORDER BY id""",
            (sweep,),
        ):
            source = StoredSource(*columns)
            self.by_content[source.content].append(source)
            self._unread[size].append(source)

    def same_as(self, content: str, instance: Graph | None) -> Iterator[StoredSource]:
        """Yield the sources with this content, and then the others with the places of `instance`."""
        yield from self.by_content[content]
        if instance and (places := places_digest(instance)):
            for each in self._unread.pop(instance.size, []):
                if each.file:
                    self._by_places[places_digest(unpack(read_file(self._database, each.file)))].append(each)
            yield from (each for each in self._by_places[places] if each.content != content)


def with_stored_instances(database: Database, plan: Plan) -> Plan:
    """Return the plan with what is stored for each instance that differs only by this machine's sines."""
    stored = StoredSources(database, plan.name)
    stems = {each.stem for same in stored.by_content.values() for each in same}
    graph_sets = [_as_stored(each, plan, stored) if each.stem in stems else each for each in plan.graph_sets]
    # A copy of the plan would have to list and sort its graphs again.
    return plan if graph_sets == list(plan.graph_sets) else replace(plan, graph_sets=graph_sets)


def _as_stored(source: GraphSet, plan: Plan, stored: StoredSources) -> GraphSet:
    """Return the source with the stored graph and values, if one with the same stem is the same graph.

    The stem is compared because an instance's name changes with its file's path.
    """
    packed = plan.files.get(source.file or "")
    known = (each for each in stored.by_content[source.content] if each.stem == source.stem)
    if not isinstance(packed, bytes) or any(_with_values_of(each, source) == source for each in known):
        return source
    if is_portable(graph := unpack(packed)):
        return source
    same = next((each for each in stored.same_as(source.content, graph) if each.stem == source.stem), None)
    if same is None:
        return source
    if same.content != source.content:
        source = replace(source, weights_digest=same.content, file=same.file)
    return _with_values_of(same, source)


def _with_values_of(stored: StoredSource, source: GraphSet) -> GraphSet:
    """Keep the stored known values if the new ones could be the same tours, weighed on this machine."""

    def kept(old: float | None, new: float | None) -> float | None:
        return old if old and new and math.isclose(old, new, rel_tol=TOLERANCE) else new

    return replace(
        source,
        published=kept(stored.published, source.published),
        best_known=kept(stored.best_known, source.best_known),
    )
