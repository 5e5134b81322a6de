"""Adding an archive's runs to a sweep on the same graphs, whose graphs and references stay as they are."""

import math
import re
from collections import Counter
from pathlib import Path

from tspbench.base.errors import InputError
from tspbench.results.analysis.judging import BEST_KNOWN, NO_TOUR, is_below
from tspbench.results.archive.importing import ImportOutcome, RunCopier, verified
from tspbench.results.archive.reading import Archive, ArchivedGraph, ArchivedRun, ArchivedSource
from tspbench.results.display import counted
from tspbench.store.archives.imported import ImportedArchive, imported_archives
from tspbench.store.archives.reading import Row
from tspbench.store.archives.writing import ImportedRows, count_graphs, find_graph, find_run
from tspbench.store.database import Database
from tspbench.store.same_instances import StoredSources
from tspbench.store.sweeps import SweepInfo, get_sweep

# The warnings of an import. Each is a noun, and a sentence with `{}` for its count and for an example.
_NOT_SHARED = ("graph", "The sweep lacks {} of the archive, such as {}; the runs there were left out.")
_OTHER_GRAPH = (
    "graph",
    "A user's family is not known to have given the same weights here as there for {}, such as {}; the runs "
    "there were left out.",
)
_DISAGREES = (
    "graph",
    "The archive's reference contradicts the sweep's on {}, such as {}. Ratios go by the sweep's own.",
)
_NO_REFERENCE = (
    "graph",
    "The sweep has no reference yet on {} where the archive has one, such as {}; those are not taken.",
)
_BELOW = ("run", "The sweep's optimum or bound is undercut by {}, such as {}, so it must be wrong.")
_KEPT = ("run", "The sweep keeps its earlier results of {} under this label, such as {}.")


def merge(archive: Archive, directory: Path, name: str, label: str, *, force: bool = False) -> ImportOutcome:
    """Verify the archive, and add its algorithms to a sweep as `NAME [label]`. All or nothing is stored."""
    if not re.fullmatch(r"\w[\w .-]{0,39}", label):
        raise InputError(
            f"{label!r:.80} cannot be a label; give --label up to 40 letters, digits, spaces, dots and dashes"
        )
    with Database(directory) as database:
        if _is_merged(database, archive, sweep := get_sweep(database, name), label):
            return ImportOutcome(sweep.name, 0, 0, [], was_there=True)
        imported = verified(archive, label, force=force)
        with database.transaction():
            if _is_merged(database, archive, sweep := get_sweep(database, name), label):
                return ImportOutcome(sweep.name, 0, 0, [], was_there=True)
            return _Merger(database, archive, sweep, label).merge(imported)


def _is_merged(database: Database, archive: Archive, sweep: SweepInfo, label: str) -> bool:
    """Check that the archive may join the sweep. Say whether it has nothing to add, being its origin."""
    own, other = sweep.settings.budget, archive.manifest.settings.budget
    if own != other:
        ours, theirs = (f"budget = {each}" if each else "no budget" for each in (own, other))
        raise InputError(
            f"sweep {sweep.name!r} has {ours} and the archive has {theirs}, so their tours cannot be ranked "
            "together; import the archive as a sweep of its own, without --into"
        )
    earlier = imported_archives(database, sweep.id).get(archive.digest)
    if earlier and earlier.label not in ("", label):
        raise InputError(
            f"sweep {sweep.name!r} has this archive already, and would count its runs twice; to add those on "
            f"graphs that are new since, give the same --label {earlier.label!r}"
        )
    return earlier is not None and not earlier.label


