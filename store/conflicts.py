"""Refusing a new submission that would make a sweep's stored results mean something else."""

import json

from tspbench.base.errors import InputError
from tspbench.protocol.settings import Settings
from tspbench.store.contents import Source, read_contents
from tspbench.store.database import Database
from tspbench.store.plan import FILE_FAMILY, Plan
from tspbench.store.sweeps import SweepInfo

_ANY_RUN = """SELECT 1 FROM graphs JOIN runs ON graph_id = graphs.id
              WHERE source_id IN (SELECT value FROM json_each(?)) LIMIT 1"""


class ConflictError(InputError):
    """The sweep is stored already, and the new file contradicts it."""

    def __init__(self, sweep: SweepInfo, change: str, mend: str = "") -> None:
        super().__init__(
            f"sweep {sweep.name!r} is stored with {change}; {mend}give this sweep another name, "
            f"or remove the stored one with `tspbench delete {sweep.name}`"
        )


def merged_settings(database: Database, sweep: SweepInfo, plan: Plan) -> Settings:
    """Return the settings that the sweep goes on with, after checking that `plan` fits what is stored."""
    _check_files(database, sweep, plan)
    _check_group_names(database, sweep, plan)
    stored, new = sweep.settings, plan.settings
    computed = database.value("SELECT 1 FROM graph_references WHERE sweep_id = ? LIMIT 1", (sweep.id,))
    if computed and stored.reference not in ("none", new.reference):
        raise ConflictError(sweep, f'reference = "{stored.reference}", not "{new.reference}"')
    if stored.budget != new.budget and sweep.done:
        old, wanted_budget = (
            f"budget = {each.budget}" if each.budget else "no budget" for each in (stored, new)
        )
        raise ConflictError(sweep, f"results under {old}, and the file has {wanted_budget}")

    submitted = Settings.model_validate_json(
        database.value("SELECT submitted_settings FROM sweeps WHERE id = ?", (sweep.id,))
    )
    # What was changed by steering stays so, until the file itself changes it.
    kept = {"priority": stored.priority} if new.priority == submitted.priority else {}
    for limit in ("seconds", "memory_mb"):
        current, wanted = getattr(stored, limit), getattr(new, limit)
        if wanted == getattr(submitted, limit):
            kept[limit] = current
        elif wanted != current and sweep.done:
            flag = limit.replace("_", "-")
            raise ConflictError(
                sweep,
                f"results under limits.{limit} = {current:g}, not {wanted:g}",
                f"give failed runs new limits with `tspbench retry {sweep.name} --{flag} {wanted:g}`, ",
            )
    return new.model_copy(update=kept)


def _check_files(database: Database, sweep: SweepInfo, plan: Plan) -> None:
    rows = database.execute(
        """SELECT instance, CASE WHEN search IS NULL THEN content ELSE '' END, published FROM sources
           WHERE sweep_id = ? AND instance != ''""",
        (sweep.id,),
    )
    stored = {instance: (content, published) for instance, content, published in rows}
    for source in plan.sources:
        content, published = stored.get(source.instance, (source.content, None))
        if content != source.content:
            raise ConflictError(sweep, f"other weights for the instance {source.instance!r}")
        if published is not None and source.published not in (None, published):
            change = f"{published!r} as the optimum of {source.instance!r}, not {source.published!r}"
            raise ConflictError(sweep, change)


def _check_group_names(database: Database, sweep: SweepInfo, plan: Plan) -> None:
    """Results stay when the file stops listing their graphs, so new graphs could take their group's name."""
    listed = {source.instance for source in plan.sources if source.instance}
    # A group is made by a family, by a name that was given to files, or by the files that have none.
    sources = [each for each in read_contents(database, sweep.id).sources if each.instance not in listed]
    stored = {(each.group, each.family, each.pooled) for each in sources}
    names = {each.group for each in sources}
    for each in plan.sources:
        source = Source(0, each.family, each.parameters, each.instance, each.file, each.group)
        if source.group not in names or (source.group, source.family, source.pooled) in stored:
            continue
        # A group takes its description from a family before any file, so files without runs do it no harm.
        namesakes = [other.id for other in sources if other.group == source.group]
        if source.family == FILE_FAMILY or database.value(_ANY_RUN, (json.dumps(namesakes),)):
            change = f"other graphs in a group called {source.group!r}"
            raise ConflictError(sweep, change, "rename the group, ")
