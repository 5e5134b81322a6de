"""Tours from elsewhere: which graph each belongs to, and the record of the algorithm that they stand for.

The graphs of one file, or of one family, are a *collection*. If a sweep has several, each tour must be named
after its own. Within a collection, tours go by the graphs' names, else by their numbers, else by order.
"""

import hashlib
import operator
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from tspbench.base.arrays import Integers
from tspbench.base.errors import InputError
from tspbench.base.parameters import Parameter
from tspbench.instances.vertex_ids import are_shuffled, ids_of
from tspbench.protocol.jobs import graph_name
from tspbench.protocol.outside_tours import FILE_NAME, pack_tours
from tspbench.results.display import counted
from tspbench.scheduler.sweeps.instance_files import matching_files
from tspbench.scheduler.sweeps.schema import SolverTable, at
from tspbench.solvers.catalogue import with_suffix_versions
from tspbench.store.plan import GraphSet, PlannedAlgorithm, group_of_family

if TYPE_CHECKING:
    from tspbench.instances.formats.tour_sets import ListedTour

STATED_SECONDS = Parameter(1.0, 1e-9, 1e12, "the total time that the authors of some tours state")

_NUMBERS = re.compile("[0-9]{1,100}")
_Numbers = tuple[int, ...]


class SolverTours(NamedTuple):
    digest: str
    stated_seconds: float | None  # for each tour
    packed: bytes | None  # None if the store has them

    @classmethod
    def of(cls, packed: bytes, stated_seconds: float | None) -> Self:
        return cls(hashlib.sha256(packed).hexdigest(), stated_seconds, packed)


FindTours = Callable[[SolverTable, Sequence[GraphSet]], SolverTours]


class _Graph(NamedTuple):
    name: str  # as workers know it
    size: int
    key: str = ""  # what its file calls it, if that holds many
    position: int = 0
    keys_in_file: Sequence[int | str] = ()
    packed: bytes | None = None


class _Tour(NamedTuple):
    vertices: Integers  # as its file numbers them
    first_row: int  # 0 or 1: the number of the first vertex, if the file counts rows
    name: str
    file: str


def with_tours(
    algorithms: Sequence[PlannedAlgorithm],
    solvers: Sequence[SolverTable],
    graph_sets: Sequence[GraphSet],
    find: FindTours,
) -> tuple[list[PlannedAlgorithm], dict[str, bytes]]:
    """Complete the records of the algorithms that are tours from elsewhere, and return their files too."""
    used = {each.spec.name for each in algorithms if each.spec.origin == "tours"}
    found = {}
    for index, table in enumerate(solvers):
        if table.name in used:
            with at(f"solvers[{index}]"):
                found[table.name] = find(table, graph_sets)

    def completed(algorithm: PlannedAlgorithm) -> PlannedAlgorithm:
        if (spec := algorithm.spec).origin != "tours":
            return algorithm
        digest, seconds, _ = found[spec.name]
        version = with_suffix_versions(digest, spec.suffixes)
        spec = replace(spec, version=version, files={FILE_NAME: digest}, stated_seconds=seconds)
        return replace(algorithm, spec=spec)

    files = {each.digest: each.packed for each in found.values() if each.packed is not None}
    return list(map(completed, algorithms)), files


def tours_in(
    folder: Path, table: SolverTable, graph_sets: Sequence[GraphSet], given: Mapping[str, Any] | None = None
) -> SolverTours:
    """Read a solver's tours. `given` has those that came from Python, by the text that stands for them."""
    total = None if table.seconds is None else STATED_SECONDS.check("seconds", table.seconds)
    collections = _collections(graph_sets)
    tours = [
        tour
        for file, listed in _listed(folder, table.tours or [], collections, given or {})
        for tour in _tours_of_file(listed, file)
    ]
    _check_count(len(tours), _total_counts(collections))
    matched: dict[str, Integers] = {}
    for name, own in _by_collection(tours, collections).items():
        with at(name):
            for graph, tour in zip(collections[name], _in_order(own, collections[name]), strict=True):
                matched[graph.name] = _rows_of(tour, graph, table.numbering)
    return SolverTours.of(pack_tours(matched), total and total / len(tours))


def _collections(graph_sets: Sequence[GraphSet]) -> dict[str, list[_Graph]]:
    """Return the graphs of each family and each file, in their own order."""
    found: defaultdict[str, dict[str, _Graph]] = defaultdict(dict)
    for each in graph_sets:
        file, key = each.instance, ""
        if each.position is not None:
            file, _, key = each.instance.removesuffix("]").rpartition("[")
        graphs = found[file or group_of_family(each.family, each.parameters)]
        for size, seed in product(each.sizes, each.seeds):
            name = graph_name(each.instance, each.family, each.parameters, size, seed)
            graphs[name] = _Graph(name, size, key, each.position or 0, each.keys_in_file, each.packed)
    if not found:
        raise InputError("the files of the sweep's graphs are gone, so no tour can be matched; put them back")
    return {name: sorted(graphs.values(), key=lambda graph: graph.position) for name, graphs in found.items()}


