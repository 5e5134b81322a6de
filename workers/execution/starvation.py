"""Telling whether a run was kept waiting for a processor, or wanted more cores than it declared.

The slot samples long runs from outside. It would miss a short one, so the solver process samples those.
"""

import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from tspbench.protocol.results import RunResult

# The solver process samples a run itself if its budget is shorter than this.
SHORT_BUDGET_SECONDS = 0.5
# The slot samples a run four times a second. This long without a sample, it has been frozen.
FROZEN_SECONDS = 1
# A run is starved if other processes have kept it waiting for this share of the time that it wanted.
STARVED_SHARE = 0.2
# Less waiting than this starves no run, however short: it happens on an idle machine too.
LEAST_WAIT_SECONDS = 0.01
# If a run has used this share of its declared cores, its threads have waited only for each other.
SATURATED_SHARE = 0.85
# A run that lasts this long gets a note if, on average, it had work for this many undeclared cores.
EXCESS_CORES, LEAST_NOTED_SECONDS = 0.5, 0.1


class ThreadTimes(NamedTuple):
    """Seconds on a processor, and seconds in the queue for one."""

    ran: float
    waited: float


class StarvationMeter:
    """Samples how long a run's threads wait for a processor, which only Linux tells.

    Time for which the whole worker was frozen, as by `scontrol suspend`, counts as waiting. Linux does not
    count it, but it comes out of the run's budget all the same.
    """

    def __init__(self, cores: int) -> None:
        self._cores = cores
        self._own_waiting = 0.0  # the seconds for which its threads have waited for each other
        self._first: dict[str, ThreadTimes] = {}
        self._last: dict[str, ThreadTimes] = {}
        self._first_at = self._last_at = self._frozen_seconds = 0.0

    @property
    def is_overdue(self) -> bool:
        return bool(self._last_at) and time.monotonic() - self._last_at > FROZEN_SECONDS

    def sample(self, pids: list[int]) -> None:
        gap = time.monotonic() - self._last_at if self.is_overdue else 0
        before = self._totals()
        seen = {thread: times for pid in pids for thread, times in _thread_times(pid)}
        # A thread counts from when it is first seen, since that of a pool may be older than the run.
        self._first, self._last = seen | self._first, self._last | seen
        ran, waited = (now - then for now, then in zip(self._totals(), before, strict=True))
        self._frozen_seconds += max(0, gap - ran - waited)
        if self._fills_its_cores(ran, time.monotonic() - self._last_at):
            self._own_waiting += waited
        self._last_at = time.monotonic()
        self._first_at = self._first_at or self._last_at

    def marked(self, result: RunResult) -> RunResult:
        """Return the result with `starved` set, which takes two samples, and with any note that is due."""
        runs = result.batch_size or 1  # each run of a batched call has an equal share of its times
        cpu, wall = runs * (result.cpu_seconds or 0), runs * (result.wall_seconds or 0)
        ran, waited = self._totals()
        # Samples miss the beginnings and ends of its child processes, which its CPU time includes.
        own_waiting = waited if wall and self._fills_its_cores(cpu, wall) else self._own_waiting
        if wall >= LEAST_NOTED_SECONDS and cpu + own_waiting > (self._cores + EXCESS_CORES) * wall:
            wanted = f"it had work for {(cpu + own_waiting) / wall:.1f}"
            result = result.noted(f"used more cores than the {self._cores} declared: {wanted}")
        if not self._first or (seconds := self._last_at - self._first_at) <= 0:
            return result
        times = ThreadTimes(ran, waited - own_waiting + self._frozen_seconds)
        share = waiting_share(times, seconds)
        if share < STARVED_SHARE or times.waited < LEAST_WAIT_SECONDS:
            return result._replace(starved=False)
        remark = f"starved of CPU: it was kept waiting {share:.0%} of the time"
        return result._replace(starved=True).noted(remark)

    def _fills_its_cores(self, cpu_seconds: float, seconds: float) -> bool:
        return cpu_seconds >= SATURATED_SHARE * self._cores * seconds

    def _totals(self) -> ThreadTimes:
        return ThreadTimes(
            ran=sum(times.ran - self._first[thread].ran for thread, times in self._last.items()),
            waited=sum(times.waited - self._first[thread].waited for thread, times in self._last.items()),
        )


def waiting_share(times: ThreadTimes, seconds: float) -> float:
    """Return the share of its wanted CPU time that a run did not get, in so many wall seconds."""
    # A run that mostly sleeps loses little, however long it queues when it wakes.
    return times.waited / max(times.ran + times.waited, seconds)


def _thread_times(pid: int) -> Iterator[tuple[str, ThreadTimes]]:
    with suppress(OSError):
        for thread in Path(f"/proc/{pid}/task").iterdir():
            with suppress(OSError, ValueError):
                ran, waited, _ = map(int, (thread / "schedstat").read_bytes().split())
                yield thread.name, ThreadTimes(ran / 1e9, waited / 1e9)
