"""A worker machine: it greets the head node, keeps Celery running, and decides when to leave."""

import logging
import math
import os
import secrets
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from enum import Enum
from pathlib import Path

from pydantic import TypeAdapter, ValidationError
from redis import Redis, RedisError, ResponseError

from tspbench.base.errors import InputError
from tspbench.base.processes import stop_signals
from tspbench.base.text import decode
from tspbench.protocol import keys
from tspbench.protocol.broker import URL_VARIABLE, UnreachableError, checked_url, reach, redacted
from tspbench.protocol.greetings import Greeting, Reply, WorkerGreeting
from tspbench.workers.execution.adapters.rivals.catalogue import RIVALS
from tspbench.workers.node.allocation import Allocation, job_label
from tspbench.workers.node.celery_process import CeleryProcess
from tspbench.workers.node.hardware import Equipment, memory_in_use, this_machine, usable_cores, usable_memory
from tspbench.workers.node.log_outbox import LogOutbox
from tspbench.workers.node.status_files import TROUBLE_SHOWN_SECONDS

GREETING_SECONDS = 1
RETRY_SECONDS = 0.1
# Measuring the memory may read the whole process table.
MEMORY_SECONDS = 5
# How often it looks for rivals that have been installed or removed.
RIVALS_SECONDS = 60
# How the head node's own worker says that it must not be started again.
DRAINED_STATUS = 3

# Not `__name__`, which is `__main__` in the head node's own worker.
log = logging.getLogger("tspbench.workers.node.worker")


@dataclass(frozen=True)
class WorkerOptions:
    equipment: Equipment
    allow_code: bool = False
    tags: tuple[str, ...] = ()
    # Seconds to wait for a head node, at the start or once it has gone. With 0, the worker does not wait at
    # the start, but waits for ever for a head node that it has reached before.
    patience: float = 0
    idle_exit: float = math.inf
    lifetime: float = math.inf
    health_file: Path | None = None
    trusts_users: bool = True  # see `WorkerGreeting.trusts_users`


class Departure(Enum):
    """Why a worker leaves."""

    STOPPED = "it was told to stop"
    DRAINED = "it was drained"
    IDLE = "it has had no work for as long as --idle-exit allows"
    NO_HEAD = "the head node has been away for as long as --patience allows"
    TOO_OLD = "its --lifetime is over"
    MOVED = "the broker's file names another broker"


class BrokerAddress:
    """A URL, or a file that holds one and may change."""

    def __init__(self, source: str | Path) -> None:
        self.may_change = isinstance(source, Path)
        self._source = source
        self._text = self._url = ""

    def url(self) -> str:
        if isinstance(self._source, str):
            return self._checked(self._source)
        try:
            return self._checked(decode(self._source.read_bytes(), "replace"))
        except OSError as error:
            raise InputError(f"cannot read {self._source}: {error.strerror}") from error
        except InputError as error:
            raise InputError(f"{self._source} must hold one URL, as UTF-8 text; {error}") from None

    def _checked(self, text: str) -> str:
        """Check each text once, since that may log a warning."""
        if not self._url or text != self._text:
            self._text, self._url = text, checked_url(text)
        return self._url


