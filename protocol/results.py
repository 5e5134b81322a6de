"""What workers send back: reports with the results of jobs."""

from collections.abc import Iterable
from typing import Annotated, Any, Literal, NamedTuple, get_args, get_type_hints

from pydantic import Field, ValidationError
from pydantic_core import from_json, to_json

from tspbench.protocol.jobs import Job, JobKind
from tspbench.protocol.messages import Amount, Count, Hexadecimal, Message

Status = Literal["ok", "timeout", "memory", "invalid", "error", "skipped"]
FAILED: tuple[Status, ...] = ("timeout", "memory", "invalid", "error")

Constant = Annotated[float, Field(ge=1)]


class RunResult(NamedTuple):
    """How a run ended, and what was measured. A new field here becomes a column of the `runs` table."""

    job: Count
    spent: Amount  # all of the slot's time for this job, from which batches are sized
    status: Status
    error: str | None = None
    weight: Amount | None = None
    tour: Hexadecimal | None = None
    cpu_seconds: Amount | None = None
    wall_seconds: Amount | None = None
    repeats: Count | None = None
    lower_bound: Amount | None = None
    proven: bool | None = None
    # The cause may be this worker's alone, such as a missing module, so others are asked first.
    declined: bool = False
    # Both are None where the run's series of tours is just its one tour, at `wall_seconds`.
    seconds_to_best: Amount | None = None
    trace: Hexadecimal | None = None
    # Whether other processes kept it from the CPU; None if that cannot be told.
    starved: bool | None = None
    note: str | None = None
    # What the algorithm worked with. A built-in one changes from the matrix to the points as graphs grow.
    form: Literal["matrix", "points"] | None = None
    # The end of what it printed.
    output: str | None = None
    # The installed packages that a user's code had imported, as in "numpy 2.3.1, scipy 1.16.0".
    packages: str | None = None
    # The digest of the job's packed graph, if a user's family made it. The other results have this too.
    graph_digest: Hexadecimal | None = None
    # Those of its solver's `named` files that it has written.
    outputs: list[str] | None = None
    # What was reserved for it, and among how many graphs the time of its call was shared. None if not known.
    cores: Count | None = 1
    gpus: Count | None = 0
    batch_size: Count | None = 1
    # Whether its weights were rounded so coarsely that its tour may be the worse for it. None if it got the
    # graph's own weights.
    rounded: bool | None = None

    def noted(self, *remarks: str | None) -> "RunResult":
        """Return the result with these remarks at the end of its note."""
        return self._replace(note="; ".join(dict.fromkeys(filter(None, (self.note, *remarks)))) or None)


def _column_type(annotation: object) -> type:
    return next((kind for kind in (float, int, bool) if kind in get_args(annotation)), str)


_NO_COLUMNS = ("job", "spent", "tour", "declined", "trace", "output", "packages", "graph_digest", "outputs")
# The fields of a result that the store keeps beside the run and that exports show, with their types.
RUN_COLUMNS: dict[str, type] = {
    name: _column_type(annotation)
    for name, annotation in get_type_hints(RunResult).items()
    if name not in _NO_COLUMNS
}


class ConstantsResult(NamedTuple):
    job: Count
    spent: Amount
    error: str | None = None
    beta: Constant | None = None
    gamma: Constant | None = None
    declined: bool = False
    graph_digest: Hexadecimal | None = None


class ReferenceResult(NamedTuple):
    job: Count
    spent: Amount
    error: str | None = None
    value: Amount | None = None
    kind: Literal["optimum", "bound", "no-tour"] | None = None  # the last has no value
    method: str | None = None
    tour: Hexadecimal | None = None
    graph_digest: Hexadecimal | None = None
    note: str | None = None  # a warning, if it is a bound that did not converge
    declined: bool = False


class FeatureResult(NamedTuple):
    job: Count
    spent: Amount
    error: str | None = None
    value: float | None = None  # None also if the graph has no such feature
    declined: bool = False
    graph_digest: Hexadecimal | None = None


class SearchResult(NamedTuple):
    job: Count
    spent: Amount
    error: str | None = None
    graph: Hexadecimal | None = None  # packed
    declined: bool = False
    graph_digest: Hexadecimal | None = None
    bound: Amount | None = None  # the graph's subtour bound, if it is the lower bound's worst case


Result = RunResult | ConstantsResult | ReferenceResult | FeatureResult | SearchResult


RESULT_TYPES: dict[JobKind, type[Result]] = {
    "run": RunResult,
    "constants": ConstantsResult,
    "reference": ReferenceResult,
    "feature": FeatureResult,
    "search": SearchResult,
}


class ByKind(NamedTuple):
    """Results, in the order of `RESULT_TYPES`. A report has these lists under the same names."""

    runs: list[RunResult]
    constants: list[ConstantsResult]
    references: list[ReferenceResult]
    features: list[FeatureResult]
    searches: list[SearchResult]


def by_kind(results: Iterable[Result]) -> ByKind:
    lists: dict[type[Result], list[Any]] = {kind: [] for kind in RESULT_TYPES.values()}
    for result in results:
        lists[type(result)].append(result)
    return ByKind._make(lists.values())


def failure(job: Job, status: Status, error: str, spent: float = 0, *, declined: bool = False) -> Result:
    """Return the result of a job that gave no answer."""
    fields: dict[str, Any] = {"job": job.id, "spent": spent, "error": error, "declined": declined}
    return RunResult(status=status, **fields) if job.kind == "run" else RESULT_TYPES[job.kind](**fields)


class Machine(Message):
    host: str
    cpu_model: str
    version: str
    libraries: str


class Report(Message):
    """Some results of an attempt. After a `final` report, the jobs still without one are handed back."""

    protocol: Literal[3] = 3
    attempt: str
    worker: str
    machine: Machine
    runs: list[RunResult] = []
    constants: list[ConstantsResult] = []
    references: list[ReferenceResult] = []
    features: list[FeatureResult] = []
    searches: list[SearchResult] = []
    # What is wrong with the result of each of these jobs. Only `read_report` fills this in.
    malformed: dict[int, str] = {}
    compiling: bool = False
    # The job under way has not begun: it waits for other slots to leave it enough memory, or its GPUs.
    awaiting_turn: bool = False
    final: bool = False
    # The slot will start no other jobs of this batch than these, so the rest can be shared out at once.
    only_jobs: list[Count] | None = None
    # Why the worker could not go on, if the fault was its own.
    fault: str | None = None

    @property
    def results(self) -> list[Result]:
        return [*self.runs, *self.constants, *self.references, *self.features, *self.searches]


def read_report(text: bytes) -> Report:
    """Return the report in a message. A malformed result is left out and named, and costs no other one.

    Raises `ValidationError` if anything else is wrong with the message.
    """
    try:
        return Report.model_validate_json(text)
    except ValidationError as error:
        problems = error.errors(include_input=False)
        if not all(len(each["loc"]) > 1 and each["loc"][0] in ByKind._fields for each in problems):
            raise
    fields: dict[Any, Any] = from_json(text)
    # By the name of a list, and the index of a result in it.
    reasons = {each["loc"][:2]: each["msg"] for each in problems}
    fields["malformed"] = {}
    for (name, index), reason in reversed(reasons.items()):
        match fields[name].pop(index):
            case [int(job), *_]:
                fields["malformed"][job] = reason
    return Report.model_validate_json(to_json(fields))
