"""The scheduler's end of Redis."""

import logging
import threading
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from pydantic import ValidationError
from redis import ResponseError

from tspbench.base.errors import InputError
from tspbench.protocol import keys, leases
from tspbench.protocol.broker import BROKER_ERRORS, connect, redacted
from tspbench.protocol.greetings import HeadGreeting, Reply, WorkerGreeting
from tspbench.protocol.jobs import Batch
from tspbench.protocol.results import Report, read_report
from tspbench.protocol.tasks import task_message

# One turn reads about this many results: enough to share its costs, and few enough to keep it short.
RESULTS_AT_ONCE = 10_000
FEWEST_REPORTS_AT_ONCE, MOST_REPORTS_AT_ONCE = 16, 1000
# Reports with the tours of very large graphs are read in smaller numbers still.
BYTES_AT_ONCE = 64 * 2**20
# The queue of a worker that has vanished, or a reply to it, is forgotten after this long.
FORGOTTEN_SECONDS = 600
RENEWALS_PER_PRESENCE = 4

log = logging.getLogger(__name__)


class Survey(NamedTuple):
    """A look at everything in Redis but the reports."""

    forgotten: bool  # Redis has lost its data since the last look
    greetings: dict[str, WorkerGreeting]
    states: list[str | None]  # of the attempts, in their order


class Arrivals(NamedTuple):
    entries: list[bytes]
    reports: list[Report]  # the well-formed ones among them
    more: bool  # others may be waiting behind them


class BrokerLink:
    def __init__(self, url: str, store: str, lease_seconds: float) -> None:
        self._url, self._store = url, store
        self._presence_ms = round(lease_seconds * 1000)
        self._greeting = HeadGreeting(store=store).model_dump_json()
        self._reports_at_once = FEWEST_REPORTS_AT_ONCE
        self._told_of_other_release = False
        self._closed = threading.Event()
        self.redis = connect(url)

    def take_over(self) -> None:
        """Become this broker's head node. If it refuses, every turn will try again and show why."""
        with suppress(ValidationError, ResponseError):
            other = self.redis.get(keys.HEAD)
            if other and HeadGreeting.model_validate_json(other).store != self._store:
                raise InputError(
                    f"another head node is using {redacted(self._url)}, or was until seconds ago; "
                    "give this one another database number, as in redis://HOST:PORT/1"
                )
        with suppress(ResponseError):
            self.redis.set(keys.HEAD, self._greeting, px=self._presence_ms)
        threading.Thread(target=self._stay_present, name="presence", daemon=True).start()

    def _stay_present(self) -> None:
        """Keep workers from taking the head node for gone while a turn waits for the store.

        That can last minutes, behind a large submission or import, and those with `--patience` would leave.
        """
        while not self._closed.wait(self._presence_ms / 1000 / RENEWALS_PER_PRESENCE):
            with suppress(*BROKER_ERRORS):  # the next turn reports it
                self.redis.pexpire(keys.HEAD, self._presence_ms)

    def close(self) -> None:
        if self._closed.is_set():
            return
        self._closed.set()
        with suppress(*BROKER_ERRORS):
            self.redis.delete(keys.HEAD)
        self.redis.close()

    def survey(self, attempts: Sequence[str]) -> Survey:
        with self.redis.pipeline() as pipeline:
            pipeline.set(keys.HEAD, self._greeting, px=self._presence_ms, get=True)
            pipeline.hgetall(keys.GREETINGS)
            pipeline.delete(keys.GREETINGS)
            present, heard, _ = pipeline.execute()
        greetings = {}
        for name, text in heard.items():
            with suppress(ValidationError):
                greetings[name.decode(errors="replace")] = WorkerGreeting.model_validate_json(text)
        return Survey(not present, greetings, leases.states(self.redis, attempts))

    def read_reports(self, seconds: float) -> Arrivals:
        """Return the stream's oldest entries, deleting nothing."""
        block, count = round(seconds * 1000) or None, self._reports_at_once
        found: Any = self.redis.xread({keys.reports(self._store): "0"}, count=count, block=block)
        entries = found[0][1] if found else []
        reports = []
        for _, fields in entries:
            try:
                reports.append(read_report(fields.get(keys.REPORT_FIELD, b"")))
            except ValidationError as error:
                self._tell_of_unreadable(error)
        if results := sum(len(each.results) for each in reports):
            enough = RESULTS_AT_ONCE * len(reports) // results
            self._reports_at_once = max(FEWEST_REPORTS_AT_ONCE, min(enough, 2 * count, MOST_REPORTS_AT_ONCE))
            length = sum(len(fields.get(keys.REPORT_FIELD, b"")) for _, fields in entries)
            self._reports_at_once = min(self._reports_at_once, 1 + BYTES_AT_ONCE * len(entries) // length)
        return Arrivals([entry for entry, _ in entries], reports, len(entries) == count)

    def _tell_of_unreadable(self, error: ValidationError) -> None:
        problem = error.errors(include_input=False)[0]
        if problem["loc"] != ("protocol",):
            log.warning("ignored a malformed report: %s", problem["msg"])
        elif not self._told_of_other_release:  # an upgrade can leave thousands of them
            self._told_of_other_release = True
            log.warning("ignoring reports from workers of another release; their runs are done again")

    def delete_reports(self, entries: Sequence[bytes]) -> None:
        if entries:
            self.redis.xdel(keys.reports(self._store), *entries)

    def send(self, batches: Sequence[tuple[str, Batch]]) -> None:
        """Put each batch in the queue of the worker named with it."""
        messages = defaultdict(list)
        for worker, batch in batches:
            queue = keys.queue_of(worker)
            messages[queue].append(task_message(batch, queue))
        with self.redis.pipeline(transaction=False) as pipeline:
            leases.issue(pipeline, [batch.attempt for _, batch in batches])
            for queue, queued in messages.items():
                pipeline.lpush(queue, *queued)
                pipeline.expire(queue, FORGOTTEN_SECONDS)
            pipeline.execute()

    def empty_queues(self, workers: Iterable[str]) -> None:
        if queues := list(map(keys.queue_of, workers)):
            self.redis.delete(*queues)

    def dismiss(self, workers: Iterable[str]) -> None:
        for worker in workers:
            self.redis.set(keys.reply(worker), Reply(leave=True).model_dump_json(), ex=FORGOTTEN_SECONDS)
