"""Writing down each sweep's past as it happens: its events, and its throughput period by period."""

import re
import time
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from tspbench.results.display import counted
from tspbench.scheduler.dispatch.attempts import Attempt
from tspbench.scheduler.dispatch.ledger import Ledger
from tspbench.scheduler.dispatch.roster import KnownWorker
from tspbench.store.activity import Period, note_event, note_period, periods_of
from tspbench.store.database import Database
from tspbench.store.sweeps import Pace, SweepInfo, find_sweep

SHORTEST_PERIOD_SECONDS = 1
# A period lasts this share of the time so far, so that a week takes about 2,000 of them.
PERIOD_SHARE = 1 / 200
# A notice that comes back within this time, with other figures or the same, is no new event.
REPEAT_SECONDS = 300
NAMES_SHOWN = 3
_VERBS = {"online": "joined", "lost": "went silent", "left": "left", "refused": "was turned away"}


@dataclass
class _Followed:
    sweep: SweepInfo
    since: float
    period_since: float
    period_done: int
    busy_slots: list[int] = field(default_factory=list)  # at each look in this period
    noticed_at: dict[str, float] = field(default_factory=dict)


class History:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._followed: dict[int, _Followed] = {}

    def follow(self, ledger: Ledger, now: float) -> None:
        """Note the sweeps that the scheduler has taken up or let go."""
        for sweep_id in self._followed.keys() - ledger.backlogs.keys():
            self._let_go(sweep_id, now)
        for sweep_id, backlog in ledger.backlogs.items():
            sweep, before = backlog.sweep, self._followed.get(sweep_id)
            if before is None or before.sweep.revision != sweep.revision:
                if before:
                    verb = "planned anew"
                    self._end_period(before, now)
                elif sweep.done or periods_of(self._database, sweep_id):
                    verb = "taken up again"
                else:
                    verb = "started"
                note_event(
                    self._database, sweep_id, f"{verb}, with {counted(sweep.pending_runs, 'run')} to do"
                )
                self._followed[sweep_id] = _Followed(sweep, before.since if before else now, now, sweep.done)
            self._followed[sweep_id].sweep = sweep

    def close(self, now: float) -> None:
        for sweep_id in list(self._followed):
            note_event(self._database, sweep_id, "the head node stopped")
            self._let_go(sweep_id, now)

    def sample(self, ledger: Ledger, paces: Iterable[Pace], now: float) -> None:
        busy: Counter[int] = Counter()
        for attempt in ledger.attempts.values():
            if attempt.started_at is not None:
                busy[attempt.sweep_id] += attempt.resources.cores
        for pace in paces:
            followed = self._followed[pace.sweep_id]
            followed.busy_slots.append(busy[pace.sweep_id])
            length = max(SHORTEST_PERIOD_SECONDS, PERIOD_SHARE * (now - followed.since))
            if now - followed.period_since >= length:
                self._end_period(followed, now)
            if pace.notice:
                without_figures = re.sub(r"[\d.,]+", "", pace.notice)
                if now - followed.noticed_at.get(without_figures, -REPEAT_SECONDS) >= REPEAT_SECONDS:
                    trouble = pace.notice_kind == "trouble"
                    note_event(self._database, pace.sweep_id, pace.notice, trouble=trouble)
                followed.noticed_at[without_figures] = now

    def note_workers(
        self, ledger: Ledger, changed: Sequence[KnownWorker], cut_short: Sequence[Attempt]
    ) -> None:
        """Note the workers that have come or gone, and the batches that they left unfinished."""
        if not (changed or cut_short):
            return
        for sweep_id, backlog in ledger.backlogs.items():
            by_state = defaultdict(list)
            for worker in filter(backlog.fitting.admits, changed):
                by_state[worker.state or "online"].append(worker.name)
            for state, names in by_state.items():
                text = f"{_listed('worker', names)} {_VERBS[state]}"
                note_event(self._database, sweep_id, text, trouble=state in ("lost", "refused"))
            if ended := [each for each in cut_short if each.sweep_id == sweep_id and each.jobs]:
                workers = _listed("worker", sorted({each.worker for each in ended}))
                more = f" and {len(ended) - 1:,} more" if len(ended) > 1 else ""
                text = f"issuing again what {workers} left unfinished: {ledger.describe(ended[0])}{more}"
                note_event(self._database, sweep_id, text, trouble=True)

    def _let_go(self, sweep_id: int, now: float) -> None:
        followed = self._followed.pop(sweep_id)
        sweep = find_sweep(self._database, followed.sweep.name)
        if sweep is not None and sweep.id == sweep_id:
            followed.sweep = sweep
            self._end_period(followed, now)
            if sweep.state == "finished":
                text = f"finished: {counted(sweep.done, 'run')}, {sweep.failed:,} failed"
                note_event(self._database, sweep_id, text)

    def _end_period(self, followed: _Followed, now: float) -> None:
        if (seconds := now - followed.period_since) > 0:
            busy = sum(followed.busy_slots) / max(1, len(followed.busy_slots))
            runs = max(0, followed.sweep.done - followed.period_done)
            note_period(self._database, followed.sweep.id, Period(time.time() - seconds, seconds, runs, busy))
        followed.period_since, followed.period_done, followed.busy_slots = now, followed.sweep.done, []


def _listed(noun: str, names: Sequence[str]) -> str:
    if len(names) > NAMES_SHOWN:
        return f"{counted(len(names), noun)} ({', '.join(names[:NAMES_SHOWN])}, …)"
    return f"{noun}{'s' * (len(names) > 1)} {', '.join(names)}"
