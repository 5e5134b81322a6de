"""The instance files that a sweep names, read once and from then on kept by content."""

import glob
import hashlib
import json
import os
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from tspbench.base.errors import InputError, MendableError, unknown
from tspbench.base.parameters import Parameter
from tspbench.instances.files.options import OPTIONS, ReadOptions
from tspbench.instances.graph import Graph, store_of, variant_of
from tspbench.instances.graph_sequence import GraphSequence
from tspbench.instances.known_values import KnownValues
from tspbench.instances.variant import USUAL, Variant
from tspbench.scheduler.sweeps.graphs_table import FILE_KEYS, GraphsTable
from tspbench.scheduler.sweeps.grids import MAX_SOURCES, count, whole_numbers
from tspbench.store.plan import FILE_FAMILY, GraphSet

OPTIMUM = Parameter(0.0, 0, 1e300, "the known optimum of a file")
# Beyond this many, unusable files are named without their reasons.
PROBLEMS_SHOWN = 30
WEIGHTS_AT_ONCE = 500_000


class NoMatchError(MendableError):
    """No file matches a pattern."""


class FileInstance(NamedTuple):
    path: str  # relative to the sweep file
    size: int
    weights_digest: str
    packed: bytes
    known: KnownValues  # with the graph's own warnings too
    key: str | None = None  # what the file calls this graph, if it holds many
    position: int | None = None
    keys_in_file: Sequence[int | str] = ()
    group: str | None = None
    variant: Variant = USUAL
    is_metric: bool = False  # by construction

    @property
    def digest(self) -> str:
        return hashlib.sha256(self.packed).hexdigest()


def file_instance(
    path: str,
    graph: Graph,
    known: KnownValues,
    key: str | None = None,
    position: int | None = None,
    weights_digest: str | None = None,
) -> FileInstance:
    from tspbench.instances.packing import content_digest, pack

    known = known._replace(warnings=(*graph.warnings, *known.warnings))
    return FileInstance(
        path,
        graph.size,
        weights_digest or content_digest(graph),
        pack(graph),
        known,
        key,
        position,
        variant=variant_of(graph),
        is_metric=store_of(graph).is_metric_by_construction(),
    )


def read_instances(
    folder: Path, graphs_table: GraphsTable, *, may_be_missing: bool = False
) -> list[FileInstance]:
    """Read all the files of one `[[graphs]]` table, and report every bad one at once."""
    reader = _TableReader(folder, graphs_table, may_be_missing)
    instances: list[FileInstance] = []
    problems: dict[str, str] = {}
    for name, path in reader.paths.items():
        try:
            instances += reader.instances(name, path)
        except InputError as error:
            problems[name] = str(error)
        if len(instances) > MAX_SOURCES:
            raise InputError(f"a sweep may have at most {MAX_SOURCES:,} graphs from files; split it")
    if problems:
        raise _unusable(problems, reader.paths, graphs_table.exclude or [])
    return instances


