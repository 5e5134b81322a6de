"""Running a program on a problem: reporting the tours that it writes, and stopping it at the budget."""

import math
import os
import select
import signal
import subprocess
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import NoReturn

from tspbench.base.arrays import Tour
from tspbench.base.errors import InputError
from tspbench.base.process_tree import ProcessTree, crash_being_handled, kill_trees
from tspbench.base.processes import ending
from tspbench.base.system import IS_UNIX, NEEDS_LINUX
from tspbench.instances.formats.tsplib.tours import read_tour
from tspbench.solvers.tours import InvalidTourError
from tspbench.workers.execution.anytime.problem import Problem, parts_of
from tspbench.workers.execution.errors import RunAgainError, SolverError, UnfitWorkerError
from tspbench.workers.execution.project_files import scratch_folder

OUTPUT_SHOWN_BYTES = 2000
LOOK_SECONDS = 0.01
CRASH_LOOK_SECONDS = 0.25
# Reading tour files takes no more than this share of a processor.
READING_SHARE = 0.05
# What a program that has no tour yet gets between SIGTERM and SIGKILL, in which to write one.
TERMINATION_SECONDS = 0.1
# A program that `prints_tour` does so on SIGTERM, so it gets this long, which is enough on a busy machine.
PRINTING_SECONDS = 5

TourReader = Callable[[Path, int], Tour]


def run_program(
    problem: Problem,
    command: Sequence[str],
    tour_file: Path,
    read: TourReader = read_tour,
    *,
    cutoff: float = math.inf,
    prints_tour: bool = False,
    sleeps_after_crash: bool = False,
) -> Tour:
    """Run `command` in the folder of `tour_file`, and return the tour that it leaves there.

    Under a budget, each whole tour that appears in the file is reported, and the program is stopped in time.
    `read` takes the file and the graph's size, and raises `InputError` if it holds no tour.

    From the `cutoff` on, a run without a budget ends as soon as the file holds a tour. If the program
    `prints_tour`, its standard output goes into the file. If it `sleeps_after_crash`, as Concorde does,
    it is watched for that, and the run fails instead of waiting.
    """
    if not IS_UNIX:
        raise UnfitWorkerError(f"running a program as a solver {NEEDS_LINUX}")
    clock = parts_of(problem).clock
    tours = _TourFile(problem, tour_file, read, cutoff)
    longest_wait = CRASH_LOOK_SECONDS if sleeps_after_crash else math.inf
    with ExitStack() as stack:
        program = _Program(command, tour_file.parent, stack, tour_file if prints_tour else None)
        while not program.has_ended(min(min(tours.next_look, clock.end) - clock.now(), longest_wait)):
            if clock.now() >= tours.next_look:
                tours.look()
            if sleeps_after_crash and (number := program.crash_signal()):
                raise SolverError(
                    f"{command[0]} crashed with {signal.Signals(number).name}{program.output_tail()}"
                )
            if clock.now() >= clock.end:
                _stop(problem, program, tours, PRINTING_SECONDS if prints_tour else TERMINATION_SECONDS)
            if clock.now() >= cutoff and tours.latest is not None:
                return tours.latest
    ended_at = clock.now()
    said = program.output_tail()
    if code := program.process.returncode:
        raise (RunAgainError if _was_killed(code) else SolverError)(f"{command[0]} {ending(code)}{said}")
    if not tour_file.exists():
        raise InvalidTourError(f"{command[0]} wrote no tour to {{tour}}{said}")
    try:
        tour = read(tour_file, problem.size)
    except InputError as error:
        raise InvalidTourError(str(error).replace(f"{tour_file.parent}/", "")) from None
    if clock.budget < math.inf:  # in case reading it has taken the run past its end
        parts_of(problem).log.add(tour, ended_at)
    return tour


def _was_killed(code: int) -> bool:
    """Say whether somebody else ended a program, by its return code or that of a shell around it."""
    return any(code in (-number, 128 + number) for number in (signal.SIGKILL, signal.SIGTERM))


def _stop(problem: Problem, program: "_Program", tours: "_TourFile", patience: float) -> NoReturn:
    if tours.latest is None:
        program.terminate()
        program.has_ended(patience)
        tours.look()
    parts_of(problem).clock.stop()


