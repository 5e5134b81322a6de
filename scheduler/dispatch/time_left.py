"""How long a sweep still needs: the slot time of its pending jobs, over the slots that work on them.

Jobs are counted and timed by algorithm and size, since the quick ones tend to be done first.
"""

import math
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from tspbench.protocol.jobs import Job, JobKind
from tspbench.scheduler.dispatch.costs import Costs, JobType
from tspbench.scheduler.dispatch.rates import FEWEST_EVENTS

# Sizes are put in classes, of which this many lie between one size and its double.
CLASSES_TO_DOUBLE = 4
# Beyond the sizes that were timed, time is taken to grow with a power of the size.
USUAL_POWER, STEEPEST_POWER = 2, 3
# The use of slots is averaged over the last quarter of the time so far, within these limits.
SHORTEST_WINDOW_SECONDS, LONGEST_WINDOW_SECONDS = 5, 300


class UnderWay(NamedTuple):
    """A job that a slot is known to be working on."""

    job: Job
    seconds: float  # so far


class _Totals(NamedTuple):
    """What a sweep had had and done by some moment."""

    moment: float
    held: float  # the slot seconds that its batches have had
    accounted: float  # the part of that which jobs have reported as their own time, or will report
    runs: int


class Usage:
    """How many slots a sweep has lately had, and how much of their time its jobs do not account for."""

    def __init__(self) -> None:
        self._past: deque[_Totals] = deque()
        self._start, self._slots, self._reported, self._runs = math.inf, 0.0, 0.0, 0

    def add(self, slot_seconds: float, runs: int) -> None:
        self._reported += slot_seconds
        self._runs += runs

    def start_afresh(self) -> None:
        """Forget the time so far, which says nothing about the time to come."""
        self._past.clear()
        self._start = math.inf

    def observe(self, slots: int, unreported: float, now: float) -> tuple[float, float]:
        """Note the slots that it has now, and the slot seconds of its batches that are under way.

        Return the mean number of slots, and the slot seconds for each run that went on starting processes,
        reporting and waiting.
        """
        held = self._past[-1].held + self._slots * (now - self._past[-1].moment) if self._past else 0
        self._past.append(last := _Totals(now, held, self._reported + unreported, self._runs))
        self._start, self._slots = min(self._start, now), slots
        window = min(max((now - self._start) / 4, SHORTEST_WINDOW_SECONDS), LONGEST_WINDOW_SECONDS)
        while len(self._past) > 1 and self._past[1].moment <= now - window:
            self._past.popleft()
        first = self._past[0]
        if (held := last.held - first.held) <= 0:
            return slots, 0
        lost, runs = held - (last.accounted - first.accounted), last.runs - first.runs
        return held / (now - first.moment), max(0, lost) / runs if runs >= FEWEST_EVENTS else 0


class Workload:
    """One sweep's pending jobs and the mean times of its finished ones.

    `count_pending` returns how many jobs there are like each of some, and `cores_of` what a job reserves.
    """

    def __init__(
        self, count_pending: Callable[[], Counter[Job]], cores_of: Callable[[Job], int], costs: Costs
    ) -> None:
        self._count_pending, self._cores_of, self._costs = count_pending, cores_of, costs
        self._pending: Counter[Job] = Counter()  # by `_class_of`
        self._pending_when_counted = math.inf
        # For each type of job and class of size, the seconds and the number of the finished jobs.
        self._finished: defaultdict[JobType, dict[int, tuple[float, int]]] = defaultdict(dict)

    def forget_pending(self) -> None:
        """Have the jobs counted again, after a change of the plan."""
        self._pending_when_counted = math.inf

    def learn(self, job: Job, times: Sequence[float]) -> None:
        """Note what some jobs like this one took."""
        like = _class_of(job)
        by_size = self._finished[job.kind, job.algorithm]
        seconds, jobs = by_size.get(like.size, (0, 0))
        by_size[like.size] = seconds + sum(times), jobs + len(times)
        self._pending[like] -= len(times)

    def seconds_left(
        self, pending: dict[JobKind, int], under_way: Sequence[UnderWay], slots: float, overhead: float
    ) -> float | None:
        """Return None while an algorithm has neither a finished run nor a budget.

        `pending` has the sweep's exact counts. `overhead` is the slot time that a run takes besides its own.
        """
        work, longest = overhead * pending["run"], 0.0
        started = Counter(_class_of(each.job) for each in under_way)
        for job, count in self._classes(pending).items():
            if (seconds := self._mean_seconds(job)) is None:
                return None
            work += count * seconds * self._cores_of(job)
            if count > started[job] + 0.5:
                longest = max(longest, seconds)
        for job, so_far in under_way:
            seconds = self._mean_seconds(_class_of(job)) or 0
            work -= min(so_far, seconds) * self._cores_of(job)
            longest = max(longest, seconds - so_far)
        return max(work / slots, longest)

    def _classes(self, pending: dict[JobKind, int]) -> dict[Job, float]:
        """Return the number of pending jobs in each class.

        A count may be of a sample, and some jobs are settled without a worker. So it is repeated whenever
        half of the jobs are gone, and scaled to the exact number of each kind in between.
        """
        if sum(pending.values()) <= self._pending_when_counted / 2:
            self._pending, self._pending_when_counted = Counter(), sum(pending.values())
            for job, count in self._count_pending().items():
                self._pending[_class_of(job)] += count
        left = +self._pending
        by_kind = {kind: sum(n for job, n in left.items() if job.kind == kind) for kind in pending}
        return {job: count * pending[job.kind] / by_kind[job.kind] for job, count in left.items()}

    def _mean_seconds(self, job: Job) -> float | None:
        """Return what a job of this class takes. One that was not timed yet goes by the other sizes."""
        by_size = self._finished[job.kind, job.algorithm]
        if job.size in by_size:
            seconds, jobs = by_size[job.size]
            return seconds / jobs
        if (budget := self._costs.budget_in_use(job)) is not None:
            return budget
        if not by_size:
            # References may wait until all runs are done, which must not leave a sweep without a time.
            return None if job.kind == "run" else 0
        # In logarithms, where a power of the size is a straight line.
        timed = sorted((size, 1e-6 + seconds / jobs) for size, (seconds, jobs) in by_size.items())
        sizes, means = np.log(timed).T
        power = (means[-1] - means[0]) / (sizes[-1] - sizes[0]) if len(sizes) > 1 else USUAL_POWER
        size = math.log(job.size)
        beyond = size - min(max(size, sizes[0]), sizes[-1])
        return math.exp(np.interp(size, sizes, means) + min(max(power, 0), STEEPEST_POWER) * beyond)


def _class_of(job: Job) -> Job:
    """Return a job that stands for all of the same kind and algorithm, and of about the same size."""
    size = 2 ** (round(CLASSES_TO_DOUBLE * math.log2(job.size)) / CLASSES_TO_DOUBLE)
    return Job(0, job.kind, 0, round(size), 0, job.algorithm)
