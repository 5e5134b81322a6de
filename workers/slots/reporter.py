"""A thread that renews an attempt's lease and sends its results, and keeps trying while Redis is away."""

import threading
import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

from redis import Redis

from tspbench.protocol import leases
from tspbench.protocol.broker import BROKER_ERRORS
from tspbench.protocol.jobs import Batch
from tspbench.protocol.report_stream import send_report
from tspbench.protocol.results import Report, Result, by_kind
from tspbench.workers.node.hardware import this_machine

REPORT_SECONDS = 0.4
RENEWALS_PER_LEASE = 10
# Renewing is also how a slot learns that its sweep was cancelled.
LONGEST_RENEWAL_SECONDS = 1


class _SlotState(NamedTuple):
    """The fields of a report that the head node must hear of when they change, even without a result."""

    compiling: bool = False
    awaiting_turn: bool = False
    only_jobs: list[int] | None = None


class Reporter:
    """`failed` is told of each error of the broker, after which the delivery is tried again."""

    def __init__(
        self, redis: Redis, batch: Batch, worker: str, failed: Callable[[Exception], object]
    ) -> None:
        self._redis, self._batch, self._worker, self._failed = redis, batch, worker, failed
        self._waiting: list[Result] = []
        self._changed = threading.Condition()
        self._closing = self._hurry = False
        self._renewed_at = time.monotonic()
        self.compiling = self.awaiting_turn = False
        self._only_jobs: list[int] | None = None
        self._said = _SlotState()
        # The lease had lapsed, so the head node may have given the attempt up, and must hear that it goes on.
        self._restored = False
        self.wanted = True
        self._renewal_seconds = min(LONGEST_RENEWAL_SECONDS, batch.lease_seconds / RENEWALS_PER_LEASE)
        self.fault: str | None = None
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def add(self, results: Sequence[Result]) -> None:
        with self._changed:
            self._waiting += results

    def keep_only(self, jobs: list[int]) -> None:
        """Hand back at once all jobs that lack a result, but for those with these ids."""
        if jobs != self._only_jobs:
            with self._changed:
                self._only_jobs, self._hurry = jobs, True
                self._changed.notify_all()

    def flush(self) -> None:
        """Return once all results so far are in Redis."""
        with self._changed:
            self._hurry = True
            self._changed.notify_all()
            self._changed.wait_for(lambda: not self._waiting)

    def close(self) -> None:
        """Deliver the final report, however long Redis stays away."""
        with self._changed:
            self._closing = self._hurry = True
            self._changed.notify_all()
        self._thread.join()

    def _serve(self) -> None:
        pause = min(REPORT_SECONDS, self._renewal_seconds)
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._hurry, pause)
                results, final, self._hurry = list(self._waiting), self._closing, False
                state = _SlotState(self.compiling, self.awaiting_turn, self._only_jobs)
            try:
                self._deliver(results, state, final)
                if final:
                    return
            except BROKER_ERRORS as error:
                self._failed(error)

    def _renew_if_due(self) -> None:
        batch = self._batch
        if self.wanted and time.monotonic() - self._renewed_at > self._renewal_seconds:
            renewal = leases.renew(self._redis, batch.attempt, self._worker, batch.lease_seconds)
            self.wanted = renewal != leases.Renewal.REFUSED
            self._restored |= renewal == leases.Renewal.RESTORED
            self._renewed_at = time.monotonic()

    def _deliver(self, results: list[Result], state: _SlotState, final: bool) -> None:
        batch = self._batch
        self._renew_if_due()
        if results or final or self._restored or state != self._said:
            report = Report.model_construct(
                attempt=batch.attempt,
                worker=self._worker,
                machine=this_machine(),
                final=final,
                fault=self.fault,
                **by_kind(results)._asdict(),
                **state._asdict(),
            )
            send_report(self._redis, batch.store, report, self._renew_if_due)
            self._said, self._restored = state, False
        with self._changed:
            del self._waiting[: len(results)]
            self._changed.notify_all()
