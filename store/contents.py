"""The sources and algorithms of a sweep, in the order in which everything shows them."""

import json
from datetime import UTC, datetime
from typing import Any, NamedTuple

from tspbench.base.parameters import Values, spell
from tspbench.instances.files.warnings import merged_warnings
from tspbench.instances.variant import USUAL, Variant
from tspbench.protocol.jobs import graph_name
from tspbench.solvers.guarantees import Guarantee, stored_guarantee
from tspbench.solvers.spec import SolverSpec
from tspbench.store.database import Database
from tspbench.store.jobs import solver_specs
from tspbench.store.plan import ADDED_TO_LABEL, FILE_FAMILY, UNGROUPED_FILES, group_of_family


class Source(NamedTuple):
    """Where graphs come from: a family with its parameters, or one instance read from a file."""

    id: int
    family: str
    parameters: Values
    instance: str
    file: str | None
    group_name: str = ""
    """A user's `group`, or the file for one that holds many graphs. Empty for other files and families."""
    warnings: tuple[str, ...] = ()
    """What looked wrong when the file was read."""
    lower_bound: float | None = None
    """From a table of known values, for an instance whose optimum is not known."""
    needs_code: bool = False
    """Whether this is a user's family, whose graphs only workers may build."""
    variant: Variant = USUAL
    """Whether its graphs are directed, forbid arcs or ask for a path. Not known for a user's family."""

    @property
    def group(self) -> str:
        """What may be pooled with these graphs: a family with its parameters, or a group of files."""
        if self.family == FILE_FAMILY:
            return self.group_name or UNGROUPED_FILES
        return group_of_family(self.family, self.parameters)

    @property
    def group_columns(self) -> dict[str, str]:
        """The columns by which every table names the group."""
        return {"group": self.group, "family": self.family, "parameters": spell(self.parameters)}

    @property
    def is_unfound(self) -> bool:
        """Whether this is a search for a worst case that has not ended, or has failed."""
        return self.family == FILE_FAMILY and not self.file

    @property
    def pooled(self) -> bool:
        """Whether this is a file's graph that is summarised with the rest of its group, as a family's are."""
        return bool(self.group_name)

    @property
    def is_lone_file(self) -> bool:
        """Whether this is a file's graph that is in no group, and so has rows of its own in a summary."""
        return self.family == FILE_FAMILY and not self.pooled

    def graph_name(self, size: int, seed: int) -> str:
        return graph_name(self.instance, self.family, self.parameters, size, seed)


class StoredAlgorithm(NamedTuple):
    id: int
    label: str
    spec: SolverSpec
    guarantee: Guarantee | None
    times: str = "measured"
    """`measured`; for tours that were computed elsewhere, `stated` or `unknown`."""
    submitted_at: float | None = None
    git_commit: str | None = None

    @property
    def provenance(self) -> str:
        """Such as `2026-03-01 14:05 UTC, commit 1a2b3c4d`, as far as that is known."""
        parts = []
        if self.submitted_at is not None:
            parts.append(f"{datetime.fromtimestamp(self.submitted_at, UTC):%Y-%m-%d %H:%M} UTC")
        if self.git_commit:
            parts.append(
                f"commit {self.git_commit[:8]}" + " with changes" * self.git_commit.endswith("-dirty")
            )
        return ", ".join(parts)

    @property
    def old_version(self) -> str | None:
        """The provenance, if this version was replaced or imported, which its label shows by a suffix."""
        return (self.provenance or None) if ADDED_TO_LABEL.search(self.label) else None


class Contents(NamedTuple):
    """Families by name and parameters, then files by group and size; algorithms as the sweep lists them."""

    sources: list[Source]
    algorithms: list[StoredAlgorithm]
    features: tuple[str, ...] = ()
    """The names of what is measured of each graph, besides β and γ."""

    @property
    def reading_warnings(self) -> list[str]:
        """What looked wrong in the sweep's files: each warning once, after the instances that have it."""
        return merged_warnings((source.instance, source.warnings) for source in self.sources)


def read_contents(database: Database, sweep_id: int, source_id: int | None = None) -> Contents:
    """With `source_id`, leave out all other sources, of which there may be very many."""
    wanted = "sweep_id = ?" if source_id is None else "id = ?"
    with database.transaction(write=False):
        specs = solver_specs(database, sweep_id)
        algorithms = database.execute(
            """SELECT id, label, guarantee, guarantee_formula, times, submitted_at, git_commit FROM algorithms
               WHERE sweep_id = ? ORDER BY id""",
            (sweep_id,),
        ).fetchall()
        rows = database.records(
            f"""SELECT id, family, parameters, instance, file, group_name, warnings, lower_bound,
                   code IS NOT NULL AS needs_code, {", ".join(Variant._fields)}
               FROM sources WHERE {wanted}
               ORDER BY group_name, (SELECT min(size) FROM graphs WHERE source_id = sources.id),
                   position, instance""",
            (sweep_id if source_id is None else source_id,),
        )
        features = feature_names(database, sweep_id)
    sources = list(map(_source, rows))
    sources.sort(key=lambda each: (each.family == FILE_FAMILY, each.family, sorted(each.parameters.items())))
    return Contents(
        sources,
        [
            StoredAlgorithm(key, label, specs[key], stored_guarantee(coefficients, formula), *rest)
            for key, label, coefficients, formula, *rest in algorithms
        ],
        features,
    )


def feature_names(database: Database, sweep_id: int) -> tuple[str, ...]:
    """Return the names of a sweep's features, in the order in which they were first asked for."""
    query = "SELECT name FROM feature_definitions WHERE sweep_id = ? ORDER BY id"
    return tuple(name for (name,) in database.execute(query, (sweep_id,)))


def parameter_names(database: Database, sweep_id: int) -> set[str]:
    """Return the names of the parameters of a sweep's families."""
    query = """SELECT key FROM (SELECT DISTINCT parameters FROM sources WHERE sweep_id = ?),
               json_each(parameters)"""
    return {name for (name,) in database.execute(query, (sweep_id,))}


def source_contents(database: Database, sweep_id: int) -> dict[int, str]:
    """Return for each source, by its id, a text that is equal for equal graphs in any sweep."""
    return dict(database.execute("SELECT id, content FROM sources WHERE sweep_id = ?", (sweep_id,)))


def _source(row: dict[str, Any]) -> Source:
    decoded = {
        "parameters": json.loads(row["parameters"]),
        "warnings": tuple(json.loads(row["warnings"])),
        "needs_code": bool(row["needs_code"]),
        "variant": Variant._make(map(row.pop, Variant._fields)),
    }
    return Source(**row | decoded)