class Node:
    """A worker's time with one broker. If it moves to another, it becomes a new node with a new name."""

    def __init__(
        self, address: BrokerAddress, options: WorkerOptions, allocation: Allocation, leaves_at: float
    ) -> None:
        self._address, self._options = address, options
        self._allocation, self._leaves_at = allocation, leaves_at
        self._url = address.url()
        self._redis: Redis = reach(self._url)
        job = [f"job{label}"] if (label := job_label()) else []
        name = ":".join([this_machine().host, *job, str(os.getpid()), secrets.token_hex(2)])
        self._name = "-".join(name.split())
        self._outbox = LogOutbox(self._name)
        self._in_touch = self._head_is_there = True
        self._drained, self._starting = False, True
        self._head_seen_at = self._worked_at = time.monotonic()
        self._trouble, self._trouble_at = "", -math.inf  # of Celery itself
        self._slot_trouble: str | None = None
        self._cores = usable_cores()
        self._memory_mb, self._memory_total_mb, self._memory_at = 0.0, usable_memory() / 2**20, -math.inf
        self._rivals: tuple[str, ...] = ()
        self._rivals_at = -math.inf

    def run(self, stop: threading.Event) -> Departure:
        logging.getLogger("tspbench").addHandler(self._outbox)
        try:
            self._greet()
            self._announce()
            departure = self._work(stop)
            log.info("left, as %s; any unfinished work was handed back", departure.value)
            with suppress(RedisError):
                self._send_greeting(left=True)
            return departure
        finally:
            logging.getLogger("tspbench").removeHandler(self._outbox)
            self._redis.close()

    def _announce(self) -> None:
        equipment, left = self._options.equipment, self._seconds_left()
        slots = equipment.slots
        facts = [f"{slots} slot{'s' * (slots != 1)}", f"{self._memory_total_mb:,.0f} MB"]
        facts += [f"GPU {name}" for name in equipment.gpus]
        facts += [f"tag {tag}" for tag in self._options.tags]
        facts += [] if left is None else [f"{left:,.0f} s left"]
        log.info("joined %s with %s, as %s", redacted(self._url), ", ".join(facts), self._name)

    def _work(self, stop: threading.Event) -> Departure:
        def start() -> CeleryProcess:
            options = self._options
            return CeleryProcess(self._url, self._name, options.equipment, allow_code=options.allow_code)

        celery = first = start()
        try:
            while not stop.wait(GREETING_SECONDS):
                self._note_slot_trouble(celery.status.recent_trouble())
                self._starting = first.starting
                self._greet()
                # Loading from a network disk can take long, and is not idleness; failing again and again is.
                if celery.status.has_worked() or self._starting:
                    self._worked_at = time.monotonic()
                if departure := self._reason_to_leave(time.monotonic()):
                    return departure
                if not celery.alive and not stop.is_set():
                    self._trouble, self._trouble_at = f"Celery {celery.stop()}", time.monotonic()
                    log.warning("%s; starting it again", self._trouble)
                    celery = start()
            return Departure.STOPPED
        finally:
            celery.stop()

    def _note_slot_trouble(self, trouble: str | None) -> None:
        if trouble and not self._slot_trouble:
            log.warning("%s", trouble)
        self._slot_trouble = trouble

    def _reason_to_leave(self, now: float) -> Departure | None:
        if self._drained:
            return Departure.DRAINED
        if now >= self._leaves_at:
            return Departure.TOO_OLD
        if not (self._in_touch and self._head_is_there):
            with suppress(InputError):  # the file may be missing, or half copied
                if self._address.url() != self._url:
                    return Departure.MOVED
            if now - self._head_seen_at > (self._options.patience or math.inf):
                return Departure.NO_HEAD
        return Departure.IDLE if now - self._worked_at > self._options.idle_exit else None

    def _greet(self) -> None:
        try:
            self._send_greeting()
            head, reply = self._redis.mget(keys.HEAD, keys.reply(self._name))
        except RedisError as error:
            if self._in_touch:
                problem = "the broker refuses" if isinstance(error, ResponseError) else "lost the broker"
                log.warning("%s (%s); trying again", problem, error)
            self._in_touch = False
            return
        if not self._in_touch:
            log.info("the broker is back")
        self._in_touch, self._head_is_there = True, bool(head)
        if self._options.health_file:
            self._options.health_file.touch()
        if head:
            self._head_seen_at = time.monotonic()
            _refuse_another_release(head)
        with suppress(ValidationError):
            self._drained = reply is not None and Reply.model_validate_json(reply).leave

    def _send_greeting(self, *, left: bool = False) -> None:
        now, machine = time.monotonic(), this_machine()
        if now - self._memory_at > MEMORY_SECONDS:
            self._memory_mb, self._memory_at = memory_in_use() / 2**20, now
        if now - self._rivals_at > RIVALS_SECONDS:
            self._rivals = tuple(name for name, rival in RIVALS.items() if rival.installation())
            self._rivals_at = now
        greeting = WorkerGreeting(
            host=machine.host,
            cpu_model=machine.cpu_model,
            slots=self._options.equipment.slots,
            cores=self._cores,
            gpus=self._options.equipment.gpus,
            allows_code=self._options.allow_code,
            trusts_users=self._options.trusts_users,
            left=left,
            starting=self._starting,
            tags=self._options.tags,
            rivals=self._rivals,
            seconds_left=self._seconds_left(),
            load=os.getloadavg()[0],
            memory_used_mb=self._memory_mb,
            memory_total_mb=self._memory_total_mb,
            trouble=self._trouble if now - self._trouble_at < TROUBLE_SHOWN_SECONDS else self._slot_trouble,
        )
        self._redis.hset(keys.GREETINGS, self._name, greeting.model_dump_json())
        with suppress(ResponseError):
            self._outbox.send(self._redis)

    def _seconds_left(self) -> float | None:
        allocated = self._allocation.seconds_left()
        left = min(math.inf if allocated is None else allocated, self._leaves_at - time.monotonic())
        return None if left == math.inf else max(0.0, left)


def _refuse_another_release(head: bytes | str) -> None:
    with suppress(ValidationError):
        if not (other := Greeting.model_validate_json(head)).compatible:
            raise InputError(
                f"the head node runs {other.release}, but this worker {Greeting().release}; "
                "install the same version on both"
            )


def work(broker: str | Path, options: WorkerOptions) -> Departure:
    """Work for the head node at this URL, or at the one in this file, until there is a reason to leave."""
    address, leaves_at = BrokerAddress(broker), time.monotonic() + options.lifetime
    patience = options.patience
    with stop_signals() as stop:
        allocation = Allocation()
        while node := _join(
            lambda: Node(address, options, allocation, leaves_at),
            min(time.monotonic() + patience, leaves_at),
            stop,
            may_change=address.may_change,
        ):
            if (departure := node.run(stop)) != Departure.MOVED:
                return departure
            patience = min(patience or math.inf, options.idle_exit)
    return Departure.STOPPED


def _join(
    connect: Callable[[], Node], deadline: float, stop: threading.Event, *, may_change: bool
) -> Node | None:
    """Keep trying until the deadline. A file that is missing or out of date may yet be put right."""
    said, pause = "", RETRY_SECONDS
    while not stop.is_set():
        try:
            return connect()
        except InputError as error:
            if time.monotonic() >= deadline or not (may_change or isinstance(error, UnreachableError)):
                raise
            pause = min(1.2 * pause, GREETING_SECONDS)
            if pause == GREETING_SECONDS and str(error) != said:
                said = str(error)
                log.warning("waiting: %s", said)
        stop.wait(pause)
    return None


if __name__ == "__main__":
    # The head node's own worker, which trusts the code of whoever keeps the head node.
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(message)s")
    equipment = TypeAdapter(Equipment).validate_json(sys.argv[1])
    own = WorkerOptions(
        equipment,
        allow_code=True,
        tags=tuple(sys.argv[3:]),
        patience=math.inf,
        trusts_users=sys.argv[2] == "true",
    )
    sys.exit(DRAINED_STATUS if work(os.environ[URL_VARIABLE], own) == Departure.DRAINED else 0)