class _Program:
    def __init__(
        self, command: Sequence[str], folder: Path, stack: ExitStack, output_file: Path | None
    ) -> None:
        """Start it. When `stack` is closed, it is killed if it still runs."""
        file = stack.enter_context(output_file.open("wb")) if output_file else None
        try:
            self.process = subprocess.Popen(
                command,
                cwd=folder,
                env=os.environ | {"TMPDIR": str(folder)},
                stdin=subprocess.DEVNULL,
                stdout=file or subprocess.PIPE,
                stderr=subprocess.PIPE if file else subprocess.STDOUT,
            )
        except OSError as error:
            raise UnfitWorkerError(f"cannot start {command[0]}: {error.strerror}") from None
        stack.enter_context(self.process)
        stack.callback(self._kill)
        pipe = self.process.stdout or self.process.stderr
        assert pipe
        self._output, self._pipe = b"", pipe.fileno()
        self._tree = ProcessTree(self.process.pid)
        self._next_crash_look = time.monotonic() + CRASH_LOOK_SECONDS
        # The end of its output does not tell that it has ended: a daemon of its own may hold the pipe open.
        self._events, self._longest_wait = select.poll(), LOOK_SECONDS / 10
        self._events.register(self._pipe, select.POLLIN)
        with suppress(AttributeError, OSError):  # only Linux can wake this process at that moment
            stack.callback(os.close, end := os.pidfd_open(self.process.pid))
            self._events.register(end, select.POLLIN)
            self._longest_wait = 60

    def has_ended(self, seconds: float) -> bool:
        """Wait at most so long for the program's end, and take its output meanwhile."""
        deadline = time.monotonic() + seconds
        while self.process.poll() is None:
            if (left := deadline - time.monotonic()) <= 0:
                return False
            self._take_output(min(left, self._longest_wait))
        self._take_output(0)
        return True

    def output_tail(self) -> str:
        """Return the end of its output, to follow a message."""
        return f"; its output ended:\n{self._output.decode(errors='replace')}" if self._output.strip() else ""

    def crash_signal(self) -> int | None:
        """Return the signal of a crash, if it or a process below it sleeps in its handler for that."""
        if time.monotonic() < self._next_crash_look:
            return None
        self._next_crash_look = time.monotonic() + CRASH_LOOK_SECONDS
        pids = (self.process.pid, *self._tree.descendants())
        number = next(filter(None, map(crash_being_handled, pids)), None)
        self._take_output(0)  # what it has said of the crash
        return number

    def terminate(self) -> None:
        for pid in (self.process.pid, *self._tree.descendants()):
            with suppress(OSError):
                os.kill(pid, signal.SIGTERM)

    def _kill(self) -> None:
        if self.process.poll() is None:
            kill_trees([self.process.pid])
            self._take_output(0)

    def _take_output(self, seconds: float) -> None:
        if self._pipe not in dict(self._events.poll(1000 * seconds)):
            return
        if not (chunk := os.read(self._pipe, 2**20)):
            self._events.unregister(self._pipe)
        self._output = (self._output + chunk)[-OUTPUT_SHOWN_BYTES:]
        if chunk and scratch_folder():  # on a worker, where it is kept as what the run has printed
            os.write(1, chunk[-4 * OUTPUT_SHOWN_BYTES :])


class _TourFile:
    """Reports the tour in a file whenever that has changed. A file that is half written is passed over."""

    def __init__(self, problem: Problem, path: Path, read: TourReader, cutoff: float) -> None:
        self._problem, self._path, self._read = problem, path, read
        self._clock = parts_of(problem).clock
        self._seen: tuple[int, int] | None = None
        self._looked_at = 0.0
        self.next_look = min(LOOK_SECONDS, self._clock.budget) if self._clock.budget < math.inf else cutoff
        self.latest: Tour | None = None

    def look(self) -> None:
        clock, cpu, now = self._clock, time.thread_time(), self._clock.now()
        # The last look is due at the budget but comes a moment late; what it finds counts as in time.
        found_at = min(now, clock.budget) if self._looked_at < clock.budget else now
        if (tour := self._new_tour()) is not None:
            parts_of(self._problem).log.add(tour, found_at)
            self.latest = tour
        cpu = time.thread_time() - cpu
        clock.paused_cpu_seconds += cpu
        self._looked_at, self.next_look = now, now + max(LOOK_SECONDS, cpu / READING_SHARE)
        self.next_look = min(self.next_look, clock.budget if now < clock.budget else clock.end)

    def _new_tour(self) -> Tour | None:
        with suppress(OSError, InputError):
            status = self._path.stat()
            if (state := (status.st_mtime_ns, status.st_size)) != self._seen:
                tour = self._read(self._path, self._problem.size)
                self._seen = state
                return tour
        return None
