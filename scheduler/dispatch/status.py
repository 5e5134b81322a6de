"""What `status` and the dashboard are told: how fast each sweep goes, and why anything waits."""

import math
import time
from collections import defaultdict
from collections.abc import Sequence

from tspbench.protocol.jobs import Job
from tspbench.protocol.settings import WantedWorkers
from tspbench.results.display import counted
from tspbench.scheduler.dispatch.attempts import Attempt
from tspbench.scheduler.dispatch.backlog import Backlog
from tspbench.scheduler.dispatch.ledger import Ledger
from tspbench.scheduler.dispatch.roster import KnownWorker, Roster
from tspbench.scheduler.dispatch.time_left import UnderWay
from tspbench.solvers.spec import ONE_CORE, Resources
from tspbench.store.cluster import WorkerInfo
from tspbench.store.jobs import Lane
from tspbench.store.sweeps import NoticeKind, Pace

FAULT_SHOWN_SECONDS = 5
# A worker that is only starting may well leave one round of batches unclaimed.
IGNORED_TOO_OFTEN = 3


def pace_of(backlog: Backlog, ledger: Ledger, roster: Roster, broker_trouble: str | None, now: float) -> Pace:
    workers = [worker for worker in roster.takers if backlog.fitting.admits(worker)]
    slots = sum(worker.greeting.slots for worker in workers)
    eta = _eta(backlog, ledger, slots, now) if slots else None
    rate, sweep_id = backlog.runs.per_second(now), backlog.sweep.id
    if broker_trouble:
        return Pace(rate, eta, broker_trouble, "trouble", sweep_id)
    return Pace(rate, eta, *_notice(backlog, ledger, roster, workers, now), sweep_id)


def _eta(backlog: Backlog, ledger: Ledger, slots: int, now: float) -> float | None:
    """Return the seconds that a sweep still needs, on workers with so many slots."""
    own = [each for each in ledger.attempts.values() if each.sweep_id == backlog.sweep.id and each.jobs]
    started = [(each, now - each.started_at) for each in own if each.started_at is not None]
    under_way = [UnderWay(job, seconds) for each, seconds in started if (job := each.current_job)]
    if any(each.compiling for each in own):
        backlog.usage.start_afresh()
    held = min(slots, sum(each.resources.cores for each in own))
    unreported = sum(seconds * each.resources.cores for each, seconds in started)
    in_use, overhead = backlog.usage.observe(held, unreported, now)
    if not in_use:
        return None
    return backlog.workload.seconds_left(backlog.sweep.pending, under_way, in_use, overhead)


def worker_views(ledger: Ledger, roster: Roster, now: float) -> list[WorkerInfo]:
    under_way = defaultdict(list)
    for attempt in ledger.attempts.values():
        if attempt.started_at is not None:
            under_way[attempt.worker].append(attempt)
    return [_view(worker, under_way[name], ledger, now) for name, worker in roster.workers.items()]


def _view(worker: KnownWorker, attempts: list[Attempt], ledger: Ledger, now: float) -> WorkerInfo:
    greeting, online = worker.greeting, worker.state == "online"
    # A slot's next batch may be seen to start before its last is seen to end.
    attempts = sorted(attempts, key=lambda each: each.started_at or 0)[: greeting.slots if online else 0]
    idle = online and ledger.load_of(worker).slots < greeting.slots
    return WorkerInfo(
        name=worker.name,
        host=greeting.host,
        cpu_model=greeting.cpu_model,
        version=greeting.version,
        slots=greeting.slots,
        allows_code=greeting.allows_code,
        state=worker.state or "online",
        work=[_work(each, ledger) for each in attempts],
        runs_per_second=worker.runs.per_second(now) if online and (attempts or not idle) else 0,
        seen_at=time.time() - (now - worker.heard_at),
        work_seconds=[round(now - (each.started_at or now), 1) for each in attempts],
        tags=greeting.tags,
        rivals=greeting.rivals,
        draining=worker.draining,
        seconds_left=worker.seconds_left if online and worker.seconds_left < math.inf else None,
        load=greeting.load,
        memory_used_mb=greeting.memory_used_mb,
        memory_total_mb=greeting.memory_total_mb,
        done=worker.done,
        failed=worker.failed,
        lost_batches=worker.lost_batches,
        idle_reason=_idle_reason(worker, ledger) if idle else None,
        trouble=_trouble(worker, now) if online else None,
        cores=greeting.cores or None,
        gpus=greeting.gpus,
        busy_slots=min(greeting.slots, sum(each.resources.cores for each in attempts)),
        busy_gpus=min(len(greeting.gpus), sum(each.resources.gpus for each in attempts)),
    )


