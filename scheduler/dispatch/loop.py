"""One turn of the scheduler: listen to Redis, change the store in one transaction, then answer."""

import logging
import math
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from tspbench.protocol import leases
from tspbench.protocol.broker import BROKER_ERRORS, refusal_in
from tspbench.scheduler.dispatch.attempts import Attempt, Fate
from tspbench.scheduler.dispatch.broker_link import Arrivals, BrokerLink
from tspbench.scheduler.dispatch.history import History
from tspbench.scheduler.dispatch.issuing import issue, suits
from tspbench.scheduler.dispatch.ledger import Ledger
from tspbench.scheduler.dispatch.roster import KnownWorker, Roster
from tspbench.scheduler.dispatch.sharing import QUEUE_SECONDS, to_take_back
from tspbench.scheduler.dispatch.status import pace_of, worker_views
from tspbench.scheduler.file_server import FileServer
from tspbench.store.cluster import drained_workers, list_workers, save_cluster
from tspbench.store.database import Database
from tspbench.store.sweeps import Pace, save_paces

WAIT_SECONDS = 0.05
SURVEY_SECONDS = 0.1
# With many batches out, surveys are further apart, so that they take no more of the head node's time.
SURVEYED_PER_SECOND = 10_000
STATUS_SECONDS = 0.5
# A refusal that comes and goes, as from a nearly full broker, stays in view.
REFUSAL_SHOWN_SECONDS = 5

log = logging.getLogger(__name__)


@dataclass
class _Findings:
    """What a survey has decided."""

    fates: list[tuple[Attempt, Fate]] = field(default_factory=list)
    taken_back: list[Attempt] = field(default_factory=list)
    changed: list[KnownWorker] = field(default_factory=list)  # the workers that have come or gone


