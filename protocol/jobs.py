"""What the head node sends to workers: batches of jobs."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby, islice
from operator import attrgetter
from typing import Any, Literal, NamedTuple, Self

from tspbench.protocol.messages import Message
from tspbench.protocol.settings import Settings
from tspbench.solvers.spec import ONE_CORE, Resources, SolverSpec
from tspbench.solvers.worst_case.request import SearchRequest

JobKind = Literal["run", "constants", "reference", "feature", "search"]


class GraphSource(Message):
    """A family with its parameters, or the digest of a packed file instance."""

    family: str
    parameters: dict[str, Any] = {}  # numbers; for a user's family also texts and flags
    file: str | None = None
    instance: str = ""  # its name, by which its tours from elsewhere are found
    code: SolverSpec | None = None  # the function of a user's family
    # For a worst case that is not found yet. The family then only gives an example of its graphs.
    search: SearchRequest | None = None


class Job(NamedTuple):
    """A run, a graph's constants, reference or feature, or the search for a graph.

    `source` and `algorithm` are keys of the batch. A feature's record stands among the algorithms, under a
    negative key. A job that needs no record has 0.
    """

    id: int
    kind: JobKind
    source: int
    size: int
    seed: int
    algorithm: int = 0
    repetition: int = 0


# A job's source, size and seed, which tell the graphs of a sweep apart.
GraphKey = tuple[int, int, int]


def graph_key(job: Job) -> GraphKey:
    return job.source, job.size, job.seed


def graph_name(instance: str, family: str, parameters: Mapping[str, Any], size: int, seed: int) -> str:
    """Return the name of a file's instance, or else the name that `generate` gives."""
    if instance:
        return instance
    spelt = "".join([f"-{name}{repr(parameters[name]).removesuffix('.0')}" for name in sorted(parameters)])
    return f"{family}{spelt}-n{size}-seed{seed}"


def graphs_per_call(job: Job, algorithms: Mapping[int, SolverSpec]) -> int:
    """Return the `batch` of a run's solver; 0 for any job that is not batched."""
    return algorithms[job.algorithm].batch if job.kind == "run" else 0


def first_call(jobs: Iterable[Job], most: int) -> list[Job]:
    """Return the leading jobs that go into one call of a solver whose `batch` is `most`.

    They are runs of one algorithm, size and repetition. A job that is not batched is a call by itself.
    """
    calls = groupby(islice(jobs, max(most, 1)), attrgetter("kind", "algorithm", "size", "repetition"))
    _, first = next(calls)
    return list(first)


class Batch(Message):
    """A message of jobs. It has nothing to do with a solver's `batch`, the graphs that one call gets."""

    protocol: Literal[3] = 3
    store: str
    attempt: str
    sweep: str
    settings: Settings
    sources: dict[int, GraphSource]
    algorithms: dict[int, SolverSpec]
    jobs: list[Job]
    lease_seconds: float
    # Report each job before starting the next, which shows the job that kills its worker.
    one_by_one: bool = False
    # Once its jobs have taken this long, the batch was misjudged: those not yet started are handed back.
    hand_back_seconds: float = 3
    # The names of the other sweeps that are running. A slot keeps their solvers loaded too.
    other_sweeps: list[str] = []
    # Whether its runs are bound to cores of their own. They are if any running sweep declares cores or GPUs,
    # or if their worker has a run that takes several cores or a GPU.
    bound: bool = False

    @property
    def resources(self) -> Resources:
        """What each of its jobs needs. The scheduler never mixes jobs that differ in this."""
        return next((spec.resources for spec in self.algorithms.values()), ONE_CORE)

    @property
    def ships_code(self) -> bool:
        return any(spec.ships_code for spec in self._specs)

    @property
    def files(self) -> dict[str, str]:
        """The name of every file that the jobs need, by digest."""
        instances = {source.file: "instance" for source in self.sources.values() if source.file}
        shipped = (each for spec in self._specs for each in spec.files.items())
        return instances | {digest: name for name, digest in shipped}

    def graphs_per_call(self, job: Job) -> int:
        return graphs_per_call(job, self.algorithms)

    def first_call(self, jobs: Sequence[Job]) -> list[Job]:
        """Return the first of some of its jobs, with those behind it that go into the same call."""
        return first_call(jobs, self.graphs_per_call(jobs[0]))

    def files_of(self, job: Job) -> set[str]:
        """Return the digests of the files that one of the jobs needs."""
        source = self.sources[job.source]
        specs = (source.code, self.algorithms.get(job.algorithm))
        code = {digest for spec in specs if spec for digest in spec.files.values()}
        return code | {source.file} if source.file else code

    def with_jobs(self, jobs: Sequence[Job]) -> Self:
        """Return a batch of some of the jobs, with only the sources and algorithms that they need."""
        sources = {key: self.sources[key] for key in {job.source for job in jobs}}
        algorithms = {key: self.algorithms[key] for key in {job.algorithm for job in jobs} if key}
        return self.model_copy(update={"jobs": list(jobs), "sources": sources, "algorithms": algorithms})

    @property
    def _specs(self) -> list[SolverSpec]:
        return [*self.algorithms.values(), *(source.code for source in self.sources.values() if source.code)]
