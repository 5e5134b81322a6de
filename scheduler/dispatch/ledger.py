"""The scheduler's record of which jobs wait, which are out, and what becomes of those that come back.

Nothing here touches Redis. Methods run inside the caller's transaction, which ends with `save`, and leave
what must then be said to the workers in `outbox`.
"""

import logging
import secrets
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache, partial
from typing import NamedTuple

from tspbench.protocol.jobs import Batch, Job, first_call, graphs_per_call
from tspbench.protocol.results import Machine, Report, Result, RunResult, failure
from tspbench.protocol.settings import Settings
from tspbench.results.display import counted
from tspbench.scheduler.dispatch.attempts import STRIKES, Attempt
from tspbench.scheduler.dispatch.backlog import Backlog, BatchJobs
from tspbench.scheduler.dispatch.batching import BATCH_SECONDS, hand_back_seconds
from tspbench.scheduler.dispatch.packing import Load
from tspbench.scheduler.dispatch.roster import KnownWorker, Roster
from tspbench.solvers.spec import ONE_CORE, Resources
from tspbench.store.activity import note_event
from tspbench.store.database import Database
from tspbench.store.ingest import store_results
from tspbench.store.jobs import (
    Lane,
    Track,
    add_strikes,
    drop_attempts,
    open_attempts,
    pending_jobs,
    save_attempts,
    solver_specs,
)
from tspbench.store.sweeps import SweepInfo, active_sweeps, get_sweep, paused_sweeps, sweep_settings
from tspbench.store.versions import carry_over

# A report that comes late for an attempt that was given up is still welcome, for this many such attempts.
ENDED_REMEMBERED = 8192

log = logging.getLogger(__name__)


@dataclass
class Outbox:
    """The batches to send, and by id the attempts whose leases are to be released or withdrawn."""

    batches: list[tuple[Attempt, Batch]] = field(default_factory=list)
    finished: list[str] = field(default_factory=list)
    withdrawn: list[str] = field(default_factory=list)


class _Ended(NamedTuple):
    attempt: Attempt
    may_go_on: bool  # it was lost, not withdrawn, so its worker may be back with it
    blamed: int | None  # the job that was blamed for the loss


class _Origin(NamedTuple):
    sweep_id: int
    settings: Settings
    machine: Machine


