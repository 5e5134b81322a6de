"""Which worker is served next, for which person, sweep and lane, and which batches are taken back."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from tspbench.scheduler.dispatch.attempts import Attempt
from tspbench.scheduler.dispatch.batching import BATCH_SECONDS, LONG_SECONDS
from tspbench.scheduler.dispatch.roster import KnownWorker
from tspbench.solvers.spec import ONE_CORE, Resources
from tspbench.store.jobs import Lane

# One being solved and one waiting: slots never idle, and Redis stays small.
BATCHES_PER_SLOT = 2
QUICK_SECONDS = BATCH_SECONDS / 4
# No short batch takes this long. So one that has waited as long is behind a long run, or its message is lost.
QUEUE_SECONDS = 4.0
# For this long after a fault of its own, a worker gets only what others have no free slot for.
DISTRUST_SECONDS = 5.0


@dataclass(eq=False)
class Person:
    """What the owner of some sweeps has of the cluster. All sweeps without an owner count as one person's."""

    served: float = 0  # slot seconds so far
    out: int = 0  # slots that their batches take now, also in sweeps that have nothing more to offer


class Offer(NamedTuple):
    """A lane that has a job waiting which the worker can do."""

    sweep_id: int
    lane: Lane
    cost: float  # the predicted seconds of that job
    priority: float
    sweep_served: float  # slot seconds that the sweep has had so far, divided by its priority
    lane_served: float  # slot seconds of this lane of it
    resources: Resources = ONE_CORE  # that the job needs
    job_id: int = 0  # jobs are numbered in the order of their plan
    person: Person = Person()

    @property
    def served(self) -> tuple[float, float]:
        """The time that its owner and its sweep have had. The offer with less has the better claim."""
        return self.person.served, self.sweep_served


class RankInLine(NamedTuple):
    """A worker's rank in the line for batches; the least goes first."""

    full: bool
    distrusted: bool
    batches_per_slot: float


def rank_in_line(worker: KnownWorker, out: int, now: float) -> RankInLine:
    """Rank a worker whose batches take `out` slots. Every free slot anywhere is filled before any queue."""
    slots = worker.greeting.slots
    distrusted = worker.ignored > 0 or now - worker.fault_at < DISTRUST_SECONDS
    return RankInLine(out >= slots, distrusted, out / slots)


def room(worker: KnownWorker, cost: float = 0) -> int:
    """Return how many batches a worker may have, counting one that starts with a job of this cost.

    A long job waits for a free slot instead of queueing, where it would hold up whatever comes later.
    """
    queues = cost <= LONG_SECONDS and not worker.stalled
    return worker.greeting.slots * (BATCHES_PER_SLOT if queues else 1)


def choose(offers: Sequence[Offer], out: Mapping[tuple[int, Lane], int], slots: int) -> Offer | None:
    """Return the offer whose turn it is, on a cluster of so many slots.

    `out` counts the batches with the workers, by sweep and lane, a wide one once for each of its cores. Each
    person is due an equal share of them, and each of their sweeps a part of that in proportion to its
    priority. Of those short of their due, the person, then the sweep, then the lane, that has been served
    least goes first.
    """
    if len(offers) < 2:
        return offers[0] if offers else None
    people = list(dict.fromkeys(offer.person for offer in offers))
    due = (sum(person.out for person in people) + 1) / len(people)
    next_person = min((person for person in people if person.out < due), key=lambda person: person.served)
    offers = [offer for offer in offers if offer.person is next_person]
    with_runs = {offer.sweep_id for offer in offers if offer.lane != Lane.REFERENCES}
    priorities = {offer.sweep_id: offer.priority for offer in offers}
    batches = {sweep_id: sum(out.get((sweep_id, lane), 0) for lane in Lane) for sweep_id in priorities}
    due_per_priority = (sum(batches.values()) + 1) / sum(priorities.values())
    allowed = [
        offer
        for offer in offers
        if batches[offer.sweep_id] < due_per_priority * offer.priority
        and (
            offer.lane != Lane.REFERENCES
            or offer.sweep_id not in with_runs
            or out.get((offer.sweep_id, offer.lane), 0) < _reference_share(offer, slots)
        )
    ]
    return min(allowed, key=lambda each: (each.sweep_served, each.lane_served))


def _reference_share(offer: Offer, slots: int) -> int:
    """While a sweep has runs to do, its references get half the slots, or if quick, half the batches."""
    return slots * BATCHES_PER_SLOT // 2 if offer.cost < QUICK_SECONDS else slots // 2


def to_take_back(
    attempts: Iterable[Attempt],
    workers: Mapping[str, KnownWorker],
    idle: Mapping[KnownWorker, int],
    suits: Callable[[Attempt, KnownWorker], bool],
    now: float,
) -> list[Attempt]:
    """Return the batches that should not stay in their workers' queues.

    `idle` counts the free slots for which there is no other work. A batch moves to one of them if all slots
    of its own worker are busy. It also leaves a queue that does not move, or that it should not be in.
    """
    busy: Counter[str] = Counter()
    waiting = []
    for attempt in attempts:
        if attempt.waiting:
            waiting.append(attempt)
        else:
            busy[attempt.worker] += attempt.resources.cores
    free = {worker: slots for worker, slots in idle.items() if not worker.ignored}
    chosen = []
    for attempt in waiting:
        worker = workers.get(attempt.worker)
        if worker is None or now - attempt.issued_at > QUEUE_SECONDS or not suits(attempt, worker):
            chosen.append(attempt)
        elif free and busy[worker.name] >= worker.greeting.slots:
            taker = next((other for other in free if other is not worker and suits(attempt, other)), None)
            if taker:
                chosen.append(attempt)
                free[taker] -= 1
                if not free[taker]:
                    del free[taker]
    return chosen
