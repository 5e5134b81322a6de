"""Versions of a sweep's algorithms, and carrying planned runs over an upgrade that has changed one.

No worker can do a run of the old version any more. Its stored results stay, under a label of their own.
"""

import logging
import time
from dataclasses import replace

from tspbench.solvers.catalogue import ALGORITHMS, SUFFIXES, with_suffix_versions
from tspbench.solvers.guarantees import Formula, guarantee_columns
from tspbench.solvers.rival_versions import rival_version
from tspbench.solvers.spec import SolverSpec
from tspbench.store.activity import note_event
from tspbench.store.database import Database
from tspbench.store.jobs import solver_specs
from tspbench.store.plan import PlannedAlgorithm
from tspbench.store.specs import spec_text
from tspbench.store.sweeps import recount

log = logging.getLogger(__name__)


def upgraded(spec: SolverSpec) -> SolverSpec:
    """Return the same algorithm with the versions that this release has of it and of its suffixes."""
    if not SUFFIXES.keys() >= set(spec.suffixes):
        return spec
    base = rival_version(spec.name) if spec.origin == "rival" else spec.code_version
    if spec.origin == "built-in" and spec.name in ALGORITHMS:
        base = str(ALGORITHMS[spec.name].version)
    return replace(spec, version=with_suffix_versions(base, spec.suffixes))


def can_be_repeated(label: str, spec: SolverSpec) -> bool:
    """Say whether a worker can do a stored run again: not an imported one, nor one of replaced code."""
    return spec.origin != "imported" and label == spec.label and upgraded(spec) == spec


def save_algorithm(database: Database, sweep_id: int, algorithm: PlannedAlgorithm) -> int:
    """Give the label to this version, and return its id. An older one keeps its results under another."""
    values: dict[str, object] = {
        "sweep": sweep_id,
        "label": algorithm.spec.label,
        "identity": algorithm.spec.identity,
        "spec": spec_text(algorithm.spec),
        "times": algorithm.spec.times,
        "now": time.time(),
        "git_commit": algorithm.git_commit,
        **guarantee_columns(algorithm.guarantee),
    }
    database.execute(
        """UPDATE algorithms SET label = label || '@' || substr(identity, 1, 8)
           WHERE sweep_id = :sweep AND label = :label AND identity != :identity""",
        values,
    )
    database.execute(
        """INSERT INTO algorithms (sweep_id, label, identity, spec, times, guarantee, guarantee_formula,
               submitted_at, git_commit)
           VALUES (:sweep, :label, :identity, :spec, :times, :guarantee, :guarantee_formula,
               :now, :git_commit)
           ON CONFLICT (sweep_id, identity) DO UPDATE SET label = :label, spec = :spec,
               guarantee_formula = :guarantee_formula""",
        values,
    )
    query = "SELECT id FROM algorithms WHERE sweep_id = :sweep AND identity = :identity"
    return int(database.value(query, values))


def carry_over(database: Database, sweep_id: int) -> bool:
    """Plan the pending runs of outdated algorithms for their new versions. Return whether there were any."""
    carried = False
    for old_id, spec in solver_specs(database, sweep_id).items():
        if (new := upgraded(spec)) == spec:
            continue
        planned = "FROM jobs WHERE sweep_id = :sweep AND algorithm_id = :old AND kind = 'run'"
        values: dict[str, object] = {"sweep": sweep_id, "old": old_id}
        if not (runs := database.value(f"SELECT count(*) {planned}", values)):
            continue
        values["new"] = _successor(database, sweep_id, old_id, new)
        if values["new"] != old_id:
            database.execute(
                f"""DELETE {planned} AND (graph_id, repetition) IN (
                        SELECT graph_id, repetition FROM jobs WHERE sweep_id = :sweep AND algorithm_id = :new
                        UNION ALL
                        SELECT graph_id, repetition FROM runs WHERE sweep_id = :sweep AND algorithm_id = :new
                    )""",
                values,
            )
            database.execute(
                "UPDATE jobs SET algorithm_id = :new WHERE sweep_id = :sweep AND algorithm_id = :old", values
            )
        text = f"{_cause(spec, new)}; its {runs:,} planned run(s) will be done by the new version"
        if values["new"] != old_id:
            text += f", and its stored runs stay, as {_label(database, old_id)}"
        note_event(database, sweep_id, text)
        log.warning("%s", text)
        carried = True
    if carried:
        # They are with workers of the old version, whose results must not pass for the new one's.
        database.execute("DELETE FROM attempts WHERE sweep_id = ?", (sweep_id,))
        recount(database, sweep_id, time.time())
    return carried


def explain_repeated_runs(database: Database, sweep_id: int, after_job: int) -> list[str]:
    """Say which of the jobs after this one do again what an earlier version of their algorithm has done."""
    specs, texts = solver_specs(database, sweep_id), []
    current = {spec.label: key for key, spec in specs.items() if _label(database, key) == spec.label}
    for old_id, old in specs.items():
        if (new_id := current.get(old.label, old_id)) != old_id and (
            runs := database.value(
                """SELECT count(*) FROM jobs JOIN runs USING (graph_id, repetition)
                   WHERE jobs.id > ? AND jobs.algorithm_id = ? AND runs.algorithm_id = ?""",
                (after_job, new_id, old_id),
            )
        ):
            texts.append(
                f"{_cause(old, specs[new_id])}, so {runs:,} of its runs will be done again; "
                f"the stored ones stay, as {_label(database, old_id)}"
            )
            note_event(database, sweep_id, texts[-1])
    return texts


def _cause(old: SolverSpec, new: SolverSpec) -> str:
    if upgraded(old).identity == new.identity:
        return f"an upgrade of tspbench has changed the tours that {old.label} finds"
    return f"the code, files or parameters recorded for {old.label} have changed"


def _label(database: Database, algorithm_id: int) -> str:
    return str(database.value("SELECT label FROM algorithms WHERE id = ?", (algorithm_id,)))


def _successor(database: Database, sweep_id: int, old_id: int, new: SolverSpec) -> int:
    """Return the row of the new version, which takes the label. An old one without results becomes it."""
    algorithm = ALGORITHMS.get(new.name) if new.origin == "built-in" else None
    guarantee = algorithm.guarantee if algorithm else Formula(new.guarantee) if new.guarantee else None
    query = "SELECT id FROM algorithms WHERE sweep_id = ? AND identity = ?"
    if found := database.value(query, (sweep_id, new.identity)):
        return int(found)
    if database.value(
        "SELECT 1 FROM runs WHERE sweep_id = ? AND algorithm_id = ? LIMIT 1", (sweep_id, old_id)
    ):
        return save_algorithm(database, sweep_id, PlannedAlgorithm(new, guarantee))
    values = {"old": old_id, "identity": new.identity, "spec": spec_text(new), "now": time.time()}
    database.execute(
        """UPDATE algorithms SET identity = :identity, spec = :spec, guarantee = :guarantee,
               guarantee_formula = :guarantee_formula, submitted_at = :now
           WHERE id = :old""",
        {**values, **guarantee_columns(guarantee)},
    )
    return old_id
