"""The tours that a run reports: written to a file while it runs, and checked and weighed afterwards.

The file outlives a solver process that has to be killed. Each process of a run has its own. When it is full,
its tours are checked, the outcome goes into a second file, and writing starts again from the top.
"""

import json
import mmap
import os
import secrets
import struct
import threading
from array import array
from contextlib import suppress
from pathlib import Path

import numpy as np

from tspbench.base.arrays import Floats, Integers, Tour
from tspbench.instances.graph import Graph, store_of
from tspbench.instances.scaling import Scaling
from tspbench.solvers.tours import InvalidTourError, checked_tour
from tspbench.solvers.variants import own_weight, posed_size
from tspbench.workers.execution.anytime.clock import RunClock
from tspbench.workers.execution.anytime.series import TourSeries, merged
from tspbench.workers.orders import BROKEN, CHECKED, SCALING, WAITING, ReportFiles

FULL_BYTES = 64 * 2**20
FULL_REPORTS = 20_000
# Copying to a mapped file takes a fifth of the time of extending one. So for tours of more than this many
# bytes, room is mapped beforehand: for this many reports a second, through this much of the run.
LARGE_BYTES, EXPECTED_RATE, EXPECTED_SECONDS = 4096, 110, 30
# Tours are checked in blocks of about this many vertices, which stay in the processor's cache.
BLOCK_VERTICES = 2**14
# More of a trace is kept until the run ends, when it is known which times it has to cover.
WORKING_TRACE_POINTS = 5000
# A quick sum of weights is off by less than this share.
ROUNDING = 1e-12
_SECONDS = struct.Struct("d")
_ZEROS = bytes(2**18)


class _Writer:
    """One process's file, which its threads share."""

    def __init__(self, path: Path, room: int = 0) -> None:
        self.path, self.file = path, path.open("w+b", buffering=0)
        self.lock = threading.Lock()
        self.position = 0
        self._mapped: mmap.mmap | bytearray = bytearray()
        if room:
            # First through the file, where a full disk is an exception and not a crash.
            while self.file.tell() < room:
                self.file.write(_ZEROS)
            self._mapped = mmap.mmap(self.file.fileno(), room)
            np.frombuffer(self._mapped, np.uint8)[:: mmap.PAGESIZE] = 0

    def write(self, record: bytes) -> None:
        if (end := self.position + len(record)) <= len(self._mapped):
            self._mapped[self.position : end] = record
            self.position = end
        elif self.position <= len(self._mapped):  # otherwise the last write has left the file there
            self.file.seek(self.position)
        while self.position < end:
            self.position += self.file.write(record[self.position - end :])

    def close(self) -> None:
        with self.lock:
            self._mapped = bytearray()
            self.file.close()


# By process id and run. Not in the log itself, which is copied to each process that a problem is passed to.
_writers: dict[tuple[int, str], _Writer] = {}
_opening = threading.Lock()


