"""How much time and memory each stage of a job may take."""

import math
from typing import NamedTuple

from tspbench.instances.limits import MAX_VERTICES
from tspbench.protocol.jobs import Job
from tspbench.protocol.settings import Settings
from tspbench.workers.orders import Stage

# Starting, compiling, building a graph, or computing β and γ: our own code, so only a fault would reach this.
OWN_WORK_SECONDS = 4 * 3600
# Importing a user's file, making a user's graph, or checking a run's reports and applying its suffixes, gets
# this, or the run's limit if that is longer.
LOAD_SECONDS = 60
# A warm-up gets this many of a run's budgets, or the run's time limit if the sweep has no budget. That is
# kept within these bounds, since it needs time to load or compile, but may also never end.
WARM_UP_BUDGETS = 20
SHORTEST_WARM_UP_SECONDS, LONGEST_WARM_UP_SECONDS = 10, 60
# A reference method keeps its budget by itself, but can only check it now and then.
REFERENCE_OVERRUN_SECONDS = 60
LEAST_MEMORY_MB = 4096
# What our own work on a graph of points may take for each vertex, beyond the allowances for a small one.
BYTES_PER_POINT, SECONDS_PER_POINT = 1024, 1e-4
# An algorithm that stops by itself is told this much of a time limit, and so returns before it is killed.
LIMIT_SHARE = 0.9
# A run's clock stands still while its tours are checked, for at most this share of its time.
PAUSE_SHARE = 0.1
# A solver process has this long to stop a run by itself, which spares it a fresh start.
STOPPING_SECONDS = 0.2


class Allowance(NamedTuple):
    seconds: float
    memory_mb: float


def allowance(stage: Stage, job: Job, settings: Settings) -> Allowance:
    # The sweep's memory limit may be tight, and is only for runs. All other work gets an ample one.
    graph_bytes = 2 * 8 * job.size**2 if job.size <= MAX_VERTICES else BYTES_PER_POINT * job.size
    ample_mb = max(settings.memory_mb, LEAST_MEMORY_MB) + graph_bytes / 2**20
    for_size = int(SECONDS_PER_POINT * job.size)
    if stage == "queue":
        return Allowance(math.inf, math.inf)
    if stage == "prepare":
        return Allowance(OWN_WORK_SECONDS, math.inf)
    if stage in ("load", "generate", "finish"):
        return Allowance(max(settings.seconds, LOAD_SECONDS + for_size), ample_mb)
    if stage == "warm-up":
        # Under a budget, the solver process restarts this stage's clock while the solver imports or compiles.
        seconds = WARM_UP_BUDGETS * (settings.budget_for(job.size) or 0) or settings.seconds
        return Allowance(min(max(seconds, SHORTEST_WARM_UP_SECONDS), LONGEST_WARM_UP_SECONDS), ample_mb)
    if job.kind == "constants":
        return Allowance(OWN_WORK_SECONDS + settings.constants_seconds, ample_mb)
    if job.kind == "feature":
        return Allowance(settings.constants_seconds, ample_mb)
    if job.kind == "search":
        # The clock restarts at each call of the algorithm, so this is for one call and the proof after it.
        return Allowance(max(settings.seconds, LOAD_SECONDS), ample_mb)
    if job.kind == "reference":
        return Allowance(2 * settings.reference_seconds + REFERENCE_OVERRUN_SECONDS + for_size, ample_mb)
    if (budget := settings.budget_for(job.size)) is not None:
        return Allowance(budget + grace_seconds(budget) + STOPPING_SECONDS, settings.memory_mb)
    return Allowance(settings.seconds, settings.memory_mb)


def grace_seconds(budget: float) -> float:
    """Return how long after its budget a solver that watches the clock may take to return."""
    return min(0.1 + budget / 100, 2)


def budget_message(budget: float) -> str:
    return f"had no tour when its budget of {budget:g} s was spent"


def time_message(seconds: float) -> str:
    return f"took longer than the limit of {seconds:g} s"


def memory_message(memory_mb: float) -> str:
    return f"used more than the limit of {memory_mb:,.0f} MB"
