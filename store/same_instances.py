"""Letting a sweep go on with its stored instances, where its files give other last bits on this machine."""

import math
from collections import defaultdict
from dataclasses import replace
from typing import Any

from tspbench.store.database import Database
from tspbench.store.files import read_file
from tspbench.store.plan import GraphSet, Plan


def with_stored_instances(database: Database, plan: Plan) -> Plan:
    """Return the plan with the stored weights for each instance that differs only by this machine's sines."""
    rows = database.records(
        """SELECT instance, stem, content, file, published FROM sources
           WHERE sweep_id = (SELECT id FROM sweeps WHERE name = ?) AND file IS NOT NULL""",
        (plan.name,),
    )
    by_name, by_stem = {row["instance"]: row for row in rows}, defaultdict(list)
    for row in rows:
        by_stem[row["stem"]].append(row)

    def as_stored(source: GraphSet) -> GraphSet:
        # An instance is named by its stem, or by its path while another file has the same stem.
        if source.instance == source.stem:
            earlier = by_stem[source.stem]
        else:
            earlier = [by_name[name] for name in (source.instance, source.stem) if name in by_name]
        packed = plan.files.get(source.file or "")
        if (
            not earlier
            or not isinstance(packed, bytes)
            or source.content in (row["content"] for row in earlier)
        ):
            return source
        return _as_one_of(database, source, packed, earlier)

    return replace(plan, graph_sets=[as_stored(each) for each in plan.graph_sets]) if rows else plan


def _as_one_of(database: Database, source: GraphSet, packed: bytes, rows: list[dict[str, Any]]) -> GraphSet:
    """Return `source` with the weights of the stored row that is the same graph, or else as it is."""
    # Imported late, since most sweeps have no files.
    from tspbench.instances.packing import unpack
    from tspbench.instances.portability import TOLERANCE, is_portable, is_same_but_for_sines

    if is_portable(graph := unpack(packed)):
        return source
    for row in rows:
        if is_same_but_for_sines(graph, stored := unpack(read_file(database, row["file"]))):
            # Both of these values may be the weight of a tour.
            published, best_known = source.published, source.best_known
            if published and math.isclose(published, row["published"] or 0, rel_tol=TOLERANCE):
                published = row["published"]
            if source.best_known_tour is not None:
                best_known = stored.tour_weight(source.best_known_tour)
            return replace(
                source,
                weights_digest=row["content"],
                file=row["file"],
                published=published,
                best_known=best_known,
            )
    return source
