"""How long a job is likely to take, and how long it is known to take at least."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence

from tspbench.protocol.jobs import Job, JobKind
from tspbench.scheduler.dispatch.batching import LONG_SECONDS

# The first job of its type may take hours, so it counts as long: it goes alone, and to a free slot.
UNKNOWN_SECONDS = 2 * LONG_SECONDS
# Sending, reporting and storing a job, beyond the slot's own time for it.
OVERHEAD_SECONDS = 2e-5
WEIGHT_OF_NEWEST = 0.25
# An algorithm that takes this much of its budget at one size is expected to take all of it at another.
MOST_OF_BUDGET = 0.8
# A job that was cut off needs more than it had. With no margin, every allocation of one length would try it.
CUT_OFF_MARGIN = 1.1

# A kind of job, and for a run its algorithm.
JobType = tuple[JobKind, int]


class Costs:
    """Learns from one sweep's jobs. `budget` returns the seconds that a job may use up, if it has any."""

    def __init__(self, budget: Callable[[Job], float | None] = lambda _: None) -> None:
        self._budget = budget
        # These three are by type, then by size. The last has the jobs that were cut off, as in `cut_off`.
        self._typical: defaultdict[JobType, dict[int, float]] = defaultdict(dict)
        self._shortest: defaultdict[JobType, dict[int, float]] = defaultdict(dict)
        self._outlasted: defaultdict[JobType, dict[int, dict[int, float]]] = defaultdict(dict)
        self.cut_off: dict[int, float] = {}  # the seconds that a job needs at least, by its id
        self._spent: defaultdict[JobKind, float] = defaultdict(float)
        self._finished: Counter[JobKind] = Counter()

    def learn(self, job: Job, times: Sequence[float], *, whole: bool = True, cores: int = 1) -> float:
        """Note the `times` of some jobs like this one, and return their slot time.

        They are not `whole` if they failed early, which says nothing about the least that such a job takes.
        """
        spent = sum(times) + OVERHEAD_SECONDS * len(times)
        job_type, mean = (job.kind, job.algorithm), spent / len(times)
        typical = self._typical[job_type]
        weight_of_older = (1 - WEIGHT_OF_NEWEST) ** len(times)
        typical[job.size] = mean + weight_of_older * (typical.get(job.size, mean) - mean)
        if whole:
            self._shortest[job_type][job.size] = min(*times, self._shortest[job_type].get(job.size, math.inf))
        self._spent[job.kind] += spent * cores
        self._finished[job.kind] += len(times)
        return spent * cores

    def learn_cut_off(self, job: Job, lasted: float) -> None:
        """Note that a job had not ended after so many seconds, when its worker did."""
        needed = self.cut_off[job.id] = max(CUT_OFF_MARGIN * lasted, self.cut_off.get(job.id, 0))
        self._outlasted[job.kind, job.algorithm].setdefault(job.size, {})[job.id] = needed

    def forget_bounds(self) -> None:
        """Forget what jobs take at least, which a change of their sweep's limits may have changed."""
        self.cut_off.clear()
        self._outlasted.clear()
        self._shortest.clear()

    def predict(self, job: Job) -> float:
        if self.cut_off and job.id in self.cut_off:
            return max(self.cut_off[job.id], UNKNOWN_SECONDS)
        typical = self._typical[job.kind, job.algorithm]
        if job.size in typical:
            return typical[job.size]
        if (budget := self.budget_in_use(job)) is not None:
            return budget
        if not typical:
            return UNKNOWN_SECONDS
        nearest = min(typical, key=lambda size: abs(size - job.size))
        # Err on the slow side: cubic growth upwards, but only a linear fall downwards.
        ratio = job.size / nearest
        return min(typical[nearest] * max(ratio, ratio**3), self._budget(job) or math.inf)

    def at_least(self, job: Job) -> float:
        """Return the seconds without which a job is not worth starting; 0 if nothing is known.

        That is the time for which it once ran in vain, or the shortest time of a job of its type and size.
        Until one of those has finished, its budget counts instead, as do the times on smaller graphs, and a
        time that two such jobs have outlasted.
        """
        job_type, own = (job.kind, job.algorithm), self.cut_off.get(job.id, 0)
        shortest = self._shortest[job_type]
        if job.size in shortest:
            return max(own, shortest[job.size])
        smaller = [seconds for size, seconds in shortest.items() if size < job.size]
        outlasted = [
            sorted(needs.values())[-2]
            for size, needs in self._outlasted[job_type].items()
            if size <= job.size and size not in shortest and len(needs) > 1
        ]
        return max(own, self.budget_in_use(job) or 0, *smaller, *outlasted)

    def remaining(self, pending: Mapping[JobKind, int]) -> float | None:
        """Return the slot time that pending jobs need. Being shuffled, finished ones are a fair sample."""
        sampled = [kind for kind, jobs in pending.items() if jobs and self._finished[kind]]
        if not sampled:
            return None
        return sum(pending[kind] * self._spent[kind] / self._finished[kind] for kind in sampled)

    def budget_in_use(self, job: Job) -> float | None:
        """Return the job's budget, unless its algorithm has been seen to finish well within one."""
        if (budget := self._budget(job)) is None:
            return None
        for size, seconds in self._typical[job.kind, job.algorithm].items():
            if seconds < MOST_OF_BUDGET * (self._budget(job._replace(size=size)) or 0):
                return None
        return budget