class _TableReader:
    """Reads files as one `[[graphs]]` table asks. The formats are imported only by sweeps that have files."""

    def __init__(self, folder: Path, graphs_table: GraphsTable, may_be_missing: bool) -> None:
        from tspbench.instances.files.optima import value_table

        self._options = _options(graphs_table)
        self._indices = _indices(graphs_table)
        optimum, optima = graphs_table.optimum, graphs_table.optima
        self._optimum = None if optimum is None else OPTIMUM.check("optimum", optimum)
        self._table = None if optima is None else folder / os.path.expanduser(optima)  # noqa: PTH111
        if may_be_missing and self._table is not None and not self._table.exists():
            self._table = None
        if self._table:
            value_table(self._table)  # so that a fault of its own is not blamed on every file
        self.paths = _paths(folder, graphs_table, may_be_missing)
        if optimum is not None and len(self.paths) > 1:
            raise InputError(
                f"optimum is one value, but {len(self.paths)} files match; name a table with optima"
            )

    def instances(self, name: str, path: Path) -> list[FileInstance]:
        from tspbench.instances.files.optima import known_values
        from tspbench.instances.files.reading import load_all

        graphs, instances = load_all(path, **self._options), []
        # A table of optima may name graphs by their keys alone only if there is just one file.
        by_key, options = len(self.paths) == 1, ReadOptions.of(self._options)
        for position, graph, digest in _with_digests(graphs, self._positions(path, graphs)):
            read_with = replace(options, index=str(position)) if self._table else options
            known = known_values(path, graph, self._optimum, self._table, read_with, by_key=by_key)
            key, index = (str(graphs.keys[position]), position) if len(graphs) > 1 else (None, None)
            instance = file_instance(name, graph, known, key, index, digest)
            instances.append(instance._replace(keys_in_file=graphs.keys))
        return instances

    def _positions(self, path: Path, graphs: GraphSequence) -> Sequence[int]:
        if len(graphs) == 1:
            return [0]
        ranges = self._indices or [range(len(graphs))]
        holds = f"{path.name}: the file holds {len(graphs):,} graphs"
        if (last := max(each[-1] for each in ranges)) >= len(graphs):
            raise InputError(f'{holds}, so it has no index {last}; all are indices = "0..{len(graphs) - 1}"')
        if count(ranges) > MAX_SOURCES:
            raise InputError(
                f'{holds}, more than a sweep may; take some, as in indices = "0..{MAX_SOURCES - 1}"'
            )
        if self._optimum is not None and count(ranges) > 1:
            raise InputError(f"{holds}, but optimum is one value; name a table with optima")
        return sorted({index for each in ranges for index in each})


def _with_digests(graphs: GraphSequence, positions: Sequence[int]) -> Iterator[tuple[int, Graph, str]]:
    """Yield each graph with its position and the digest of its weights.

    Small graphs are digested many in a row, which makes a whole test set a third quicker to read.
    """
    from tspbench.instances.packing import content_digest

    group: dict[int, Graph] = {}
    weights = 0
    for position in positions:
        graph = group[position] = graphs[position]
        weights += graph.size**2
        if weights >= WEIGHTS_AT_ONCE or position == positions[-1]:
            yield from [(at, each, content_digest(each)) for at, each in group.items()]
            group, weights = {}, 0


def _options(graphs_table: GraphsTable) -> dict[str, Any]:
    keys = [*FILE_KEYS, *OPTIONS]
    for key in sorted(graphs_table.model_fields_set - set(keys)):
        raise unknown("key", key, keys)
    if not graphs_table.files:
        raise InputError("files is empty; list at least one file or pattern")
    options = {key: value for key, value in (graphs_table.model_extra or {}).items() if key != "index"}
    ReadOptions.of(options)
    return options


def _indices(graphs_table: GraphsTable) -> list[range] | None:
    """Return the graphs to take of each file that holds many. `index` is `indices` by another name."""
    index = (graphs_table.model_extra or {}).get("index")
    given = [each for each in (graphs_table.indices, index) if each is not None]
    if len(given) > 1:
        raise InputError("give either index or indices")
    try:
        ranges = whole_numbers(given[0]) if given else None
    except InputError as error:
        raise InputError(f"indices: {error}") from None
    if ranges and min(each[0] for each in ranges) < 0:
        raise InputError("indices count from 0, and cannot be negative")
    return ranges


def _paths(folder: Path, graphs_table: GraphsTable, may_be_missing: bool) -> dict[str, Path]:
    """Return the files by their paths from `folder`, without the excluded ones."""
    found = {
        path
        for pattern in graphs_table.files or []
        for path in matching_files(folder, pattern, may_be_missing)
    }
    paths = {os.path.relpath(path, folder): path for path in sorted(found)}
    kept = dict(paths)
    for pattern in graphs_table.exclude or []:
        for name in _excluded(os.path.normpath(os.path.expanduser(pattern)), paths):  # noqa: PTH111
            kept.pop(name, None)
    if paths and not kept and not may_be_missing:
        raise InputError("exclude leaves none of the files")
    return kept


def _excluded(pattern: str, paths: dict[str, Path]) -> list[str]:
    """Return the file with this very path, else those of this name, else those that match as a pattern."""
    if pattern in paths:
        return [pattern]
    spellings = {name: (name, path.name, os.path.abspath(path)) for name, path in paths.items()}  # noqa: PTH100
    return [name for name in paths if pattern in spellings[name]] or [
        name for name in paths if any(fnmatchcase(each, pattern) for each in spellings[name])
    ]