def _counts(graphs: list[_Graph]) -> tuple[int, int]:
    """Return how many graphs of a collection the sweep takes, and how many it has in all."""
    return len(graphs), len(graphs[0].keys_in_file or graphs)


def _total_counts(collections: Mapping[str, list[_Graph]]) -> tuple[int, int]:
    taken, whole = zip(*map(_counts, collections.values()), strict=True)
    return sum(taken), sum(whole)


def _listed(
    folder: Path, patterns: list[str], collections: Mapping[str, list[_Graph]], given: Mapping[str, Any]
) -> Iterator[tuple[str, Sequence["ListedTour"]]]:
    """Yield the path of each file with its tours. The formats are imported only by sweeps that need them."""
    from tspbench.instances.formats.tour_sets import Expected, read_tours, tours_of_object

    if patterns and patterns[0] in given:
        yield "", tours_of_object(given[patterns[0]])
        return
    paths = dict.fromkeys(path for each in patterns for path in sorted(matching_files(folder, each)))
    of_one_collection = {count for graphs in collections.values() for count in _counts(graphs)}
    in_one_file = _total_counts(collections) if len(paths) == 1 else {1, *of_one_collection}
    expected = Expected({graph.size for graphs in collections.values() for graph in graphs}, in_one_file)
    for path in paths:
        yield path.as_posix().removeprefix(f"{folder.as_posix()}/"), read_tours(path, expected)


def _tours_of_file(listed: Sequence["ListedTour"], file: str) -> list[_Tour]:
    """A file counts from 1 if most of its tours have no vertex 0.

    If each tour decided that for itself, a faulty one could pass for a sound one that counts from 1.
    """
    have_zero = [bool((each.vertices == 0).any()) for each in listed if len(each.vertices)]
    first_row = 1 if 2 * sum(have_zero) < len(have_zero) else 0
    return [_Tour(each.vertices, first_row, each.name, file) for each in listed]


def _check_count(tours: int, counts: tuple[int, int]) -> None:
    taken, whole = counts
    if tours not in counts:
        of = f" of the {whole:,} in their file" if whole != taken else ""
        raise InputError(
            f"found {counted(tours, 'tour')} for {counted(taken, 'graph')}{of}; give one tour for each graph"
        )


def _by_collection(tours: list[_Tour], collections: Mapping[str, list[_Graph]]) -> dict[str, list[_Tour]]:
    if len(collections) == 1:
        return dict.fromkeys(collections, tours)
    found: dict[str, list[_Tour]] = {name: [] for name in collections}
    collection_of = {name: name for name in collections}
    collection_of |= {graph.name: name for name, graphs in collections.items() for graph in graphs}
    for tour in tours:
        names = [*_stems(tour.name.rpartition("[")[0] or tour.name), *_stems(Path(tour.file).name)]
        if (name := next((collection_of[each] for each in names if each in collection_of), None)) is None:
            example = Path(next(iter(found))).name
            raise InputError(
                f"{tour.name or tour.file or 'an array'} is named after none of the sweep's {len(found):,} "
                f"files and families; name tour files as in {example}.tour, or start each tour with its name"
            )
        found[name].append(tour)
    return found


def _stems(name: str) -> list[str]:
    """Return `a.opt.tour`, `a.opt` and `a` for the name `a.opt.tour`."""
    return [name.rsplit(".", cut)[0] for cut in range(name.count(".") + 1)]


def _in_order(tours: list[_Tour], graphs: list[_Graph]) -> list[_Tour]:
    """Return the tour of each graph of one collection."""
    _check_count(len(tours), _counts(graphs))
    return _by_name(tours, graphs) or _by_number(tours, graphs)


def _by_name(tours: list[_Tour], graphs: list[_Graph]) -> list[_Tour] | None:
    """Return None unless some tour, or its file, is named after a graph. Bare numbers are no names."""
    named: defaultdict[str, list[_Tour]] = defaultdict(list)
    in_file = Counter(tour.file for tour in tours)
    for tour in tours:
        stems = _stems(Path(tour.file).name) if in_file[tour.file] == 1 else []
        for name in {tour.name, *stems} - {""}:
            named[name].append(tour)
    names, keys = [graph.name for graph in graphs], [graph.key for graph in graphs]
    for wanted in (names, keys):
        if any(name in named and not name.isdigit() for name in wanted):
            for name in wanted:
                if len(named[name]) != 1:
                    how_many = "several tours are" if named[name] else "no tour is"
                    raise InputError(f"{how_many} named {name!r}; give one for each graph")
            return [named[name][0] for name in wanted]
    return None