class _Merger:
    def __init__(self, database: Database, archive: Archive, sweep: SweepInfo, label: str) -> None:
        self._database, self._archive, self._sweep, self._label = database, archive, sweep, label
        self._rows = ImportedRows(database, sweep)
        self._copier = RunCopier(archive, self._rows, label)
        self._sources = StoredSources(database, sweep.name)
        self._partnered: set[int] = set()  # the ids of the sources that one of the archive's has got
        self._counts: Counter[tuple[str, str]] = Counter()
        self._examples: dict[tuple[str, str], str] = {}
        self._graphs = self._runs = 0

    def merge(self, imported: ImportedArchive) -> ImportOutcome:
        source_id, graph, own = None, None, None
        for entry in self._archive.walk():
            if isinstance(entry, ArchivedSource):
                source_id = self._partner_of(entry)
            elif isinstance(entry, ArchivedGraph):
                graph, own = entry, self._own_graph(entry, source_id)
            elif graph and own:
                self._add_run(entry, graph, own)
        name = self._sweep.name
        if not self._graphs:
            raise InputError(
                f"the archive and sweep {name!r} have no graph in common; import it as a sweep of its own, "
                "without --into"
            )
        self._rows.remove_algorithms_without_runs(self._copier.algorithm_ids)
        imported.warnings.extend(self._warnings())
        if self._runs:
            event = f"{counted(self._runs, 'run')} imported from an archive, as [{self._label}]"
            self._rows.finish(self._archive.digest, imported, event)
        return ImportOutcome(name, self._runs, self._graphs, imported.sentences, was_there=not self._runs)

    def _partner_of(self, source: ArchivedSource) -> int | None:
        """Return the id of a source that is the same and still free; of several, the one of the same name."""
        same = self._sources.same_as(source.content, source.instance)
        if not (free := [each for each in same if each.id not in self._partnered]):
            return None
        partner = next((each for each in free if each.name == source.record.name), free[0])
        self._partnered.add(partner.id)
        return partner.id

    def _own_graph(self, graph: ArchivedGraph, source_id: int | None) -> Row | None:
        record = graph.record
        own = None if source_id is None else find_graph(self._database, source_id, record.size, record.seed)
        if own is None:
            self._note(_NOT_SHARED, graph.name)
            return None
        if graph.source.record.code and not (record.digest and record.digest == own["digest"]):
            self._note(_OTHER_GRAPH, graph.name)
            return None
        self._graphs += 1
        if (other := record.reference) and other.kind:
            if own["kind"] is None:
                self._note(_NO_REFERENCE, graph.name)
            else:
                lows, highs = zip(
                    _range(own["kind"], own["value"]), _range(other.kind, other.value), strict=True
                )
                if is_below(min(highs), max(lows)):
                    values = f"{other.kind} {other.value!r} against {own['kind']} {own['value']!r}"
                    self._note(_DISAGREES, f"{graph.name} ({values})")
        return own

    def _add_run(self, entry: ArchivedRun, graph: ArchivedGraph, own: Row) -> None:
        run, row = entry.record, self._copier.row(entry, own["id"])
        if stored := find_run(self._database, row):
            if stored["finished_at"] == run.finished_at:
                return
            can_be_retried = stored["status"] != "ok" or stored["starved"]
            if not can_be_retried or stored["finished_at"] > run.finished_at:
                self._note(_KEPT, self._archive.run_name(graph, run, entry.line))
                return
            self._rows.remove_run(stored["id"])  # the other lab has retried it
        self._rows.add_run(row)
        self._runs += 1
        floor, _ = _range(own["kind"], own["value"])
        if run.status == "ok" and is_below(run.weight or 0, floor):
            self._note(_BELOW, self._archive.run_name(graph, run, entry.line))

    def _note(self, what: tuple[str, str], example: str) -> None:
        self._counts[what] += 1
        self._examples.setdefault(what, example)

    def _warnings(self) -> list[str]:
        warnings = [
            text.format(counted(count, noun), self._examples[noun, text])
            for (noun, text), count in self._counts.items()
        ]
        lacking = "so compare by the pairs table, which uses only the graphs that both sides have"
        if others := count_graphs(self._database, self._sweep.id) - self._graphs:
            warnings.append(f"The archive lacks {counted(others, 'graph')} of the sweep, {lacking}.")
        if pending := self._archive.manifest.pending_runs:
            warnings.append(f"The archive lacks {counted(pending, 'run')} that had not finished, {lacking}.")
        for limit in ("seconds", "memory_mb"):
            own, other = (getattr(each.settings, limit) for each in (self._sweep, self._archive.manifest))
            if own != other:
                warnings.append(
                    f"The archive has limits.{limit} = {other:g} and the sweep {own:g}, so failures, and "
                    "solvers that stop at the limit, are not compared fairly. Each run keeps its own limits."
                )
        return warnings


def _range(kind: str | None, value: float | None) -> tuple[float, float]:
    """Return the least and the most that the optimum can be, if this reference is true."""
    if value is None:
        return math.inf if kind == NO_TOUR else 0, math.inf
    return 0 if kind == BEST_KNOWN else value, math.inf if kind == "bound" else value
