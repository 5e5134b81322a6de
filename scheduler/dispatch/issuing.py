"""Filling the workers' slots and queues from the backlogs."""

import heapq
from collections.abc import Mapping
from functools import partial

from tspbench.scheduler.dispatch.attempts import Attempt
from tspbench.scheduler.dispatch.costs import UNKNOWN_SECONDS
from tspbench.scheduler.dispatch.ledger import Ledger
from tspbench.scheduler.dispatch.packing import backfill, contenders
from tspbench.scheduler.dispatch.roster import KnownWorker, Roster
from tspbench.scheduler.dispatch.sharing import Offer, Person, choose, rank_in_line
from tspbench.solvers.spec import ONE_CORE
from tspbench.store.jobs import Track

# Results are read between rounds of issuing, however many slots are waiting.
BATCHES_AT_ONCE, JOBS_AT_ONCE = 1000, 50_000


def issue(ledger: Ledger, roster: Roster, lease_seconds: float, now: float) -> dict[KnownWorker, int]:
    """Open batches for the workers that have room, and return the free slots for which nothing is left."""
    for backlog in ledger.backlogs.values():
        backlog.begin_turn()
    for worker in roster.workers.values():
        worker.saving_for = None
    workers = [
        worker
        for worker in roster.takers
        if ledger.load_of(worker).has_room(worker)
        # The slots of one that is back from a network cut may be busy still, and are about to say so.
        and not (now - worker.back_at < lease_seconds and ledger.may_still_work(worker.name))
    ]
    line = [
        (rank_in_line(each, ledger.load_of(each).slots, now), index) for index, each in enumerate(workers)
    ]
    heapq.heapify(line)
    turns = _Turns(ledger, roster.slots, now)
    batches = jobs = 0
    while line and batches < BATCHES_AT_ONCE and jobs < JOBS_AT_ONCE:
        _, index = heapq.heappop(line)
        if (offer := turns.next_for(worker := workers[index])) is None:
            continue
        backlog, track = ledger.backlogs[offer.sweep_id], Track(offer.lane, offer.resources)
        taken = backlog.take(track, worker, roster.slots)
        if taken.jobs:
            ledger.open(backlog, track, taken, worker.name, now)
            turns.count(offer)
        batches, jobs = batches + 1, jobs + len(taken.jobs)
        if (load := ledger.load_of(worker)).has_room(worker):
            heapq.heappush(line, (rank_in_line(worker, load.slots, now), index))
    return turns.idle


class _Turns:
    """Says for one worker after another whose turn it is, in one round of issuing."""

    def __init__(self, ledger: Ledger, slots: int, now: float) -> None:
        self._ledger, self._slots, self._now = ledger, slots, now
        # A job for which a worker saves up counts as out, so that not every worker does so.
        self._by_lane, self._by_width = +ledger.out_by_lane, +ledger.out_by_width
        self._people = {owner: Person(served) for owner, served in ledger.served_by_owner.items()}
        for (sweep_id, _), slots_taken in self._by_lane.items():
            if backlog := ledger.backlogs.get(sweep_id):
                self._people[backlog.sweep.owner].out += slots_taken
        self.idle: dict[KnownWorker, int] = {}

    def next_for(self, worker: KnownWorker) -> Offer | None:
        """Return what the worker is to be sent now, if anything."""
        offers, load = _offers(self._ledger, worker, self._people), self._ledger.load_of(worker)
        turn = choose(contenders(offers, worker, load, self._by_width), self._by_lane, self._slots)
        if turn is None:
            if (free := load.free_on(worker).cores) > 0:
                self.idle[worker] = free
            return None
        if load.has_room(worker, turn.resources, turn.cost):
            return turn
        # Nothing may delay the job whose turn it is: short and narrow ones would otherwise starve it.
        harmless = backfill(
            offers, turn.resources, worker, load, partial(_next_job_seconds, self._ledger), self._now
        )
        if harmless:
            return choose(contenders(harmless, worker, load, self._by_width), self._by_lane, self._slots)
        if turn.resources != ONE_CORE:
            worker.saving_for = turn.resources
            self.count(turn)
        return None

    def count(self, offer: Offer) -> None:
        offer.person.out += offer.resources.cores
        self._by_lane[offer.sweep_id, offer.lane] += offer.resources.cores
        self._by_width[offer.sweep_id, offer.resources] += offer.resources.cores


def suits(ledger: Ledger, attempt: Attempt, worker: KnownWorker) -> bool:
    """Say whether a worker may start this attempt now."""
    backlog, job = ledger.backlogs.get(attempt.sweep_id), next(iter(attempt.jobs.values()), None)
    if backlog is None or job is None or not worker.takes_work:
        return False
    allowed = backlog.fitting.serves(worker, attempt.track) and backlog.fitting.admits(worker)
    return allowed and not backlog.fitting.obstacle(job, worker)


def _next_job_seconds(ledger: Ledger, attempt: Attempt) -> float:
    backlog, job = ledger.backlogs.get(attempt.sweep_id), next(iter(attempt.jobs.values()), None)
    return backlog.call_seconds(job) if backlog and job else UNKNOWN_SECONDS


def _offers(ledger: Ledger, worker: KnownWorker, people: Mapping[str | None, Person]) -> list[Offer]:
    return [
        Offer(
            sweep_id=sweep_id,
            lane=track.lane,
            cost=backlog.call_seconds(job),
            priority=backlog.sweep.settings.priority,
            sweep_served=backlog.served,
            lane_served=backlog.lane_served[track.lane],
            resources=track.resources,
            job_id=job.id,
            person=people[backlog.sweep.owner],
        )
        for sweep_id, backlog in ledger.backlogs.items()
        if backlog.fitting.admits(worker)
        for track in backlog.tracks
        if (job := backlog.next_job(track, worker))
    ]
