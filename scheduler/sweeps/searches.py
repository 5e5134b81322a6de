"""A `[[graphs]]` table with `worst_case`: one search for each algorithm, limit, size and seed."""

import re
from collections.abc import Sequence
from itertools import chain, product
from typing import Any

from tspbench.base.errors import InputError, unknown
from tspbench.base.parameters import spell
from tspbench.scheduler.sweeps.algorithms import AlgorithmFinder
from tspbench.scheduler.sweeps.graphs_table import GraphsTable
from tspbench.scheduler.sweeps.grids import MAX_SOURCES, count, grid, seed_ranges, whole_numbers
from tspbench.scheduler.sweeps.schema import at
from tspbench.solvers.worst_case.request import LOWER_BOUND, SECONDS, SearchRequest
from tspbench.store.plan import FILE_FAMILY, GraphSet, PlannedAlgorithm, Search

LIMITS = ("gamma", "beta")
KEYS = ("worst_case", *LIMITS, "family", "sizes", "seeds", "seconds")


def search_graph_sets(
    location: str, table: GraphsTable, algorithms: Sequence[PlannedAlgorithm], finder: AlgorithmFinder
) -> list[GraphSet]:
    given = table.model_extra or {}
    with at(location):
        for key in sorted(table.model_fields_set - set(KEYS)):
            raise unknown("key", key, KEYS)
        if table.sizes is None:
            raise InputError("sizes is missing; give a list such as [10, 14]")
        if tours := [each.spec.label for each in algorithms if each.spec.origin == "tours"]:
            raise InputError(
                f"{tours[0]} has no tours for graphs that are yet to be found; search in another sweep"
            )
        limits: list[dict[str, Any]] = grid({key: given[key] for key in LIMITS if key in given}, MAX_SOURCES)
    with at(f"{location}.worst_case"):
        if not table.worst_case:
            raise InputError("is empty; name an algorithm")
        labels = [_label(name, algorithms, finder) for name in table.worst_case]
    with at(f"{location}.sizes"):
        sizes = whole_numbers(table.sizes)
    with at(f"{location}.seeds"):
        seeds = seed_ranges(table.seeds)
    with at(location):
        if len(labels) * len(limits) * count(sizes) * count(seeds) > MAX_SOURCES:
            raise InputError(f"a sweep may have at most {MAX_SOURCES:,} searches")
        family, seconds = table.family and table.family.lower(), given.get("seconds", SECONDS.default)
        return [
            _graph_set(label, SearchRequest(size, family=family, seconds=seconds, seed=seed, **limit))
            for label, limit, size, seed in product(labels, limits, chain(*sizes), chain(*seeds))
        ]


def _label(name: str, algorithms: Sequence[PlannedAlgorithm], finder: AlgorithmFinder) -> str:
    labels = [each.spec.label for each in algorithms]
    if name in labels or name == LOWER_BOUND:
        return name
    if (label := finder.find(name).spec.label) not in labels:
        raise InputError(f"{label} is not among the sweep's algorithms; list it there too")
    return label


def _graph_set(label: str, request: SearchRequest) -> GraphSet:
    limits = {key: value for key in LIMITS if (value := getattr(request, key))} or {"gamma": 1}
    among = request.family or spell(limits)
    name = f"worst-{label}-{re.sub('[= ]', '', among).replace(',', '-')}-n{request.size}-seed{request.seed}"
    return GraphSet(
        FILE_FAMILY,
        [request.size],
        instance=name,
        group=f"worst for {label} ({among})",
        position=request.seed,
        search=Search(label, request),
    )
