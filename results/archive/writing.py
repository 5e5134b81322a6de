"""Writing a sweep as an archive, a row at a time."""

import json
import re
import time
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import count
from typing import IO

import numpy as np
from pydantic_core import to_json

from tspbench.instances.packing import unpack
from tspbench.protocol import messages
from tspbench.protocol.tours import decode_tour
from tspbench.protocol.traces import decode_trace
from tspbench.results.archive import records
from tspbench.results.archive.container import ZipWriter, writing_zip
from tspbench.results.archive.instance_arrays import write_instance
from tspbench.results.archive.readme import readme
from tspbench.results.archive.tour_lines import tour_line
from tspbench.store.archives.reading import (
    Row,
    algorithm_rows,
    feature_definition_rows,
    graph_rows,
    machine_rows,
    run_rows,
    run_tours,
    source_rows,
    sweep_row,
)
from tspbench.store.archives.writing import IMPORTED_MARK
from tspbench.store.database import Database
from tspbench.store.details import graph_features
from tspbench.store.files import file_parts, read_file
from tspbench.store.sweeps import SweepInfo, get_sweep, sweep_definition

Kind = type[records.ArchiveRecord]


def write_archive(database: Database, name: str, stream: IO[bytes]) -> tuple[SweepInfo, int]:
    """Write the sweep as it is at one moment. Return its state then, and the number of runs written."""
    with database.transaction(write=False):
        sweep = get_sweep(database, name)
        with writing_zip(stream) as archive:
            writer = _SweepWriter(database, sweep, archive)
            writer.write()
    return sweep, writer.runs