def _by_number(tours: list[_Tour], graphs: list[_Graph]) -> list[_Tour]:
    """Go by the graphs' own numbers, such as seeds, if the tours have those; else by the order of theirs."""
    is_whole_file = len(tours) > len(graphs)
    names = list(map(str, graphs[0].keys_in_file)) if is_whole_file else [graph.name for graph in graphs]
    numbers, own = _numbers_of_tours(tours), _numbers_in(names)
    are_distinct = len(set(numbers)) == len(tours) > 1
    if are_distinct and set(numbers) == set(own):
        numbered = dict(zip(numbers, tours, strict=True))
        ordered = [numbered[number] for number in own]
    else:
        if are_distinct and len(numbers[0]) == 1:
            _check_counting(sorted(number for (number,) in numbers), graphs)
        ordered = [tours[index] for index in sorted(range(len(tours)), key=numbers.__getitem__)]
    return [ordered[graph.position] for graph in graphs] if is_whole_file else ordered


def _check_counting(numbers: list[int], graphs: list[_Graph]) -> None:
    """Refuse numbers that count neither the tours nor the graphs' positions in their file, from 0 or 1."""
    for counted_from_0 in (range(len(numbers)), [graph.position for graph in graphs]):
        if any(numbers == [each + first for each in counted_from_0] for first in (0, 1)):
            return
    raise InputError(
        f"the tours have numbers from {numbers[0]} to {numbers[-1]}, which do not fit "
        f"{graphs[0].name} to {graphs[-1].name}; name them after the graphs, or count them from 0"
    )


def _numbers_of_tours(tours: list[_Tour]) -> list[_Numbers]:
    """Return the numbers in their names. Unless those tell all tours apart, their files' come in front."""
    if len({_NUMBERS.sub("0", tour.file) for tour in tours}) > 1:
        raise InputError("the order of the tour files is unclear; let their names differ only in a number")
    uses = Counter((tour.file, tour.name) for tour in tours)
    repeated = [name for (_, name), count in uses.items() if name and count > 1]
    # A name that all tours have, such as their solver's, says nothing.
    if repeated and len({tour.name for tour in tours}) > 1:
        raise InputError(f"several tours are named {repeated[0]!r}; keep one for each graph")
    in_names = _numbers_in([tour.name for tour in tours])
    if len(set(in_names)) == len(tours):
        return in_names
    return list(map(operator.add, _numbers_in([tour.file for tour in tours]), in_names))


def _numbers_in(texts: list[str]) -> list[_Numbers]:
    """Return of each text the numbers in which the texts differ; none if they differ in more than numbers."""
    columns: Iterable[_Numbers] = ()
    if len({_NUMBERS.sub("0", text) for text in texts}) == 1:
        columns = zip(*(map(int, _NUMBERS.findall(text)) for text in texts), strict=True)
    varying = [column for column in columns if len(set(column)) > 1]
    return list(zip(*varying, strict=True)) or [()] * len(texts)


def _rows_of(tour: _Tour, graph: _Graph, numbering: str | None) -> Integers:
    """Return the tour's vertices as row numbers from 0."""
    from tspbench.instances.packing import unpack

    ids = None if numbering == "rows" or graph.packed is None else ids_of(unpack(graph.packed))
    if numbering == "ids" and graph.packed is not None:
        if ids is None:
            raise InputError(
                f"the labels of {graph.name} are not ids: put those in the first column of its file, and "
                'remove any names; or if the tours count its rows, set numbering = "rows"'
            )
        if len(unknown := np.setdiff1d(tour.vertices, ids)):
            raise InputError(
                f"no vertex of {graph.name} has the id {unknown[0]}; "
                'if the tours count the rows of its file, set numbering = "rows"'
            )
        rows_by_id = np.argsort(ids)
        return rows_by_id[np.searchsorted(ids[rows_by_id], tour.vertices)]
    if ids is not None and are_shuffled(ids):
        raise InputError(
            f"the ids of {graph.name} are not in the order of its rows, and a tour could give either; "
            'set numbering = "ids" or numbering = "rows" beside tours'
        )
    rows = tour.vertices - tour.first_row
    # Concorde writes the size in front of a tour, and then vertices from 0.
    return rows[1:] if len(rows) == graph.size + 1 and rows[0] == graph.size else rows