def matching_files(folder: Path, pattern: str, may_be_missing: bool = False) -> list[Path]:
    pattern = os.path.expanduser(pattern)  # noqa: PTH111
    found, folders = [], []
    if "\0" not in pattern:
        # A name such as "run[2].csv" means that file, if there is one.
        for spelling in (glob.escape(pattern), pattern):
            names = glob.glob(spelling, root_dir=folder, recursive=True)  # noqa: PTH207
            if found := [folder / name for name in names if not (folder / name).is_dir()]:
                break
            folders += names
    if not found and folders and not may_be_missing:
        inside = json.dumps(os.path.join(pattern, "*"), ensure_ascii=False)  # noqa: PTH118
        raise InputError(f"{min(folders)!r} is a folder; to take the files in it, write {inside} in files")
    if not found and not may_be_missing:
        raise NoMatchError(f"no file matches {pattern!r}", f"paths start from {folder.resolve()}")
    return found


def _unusable(problems: dict[str, str], paths: dict[str, Path], excluded: list[str]) -> InputError:
    lines = list(problems.values())[:PROBLEMS_SHOWN]
    if rest := list(problems)[PROBLEMS_SHOWN:]:
        lines.append(f"and {len(rest):,} more: {', '.join(rest)}")
    if len(problems) < (files := len(paths)):
        uses = Counter(path.name for path in paths.values())
        shortest = [paths[name].name if uses[paths[name].name] == 1 else name for name in problems]
        # A byte that is not UTF-8 cannot be written in a sweep file, but a wildcard matches it.
        names = [*excluded, *(name.encode(errors="replace").decode() for name in shortest)]
        lines.insert(0, f"{len(problems):,} of the {files:,} files cannot be used:")
        lines.append(f"to go on without {'them' if len(problems) > 1 else 'it'}, put this line under files:")
        lines.append(f"exclude = {json.dumps(names, ensure_ascii=False)}")
    return InputError("\n  ".join(lines))


def file_graph_sets(instances: list[FileInstance]) -> Iterator[GraphSet]:
    """Name each instance after its file, or after its whole path where two files are named alike."""
    distinct: dict[tuple[str, str | None], FileInstance] = {}
    for instance in instances:
        origin = instance.path, instance.key
        distinct[origin] = _merged(distinct[origin], instance) if origin in distinct else instance
    stems = {path: _stem(path) for path in {path for path, _ in distinct}}
    uses = Counter(stems.values())
    for each in distinct.values():
        stem, key = stems[each.path], "" if each.key is None else f"[{each.key}]"
        name, file = (stem, each.path.rpartition("/")[2]) if uses[stem] == 1 else (each.path, each.path)
        yield GraphSet(
            FILE_FAMILY,
            [each.size],
            instance=_printable(name + key),
            weights_digest=each.weights_digest,
            file=each.digest,
            stem=_printable(stem + key),
            group=each.group or (_printable(file) if key else ""),
            position=each.position,
            is_metric=each.is_metric,
            keys_in_file=each.keys_in_file,
            packed=each.packed,
            published=each.known.published,
            best_known=each.known.best_known,
            best_known_tour=each.known.tour,
            lower_bound=each.known.lower_bound,
            warnings=each.known.warnings,
            variant=each.variant,
        )


def _merged(first: FileInstance, again: FileInstance) -> FileInstance:
    """Return one instance for a graph that two tables list."""
    if first.weights_digest != again.weights_digest:
        raise InputError(
            f"{first.path} is listed twice with options that give different weights or paths; "
            "to have both, copy the file"
        )
    if first.group and again.group and first.group != again.group:
        raise InputError(
            f"{first.path} is in the groups {first.group!r} and {again.group!r}; exclude it from one"
        )
    knows_more = again.known.published is not None or (
        first.known.published is None and again.known.best_known
    )
    return (again if knows_more else first)._replace(group=first.group or again.group)


def _stem(path: str) -> str:
    return PurePosixPath(path.removesuffix(".gz")).stem


def _printable(name: str) -> str:
    """Spell out the bytes of a file name that is not UTF-8."""
    return name.encode(errors="backslashreplace").decode()
