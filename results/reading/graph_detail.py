"""One graph of a sweep, with all that is known about it."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from tspbench.base.arrays import Tour
from tspbench.base.errors import InputError
from tspbench.instances.graph import Graph
from tspbench.results.charts.colours import styles
from tspbench.results.reading.run_page import json_rows, json_value
from tspbench.results.tables.runs import completed
from tspbench.store.contents import Source, StoredAlgorithm, read_contents
from tspbench.store.database import Database
from tspbench.store.details import file_length, graph_facts, graph_features, runs_of_graphs, stored_tour
from tspbench.store.feeds import graph_pages
from tspbench.store.files import read_file
from tspbench.store.sweeps import get_sweep

VERTICES_AT_ONCE = 2**16


class UnknownGraphError(InputError):
    """The sweep has no graph with that id."""


@dataclass(frozen=True)
class GraphDetail:
    """`reference` and `runs` are ready for JSON, but for their tours, which are arrays."""

    id: int
    name: str
    source: Source  # its family, parameters, and instance name
    size: int
    seed: int | None
    beta: float | None  # may be infinite
    gamma: float | None
    constants_error: str | None
    features: dict[str, dict[str, Any]]  # by name: value and error
    reference: dict[str, Any] | None  # value, kind, method, seconds, tour, error, note
    runs: list[dict[str, Any]]  # as on a page of runs, with `tour`, `colour`, `marker` and `dash`
    algorithms: dict[str, StoredAlgorithm]  # by label

    @property
    def can_be_built(self) -> bool:
        return not (self.source.needs_code or self.source.is_unfound)

    def has_points(self, database: Database) -> bool:
        """Say whether the graph can be built without a matrix."""
        from tspbench.instances.families import FAMILIES
        from tspbench.instances.packing import holds_only_points

        if self.source.file:
            return holds_only_points(self.size, file_length(database, self.source.file))
        return self.can_be_built and FAMILIES[self.source.family].gives_points

    def tour_of(self, database: Database, run: dict[str, Any]) -> Tour | None:
        """Read the tour of one of `runs`."""
        return stored_tour(database, self.id, self.algorithms[run["algorithm"]].id, run["repetition"])

    def build(self, database: Database) -> Graph:
        """Return the graph itself, which is quadratic in time and memory unless it `has_points`."""
        if self.source.needs_code:
            raise InputError(
                f"{self.name} comes from a family of your own, whose code only workers run; call that "
                f"function with size {self.size} and seed {self.seed} to get the graph"
            )
        if self.source.is_unfound:
            raise InputError(f"the search for {self.name} has found no graph so far")
        # Imported late, because numba is slow to import.
        if self.source.file:
            from tspbench.instances.packing import unpack

            return unpack(read_file(database, self.source.file), self.name)
        from tspbench.instances.families import generate

        return generate(self.source.family, self.size, self.seed or 0, **self.source.parameters)

    def json_text(self) -> Iterator[str]:
        """Return it in pieces, since a list of a tour's vertices takes many times the memory of its array."""
        plain = [name for name in vars(self) if name not in ("source", "algorithms")]
        source = {"family": self.source.family, "parameters": self.source.parameters}
        return _json_pieces(source | {name: json_value(name, getattr(self, name)) for name in plain})


def _json_pieces(value: object) -> Iterator[str]:
    if isinstance(value, np.ndarray):
        for first in range(0, len(value), VERTICES_AT_ONCE):
            yield ("," if first else "[") + ",".join(
                map(str, value[first : first + VERTICES_AT_ONCE].tolist())
            )
        yield "]"
    elif isinstance(value, dict) and value:
        for index, (key, each) in enumerate(value.items()):
            yield ("," if index else "{") + json.dumps(key) + ":"
            yield from _json_pieces(each)
        yield "}"
    elif isinstance(value, list) and value:
        for index, each in enumerate(value):
            yield "," if index else "["
            yield from _json_pieces(each)
        yield "]"
    else:
        yield json.dumps(value)


def named_graph(database: Database, name: str, instance: str) -> Graph:
    """Build the graph that the tables of a sweep call `instance`."""
    ending = re.search(r"-n(\d{1,9})-seed(\d{1,19})$", instance)
    size, seed = map(int, ending.groups()) if ending else (0, 0)
    for source in read_contents(database, get_sweep(database, name).id).sources:
        if source.graph_name(size, seed) == instance:
            for page in graph_pages(database, source.id):
                wanted = page if source.instance else page[(page["size"] == size) & (page["seed"] == seed)]
                if len(wanted):
                    return graph_detail(database, name, int(wanted["id"][0]), with_tours=False).build(
                        database
                    )
    raise UnknownGraphError(
        f"sweep {name!r} has no graph {instance!r:.80}; its tables name them under instance"
    )


def graph_detail(database: Database, name: str, graph_id: int, *, with_tours: bool = True) -> GraphDetail:
    """`graph_id` is from a page of runs, a ranking or a chart. Tours that are left out have `tour_of`."""
    with database.transaction(write=False):
        sweep = get_sweep(database, name)
        facts = graph_facts(database, sweep.id, graph_id) if 0 < graph_id < 2**63 else None
        if facts is None:
            raise UnknownGraphError(f"sweep {sweep.name!r} has no graph {graph_id}")
        contents = read_contents(database, sweep.id, facts["source_id"])
        stored = runs_of_graphs(database, [graph_id], [algorithm.id for algorithm in contents.algorithms])
        runs = json_rows(completed(database, sweep, contents, stored))
        measured = graph_features(database, graph_id)
        looks = styles([algorithm.label for algorithm in contents.algorithms])
        for run, algorithm_id in zip(runs, stored["algorithm_id"], strict=True):
            run |= looks[run["algorithm"]]
            run["tour"] = (
                stored_tour(database, graph_id, algorithm_id, run["repetition"]) if with_tours else None
            )
    [source] = contents.sources
    reference = {key: facts[key] for key in ("value", "kind", "method", "seconds", "tour", "error", "note")}
    return GraphDetail(
        id=graph_id,
        name=source.graph_name(facts["size"], facts["seed"]),
        source=source,
        size=facts["size"],
        seed=None if source.instance else facts["seed"],
        beta=facts["beta"],
        gamma=facts["gamma"],
        constants_error=facts["constants_error"],
        features={
            name: measured[name] | {"value": json_value("value", measured[name]["value"])}
            for name in contents.features
            if name in measured
        },
        reference=reference if reference["kind"] or reference["error"] else None,
        runs=runs,
        algorithms={algorithm.label: algorithm for algorithm in contents.algorithms},
    )
