"""The clock around a solver call, and around nothing else."""

import copy
import math
import time
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from tspbench.base.system import IS_UNIX

if IS_UNIX:  # only workers repeat calls
    import resource

# Reading the CPU clock takes about a microsecond. A call shorter than this is repeated and averaged.
SHORTEST_SECONDS = 50e-6
MAX_REPEATS = 50
# Cold caches and interruptions can make such a call cost this much CPU time, but no more.
DISTURBED_SECONDS = 1e-3
# A first call that took more than this many times the fastest was disturbed, not merely cold.
SLOWEST_COLD_CALL = 5

Call = Callable[[], object]
# Returns the CPU time so far of the other processes that work for the solver.
OthersSeconds = Callable[[], float]


class TimedCall(NamedTuple):
    answer: Any
    cpu_seconds: float
    wall_seconds: float
    repeats: int


class RepeatingTimer:
    """Times the calls of one solver, and repeats those that are too short for the clock.

    Whether a call is repeated depends on the fastest call on a graph of its size, not on its own luck.
    Otherwise the first calls that a busy machine slowed down would be kept, and only the others replaced.
    """

    def __init__(self) -> None:
        self._fastest: dict[int, float] = {}

    def timed(
        self,
        call: Call,
        again: Callable[[int], list[Call]],
        size: int,
        others: OthersSeconds | None = None,
        max_repeats: int = MAX_REPEATS,
    ) -> TimedCall:
        """Time `call`, or if it is too short, as many fresh calls as `again` is asked for."""
        known = self._fastest.get(size)
        may_repeat = max_repeats > 1 and (known is None or known < SHORTEST_SECONDS)
        sleeps = _sleeps() if may_repeat else 0
        first = time_calls([call], others)
        fastest = self._fastest[size] = min(first.wall_seconds, known or math.inf)
        if not may_repeat or first.cpu_seconds > DISTURBED_SECONDS:
            return first
        if first.wall_seconds > SHORTEST_SECONDS and _sleeps() > sleeps:
            return first  # it was waiting for something, and is long although it takes little CPU time
        # The first call is the cold one, so going by it keeps all repeats together well under the threshold.
        seconds = max(min(first.wall_seconds, SLOWEST_COLD_CALL * fastest), 1e-9)
        repeats = min(MAX_REPEATS, max_repeats, math.ceil(SHORTEST_SECONDS / seconds))
        answer = _copied(first.answer)  # a solver may return the same array or list every time
        second = time_calls(again(repeats), others)
        self._fastest[size] = min(fastest, second.wall_seconds)
        return TimedCall(answer, second.cpu_seconds, second.wall_seconds, repeats)


def time_calls(calls: list[Call], others: OthersSeconds | None = None) -> TimedCall:
    """Return the last answer, and the mean times."""
    answer = None
    elsewhere = others() if others else 0
    cpu, wall = time.process_time_ns(), time.perf_counter_ns()
    for call in calls:
        answer = call()
    wall, cpu = time.perf_counter_ns() - wall, time.process_time_ns() - cpu
    elsewhere = max(0, others() - elsewhere) if others else 0
    cpu = max(1, cpu - _clock_nanoseconds())
    return TimedCall(answer, (cpu / 1e9 + elsewhere) / len(calls), wall / 1e9 / len(calls), len(calls))


def _copied(answer: Any) -> object:
    try:
        return answer.copy() if type(answer) in (list, np.ndarray) else copy.deepcopy(answer)
    except Exception:  # such as a generator, which is no tour anyway
        return answer


@cache
def _clock_nanoseconds() -> int:
    """Return what reading the CPU clock adds to a measurement."""
    return min(-time.process_time_ns() + time.process_time_ns() for _ in range(20))


def _sleeps() -> int:
    """Return how often this process has given up the CPU of its own accord."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_nvcsw