class ReportLog:
    def __init__(self, files: ReportFiles, graph: Graph, clock: RunClock) -> None:
        """`graph` is the user's own, and so are the weights. The tours are those of the posed graph."""
        self._files, self._graph, self._clock = files, graph, clock
        self._size, self._owner, self._name = posed_size(graph), os.getpid(), secrets.token_hex(8)
        self._vertex = np.dtype("H" if self._size <= 2**16 else "I")
        # The time stands at both ends, which differ if a kill has cut the writing short. Unused room has 0.
        self._record = np.dtype([("seconds", "d"), ("tour", self._vertex, self._size), ("again", "d")])
        self._full = min(FULL_BYTES, FULL_REPORTS * self._record.itemsize)

    def open(self) -> None:
        self._files.remove()
        expected = EXPECTED_RATE * min(self._clock.seconds, EXPECTED_SECONDS) * self._record.itemsize
        room = int(min(expected, self._full)) if self._record.itemsize > LARGE_BYTES else 0
        _writers[self._owner, self._name] = _Writer(self._files.path(self._owner, WAITING), room)

    def add(self, tour: object, seconds: float | None = None) -> None:
        """Note a tour, found now or at `seconds` on the run's clock. Past its end, stop the solver."""
        if seconds is None:
            seconds = self._clock.report_time()
        try:
            vertices = self._packed(tour)
        except InvalidTourError:
            # A thread or a child may swallow the exception, so a record that is no tour is written too.
            self._write(b"\xff" * self._size * self._vertex.itemsize, seconds)
            raise
        self._write(vertices, seconds)

    def _write(self, vertices: bytes, seconds: float) -> None:
        stamp = _SECONDS.pack(seconds or 1e-9)
        record = b"".join((stamp, vertices, stamp))
        try:
            writer = _writers.get((os.getpid(), self._name)) or self._child_writer()
            with writer.lock:
                if writer.file.closed:
                    self._clock.stop()
                writer.write(record)
                if writer.position >= self._full:
                    with self._clock.paused():
                        self._make_room(writer)
        except OSError as error:
            # In case the exception is swallowed, the file is renamed, which works even on a full disk.
            with suppress(OSError):
                self._files.path(self._owner, WAITING).rename(self._files.path(error.errno or 0, BROKEN))
            raise

    def series(self) -> TourSeries:
        """Check and weigh all that waits, and return the improvements since the run began."""
        files = self._files.existing()
        for file in files:
            if file.suffix == BROKEN:
                number = int(file.stem.rpartition(".")[2])
                raise OSError(number, f"a reported tour could not be kept: {os.strerror(number)}")
        parts = [self._series_of(file) for file in files if file.suffix == WAITING]
        # Each process has kept its first tour even if it came after the budget. Only the earliest may.
        parts = sorted((part for part in parts if part.seconds), key=lambda part: part.seconds[0])
        return merged(parts[:1] + [part for part in parts[1:] if part.seconds[0] <= self._clock.budget])

    def note_scaling(self, scaling: Scaling) -> None:
        """Note how the solver's weights were made whole."""
        with suppress(FileNotFoundError):  # a problem may be kept beyond its run
            self._files.path(os.getpid(), SCALING).write_text(json.dumps(scaling))

    def scaling(self) -> Scaling | None:
        """Return the scaling that any process of the run has noted, if one has."""
        texts = filter(None, map(Path.read_text, self._files.existing(SCALING)))
        return next((Scaling(*json.loads(text)) for text in texts), None)

    def close(self) -> None:
        if writer := _writers.pop((os.getpid(), self._name), None):
            writer.close()
        if os.getpid() == self._owner:
            self._files.remove()

    def _child_writer(self) -> _Writer:
        if os.getpid() == self._owner or not self._files.path(self._owner, WAITING).exists():
            self._clock.stop()  # something that the solver started has outlived its run
        with _opening:
            if (key := (os.getpid(), self._name)) not in _writers:
                _writers.clear()  # those of earlier runs, or of its parent
                _writers[key] = _Writer(self._files.path(f"{os.getpid()}-{secrets.token_hex(4)}", WAITING))
            return _writers[key]

    def _make_room(self, writer: _Writer) -> None:
        """Save the best tour and the trace of a full file, and write from its top again.

        Old records that are not overwritten are read a second time, which changes neither.
        """
        checked, draft = writer.path.with_suffix(CHECKED), writer.path.with_suffix(".draft")
        checked.touch()  # tells the slot that the run's clock has been paused
        series = self._series_of(writer.path)
        assert series.tour is not None
        np.concatenate([series.tour, *series.trace(WORKING_TRACE_POINTS)]).tofile(draft)
        draft.replace(checked)
        writer.position = 0

    def _series_of(self, waiting: Path) -> TourSeries:
        series, checked = TourSeries(None, [], []), waiting.with_suffix(CHECKED)
        if checked.exists() and len(numbers := np.fromfile(checked)):
            seconds, weights = numbers[self._size :].reshape(2, -1).tolist()
            series = TourSeries(numbers[: self._size].astype(np.int64), seconds, weights)
        with waiting.open("rb") as file:
            while data := file.read(max(1, BLOCK_VERTICES // self._size) * self._record.itemsize):
                records = np.frombuffer(data, self._record, len(data) // self._record.itemsize)
                records = records[(records["seconds"] > 0) & (records["seconds"] == records["again"])]
                if not len(records):
                    break
                series = self._with_block(series, records["seconds"], records["tour"].astype(np.int64))
        return series

    def _packed(self, tour: object) -> bytes:
        """Return the vertices as the file holds them, checking no more than that takes."""
        if isinstance(tour, list | tuple):
            with suppress(OverflowError, TypeError):
                # The quickest way to read Python's integers.
                (vertices := array("I")).fromlist(tour if isinstance(tour, list) else list(tour))
                tour = np.frombuffer(vertices, np.uintc)
        if (
            isinstance(tour, np.ndarray)
            and tour.shape == (self._size,)
            and tour.dtype.kind in "iu"
            and tour.dtype.isnative
        ):
            # Read without their sign, negative numbers are the largest.
            unsigned = tour.view(f"u{tour.itemsize}") if tour.itemsize >= 4 else tour.astype(np.uint32)
            if unsigned.item(unsigned.argmax()) < self._size:
                return tour.astype(self._vertex).tobytes()
        return self._checked(tour, self._clock.now()).astype(self._vertex).tobytes()

    def _checked(self, tour: object, seconds: float) -> Tour:
        try:
            return checked_tour(tour, self._size)
        except InvalidTourError as error:
            raise InvalidTourError(f"in the report after {seconds:.3g} s, {error}") from None

    def _with_block(self, series: TourSeries, seconds: Floats, tours: Integers) -> TourSeries:
        visited = np.zeros((len(tours), self._size + 1), dtype=bool)
        visited[np.arange(len(tours))[:, None], np.minimum(tours, self._size)] = True
        for row in np.flatnonzero(~visited[:, :-1].all(axis=1)):
            if tours[row].min() == np.iinfo(self._vertex).max:
                raise InvalidTourError(f"in the report after {seconds[row]:.3g} s, there was no tour")
            self._checked(tours[row], seconds[row])
        # Only a tour that is the lightest so far by the quick sum gets the exact one.
        sums = self._quick_sums(tours)
        lightest = np.minimum.accumulate(np.concatenate(([series.weight * (1 + ROUNDING)], sums[:-1])))
        is_lightest = sums < lightest
        is_lightest[0] |= series.tour is None  # even if it uses a forbidden arc
        for row in np.flatnonzero(is_lightest):
            # After the budget only a first tour counts, as when a solver reports once, instead of returning.
            if seconds[row] <= self._clock.budget or series.tour is None:
                series = series.offered(tours[row], float(seconds[row]), own_weight(self._graph, tours[row]))
        return series

    def _quick_sums(self, tours: Integers) -> Floats:
        if self._graph.open_path:
            return np.array([own_weight(self._graph, tour) for tour in tours])
        edges = store_of(self._graph).distances(tours.ravel(), np.roll(tours, -1, axis=1).ravel())
        sums: Floats = edges.reshape(tours.shape).sum(axis=1)
        return sums
