"""The `[[graphs]]` tables of a sweep file: families with sizes and seeds, instance files, and searches."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from tspbench.base.errors import InputError, closest, unknown
from tspbench.base.parameters import complete
from tspbench.instances.families import find_family
from tspbench.instances.known_values import KnownValues
from tspbench.instances.limits import check_point_count
from tspbench.instances.variant import Variant
from tspbench.scheduler.sweeps.algorithms import AlgorithmFinder
from tspbench.scheduler.sweeps.graphs_table import GraphsTable
from tspbench.scheduler.sweeps.grids import MAX_SOURCES, check_runs, count, grid, seed_ranges, whole_numbers
from tspbench.scheduler.sweeps.instance_files import FileInstance, file_graph_sets
from tspbench.scheduler.sweeps.schema import SweepFile, at
from tspbench.scheduler.sweeps.searches import search_graph_sets
from tspbench.scheduler.sweeps.user_families import is_user_family, user_family
from tspbench.solvers.spec import SolverSpec
from tspbench.store.plan import FILE_FAMILY, UNGROUPED_FILES, GraphSet, PlannedAlgorithm, group_of_family

FindInstances = Callable[[int, GraphsTable], list[FileInstance]]


class PlannedGraphs(NamedTuple):
    graph_sets: list[GraphSet]
    files: dict[str, bytes]  # packed instances, by digest


def plan_graphs(
    sweep: SweepFile,
    find_instances: FindInstances,
    algorithms: Sequence[PlannedAlgorithm],
    finder: AlgorithmFinder,
) -> PlannedGraphs:
    runs_per_graph = sum(algorithm.repetitions for algorithm in algorithms)
    families: list[GraphSet] = []
    searches: list[GraphSet] = []
    instances: list[FileInstance] = []
    problems: list[str] = []
    graphs = 0
    for index, graphs_table in enumerate(sweep.graphs):
        location, family = f"graphs[{index}]", graphs_table.family
        if graphs_table.worst_case is not None:
            if sweep.reference != "auto":
                raise InputError(
                    f"{location}: a worst case is measured against its optimum; remove reference = "
                    f'"{sweep.reference}", or search in another sweep'
                )
            searches += search_graph_sets(location, graphs_table, algorithms, finder)
        # A table has either a family or files. Only a user's family may have both: its data.
        elif (family is None) == (graphs_table.files is None) and not is_user_family(family or ""):
            _refuse_without_family_or_files(location, graphs_table)
        elif family is not None:
            variants = _variants(location, graphs_table, family, finder)
            new = _family_graph_sets(location, graphs_table, variants, graphs, runs_per_graph)
            families += new
            graphs += sum(len(each.sizes) * len(each.seeds) for each in new)
        else:
            try:
                found = find_instances(index, graphs_table)
                instances += [_as_wanted(each, graphs_table, sweep.reference) for each in found]
            except InputError as error:
                problems.append(f"{location}: {error}")
        if len(families) + len(instances) + len(searches) > MAX_SOURCES:
            raise InputError(
                f"a sweep may have at most {MAX_SOURCES:,} files, searches and parameter combinations"
            )
    if problems:
        raise InputError("\n".join(problems))
    check_runs((graphs + len(instances) + len(searches)) * runs_per_graph)
    check_names(graph_sets := [*families, *file_graph_sets(instances), *searches])
    return PlannedGraphs(graph_sets, {instance.digest: instance.packed for instance in instances})


def _as_wanted(instance: FileInstance, graphs_table: GraphsTable, reference: str) -> FileInstance:
    """Put an instance in its group. Drop values that the table did not ask for, unless reference = "auto"."""
    known = instance.known
    if reference != "auto" and graphs_table.optimum is None and graphs_table.optima is None:
        known = (
            KnownValues(warnings=known.warnings) if reference == "bound" else known._replace(published=None)
        )
    return instance._replace(known=known, group=graphs_table.group)


def check_names(graph_sets: Sequence[GraphSet]) -> None:
    families = [each for each in graph_sets if each.family != FILE_FAMILY]
    from_files = [each for each in graph_sets if each.file]
    searches = {each.instance: each for each in graph_sets if each.search}
    for each in graph_sets:
        if (search := searches.get(each.instance)) and search.search != each.search:
            mend = "give both tables the same seconds" if each.search else "rename the file"
            raise InputError(f"two different graphs would be called {each.instance!r}; {mend}")
    codes: dict[str, SolverSpec | None] = {}
    for each in families:
        if codes.setdefault(each.family, each.code) != each.code:
            raise InputError(f"the family {each.family} is listed twice with different files; list the same")
    taken = {group_of_family(each.family, each.parameters) for each in families}
    taken |= {each.group for each in searches.values()}
    groups = {each.group for each in from_files}
    if clashes := groups & (taken | ({UNGROUPED_FILES} if "" in groups else set())):
        raise InputError(
            f"the group {min(clashes)!r} is the name of other graphs in this sweep; choose another"
        )


def _refuse_without_family_or_files(location: str, graphs_table: GraphsTable) -> None:
    with at(location):
        if graphs_table.family is None and graphs_table.model_extra:
            key = next(iter(graphs_table.model_extra))
            if closest(key, GraphsTable.model_fields):
                raise unknown("key", key, GraphsTable.model_fields)
        raise InputError('give either family = "uniform" with sizes, or files = ["*.tsp"]')


def _variants(location: str, graphs_table: GraphsTable, name: str, finder: AlgorithmFinder) -> list[GraphSet]:
    """Return the family with each combination of its parameters, as yet without sizes."""
    given = graphs_table.model_extra or {}
    with at(f"{location}.family"):
        family = None if is_user_family(name) else find_family(name)
    with at(location):
        keys = ["family", "sizes", "seeds", *(family.parameters if family else ["files", *given])]
        for key in sorted(graphs_table.model_fields_set - set(keys)):
            raise unknown("key", key, keys)
        if graphs_table.sizes is None:
            raise InputError('sizes is missing; give a list such as [75, 100] or a range such as "5..100"')
        choices = grid(given, MAX_SOURCES)
        if family:
            return [
                GraphSet(
                    family.name,
                    (),
                    parameters=complete(family.name, family.parameters, each),
                    variant=Variant(family.directed),
                )
                for each in choices
            ]
        functions = [user_family(finder, name, each, graphs_table.files or []) for each in choices]
        return [GraphSet(code.label, (), parameters=numbers, code=code) for code, numbers in functions]


def _family_graph_sets(
    location: str, graphs_table: GraphsTable, variants: list[GraphSet], earlier: int, runs_each: int
) -> list[GraphSet]:
    with at(f"{location}.sizes"):
        sizes = whole_numbers(graphs_table.sizes)
        # Whether a user's family gives points shows only when it is called.
        check_size = check_point_count if variants[0].code else find_family(variants[0].family).check_size
        for each in sizes:
            check_size(each[0])
            check_size(each[-1])
    with at(f"{location}.seeds"):
        seeds = seed_ranges(graphs_table.seeds)
    with at(location):
        check_runs((earlier + count(sizes) * count(seeds) * len(variants)) * runs_each)
    all_sizes, all_seeds = _joined(sizes), _joined(seeds)
    return [replace(variant, sizes=all_sizes, seeds=all_seeds) for variant in variants]


def _joined(ranges: list[range]) -> range | list[int]:
    return ranges[0] if len(ranges) == 1 else [number for each in ranges for number in each]
