"""What a slot and its solver process say to each other, one line of JSON at a time.

The slot sends an `Order`. The solver process answers with events:

    ["ready"]                         it has started, or has been renewed
    ["forked", pid]                   that copy of it does the jobs from now on
    ["stage", stage, resident bytes]  what it does from now on, for each job until it says otherwise
    ["warm-up", size]                 the size of the graph on which it is about to warm up
    ["compiling"]                     a kernel was not in the cache
    ["cpu", seconds]                  the CPU time of its process tree, as a run with a budget begins
    ["packages", text]                what the user's code has imported, for all results from now on
    ["lost", message]                 it is about to end itself, for this reason
    ["result", fields...]             that job's result, in the order of its record's fields
    ["end", is_unusable]              it has finished the order, or stopped early to hand the rest back;
                                      an unusable process must be renewed or replaced

Between two orders the slot may *renew* the process, by ending the forked copy with all that its runs have
left behind. The original then makes another copy for the next order.

What solvers print comes through another pipe, in which an `output_mark` follows the output of each job.
"""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Literal, NamedTuple

from tspbench.protocol.jobs import Batch, Job
from tspbench.protocol.messages import Message
from tspbench.protocol.results import Result, RunResult
from tspbench.protocol.settings import Settings
from tspbench.solvers.spec import SolverSpec

Stage = Literal["prepare", "queue", "load", "warm-up", "generate", "solve", "finish"]
# In place of a job's id, for output that belongs to no job.
NO_JOB = -1
# In place of a size, for all sizes.
ANY_SIZE = 0
# The suffixes of `ReportFiles`.
WAITING, CHECKED, BROKEN, SCALING = ".waiting", ".checked", ".broken", ".scaling"


def output_mark(secret: str) -> bytes:
    """Return what precedes a job's id and a newline. No solver prints it by chance."""
    return f"\0{secret}:".encode()


class ReportFiles(NamedTuple):
    """The files that hold a run's reported tours, so that they outlive its solver process.

    Each process of the run appends its tours to a `WAITING` file. When that is full they are checked, and the
    outcome goes into a `CHECKED` file. A `BROKEN` file says that a tour could not be written, and is named
    after the number of that error. A `SCALING` file says how the solver's weights were made whole numbers.
    """

    folder: Path
    run: int | str

    def path(self, process: int | str, suffix: str) -> Path:
        return self.folder / f"{self.run}.{process}{suffix}"

    def existing(self, suffix: str = "") -> list[Path]:
        files = self.folder.iterdir()
        return [file for file in files if file.name.startswith(f"{self.run}.") and file.name.endswith(suffix)]

    def hold_tours(self) -> bool:
        for path in self.existing(WAITING):
            with path.open("rb") as file:
                if any(file.read(8)):
                    return True
        return bool(self.existing(BROKEN))

    def remove(self) -> None:
        for file in self.existing():
            file.unlink(missing_ok=True)


class Order(Message):
    """Some jobs of a batch, for one solver process to do in turn."""

    batch: Batch
    files: dict[str, Path]
    # Start no further job after this much work.
    seconds: float
    # Start no further job after this moment of the monotonic clock, which counts loading and compiling too.
    deadline: float = math.inf
    # The warm-ups that have cost a process, and are not tried again: identity -> size -> what happened.
    fatal_warm_ups: dict[str, dict[int, str]]
    # Reference jobs whose exact method broke a limit, and now settle for a bound.
    bound_only: set[int]
    # Holds the files that must outlive a solver process: `ReportFiles`, and the graphs of users' families.
    folder: Path
    # The folder of the `Notes` that all solver processes of the worker share.
    notes: Path
    # By job, the runs that lost their process after reporting tours, which are still to be checked. A run
    # that was killed at its budget comes with its times; one that failed has none.
    cut_short: dict[int, RunResult]
    # Do not solve the jobs, but have a user's family make the `graph_file` of each.
    makes_graphs: bool = False

    @property
    def is_call(self) -> bool:
        """Whether its jobs are the runs of one call of a function with a `batch`."""
        return not self.makes_graphs and bool(self.batch.graphs_per_call(self.batch.jobs[0]))

    @property
    def limits(self) -> Settings:
        """The settings for the job under way, or for all of them if they are one call."""
        return self.batch.settings.times(len(self.batch.jobs)) if self.is_call else self.batch.settings

    def code_of(self, job: Job) -> SolverSpec | None:
        """Return the algorithm, the feature or the family that this order runs for a job, if any."""
        if self.makes_graphs:
            return self.batch.sources[job.source].code
        return self.batch.algorithms.get(job.algorithm)


def failed_call(result: Result, jobs: Sequence[Job]) -> list[Result]:
    """Return a call's failure for each of its runs. Only the first keeps the output."""
    assert isinstance(result, RunResult)
    shared = result._replace(spent=result.spent / len(jobs), batch_size=len(jobs), output=None)
    if len(jobs) > 1 and result.status != "skipped":
        shared = shared.noted(f"its whole call of {len(jobs):,} graphs failed")
    return [shared._replace(job=job.id, output=result.output if job is jobs[0] else None) for job in jobs]


def graph_file(folder: Path, job: Job) -> Path:
    return folder / f"{job.source}-{job.size}-{job.seed}.graph"