class Ledger:
    def __init__(
        self, database: Database, roster: Roster, lease_seconds: float, only: str | None, now: float
    ) -> None:
        self._database, self._roster, self._lease_seconds, self._only = database, roster, lease_seconds, only
        self.backlogs: dict[int, Backlog] = {}
        self.attempts: dict[str, Attempt] = {}
        self._loads: dict[str, Load] = {}  # by worker
        # The slots that each sweep's batches take, by lane and by what they need.
        self.out_by_lane: Counter[tuple[int, Lane]] = Counter()
        self.out_by_width: Counter[tuple[int, Resources]] = Counter()
        self.served_by_owner: dict[str | None, float] = {}  # slot seconds
        self.passed_over: list[SweepInfo] = []
        self.paused: dict[int, str] = {}  # names by id
        self.outbox = Outbox()
        self._ended: dict[str, _Ended] = {}
        self._unsaved: set[str] = set()
        self._malformed: Counter[int] = Counter()  # results so far, by job
        specs_of = cache(partial(solver_specs, database))
        for stored in open_attempts(database):
            spec = specs_of(stored.sweep_id).get(stored.jobs[0].algorithm) if stored.jobs else None
            self._add(Attempt.resumed(stored, spec.resources if spec else ONE_CORE, now))

    def load_of(self, worker: KnownWorker) -> Load:
        return self._loads.get(worker.name) or Load()

    def follow_store(self) -> None:
        """Take up the sweeps that were submitted or resumed; drop those paused, cancelled or deleted."""
        sweeps = active_sweeps(self._database)
        self.passed_over = [sweep for sweep in sweeps if self._only not in (None, sweep.name)]
        self.paused = paused_sweeps(self._database)
        # A newcomer starts level with the least served: a person among people, a sweep among its owner's.
        least = min(self.served_by_owner.values(), default=0)
        self.served_by_owner = {each.owner: self.served_by_owner.get(each.owner, least) for each in sweeps}
        least_of_owner = _least_served(self.backlogs.values())
        before, self.backlogs = self.backlogs, {}
        for sweep in sweeps:
            if sweep in self.passed_over:
                continue
            served = least_of_owner.get(sweep.owner, 0)
            backlog = self.backlogs[sweep.id] = before.get(sweep.id) or self._take_up(sweep, served)
            if sweep.id not in before or backlog.update(sweep):
                backlog.fitting.expect(self._roster.expected)
                for attempt in self._attempts_of(sweep):
                    if self._is_outdated(attempt, backlog.sweep):
                        self._disown(attempt)
        if len(self.backlogs) > 1:
            self._keep_level()
        wanted = self.backlogs.keys() | self.paused.keys()
        if any(sweep_id not in wanted for sweep_id, _ in +self.out_by_lane):
            for attempt in [each for each in self.attempts.values() if each.sweep_id not in wanted]:
                self.withdraw(attempt)

    def ingest(self, reports: Iterable[Report], now: float) -> None:
        """Store what is new in the reports, and close the attempts that they end."""
        results: defaultdict[_Origin, list[Result]] = defaultdict(list)
        searched: defaultdict[int, set[int]] = defaultdict(set)  # sources, by sweep
        done_late: set[int] = set()
        back: dict[str, Attempt] = {}  # those that were taken for lost, but are still being worked on
        # From the store, since a sweep may have been submitted again after `follow_store` last looked.
        settings_of = cache(partial(sweep_settings, self._database))
        for report in reports:
            ended = self._ended.get(report.attempt)
            attempt = ended.attempt if ended else self.attempts.get(report.attempt)
            if attempt is None:
                if not report.final:
                    self.outbox.withdrawn.append(report.attempt)
                continue
            if report.searches:
                searched[attempt.sweep_id] |= {job.source for job in attempt.jobs.values()}
            is_stale = _has_other_terms(attempt, settings_of(attempt.sweep_id) or attempt.settings)
            if accepted := self._accept(attempt, report, [] if is_stale else report.results, now):
                results[_Origin(attempt.sweep_id, attempt.settings, report.machine)] += accepted
            if ended:
                done_late.update(result.job for result in accepted)
            if report.final:
                self.outbox.finished.append(attempt.id)
                back.pop(attempt.id, None)
                if not self._ended.pop(attempt.id, None):
                    self._close(attempt)
                continue
            if report.only_jobs:
                self._keep_only(attempt, set(report.only_jobs))
            if ended and ended.may_go_on:
                back[attempt.id] = attempt
        for origin, accepted in results.items():
            store_results(self._database, origin.sweep_id, origin.settings, origin.machine, accepted)
        for sweep_id, sources in searched.items():
            if sources and (backlog := self.backlogs.get(sweep_id)):
                backlog.release_found_graphs(sources)
        going_on = [attempt for attempt in back.values() if self._is_still_wanted(attempt)]
        self._call_off(done_late.union(*(attempt.jobs for attempt in going_on)))
        for attempt in going_on:
            self._reinstate(attempt)

    def withdraw(self, attempt: Attempt) -> None:
        """End an attempt through no fault of its jobs."""
        self._learn_cut_off(attempt)
        self._close(attempt)
        self.outbox.withdrawn.append(attempt.id)
        self._remember(_Ended(attempt, may_go_on=False, blamed=None))

    def take_back(self, attempt: Attempt) -> None:
        """End an attempt whose lease was withdrawn before any slot claimed it."""
        self._close(attempt)

    def lose(self, attempt: Attempt) -> None:
        """Issue again the jobs of an attempt whose worker has vanished. One of them may be to blame.

        The lease is not withdrawn: should the worker have been merely cut off, it keeps its work.
        """
        self._learn_cut_off(attempt)
        if attempt.held:
            log.warning("lost a batch (%s) on %r; issuing it again", self.describe(attempt), attempt.worker)
            if worker := self._roster.workers.get(attempt.worker):
                worker.lost_batches += 1
        suspect = attempt.current_job
        if suspect and add_strikes(self._database, suspect.id, 1) >= STRIKES:
            backlog = self.backlogs.get(attempt.sweep_id)
            most = graphs_per_call(suspect, backlog.algorithms) if backlog else 0
            call = first_call(attempt.jobs.values(), most)
            self._give_up(attempt, call, f"its worker was lost {STRIKES} times while on it")
        self._close(attempt, suspect=attempt.held)
        self._remember(_Ended(attempt, may_go_on=True, blamed=suspect.id if suspect else None))

    def may_still_work(self, worker: str) -> bool:
        """Say whether attempts were lost with this worker that it has not been heard of about since."""
        return any(each.may_go_on and each.attempt.worker == worker for each in self._ended.values())

    def open(self, backlog: Backlog, track: Track, taken: BatchJobs, worker: str, now: float) -> None:
        """Make a batch of the jobs, for this worker."""
        sweep, jobs = backlog.sweep, taken.jobs
        attempt = Attempt(
            id=secrets.token_hex(8),
            sweep_id=sweep.id,
            lane=track.lane,
            resources=track.resources,
            one_by_one=taken.one_by_one,
            settings=sweep.settings,
            jobs={job.id: job for job in jobs},
            worker=worker,
            issued_at=now,
            alone=len(jobs) == 1,
        )
        self._add(attempt)
        declared = any(each.sweep.settings.declared for each in self.backlogs.values())
        batch = Batch.model_construct(
            store=self._database.id,
            attempt=attempt.id,
            sweep=sweep.name,
            settings=sweep.settings,
            sources={key: backlog.sources[key] for key in {job.source for job in jobs}},
            algorithms={key: backlog.algorithms[key] for key in {job.algorithm for job in jobs} if key},
            jobs=jobs,
            lease_seconds=self._lease_seconds,
            one_by_one=taken.one_by_one,
            hand_back_seconds=hand_back_seconds(taken.seconds),
            other_sweeps=[each.sweep.name for each in self.backlogs.values() if each is not backlog],
            bound=declared or self._loads[worker].has_wide,
        )
        self.outbox.batches.append((attempt, batch))

    def save(self) -> None:
        """Bring the store's list of open attempts up to date, for the next head node on this folder."""
        changed = [self.attempts[name] for name in self._unsaved if name in self.attempts]
        drop_attempts(self._database, self._unsaved - self.attempts.keys())
        save_attempts(self._database, (attempt.stored() for attempt in changed))
        self._unsaved.clear()

    def sweep_name(self, attempt: Attempt) -> str:
        backlog = self.backlogs.get(attempt.sweep_id)
        return backlog.sweep.name if backlog else self.paused.get(attempt.sweep_id, "")

    def describe(self, attempt: Attempt) -> str:
        """Say what is left to do of an attempt, as in `dmst, n = 100`."""
        return self._describe(attempt.sweep_id, attempt.jobs.values()) if attempt.jobs else "finishing"

    def _describe(self, sweep_id: int, jobs: Collection[Job]) -> str:
        backlog, runs = self.backlogs.get(sweep_id), [job for job in jobs if job.kind == "run"]
        if len(runs) > 1 or backlog is None:
            what = counted(len(runs), "run") if runs else counted(len(jobs), "job")
        else:
            what = backlog.name_of(next(iter(runs or jobs)))
        sizes = [job.size for job in jobs]
        return f"{what}, n = {min(sizes)}" + (f"–{max(sizes)}" if min(sizes) < max(sizes) else "")

    def _take_up(self, sweep: SweepInfo, served: float) -> Backlog:
        if carry_over(self._database, sweep.id):
            sweep = get_sweep(self._database, sweep.name)
            for attempt in self._attempts_of(sweep):
                self._disown(attempt)
        out = {job for attempt in self._attempts_of(sweep) for job in attempt.jobs}
        return Backlog(self._database, sweep, out, served)

    def _keep_level(self) -> None:
        """Keep the time served of a sweep that no worker can serve, and its owner's, level with the others'.

        Otherwise it, and any new sweep that starts level with it, would go first for as long as it waited.
        """
        at_work = {sweep_id for sweep_id, _ in +self.out_by_lane}
        least_of_owner = _least_served(
            backlog
            for sweep_id, backlog in self.backlogs.items()
            if sweep_id in at_work or backlog.can_be_served_by(self._roster.takers)
        )
        least = min((self.served_by_owner[owner] for owner in least_of_owner), default=0)
        self.served_by_owner = {owner: max(served, least) for owner, served in self.served_by_owner.items()}
        for backlog in self.backlogs.values():
            backlog.served = max(backlog.served, least_of_owner.get(backlog.sweep.owner, 0))

    def _attempts_of(self, sweep: SweepInfo) -> list[Attempt]:
        return [attempt for attempt in self.attempts.values() if attempt.sweep_id == sweep.id]

    def _disown(self, attempt: Attempt) -> None:
        """Withdraw an attempt, and take no late result from it either."""
        self.withdraw(attempt)
        del self._ended[attempt.id]

    def _is_outdated(self, attempt: Attempt, sweep: SweepInfo) -> bool:
        """Whether a new submission no longer wants it, like the hung run of a solver since mended."""
        changed = set(pending_jobs(self._database, list(attempt.jobs))) != set(attempt.jobs.values())
        return changed or _has_other_terms(attempt, sweep.settings)

    def _accept(self, attempt: Attempt, report: Report, results: list[Result], now: float) -> list[Result]:
        """Tick off a report's results and learn from them. A declined job stands only if all decline it."""
        backlog = self.backlogs.get(attempt.sweep_id)

        def is_declined_by_all(result: Result) -> bool:
            if (job := attempt.jobs.get(result.job)) is None or backlog is None:
                return False
            backlog.fitting.decline(job, report.worker, result.error or "")
            return backlog.fitting.all_have_declined(job)

        if declined := [result for result in results if result.declined]:
            results = [result for result in results if not result.declined or is_declined_by_all(result)]
        accepted = attempt.accept(results)
        if len(accepted) < len(results) or report.malformed:
            incomplete = {result.job: "it lacks a part, or is not of this job" for result in results}
            self._note_malformed(attempt, report.worker, incomplete | report.malformed)
        if accepted or attempt.started_at is None or attempt.held_up:
            attempt.started_at = now
        attempt.compiling, attempt.awaiting_turn = report.compiling, report.awaiting_turn
        runs = [result for _, result in accepted if isinstance(result, RunResult)]
        if accepted and backlog:
            self.served_by_owner[backlog.sweep.owner] += backlog.learn(
                attempt.track, accepted, len(runs), now
            )
        if worker := self._roster.workers.get(report.worker):
            worker.note_report(report, runs, declined, now)
        return attempt.with_resources([result for _, result in accepted])

    def _note_malformed(self, attempt: Attempt, worker: str, reasons: Mapping[int, str]) -> None:
        """Count the results that could not be accepted. Their jobs go out again, but not for ever."""
        jobs = [job for job in attempt.jobs.values() if job.id in reasons]
        if jobs:
            what = self._describe(attempt.sweep_id, jobs)
            log.warning("ignored a malformed result (%s) from %r: %s", what, worker, reasons[jobs[0].id])
        self._malformed.update(job.id for job in jobs)
        for job in jobs:
            if self._malformed[job.id] >= STRIKES:
                del self._malformed[job.id]
                self._give_up(attempt, [job], f"its result was malformed {STRIKES} times ({reasons[job.id]})")

    def _give_up(self, attempt: Attempt, jobs: list[Job], reason: str) -> None:
        error = f"given up: {reason}"
        failures = attempt.with_resources([failure(job, "error", error) for job in jobs])
        store_results(self._database, attempt.sweep_id, attempt.settings, None, failures)
        what = self._describe(attempt.sweep_id, jobs)
        note_event(self._database, attempt.sweep_id, f"{what} was {error}", trouble=True)

    def _keep_only(self, attempt: Attempt, ids: Collection[int]) -> None:
        """Share out the jobs that a slot has said it will not start."""
        kept = {key: attempt.jobs.pop(key) for key in list(attempt.jobs) if key in ids}
        if attempt.jobs and attempt.id in self.attempts:
            self._give_back(attempt)
            self._unsaved.add(attempt.id)
        attempt.jobs, attempt.alone = kept, len(kept) == 1

    def _is_still_wanted(self, attempt: Attempt) -> bool:
        """Decide about a lost attempt whose worker is back, and tell the worker if it should stop."""
        attempt.jobs = {job.id: job for job in pending_jobs(self._database, list(attempt.jobs))}
        backlog = self.backlogs.get(attempt.sweep_id)
        wanted = not self._is_outdated(attempt, backlog.sweep) if backlog else attempt.sweep_id in self.paused
        if not (wanted and attempt.jobs):
            self.outbox.withdrawn.append(attempt.id)
            del self._ended[attempt.id]
        return bool(wanted and attempt.jobs)

    def _reinstate(self, attempt: Attempt) -> None:
        if blamed := self._ended.pop(attempt.id).blamed:
            add_strikes(self._database, blamed, -1)
        attempt.missing_since = None
        self._add(attempt)
        log.info("worker %r is back, and keeps its work (%s)", attempt.worker, self.describe(attempt))

    def _call_off(self, ids: Collection[int]) -> None:
        """Stop doing jobs a second time, now that their first worker has been heard from."""
        if not ids:
            return
        for backlog in self.backlogs.values():
            backlog.remove(ids)
        for attempt in [each for each in self.attempts.values() if not each.jobs.keys().isdisjoint(ids)]:
            attempt.jobs = {key: job for key, job in attempt.jobs.items() if key not in ids}
            self._unsaved.add(attempt.id)
            if not attempt.jobs:
                self.withdraw(attempt)

    def _learn_cut_off(self, attempt: Attempt) -> None:
        worker, backlog = self._roster.workers.get(attempt.worker), self.backlogs.get(attempt.sweep_id)
        job, started_at = attempt.current_job, attempt.started_at
        if worker is None or worker.state == "online" or backlog is None or attempt.held_up:
            return
        if job and started_at is not None and (lasted := worker.heard_at - started_at) > BATCH_SECONDS:
            backlog.learn_cut_off(job, lasted)

    def _remember(self, ended: _Ended) -> None:
        self._ended[ended.attempt.id] = ended
        if len(self._ended) > ENDED_REMEMBERED:
            del self._ended[next(iter(self._ended))]

    def _add(self, attempt: Attempt) -> None:
        self.attempts[attempt.id] = attempt
        self._loads.setdefault(attempt.worker, Load()).add(attempt)
        self._count(attempt, 1)

    def _close(self, attempt: Attempt, *, suspect: bool = False) -> None:
        del self.attempts[attempt.id]
        self._loads[attempt.worker].remove(attempt)
        if not self._loads[attempt.worker].attempts:
            del self._loads[attempt.worker]
        self._count(attempt, -1)
        self._give_back(attempt, suspect=suspect)

    def _count(self, attempt: Attempt, change: int) -> None:
        slots = change * attempt.resources.cores
        self.out_by_lane[attempt.sweep_id, attempt.lane] += slots
        self.out_by_width[attempt.sweep_id, attempt.resources] += slots
        self._unsaved.add(attempt.id)

    def _give_back(self, attempt: Attempt, *, suspect: bool = False) -> None:
        if attempt.jobs and (backlog := self.backlogs.get(attempt.sweep_id)):
            backlog.give_back(attempt.track, attempt.jobs.values(), suspect=suspect or attempt.one_by_one)


def _least_served(backlogs: Iterable[Backlog]) -> dict[str | None, float]:
    """Return, for each owner, what the least served of their sweeps has had."""
    return {each.sweep.owner: each.served for each in sorted(backlogs, key=lambda each: -each.served)}


def _has_other_terms(attempt: Attempt, settings: Settings) -> bool:
    """Say whether its results would not be those that a sweep with these settings asks for."""
    asked = attempt.settings
    differs = {
        "run": asked.budget != settings.budget,
        "reference": (asked.reference, asked.reference_seconds)
        != (settings.reference, settings.reference_seconds),
        "constants": asked.constants_seconds < settings.constants_seconds,
        "feature": asked.constants_seconds < settings.constants_seconds,
        "search": False,
    }
    return any(differs.values()) and any(differs[job.kind] for job in attempt.jobs.values())