class Scheduler:
    """Schedules every running sweep of the store, or `only` the one of that name."""

    def __init__(
        self,
        database: Database,
        url: str,
        lease_seconds: float,
        only: str | None = None,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._database, self._lease_seconds, self._only, self._clock = database, lease_seconds, only, clock
        earlier = [worker for worker in list_workers(database) if worker.state in ("online", "lost")]
        self._roster = Roster(lease_seconds, earlier, clock())
        self._ledger = Ledger(database, self._roster, lease_seconds, only, clock())
        self._history = History(database)
        self._idle: dict[KnownWorker, int] = {}
        self._surveyed_at = self._saved_at = self._trouble_until = -math.inf
        self._trouble: str | None = None
        self._in_touch = True
        self._broker = BrokerLink(url, database.id, lease_seconds)
        self._broker.take_over()
        self._files = FileServer(database.directory, database.id, url)

    def turn(self, *, issuing: bool = True) -> None:
        """Wait briefly for results, and do all that is due. An outage of Redis only delays things."""
        arrivals, findings = Arrivals([], [], more=False), _Findings()
        try:
            arrivals = self._broker.read_reports(WAIT_SECONDS if issuing else 0)
            pause = max(SURVEY_SECONDS, len(self._ledger.attempts) / SURVEYED_PER_SECOND)
            if not (issuing and self._in_touch) or self._clock() - self._surveyed_at >= pause:
                # With reports still unread, an attempt without a lease may simply have finished.
                self._survey(findings, judge=not arrivals.more)
        except BROKER_ERRORS as error:
            # What has been read is stored all the same: that is what makes room in a broker that is full.
            self._lose_touch(error)
        now = self._clock()
        with self._database.transaction():
            self._ledger.ingest(arrivals.reports, now)
            self._settle(findings)
            self._ledger.follow_store()
            if issuing and self._in_touch:
                self._idle = issue(self._ledger, self._roster, self._lease_seconds, now)
            self._ledger.save()
            self._history.follow(self._ledger, now)
            if now - self._saved_at >= STATUS_SECONDS:
                self._save_status(now)
        try:
            # Only now that they are committed: a crash before this line merely has them read again.
            self._broker.delete_reports(arrivals.entries)
            self._answer(findings)
        except BROKER_ERRORS as error:
            self._lose_touch(error)
        if not self._in_touch:
            time.sleep(2 * WAIT_SECONDS)

    def close(self) -> None:
        """Store what has already arrived. Attempts of workers that live on stay open for the next start."""
        try:
            self.turn(issuing=False)
            with self._database.transaction():
                self._history.close(self._clock())
                save_cluster(self._database, worker_views(self._ledger, self._roster, self._clock()), None)
        finally:
            self.disconnect()

    def disconnect(self) -> None:
        """Leave the broker without touching the store. After a failure this takes the place of `close`."""
        self._files.close()
        self._broker.close()

    def _survey(self, findings: _Findings, *, judge: bool) -> None:
        ledger, roster = self._ledger, self._roster
        attempts = list(ledger.attempts.values())
        survey = self._broker.survey(list(ledger.attempts))
        now = self._surveyed_at = self._clock()
        if survey.forgotten or not self._in_touch:
            for attempt in attempts:
                attempt.give_benefit_of_doubt()
        self._in_touch = True
        findings.changed = roster.update(survey.greetings, drained_workers(self._database), now)
        for backlog in ledger.backlogs.values():
            backlog.fitting.expect(roster.expected)
        left = {name for name, worker in roster.workers.items() if worker.state == "left"}
        for attempt, state in zip(attempts, survey.states, strict=True):
            fate = attempt.observe(state, now, self._lease_seconds)
            if attempt.held and attempt.started_at == now and attempt.worker in roster.workers:
                roster.workers[attempt.worker].ignored = 0
            if attempt.worker in left:
                findings.fates.append((attempt, "handed back"))
            elif fate and judge:
                findings.fates.append((attempt, fate))
        chosen = to_take_back(attempts, roster.workers, self._idle, partial(suits, ledger), now)
        names = leases.withdraw_unclaimed(self._broker.redis, [attempt.id for attempt in chosen])
        findings.taken_back = [ledger.attempts[name] for name in names]
        self._note_stalls(findings.taken_back, now)
        drained = (
            worker for worker in roster.workers.values() if worker.draining and worker.state == "online"
        )
        self._broker.dismiss(worker.name for worker in drained if not ledger.load_of(worker).slots)

    def _note_stalls(self, taken_back: list[Attempt], now: float) -> None:
        overdue = {attempt.worker for attempt in taken_back if now - attempt.issued_at > QUEUE_SECONDS}
        busy = Counter(each.worker for each in self._ledger.attempts.values() if overdue and not each.waiting)
        for name in overdue & self._roster.workers.keys():
            worker = self._roster.workers[name]
            worker.stalled = True
            worker.ignored += busy[name] < worker.greeting.slots

    def _settle(self, findings: _Findings) -> None:
        ledger = self._ledger
        for attempt in findings.taken_back:
            if attempt.id in ledger.attempts:
                ledger.take_back(attempt)
        ended = [(attempt, fate) for attempt, fate in findings.fates if attempt.id in ledger.attempts]
        self._history.note_workers(
            ledger, findings.changed, [attempt for attempt, _ in ended if attempt.held]
        )
        for attempt, fate in ended:
            (ledger.lose if fate == "lost" else ledger.withdraw)(attempt)

    def _answer(self, findings: _Findings) -> None:
        """Empty the outbox. After a failure the rest stays in it, or is later noticed as lost."""
        outbox, redis = self._ledger.outbox, self._broker.redis
        batches, outbox.batches = outbox.batches, []
        leases.release(redis, outbox.finished)
        outbox.finished.clear()
        if findings.taken_back:
            # A slot would ignore the messages of withdrawn batches, but they must not pile up meanwhile.
            fresh = {attempt.id for attempt, _ in batches}
            attempts = self._ledger.attempts.values()
            in_use = {each.worker for each in attempts if each.waiting and each.id not in fresh}
            self._broker.empty_queues({attempt.worker for attempt in findings.taken_back} - in_use)
        while outbox.withdrawn:
            leases.withdraw(redis, outbox.withdrawn[-1])
            outbox.withdrawn.pop()
        if batches:
            self._broker.send([(attempt.worker, batch) for attempt, batch in batches])

    def _lose_touch(self, error: Exception) -> None:
        self._in_touch = False
        self._note_trouble(error)

    def _note_trouble(self, error: Exception) -> None:
        refusal = refusal_in(error)
        if self._trouble is None:
            log.warning("%s", refusal or f"lost the broker ({error}); trying again until it is back")
        self._trouble = refusal or "the broker cannot be reached"
        self._trouble_until = self._clock() + (REFUSAL_SHOWN_SECONDS if refusal else 0)

    def _save_status(self, now: float) -> None:
        self._saved_at = now
        if refusal := self._files.refusal:
            self._note_trouble(refusal)
        if self._trouble and self._in_touch and now > self._trouble_until:
            log.warning("the broker is back")
            self._trouble = None
        ledger, roster = self._ledger, self._roster
        paces = [pace_of(backlog, ledger, roster, self._trouble, now) for backlog in ledger.backlogs.values()]
        self._history.sample(ledger, paces, now)
        elsewhere = (
            f"waiting, as this head node runs only {self._only!r}; one started by tspbench serve runs all"
        )
        paces += [Pace(None, None, elsewhere, "passed-over", sweep.id) for sweep in ledger.passed_over]
        save_paces(self._database, paces)
        save_cluster(self._database, worker_views(ledger, roster, now), time.time(), self._trouble)
