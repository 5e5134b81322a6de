"""Restoring an archive as a sweep of its own, and what that shares with adding it to another."""

import hashlib
from pathlib import Path
from typing import NamedTuple

import numpy as np
from pydantic_core import to_json

from tspbench.base.errors import InputError
from tspbench.instances.packing import pack
from tspbench.protocol.tours import encode_tour
from tspbench.protocol.traces import encode_trace
from tspbench.results.archive.algorithm_faults import identity_from_lab
from tspbench.results.archive.container import ArchiveError
from tspbench.results.archive.reading import Archive, ArchivedGraph, ArchivedRun, ArchivedSource
from tspbench.results.archive.records import ArchiveRecord
from tspbench.results.archive.verifying import verify
from tspbench.results.display import counted, counted_jobs
from tspbench.solvers.spec import SolverSpec
from tspbench.store.archives.imported import ImportedArchive, imported_archives
from tspbench.store.archives.reading import COPIED, Row
from tspbench.store.archives.writing import ImportedRows, create_restored_sweep
from tspbench.store.database import FILE_NAME, Database
from tspbench.store.files import save_file
from tspbench.store.sweeps import find_sweep


class ImportOutcome(NamedTuple):
    """What an import added to a sweep. `was_there` says that it had nothing to add."""

    sweep: str
    runs: int  # that are new
    graphs: int  # that the sweep shares with the archive
    warnings: list[str]
    was_there: bool = False


def restore(archive: Archive, directory: Path, name: str, *, force: bool = False) -> ImportOutcome:
    """Verify the archive, and store it as a new sweep. All or nothing is stored."""
    if (directory / FILE_NAME).is_file():
        with Database(directory) as database:
            if _is_restored(database, archive, name):
                return ImportOutcome(name, 0, 0, [], was_there=True)
    imported = verified(archive, "", force=force)
    manifest = archive.manifest
    if lacking := counted_jobs(manifest.pending):
        imported.warnings.append(
            f"The sweep was archived unfinished, without {lacking}. It shows as cancelled, and cannot go "
            "on here."
        )
    with Database(directory, create=True) as database, database.transaction():
        if _is_restored(database, archive, name):  # by another process, meanwhile
            return ImportOutcome(name, 0, 0, [], was_there=True)
        copied = _copied("sweeps", manifest)
        sweep = create_restored_sweep(database, name, archive.definition, manifest.settings, copied)
        rows = ImportedRows(database, sweep)
        copier = RunCopier(archive, rows, "")
        for feature, code in manifest.features.items():
            copier.add_code(code)
            rows.add_feature_definition(feature, code)
        source_id = graph_id = graphs = runs = 0
        for entry in archive.walk():
            if isinstance(entry, ArchivedRun):
                rows.add_run(copier.row(entry, graph_id))
                runs += 1
            elif isinstance(entry, ArchivedGraph):
                graph_id, graphs = _add_graph(rows, source_id, entry), graphs + 1
            else:
                copier.add_code(entry.record.code)
                source_id = rows.add_source(_source_row(database, entry), entry.record.code)
        rows.finish(archive.digest, imported, f"imported from an archive of {manifest.name!r}")
    return ImportOutcome(name, runs, graphs, imported.sentences)


def verified(archive: Archive, label: str, *, force: bool) -> ImportedArchive:
    """Refuse an archive that is damaged or, unless forced, wrong. Return warnings on what was let through."""
    found = verify(archive)
    if found.damage:
        raise ArchiveError(found.damage)
    faults, warnings = "", []
    if found.fault_count:
        wrong = f"{counted(found.fault_count, 'fault')}, the first in {found.faults[0]}"
        if not force:
            raise ArchiveError(f"it has {wrong}. If you want its numbers all the same, add --force")
        faults = f"The archive was imported in spite of {wrong}."
    if found.unweighed:
        warnings.append(
            f"The weights of {counted(found.unweighed, 'tour')} are taken on trust, as only a user's code "
            "can rebuild their graphs."
        )
    return ImportedArchive(label, faults, warnings)


class RunCopier:
    """Stores an archive's algorithms and machines, and gives its runs their ids. `lab` marks the labels."""

    def __init__(self, archive: Archive, rows: ImportedRows, lab: str) -> None:
        self._archive, self._rows = archive, rows
        self._machine_ids = [rows.add_machine(each.model_dump(exclude={"id"})) for each in archive.machines]
        self.algorithm_ids = []
        for each in archive.algorithms:
            label, identity = each.label, each.identity
            if lab:
                label, identity = f"{label} [{lab}]", identity_from_lab(identity, lab)
            self.add_code(each.spec)
            self.algorithm_ids.append(
                rows.add_algorithm(label, identity, each.spec, _copied("algorithms", each))
            )

    def add_code(self, spec: SolverSpec | None) -> None:
        """Store the files of a user's solver, family or feature, so that a later archive has them too."""
        for digest in spec.files.values() if spec else ():
            with self._archive.files.open(self._archive.code[digest]) as content:
                self._rows.add_file(digest, content)

    def row(self, entry: ArchivedRun, graph_id: int) -> Row:
        """Return a run as the store takes it."""
        run = entry.record
        return vars(run) | {
            "graph_id": graph_id,
            "algorithm_id": self.algorithm_ids[run.algorithm - 1],
            "machine_id": run.machine and self._machine_ids[run.machine - 1],
            "tour": None if entry.tour is None else encode_tour(entry.tour),
            "trace": run.trace and encode_trace(*np.transpose(run.trace)),
        }


def _is_restored(database: Database, archive: Archive, name: str) -> bool:
    """Say whether the sweep of this name is this very archive. Raise an error if it is another."""
    if (sweep := find_sweep(database, name)) is None:
        return False
    if (earlier := imported_archives(database, sweep.id).get(archive.digest)) and not earlier.label:
        return True
    raise InputError(
        f"there is a sweep {sweep.name!r} already; give the archive another name with --name, or add its "
        "runs to that sweep with --into"
    )


def _copied(table: str, record: ArchiveRecord) -> Row:
    """Return those fields of a record that are columns of the table. Lists and objects are stored as JSON."""
    return {
        name: to_json(value).decode() if isinstance(value, list | tuple | dict) else value
        for name, value in record.model_dump(include=set(COPIED[table])).items()
    }


def _source_row(database: Database, entry: ArchivedSource) -> Row:
    source, digest = entry.record, None
    if entry.instance:
        packed = pack(entry.instance)
        save_file(database, digest := hashlib.sha256(packed).hexdigest(), packed)
    return _copied("sources", source) | {
        "family": source.family,
        "stem": source.stem,
        "parameters": source.parameters_json,
        "instance": source.name,
        "content": entry.content,
        "file": digest,
        "group_name": source.group,
    }


def _add_graph(rows: ImportedRows, source_id: int, entry: ArchivedGraph) -> int:
    graph = entry.record
    measured: list[tuple[str, Row]] = [
        ("features", {"name": name, "value": _number(feature.value), "error": feature.error})
        for name, feature in graph.features.items()
    ]
    if stated := graph.constants:
        constants = {"beta": _number(stated.beta), "gamma": _number(stated.gamma), "error": stated.error}
        measured.append(("constants", constants))
    if graph.reference:
        tour = None if entry.reference_tour is None else encode_tour(entry.reference_tour)
        measured.append(("graph_references", vars(graph.reference) | {"tour": tour}))
    row = {"source_id": source_id, "size": graph.size, "seed": graph.seed, "digest": graph.digest}
    return rows.add_graph(row, measured)


def _number(value: float | str | None) -> float | None:
    """An archive spells infinity as a text."""
    return None if value is None else float(value)