def _work(attempt: Attempt, ledger: Ledger) -> str:
    width = "" if attempt.resources == ONE_CORE else f", on {attempt.resources}"
    return f"{ledger.sweep_name(attempt)}: {ledger.describe(attempt)}{width}"


def _trouble(worker: KnownWorker, now: float) -> str | None:
    if worker.greeting.trouble:
        return worker.greeting.trouble
    if worker.ignored >= IGNORED_TOO_OFTEN:
        if worker.greeting.starting:
            return "is slow to start: it is still loading its code"
        return "does not start the batches that it is sent; its log may say why"
    return f"cannot do some work: {worker.fault}" if now - worker.fault_at < FAULT_SHOWN_SECONDS else None


def _idle_reason(worker: KnownWorker, ledger: Ledger) -> str:
    if not worker.takes_work:
        return "draining" if worker.draining else "its allocation is about to end"
    if worker.saving_for:
        return f"the next run needs {worker.saving_for}, and waits for those under way"
    for backlog in ledger.backlogs.values():
        name, fitting, waiting = backlog.sweep.name, backlog.fitting, backlog.first_jobs()
        if not fitting.admits(worker):
            if waiting:
                return f"{name} wants {_wanted(backlog.sweep.settings.workers)}"
            continue
        if not fitting.allows_code(worker) and any(track.lane == Lane.CODE for track in waiting):
            return f"{name} runs users' code, which needs --allow-code"
        for track, job in waiting.items():
            if not fitting.serves(worker, track):
                return f"{name}: {backlog.name_of(job)} needs {track.resources}, which is more than it has"
        for job in (group.first for group in backlog.set_aside()):
            if (obstacle := fitting.obstacle(job, worker)) == "time":
                return f"{name}: {_needs(backlog, job)}, and its allocation ends sooner"
            if obstacle == "declined":
                return f"{name}: it cannot do {backlog.name_of(job)}: {fitting.reason(job)}"
    if ledger.backlogs:
        return "all remaining runs are under way"
    return "every sweep is paused or finished" if ledger.paused else "no sweep is running"


def _notice(
    backlog: Backlog, ledger: Ledger, roster: Roster, workers: list[KnownWorker], now: float
) -> tuple[str | None, NoticeKind | None]:
    """Say what holds a sweep up. `workers` are those that it admits."""
    sweep, first_jobs = backlog.sweep, backlog.first_jobs()
    if stuck := _too_wide(backlog, workers) or _fits_nowhere(backlog, workers):
        return stuck, "trouble"
    if not workers:
        if not first_jobs and any(each.draining for each in roster.workers.values()):
            return None, None
        wanted = sweep.settings.workers
        waiting = f"waiting for {_wanted(wanted)}" if wanted.restricts else "waiting for a worker"
        if cut_off := [job for job in backlog.upcoming(1) if job.id in backlog.costs.cut_off]:
            return f"{waiting}; {_needs(backlog, cut_off[0])}", "trouble"
        return waiting, "trouble" if wanted.restricts else "no-worker"
    for worker in workers:
        if trouble := _trouble(worker, now):
            reports = "reports: " if worker.greeting.trouble else ""
            return f"worker {worker.name!r} {reports}{trouble}", "trouble"
    if any(each.compiling and each.sweep_id == sweep.id for each in ledger.attempts.values()):
        return "compiling kernels (only the first time on a machine)", "compiling"
    for track in first_jobs:
        if not any(backlog.fitting.serves(worker, track) for worker in workers):
            who = "a worker or a head node" if sweep.owner else "a worker"
            size = "" if track.resources == ONE_CORE else f" that has {track.resources}"
            return f"its own {backlog.own_code} wait for {who} started with --allow-code{size}", "trouble"
    return None, None


