"""Reading an archive as a stream of well-formed records. Whether they are true is for `verifying`."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple, TypeVar

from pydantic import ValidationError
from pydantic_core import from_json

from tspbench.base.arrays import Tour
from tspbench.base.errors import InputError
from tspbench.base.parameters import complete
from tspbench.instances.families import FAMILIES
from tspbench.instances.graph import Graph
from tspbench.instances.packing import content_digest
from tspbench.instances.variant import Variant
from tspbench.results.archive import records
from tspbench.results.archive.container import ArchiveError, ZipReader, reading_zip
from tspbench.results.archive.instance_arrays import read_instance
from tspbench.results.archive.records import (
    AlgorithmRecord,
    ArchiveRecord,
    GraphRecord,
    MachineRecord,
    Manifest,
    RunRecord,
    SourceRecord,
)
from tspbench.results.archive.tour_lines import TourLines
from tspbench.solvers.spec import SolverSpec
from tspbench.solvers.tours import InvalidTourError
from tspbench.store.contents import Source

MAX_ALGORITHMS = 10_000
MAX_MACHINES = 100_000
MAX_SOURCES = 1_000_000

Record = TypeVar("Record", bound=ArchiveRecord)


class ArchivedSource(NamedTuple):
    """A line of `sources.jsonl`, with the graph itself if it came from a file."""

    record: SourceRecord
    instance: Graph | None
    content: str  # worked out afresh


class ArchivedGraph(NamedTuple):
    """A line of `graphs.jsonl`, with the source and the tour that it names."""

    record: GraphRecord
    source: ArchivedSource
    reference_tour: Tour | None

    @property
    def name(self) -> str:
        return _graph_name(self.source.record, self.record)


class ArchivedRun(NamedTuple):
    """A line of `runs.jsonl`, with the tour that it names."""

    record: RunRecord
    tour: Tour | None
    line: int


class Archive:
    """An open archive. Its manifest, algorithms and machines are read at once; `walk` gives the rest."""

    def __init__(self, files: ZipReader) -> None:
        self.files = files
        self.manifest = _manifest(files.read(records.MANIFEST))
        try:
            self.definition = files.read(records.DEFINITION).decode()
        except UnicodeDecodeError:
            raise ArchiveError(f"{records.DEFINITION} is not UTF-8") from None
        for name in (records.ALGORITHMS, records.MACHINES):
            files.check_fits_in_memory(name)
        self.algorithms = list(self._records(records.ALGORITHMS, AlgorithmRecord, MAX_ALGORITHMS))
        self.machines = list(self._records(records.MACHINES, MachineRecord, MAX_MACHINES))
        # The name in the archive of each file of code, by its digest.
        self.code = {
            digest: name for name, digest in files.sums.items() if name.startswith(f"code/{digest}/")
        }
        for key in ("label", "identity"):
            if len({getattr(each, key) for each in self.algorithms}) < len(self.algorithms):
                raise ArchiveError(f"two algorithms have the same {key}")
        for algorithm in self.algorithms:
            self._check_code(algorithm.spec, algorithm.label)
        for name, code in self.manifest.features.items():
            if code:
                self._check_code(code, name)

    @property
    def digest(self) -> str:
        """Equal for two archives of the same results, whenever they were written."""
        dated = (records.MANIFEST, records.README)
        sums = sorted(f"{digest} {name}\n" for name, digest in self.files.sums.items() if name not in dated)
        return hashlib.sha256("".join(sums).encode()).hexdigest()

    def run_name(self, graph: ArchivedGraph, run: RunRecord, line: int) -> str:
        """Return the words by which a message names a run."""
        label = self.algorithms[run.algorithm - 1].label
        return f"{label} on {graph.name}, repetition {run.repetition} (line {line} of {records.RUNS})"

    def walk(self) -> Iterator[ArchivedSource | ArchivedGraph | ArchivedRun]:
        """Yield each source, after it each of its graphs, and after each graph its runs."""
        graphs = self._records(records.GRAPHS, GraphRecord)
        runs = enumerate(self._records(records.RUNS, RunRecord), 1)
        graph, (line, run) = next(graphs, None), next(runs, (0, None))
        with self._tours(records.TOURS) as tours, self._tours(records.REFERENCE_TOURS) as reference_tours:
            for source in self._sources():
                yield source
                last_graph = None
                while graph and graph.source == source.record.id:
                    yield (current := _checked_graph(graph, last_graph, source, reference_tours))
                    last_run = None
                    while run and run.graph == graph.id:
                        yield self._checked_run(run, last_run, line, current, tours)
                        last_run, (line, run) = run, next(runs, (0, None))
                    last_graph, graph = graph, next(graphs, None)
                if source.instance and not last_graph:
                    raise ArchiveError(f"{records.GRAPHS} lacks {source.record.name}, or is out of order")
            if graph:
                raise ArchiveError(f"line {graph.id} of {records.GRAPHS} is out of order, or has no source")
            if run:
                raise ArchiveError(f"line {line} of {records.RUNS} is out of order, or has no graph")
        self.files.check_unread()

    @contextmanager
    def _tours(self, name: str) -> Iterator[TourLines]:
        with self.files.open(name) as stream:
            tours = TourLines(stream, name)
            yield tours
            tours.check_ended()

    def _records(self, name: str, kind: type[Record], most: int = 2**53) -> Iterator[Record]:
        has_id = "id" in kind.model_fields
        for number, line in self.files.lines(name):
            if number > most:
                raise ArchiveError(f"{name} has more than its limit of {most:,} lines")
            try:
                record = kind.model_validate_json(line, strict=True)
            except ValidationError as error:
                raise ArchiveError(f"line {number} of {name}: {_first_problem(error)}") from None
            if has_id and vars(record)["id"] != number:
                raise ArchiveError(f"line {number} of {name} has the id {vars(record)['id']}")
            yield record

    def _sources(self) -> Iterator[ArchivedSource]:
        seen = set()
        for source in self._records(records.SOURCES, SourceRecord, MAX_SOURCES):
            key = hashlib.sha256(repr((source.family, source.parameters_json, source.name)).encode()).digest()
            if key in seen:
                raise ArchiveError(f"line {source.id} of {records.SOURCES} repeats an earlier source")
            seen.add(key)
            if source.instance:
                instance = read_instance(self.files, source.id, source.instance, source.variant)
                yield ArchivedSource(source, instance, content_digest(instance))
                continue
            if source.code:
                self._check_code(source.code, source.family)
            else:
                _check_family(source)
            family = source.code.identity if source.code else source.family
            yield ArchivedSource(source, None, f"{family} {source.parameters_json}")

    def _check_code(self, spec: SolverSpec, owner: str) -> None:
        for name, digest in spec.files.items():
            if digest not in self.code:
                raise ArchiveError(f"the file {name!r:.200} of {owner} is missing, or was changed")

    def _checked_run(
        self, run: RunRecord, last: RunRecord | None, line: int, graph: ArchivedGraph, tours: TourLines
    ) -> ArchivedRun:
        if last and (run.algorithm, run.repetition) <= (last.algorithm, last.repetition):
            raise ArchiveError(f"line {line} of {records.RUNS} is out of order, or repeats a run")
        if run.algorithm > len(self.algorithms) or (run.machine or 0) > len(self.machines):
            raise ArchiveError(f"line {line} of {records.RUNS} names an unknown algorithm or machine")
        is_timed = run.status == "ok" and self.algorithms[run.algorithm - 1].times == "measured"
        if is_timed and None in (run.cpu_seconds, run.wall_seconds):
            raise ArchiveError(f"line {line} of {records.RUNS} is ok, but lacks cpu_seconds or wall_seconds")
        try:
            return ArchivedRun(run, tours.take(run.tour, graph.record.size) if run.tour else None, line)
        except InvalidTourError as error:
            raise ArchiveError(f"{self.run_name(graph, run, line)}: {error}") from None


@contextmanager
def open_archive(path: Path, most_gib: float | None = None) -> Iterator[Archive]:
    """Raise `ArchiveError` for damage, here or as it is met, and if it unpacks to more than `most_gib`."""
    with reading_zip(path, most_gib) as files:
        yield Archive(files)


def _manifest(text: bytes) -> Manifest:
    try:
        return Manifest.model_validate_json(text, strict=True)
    except ValidationError as error:
        problem = f"{records.MANIFEST}: {_first_problem(error)}"
    with suppress(ValueError, TypeError, KeyError):
        if (version := from_json(text)["version"]) > records.VERSION:
            problem = f"a newer tspbench wrote it, in format {version!r:.20}; upgrade this one"
    raise ArchiveError(problem)


def _first_problem(error: ValidationError) -> str:
    problem = error.errors()[0]
    field = ".".join(map(str, problem["loc"]))[:200]
    message = str(problem["ctx"]["error"]) if problem["type"] == "value_error" else problem["msg"]
    return f"{field}: {message}" if field else message


def _check_family(source: SourceRecord) -> None:
    try:
        if source.family not in FAMILIES:
            raise InputError(f"this tspbench has no family {source.family!r:.80}; a newer one may")
        if source.variant != Variant(FAMILIES[source.family].directed):
            raise InputError(f"the graphs of {source.family} are not as its source says")
        values = complete(source.family, FAMILIES[source.family].parameters, source.parameters)
        if values != source.parameters:
            raise InputError(f"the parameters of {source.family} are {', '.join(values)}")
    except InputError as error:
        raise ArchiveError(f"line {source.id} of {records.SOURCES}: {error}") from None


def _checked_graph(
    graph: GraphRecord, last: GraphRecord | None, source: ArchivedSource, tours: TourLines
) -> ArchivedGraph:
    try:
        if last and (graph.size, graph.seed) <= (last.size, last.seed):
            raise InputError("it is out of order, or repeats a graph")
        if source.instance:
            if (graph.size, graph.seed) != (source.instance.size, 0):
                raise InputError(f"its size should be {source.instance.size}, and its seed 0")
        elif not source.record.code:
            FAMILIES[source.record.family].check_size(graph.size)
        line = graph.reference and graph.reference.tour
        return ArchivedGraph(graph, source, tours.take(line, graph.size) if line else None)
    except ArchiveError:
        raise
    except (InputError, InvalidTourError) as error:
        name = _graph_name(source.record, graph)
        raise ArchiveError(f"{name} (line {graph.id} of {records.GRAPHS}): {error}") from None


def _graph_name(source: SourceRecord, graph: GraphRecord) -> str:
    named = Source(source.id, source.family, source.parameters, source.name, None)
    return named.graph_name(graph.size, graph.seed)
