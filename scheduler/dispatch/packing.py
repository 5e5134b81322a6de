"""Fitting runs of different widths onto a worker.

A run takes a slot for each of its cores. It is *wide* if it takes more than one, or a GPU. Three rules keep
slots busy without starving anybody:

- Of a sweep's jobs, the widest that fits goes first. So a wide run that ends is followed by another.
- But if none like the sweep's oldest waiting job is under way, it is that job's turn.
- If a job does not fit when it is its turn, the worker saves up slots for it. Other jobs may use those
  meanwhile if they are not expected to delay it, which batch systems call backfilling.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from tspbench.scheduler.dispatch.attempts import Attempt
from tspbench.scheduler.dispatch.batching import BATCH_SECONDS
from tspbench.scheduler.dispatch.roster import KnownWorker
from tspbench.scheduler.dispatch.sharing import Offer, room
from tspbench.solvers.spec import ONE_CORE, Resources

# A late batch is expected to go on for this share of the time by which it is late. With a share of 0, slots
# would idle beside a run that never ends. With much more, each late batch would let in the next one.
OVERDUE_SHARE = 0.1


@dataclass
class Load:
    """The batches that are out with one worker, and what they take together."""

    attempts: dict[str, Attempt] = field(default_factory=dict)
    slots: int = 0
    gpus: int = 0

    def add(self, attempt: Attempt) -> None:
        self.attempts[attempt.id] = attempt
        self.slots += attempt.resources.cores
        self.gpus += attempt.resources.gpus

    def remove(self, attempt: Attempt) -> None:
        del self.attempts[attempt.id]
        self.slots -= attempt.resources.cores
        self.gpus -= attempt.resources.gpus

    @property
    def has_wide(self) -> bool:
        return self.slots > len(self.attempts) or self.gpus > 0

    def free_on(self, worker: KnownWorker) -> Resources:
        """Return what the worker has left. That is less than nothing while batches queue."""
        return worker.resources.without(Resources(self.slots, self.gpus))

    def has_room(self, worker: KnownWorker, wanted: Resources = ONE_CORE, cost: float = 0) -> bool:
        """Say whether the worker may be sent a batch that starts with a job of this cost.

        No batch queues on a worker with a wide one, whose reserved but idle slots would start it at once.
        """
        if wanted == ONE_CORE and not self.has_wide:
            return self.slots < room(worker, cost)
        return wanted.fit_in(self.free_on(worker))


def contenders(
    offers: Sequence[Offer], worker: KnownWorker, load: Load, out: Mapping[tuple[int, Resources], int]
) -> Sequence[Offer]:
    """Return the offers among which sweeps and lanes take turns: of each sweep, those of one width.

    `out` counts the batches with all workers, by sweep and width.
    """
    if all(offer.resources == ONE_CORE for offer in offers):
        return offers
    by_sweep = defaultdict(list)
    for offer in offers:
        by_sweep[offer.sweep_id].append(offer)
    due = {sweep_id: _width_due(own, worker, load, out) for sweep_id, own in by_sweep.items()}
    left = [offer for offer in offers if offer.resources == due[offer.sweep_id]]
    ready = [offer for offer in left if load.has_room(worker, offer.resources, offer.cost)]
    # Saving up leaves slots idle. So a sweep may not do it if one that has had less time could use them.
    return [offer for offer in left if offer in ready or all(offer.served <= other.served for other in ready)]


def _width_due(
    offers: Sequence[Offer], worker: KnownWorker, load: Load, out: Mapping[tuple[int, Resources], int]
) -> Resources:
    """Return the resources of the jobs whose turn it is among the offers of one sweep."""
    oldest = min(offers, key=lambda offer: offer.job_id)
    if not out.get((oldest.sweep_id, oldest.resources)):
        return oldest.resources
    idle_gpus = load.free_on(worker).gpus
    # An idle GPU is worth waiting for the cores that go with it.
    possible = [
        offer.resources
        for offer in offers
        if load.has_room(worker, offer.resources, offer.cost) or 0 < offer.resources.gpus <= idle_gpus
    ]
    return max(possible, key=lambda each: (each.gpus, each.cores), default=oldest.resources)


class _Opening(NamedTuple):
    """When a worker is expected to have room for a job, and what it will have left beside that job."""

    at: float
    spare: Resources


def backfill(
    offers: Sequence[Offer],
    awaited: Resources,
    worker: KnownWorker,
    load: Load,
    cost: Callable[[Attempt], float],
    now: float,
) -> list[Offer]:
    """Return the offers that may start on a worker which is saving up for `awaited`.

    `cost` predicts the seconds of a batch's next job.
    """
    free = load.free_on(worker)
    if not (possible := [offer for offer in offers if offer.resources.fit_in(free)]):
        return []
    ends = [
        (_expected_end(each.issued_at, cost(each), now), each.resources) for each in load.attempts.values()
    ]
    opening = _opening(awaited, free, ends, now)
    return [
        offer
        for offer in possible
        if offer.resources.fit_in(opening.spare) or _expected_end(now, offer.cost, now) <= opening.at
    ]


def _opening(wanted: Resources, free: Resources, ends: list[tuple[float, Resources]], now: float) -> _Opening:
    at = now
    for end, held in sorted(ends):
        if wanted.fit_in(free) and end > at:
            break
        at, free = end, Resources(free.cores + held.cores, free.gpus + held.gpus)
    return _Opening(at, free.without(wanted))


def _expected_end(start: float, cost: float, now: float) -> float:
    """Return when a batch that starts with a job of this cost ends. Short jobs are joined by others."""
    end = start + max(cost, BATCH_SECONDS)
    return max(end, now + OVERDUE_SHARE * (now - end))