def _too_wide(backlog: Backlog, workers: Sequence[KnownWorker]) -> str | None:
    """Explain the runs that need more than any of the workers has, if there are any workers."""
    for (lane, needed), job in backlog.first_jobs().items():
        if workers and not any(needed.fit_in(worker.resources) for worker in workers):
            slots, gpus = map(max, zip(*(worker.resources for worker in workers), strict=True))
            if needed.gpus > gpus:
                have = f"more than {counted(gpus, 'GPU')}" if gpus else "a GPU"
            else:
                have = f"more than {counted(slots, 'slot')}" if needed.cores > slots else "both"
            flags = flags_for(needed, "--slots") + " --allow-code" * (lane == Lane.CODE)
            return (
                f"the runs of {backlog.name_of(job)} fit nowhere: each needs {needed}, but no worker has "
                f"{have}; start one with `tspbench worker {flags}`"
            )
    return None


def flags_for(needed: Resources, slots_flag: str) -> str:
    """Return the flags that make a worker just large enough."""
    gpus = f" --gpus {','.join(map(str, range(needed.gpus)))}" if needed.gpus else ""
    return f"{slots_flag} {needed.cores}{gpus}"


def _fits_nowhere(backlog: Backlog, workers: Sequence[KnownWorker]) -> str | None:
    """Explain the jobs that none of the workers can do; with none, those that the last ones could not."""
    fitting = backlog.fitting
    too_long, declined = [], []
    for group in backlog.set_aside():
        able = [each for each in workers if fitting.may_serve(group.first, each)]
        obstacles = {fitting.obstacle(group.first, worker) for worker in able}
        if None not in obstacles:
            if "time" in obstacles or (not workers and not fitting.reason(group.first)):
                too_long.append(group)
            elif able:
                declined.append(group)
    if too_long:
        job = min((group.first for group in too_long), key=backlog.costs.at_least)
        runs = sum(map(len, too_long))
        most = max((each.seconds_left for each in workers if each.seconds_left < math.inf), default=None)
        have = "no worker is left" if most is None else f"no worker has more than {_span(most)} left"
        return (
            f"{counted(runs, 'run')} fit{'s' * (runs == 1)} nowhere: {_needs(backlog, job)}, but {have}; "
            "start one with a longer allocation"
        )
    if declined:
        job, runs = declined[0].first, sum(map(len, declined))
        return (
            f"{counted(runs, 'run')} wait{'s' * (runs == 1)} for an absent worker, since those present "
            f"cannot do {backlog.name_of(job)}: {fitting.reason(job)}"
        )
    return None


def _needs(backlog: Backlog, job: Job) -> str:
    return f"{backlog.name_of(job)} at n = {job.size} needs at least {_span(backlog.costs.at_least(job))}"


def _span(seconds: float) -> str:
    if seconds < 600:
        return f"{seconds:.0f} s" if seconds >= 10 else f"{seconds:.2g} s"
    return f"{seconds / 60:.0f} min" if seconds < 36_000 else f"{seconds / 3600:.1f} h"


def _wanted(workers: WantedWorkers) -> str:
    cpu = [f"a CPU like {workers.cpu_model!r}"] if workers.cpu_model != "*" else []
    return f"a worker with {' and '.join([*cpu, *(f'the tag {tag!r}' for tag in workers.tags)])}"
