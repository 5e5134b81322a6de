"""From the text of a sweep file to a plan. Everything is checked here, before anything is stored."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from tspbench.base.errors import InputError, unknown
from tspbench.base.parameters import Parameter
from tspbench.base.text import decode
from tspbench.protocol.limits import CONSTANTS_SECONDS, MEMORY_MB, REFERENCE_SECONDS, SECONDS
from tspbench.protocol.settings import BUDGET, BUDGET_PER_VERTEX, PRIORITY, Budget, Settings, WantedWorkers
from tspbench.scheduler.sweeps.algorithms import AlgorithmFinder, warn_of_missing_rivals
from tspbench.scheduler.sweeps.features import plan_features
from tspbench.scheduler.sweeps.from_python import WrittenSweep, write_sweep
from tspbench.scheduler.sweeps.graphs import FindInstances, plan_graphs
from tspbench.scheduler.sweeps.graphs_table import GraphsTable
from tspbench.scheduler.sweeps.grids import MAX_ALGORITHMS, grid
from tspbench.scheduler.sweeps.instance_files import FileInstance, read_instances
from tspbench.scheduler.sweeps.outside_tours import FindTours, tours_in, with_tours
from tspbench.scheduler.sweeps.schema import BudgetTable, SweepFile, at, parse_sweep
from tspbench.solvers.spec import SolverSpec
from tspbench.store.plan import ADDED_TO_LABEL, GraphSet, Plan, PlannedAlgorithm

MAX_SWEEP_BYTES = 4 * 2**20
REPETITIONS = Parameter(1, 1, 100_000, "runs of one algorithm on each graph")
OWN_KEYS = ("name", "repetitions", "seed")


class Stored(NamedTuple):
    """What a data folder holds of a sweep that is being submitted."""

    # Says whether it has a sweep with this very text. Then it has the instances too, whose files may be gone.
    has_text: Callable[[str], bool] = lambda _: False
    # Returns the solvers and families of the sweep of some name, the newest first.
    code_of: Callable[[str], Sequence[SolverSpec]] = lambda _: ()


NOTHING_STORED = Stored()
# The instances of a sweep's files, by the position of their [[graphs]] table.
ReadInstances = dict[int, list[FileInstance]]


def plan_local(
    sweep: Path | Mapping[str, Any], stored: Stored = NOTHING_STORED, read: ReadInstances | None = None
) -> Plan:
    """Plan a sweep whose files are on this machine. `read` is filled with its instances.

    Paths start from the folder of a sweep file, and for a dict from the current folder.
    """
    if isinstance(sweep, Path):
        with at(str(sweep)):
            return _plan_written(WrittenSweep(_read_text(sweep), {}, {}), sweep.parent, stored, read)
    written = write_sweep(sweep)
    written = written._replace(text=decode_sweep(written.text.encode()))
    return _plan_written(written, Path.cwd(), stored, read)


def _plan_written(written: WrittenSweep, folder: Path, stored: Stored, read: ReadInstances | None) -> Plan:
    sweep, is_stored = parse_sweep(written.text), stored.has_text(written.text)

    def find(index: int, table: GraphsTable) -> list[FileInstance]:
        instances = read_instances(folder, table, may_be_missing=is_stored)
        if read is not None:
            read[index] = instances
        return instances

    finder = AlgorithmFinder(folder, written.carried, stored.code_of(sweep.name))
    plan = plan_with(finder, sweep, written.text, find, partial(tours_in, folder, given=written.tours))
    # Git reads settings from the folder that it is asked about, so it is asked only about a user's own.
    specs = {each.spec.code_key: each.spec for each in plan.algorithms}
    commits = {key: finder.git_commit(spec) for key, spec in specs.items()}
    with_commits = [replace(each, git_commit=commits[each.spec.code_key]) for each in plan.algorithms]
    return replace(plan, algorithms=with_commits)


def _read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return decode_sweep(file.read(MAX_SWEEP_BYTES + 1))
    except OSError as error:
        raise InputError(f"cannot read the sweep file: {error.strerror}") from error


def decode_sweep(data: bytes) -> str:
    if len(data) > MAX_SWEEP_BYTES:
        raise InputError(
            f"a sweep file may have at most {MAX_SWEEP_BYTES >> 20} MiB; use ranges and patterns"
        )
    try:
        text = decode(data)
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line} is not UTF-8; save the file as UTF-8") from None
    if "\0" in text:
        raise InputError("this is not UTF-8 text; save the file as UTF-8")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def plan_with(
    finder: AlgorithmFinder,
    sweep: SweepFile,
    text: str,
    find_instances: FindInstances,
    find_tours: FindTours,
    stored: Sequence[GraphSet] = (),
) -> Plan:
    """Plan a sweep, parsed from `text`, on the `stored` graphs and those that it lists."""
    settings = _settings(sweep)
    algorithms = _algorithms(sweep, finder)
    settings = settings.model_copy(update={"declared": _declared(sweep, algorithms)})
    warn_of_missing_rivals(algorithms)
    graphs = plan_graphs(sweep, find_instances, algorithms, finder)
    features = plan_features(sweep.features, finder, sweep.constants)
    families = [each.code for each in graphs.graph_sets if each.code]
    specs = [*(each.spec for each in algorithms), *families]
    finder.warn_of_unchecked_files(specs)
    specs += filter(None, features.values())
    used = {digest for spec in specs for digest in spec.files.values()}
    files = {digest: content for digest, content in finder.files.items() if digest in used}
    graph_sets = [*stored, *graphs.graph_sets]
    if settings.budget and "seconds" in sweep.limits.model_fields_set:
        _check_budget(settings, max((max(each.sizes) for each in graph_sets), default=0))
    baseline = None if sweep.baseline is None else _baseline(sweep.baseline.strip(), algorithms)
    algorithms, tour_files = with_tours(algorithms, sweep.solvers, graph_sets, find_tours)
    return Plan(
        sweep.name,
        text,
        settings,
        graph_sets,
        algorithms,
        files | graphs.files | tour_files,
        description=sweep.description,
        baseline=baseline,
        features=features,
    )


def _baseline(name: str, algorithms: Sequence[PlannedAlgorithm]) -> str:
    """Return the label that a name stands for. That of an old or imported version may get its runs later."""
    labels = [each.spec.label for each in algorithms]
    if ADDED_TO_LABEL.search(name) or name in labels:
        return name
    for label in labels:
        if "".join(label.lower().split()) == "".join(name.lower().split()):
            return label
    raise unknown("baseline", name, labels)


def _settings(sweep: SweepFile) -> Settings:
    return Settings.model_validate(
        {
            "seconds": SECONDS.check("limits.seconds", sweep.limits.seconds),
            "memory_mb": MEMORY_MB.check("limits.memory_mb", sweep.limits.memory_mb),
            "reference": sweep.reference,
            "reference_seconds": REFERENCE_SECONDS.check("reference_seconds", sweep.reference_seconds),
            "constants_seconds": CONSTANTS_SECONDS.check("constants_seconds", sweep.constants_seconds),
            "constants": sweep.constants,
            "budget": sweep.budget and _budget(sweep.budget),
            "priority": PRIORITY.check("priority", sweep.priority),
            "workers": WantedWorkers(
                cpu_model=sweep.workers.cpu_model, tags=tuple(sorted(set(sweep.workers.tags)))
            ),
        }
    )


def _declared(sweep: SweepFile, algorithms: Sequence[PlannedAlgorithm]) -> tuple[str, ...]:
    keys = {key for solver in sweep.solvers for key in solver.model_fields_set}
    keys |= {"cores" for each in algorithms if each.spec.cores > 1}  # as a rival's parameter may ask
    return tuple(sorted(keys & {"cores", "gpus"}))


def _budget(table: BudgetTable) -> Budget:
    seconds, per_vertex = table.seconds, table.per_vertex
    if seconds is None and per_vertex is None:
        raise InputError("budget is empty; write budget = 10, or budget = { per_vertex = 0.01 }")
    return Budget(
        seconds=0 if seconds is None else BUDGET.check("budget", seconds),
        per_vertex=0 if per_vertex is None else BUDGET_PER_VERTEX.check("budget.per_vertex", per_vertex),
    )


def _check_budget(settings: Settings, largest_size: int) -> None:
    if (budget := settings.budget_for(largest_size) or 0) > settings.seconds:
        raise InputError(
            f"the budget gives a run on {largest_size} vertices {budget:g} s, but limits.seconds ends it "
            f"after {settings.seconds:g} s; raise that limit, or lower the budget"
        )


def _algorithms(sweep: SweepFile, finder: AlgorithmFinder) -> list[PlannedAlgorithm]:
    finder.expect_writes(sweep.writes)
    for index, solver in enumerate(sweep.solvers):
        with at(f"solvers[{index}]"):
            if solver.tours is not None:
                finder.define_tours(solver.name)
            else:
                finder.define(solver.name, solver.function, solver.command, solver.files, **solver.terms())
    found: dict[str, PlannedAlgorithm] = {}
    for index, entry in enumerate(sweep.algorithms):
        with at(f"algorithms[{index}]"):
            for algorithm in _variants(entry, finder):
                earlier = found.setdefault(algorithm.spec.label, algorithm)
                found[algorithm.spec.label] = max(earlier, algorithm, key=lambda each: each.repetitions)
            if len(found) > MAX_ALGORITHMS:
                raise InputError(f"a sweep may have at most {MAX_ALGORITHMS} algorithms")
    return list(found.values())


def _variants(entry: object, finder: AlgorithmFinder) -> list[PlannedAlgorithm]:
    table = entry if isinstance(entry, dict) else {"name": entry}
    # Other keys keep their case, since they may be the parameters of a user's function.
    parameters = {key.lower() if key.lower() in OWN_KEYS else key: value for key, value in table.items()}
    name = parameters.pop("name", None)
    if not isinstance(name, str):
        raise InputError(f'must be a name such as "pch", or a table with a name, not {entry!r:.80}')
    repetitions = int(REPETITIONS.check("repetitions", parameters.pop("repetitions", 1)))
    variants = [finder.find(name, values) for values in grid(parameters, MAX_ALGORITHMS)]
    return [replace(variant, repetitions=repetitions) for variant in variants]