class _SweepWriter:
    """A zip file takes one file at a time, so the graphs are gone through once for each."""

    def __init__(self, database: Database, sweep: SweepInfo, archive: ZipWriter) -> None:
        self._database, self._sweep, self._archive = database, sweep, archive
        self.runs = 0
        self._algorithms = [_decoded(row, "spec", "guarantee") for row in algorithm_rows(database, sweep.id)]
        for row in self._algorithms:
            row["guarantee"] = row["guarantee"] and list(map(float, row["guarantee"]))
        self._machines = machine_rows(database, sweep.id)
        self._sources = [
            _decoded(row, "parameters", "warnings", "search", "code")
            for row in source_rows(database, sweep.id)
        ]
        self._features = {
            row["name"]: _decoded(row, "code")["code"] for row in feature_definition_rows(database, sweep.id)
        }

    def write(self) -> None:
        add, database = self._archive.add, self._database
        add(records.README, [readme().encode()])
        add(records.MANIFEST, [self._manifest().model_dump_json(indent=2).encode(), b"\n"])
        add(
            records.DEFINITION, [sweep_definition(database, self._sweep).removeprefix(IMPORTED_MARK).encode()]
        )
        add(records.ALGORITHMS, _numbered(records.AlgorithmRecord, self._algorithms))
        add(records.MACHINES, _numbered(records.MachineRecord, self._machines))
        self._write_code()
        for number, source in enumerate(self._sources, 1):
            if digest := source.pop("file"):
                instance = write_instance(self._archive, number, unpack(read_file(database, digest)))
                source["instance"] = instance.model_dump(exclude_defaults=True)
        add(records.SOURCES, _numbered(records.SourceRecord, self._sources))
        add(records.GRAPHS, self._graph_lines())
        add(records.REFERENCE_TOURS, _tour_lines(row["tour"] for _, row in self._graphs() if row["tour"]))
        add(records.RUNS, self._run_lines())
        tours = (tour for _, row in self._graphs() for tour in run_tours(database, row["id"]))
        add(records.TOURS, _tour_lines(tours))

    def _manifest(self) -> records.Manifest:
        own = {"format": records.FORMAT, "version": records.VERSION, "tspbench": messages.VERSION}
        own |= {"archived_at": time.time(), "settings": self._sweep.settings, "features": self._features}
        return records.Manifest.model_validate(own | sweep_row(self._database, self._sweep.id))

    def _write_code(self) -> None:
        specs = [row["spec"] for row in self._algorithms] + [row["code"] for row in self._sources]
        specs += self._features.values()
        names = {digest: name for spec in specs if spec for name, digest in spec.get("files", {}).items()}
        for digest, name in names.items():
            # The full name is in the spec. This one only helps a reader, and must suit every file system.
            plain = re.sub(r"^[.-]|[^A-Za-z0-9_.-]", "_", name.rpartition("/")[2][-100:]) or "_"
            self._archive.add(f"code/{digest}/{plain}", file_parts(self._database, digest))

    def _graphs(self) -> Iterator[tuple[int, Row]]:
        for number, source in enumerate(self._sources, 1):
            for row in graph_rows(self._database, source["id"]):
                yield number, row

    def _graph_lines(self) -> Iterator[bytes]:
        tours = count(1)
        for number, (source, row) in enumerate(self._graphs(), 1):
            graph = {"id": number, "source": source} | {key: row[key] for key in ("size", "seed", "digest")}
            if row["constants_id"]:
                constants = {"beta": row["beta"], "gamma": row["gamma"], "error": row["constants_error"]}
                graph["constants"] = _stated(records.ConstantsRecord, constants)
            if row["reference_id"]:
                row["tour"] = next(tours) if row["tour"] else None
                reference = {key: row[key] for key in records.ReferenceRecord.model_fields}
                graph["reference"] = _stated(records.ReferenceRecord, reference)
            if self._features and (features := graph_features(self._database, row["id"])):
                graph["features"] = {
                    name: _stated(records.FeatureRecord, each) for name, each in features.items()
                }
            yield _line(records.GraphRecord, graph)

    def _run_lines(self) -> Iterator[bytes]:
        algorithms, machines = (
            {row["id"]: number for number, row in enumerate(rows, 1)}
            for rows in (self._algorithms, self._machines)
        )
        tours = count(1)
        for number, (_, graph) in enumerate(self._graphs(), 1):
            for run in run_rows(self._database, graph["id"]):
                run["algorithm"], run["machine"] = algorithms[run["algorithm"]], machines.get(run["machine"])
                run["tour"] = run["tour"] and next(tours)
                run["trace"] = run["trace"] and np.transpose(decode_trace(run["trace"])).tolist()
                if run["status"] == "ok":
                    run["ratio"] = records.ratio_of(run["weight"], graph["value"])
                self.runs += 1
                yield _line(records.RunRecord, {"graph": number} | run)


def _decoded(row: Row, *columns: str) -> Row:
    return row | {name: row[name] and json.loads(row[name]) for name in columns}


@cache
def _defaults_and_booleans(kind: Kind) -> tuple[Row, set[str]]:
    fields = kind.model_fields.items()
    booleans = {name for name, field in fields if field.annotation in (bool, bool | None)}
    return {name: field.default for name, field in fields}, booleans


def _stated(kind: Kind, row: Row) -> Row:
    """Return a stored row as a record of this kind, with true and false where SQLite has 1 and 0.

    Defaults are left out, so that a sweep's archive keeps its digest when the format gains a field.
    """
    defaults, booleans = _defaults_and_booleans(kind)
    stated = {key: value for key, value in row.items() if value != defaults[key]}
    for key in booleans.intersection(stated):
        stated[key] = bool(stated[key])
    return stated


def _line(kind: Kind, row: Row) -> bytes:
    return to_json(_stated(kind, row), inf_nan_mode="strings") + b"\n"


def _numbered(kind: Kind, rows: Iterable[Row]) -> Iterator[bytes]:
    return (_line(kind, row | {"id": number}) for number, row in enumerate(rows, 1))


def _tour_lines(encoded: Iterable[bytes]) -> Iterator[bytes]:
    return (piece for tour in encoded for piece in tour_line(decode_tour(tour)))
