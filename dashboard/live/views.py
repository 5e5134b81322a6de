"""Overviews of sweeps, kept in memory and refreshed in the background, so that requests seldom wait.

    live = LiveViews(directory)                             # one for the process; `close` it at the end
    live.overview(database, name, selection).json           # a sweep's page: see `results.overview`
    live.runs(database, name, selection, Paging("ratio"))   # a page of runs: see `run_page`

A *view* is one sweep under one selection; all browsers that look at it share it. One thread reads new results
and makes each view's headlines. A second makes the comparisons, which cost more and may lag behind. Of what
an overview folds away, a view has only what some request has opened.

A refresh is one of two kinds:

- *Routine*: results have arrived for a view that is being watched. The thread then pauses in proportion to
  the CPU time that it used, so any number of browsers costs a bounded share of a core.
- *Urgent*: a request is waiting, because its view is new or known to be out of date. The request takes a
  numbered ticket, which cuts the threads' pauses short, and waits until both have served that ticket.
"""

import hashlib
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple, Self

from pydantic_core import to_json

from tspbench.dashboard.live.leaders import Leaders
from tspbench.results.analysis.tally import Tally, make_tally
from tspbench.results.overview import (
    ALL_FOLDS,
    Comparisons,
    Headlines,
    JsonObject,
    Overview,
    comparisons,
    headlines,
)
from tspbench.results.reading.loading import Follower, follower
from tspbench.results.reading.run_page import Paging, run_page
from tspbench.results.reading.selection import EVERYTHING, Selection
from tspbench.results.reading.snapshot import Snapshot, Stamp, stamp
from tspbench.store.contents import read_contents
from tspbench.store.database import Database
from tspbench.store.feeds import read_machines
from tspbench.store.sweeps import SweepInfo, get_sweep

# The share of one core that each thread may spend on routine refreshes.
HEADLINE_SHARE = 0.2
COMPARISON_SHARE = 0.03
SHORTEST_PAUSE_SECONDS = 0.25
# How long a request waits for an urgent refresh before it takes the last overview instead.
WAIT_SECONDS = 0.25
# A view gets routine refreshes for this long after it was last asked for.
WATCH_SECONDS = 6
# A sweep stays in memory for this long after it was last asked for.
KEEP_SECONDS = 600
# Beyond these, the views and sweeps that were asked for longest ago are dropped.
MOST_VIEWS = 32
MOST_RUNS = 1_200_000


class EncodedOverview(NamedTuple):
    """An overview in each form that requests need. They share it, so it is never to be changed."""

    overview: Overview
    data: JsonObject
    json: bytes  # `data`, encoded
    version: str  # a digest of `json`, fit for an ETag


@dataclass
class _Freshness:
    """How far the headlines, or the comparisons, of a view are up to date."""

    stamp: Stamp | None = None  # of the snapshot that they were made from
    served_ticket: int = 0  # the last ticket that they answer
    made_at: float = 0


@dataclass
class _View:
    selection: Selection
    overview: Overview
    opened: frozenset[str] = frozenset()
    asked_at: float = 0
    last_ticket: int = 0
    headlines: _Freshness = field(default_factory=_Freshness)
    comparisons: _Freshness = field(default_factory=_Freshness)
    encoded: EncodedOverview | None = None
    error: Exception | None = None  # from the last refresh, for requests to raise

    @property
    def watched(self) -> bool:
        """Whether it gets routine refreshes."""
        return not self.error and time.monotonic() - self.asked_at < WATCH_SECONDS

    @property
    def awaited(self) -> bool:
        """Whether a ticket has yet to be served."""
        return self.last_ticket > self.comparisons.served_ticket


@dataclass
class _Sweep:
    key: tuple[str, int]  # the ids of the database and of the sweep
    info: SweepInfo
    follower: Follower
    asked_at: float = 0
    snapshot: Snapshot | None = None
    tallies: dict[Selection, Tally] = field(default_factory=dict)  # of that snapshot, by `within_sizes`
    views: dict[Selection, _View] = field(default_factory=dict)


class LiveViews:
    """The views of one data folder. Any thread may call these methods, with a connection of its own."""

    def __init__(self, directory: Path | str) -> None:
        self.leaders = Leaders(directory)
        self._directory = directory
        self._changed = threading.Condition()
        self._sweeps: dict[tuple[str, int], _Sweep] = {}
        self._threads: list[threading.Thread] = []
        self._closed = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Stop the background threads, and wait for them."""
        with self._changed:
            self._closed = True
            self._changed.notify_all()
        for thread in self._threads:
            thread.join()
        self.leaders.close()

    def overview(
        self,
        database: Database,
        name: str,
        selection: Selection = EVERYTHING,
        wait: float = WAIT_SECONDS,
        opened: frozenset[str] = ALL_FOLDS,
    ) -> EncodedOverview:
        """Return the latest overview, waiting at most `wait` seconds for an urgent refresh.

        Ask again every second or so, at least until it is `settled`. An error in the refresh is raised here.
        """
        info = get_sweep(database, name)
        sweep = self._remember(database, info)
        if selection not in sweep.views:
            selection.check(read_contents(database, info.id), read_machines(database))
        with self._changed:
            view = sweep.views.setdefault(selection, _View(selection, Overview(info)))
            shown, now = view.headlines.stamp, stamp(info)
            # New results can wait for a routine refresh. A pause, a retry or an extension must show at once.
            only_new_results = shown is not None and shown.same_plan(now) and shown.state == now.state
            routine = info.active and view.watched and only_new_results and opened <= view.opened
            complete = shown == view.comparisons.stamp == now and view.overview.has(opened)
            view.asked_at, view.opened = time.monotonic(), view.opened | opened
            if view.error or not (routine or complete):
                view.last_ticket = ticket = view.last_ticket + 1
                self._changed.notify_all()
                self._changed.wait_for(lambda: view.comparisons.served_ticket >= ticket, wait)
            if view.error:
                raise view.error
            if view.overview.settled and not (view.headlines.stamp == now and view.overview.has(opened)):
                # More is wanted than what had settled, and the refresh is late, so the page must ask again.
                return _encoded(replace(view.overview, current=False))
            return view.encoded or _encoded(Overview(info))

    def runs(
        self, database: Database, name: str, selection: Selection = EVERYTHING, paging: Paging | None = None
    ) -> JsonObject:
        """Return a page of the runs that are stored now."""
        return run_page(database, self.snapshot(database, name), selection, paging or Paging())

    def snapshot(self, database: Database, name: str) -> Snapshot:
        """Return all results that are stored now, and keep them in memory."""
        return self._remember(database, get_sweep(database, name)).follower.advance(database, name)

    def _remember(self, database: Database, info: SweepInfo) -> _Sweep:
        """Note that a sweep was asked for, and start the threads on the first request."""
        key, shared = (database.id, info.id), follower(database, info)
        with self._changed:
            sweep = self._sweeps.setdefault(key, _Sweep(key, info, shared))
            sweep.info, sweep.asked_at = info, time.monotonic()
            self._forget()
            if not self._threads:
                self._start(self._make_headlines, _wants_headlines, HEADLINE_SHARE)
                self._start(self._make_comparisons, _wants_comparisons, COMPARISON_SHARE)
            return sweep

    def _forget(self) -> None:
        """Drop idle sweeps, sooner if memory is short, and surplus views; never one that is awaited."""
        runs = views = 0
        for index, sweep in enumerate(sorted(self._sweeps.values(), key=lambda each: -each.asked_at)):
            runs += sweep.info.total
            idle = time.monotonic() - sweep.asked_at
            crowded = index > 0 and (runs > MOST_RUNS or views >= MOST_VIEWS)
            awaited = any(view.awaited for view in sweep.views.values())
            if idle > (WATCH_SECONDS if crowded else KEEP_SECONDS) and not awaited:
                del self._sweeps[sweep.key]
            for view in sorted(sweep.views.values(), key=lambda each: -each.asked_at)[MOST_VIEWS:]:
                if not view.awaited:
                    del sweep.views[view.selection]
            views += len(sweep.views)

    def _start(self, make: Callable[[bool], None], wants: Callable[[_View], bool], share: float) -> None:
        thread = threading.Thread(target=self._work, args=(make, wants, share), name="live", daemon=True)
        self._threads.append(thread)
        thread.start()

    def _work(self, make: Callable[[bool], None], wants: Callable[[_View], bool], share: float) -> None:
        """Run one thread: `make(True)` whenever a view `wants` it, and `make(False)` after each pause."""

        def any_urgent() -> bool:
            return any(wants(view) for sweep in self._sweeps.values() for view in sweep.views.values())

        due = 0.0
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._closed or any_urgent(), due - time.monotonic())
                if self._closed:
                    return
                self._forget()
                urgent = any_urgent()
            if urgent:
                make(True)
            if (began := time.monotonic()) >= due:
                used = time.thread_time()
                make(False)
                due = max(
                    began + (time.thread_time() - used) / share, time.monotonic() + SHORTEST_PAUSE_SECONDS
                )

    def _views(self, wanted: Callable[[_View], bool]) -> list[tuple[_Sweep, list[_View]]]:
        with self._changed:
            found = [(sweep, list(filter(wanted, sweep.views.values()))) for sweep in self._sweeps.values()]
        return [(sweep, views) for sweep, views in found if views]

    def _make_headlines(self, urgent: bool) -> None:
        """Refresh the views that a request waits for if `urgent`, and else the other watched ones.

        A routine refresh leaves the awaited views alone, because its CPU time sets the length of the next
        pause. The first reading of a large sweep would hold up all routine refreshes for a long time.
        """
        for sweep, views in self._views(
            lambda view: _wants_headlines(view) == urgent and (urgent or view.watched)
        ):
            tickets = [view.last_ticket for view in views]
            try:
                snapshot = self._read(sweep)
                for view, ticket in zip(views, tickets, strict=True):
                    fresh = view.headlines.stamp == snapshot.stamp
                    fresh = fresh and view.opened <= view.overview.headlines.opened
                    made = None if fresh else _headlines(sweep, snapshot, view)
                    self._publish(view, view.headlines, snapshot, made, ticket)
            except Exception as error:
                self._fail(views, error)

    def _read(self, sweep: _Sweep) -> Snapshot:
        """Read the results that are new."""
        with Database(self._directory) as database:
            snapshot = sweep.follower.advance(database, sweep.info.name)
        if snapshot is not sweep.snapshot:
            sweep.snapshot, sweep.tallies = snapshot, {}
        return snapshot

    def _make_comparisons(self, urgent: bool) -> None:
        """Refresh only the view with the oldest comparisons, so that a pause follows each costly step."""
        wanted = _wants_comparisons if urgent else _lags
        waiting = [(sweep, view) for sweep, views in self._views(wanted) for view in views]
        if not waiting:
            return
        made_at = [view.comparisons.made_at for _, view in waiting]
        sweep, view = waiting[made_at.index(min(made_at))]
        ticket, snapshot = view.headlines.served_ticket, sweep.snapshot
        assert snapshot is not None, "headlines come first"
        try:
            fresh = view.comparisons.stamp == snapshot.stamp
            fresh = fresh and view.opened <= view.overview.comparisons.opened
            made = None if fresh else _comparisons(sweep, snapshot, view)
            self._publish(view, view.comparisons, snapshot, made, ticket)
        except Exception as error:
            self._fail([view], error)

    def _publish(
        self,
        view: _View,
        part: _Freshness,
        snapshot: Snapshot,
        made: Headlines | Comparisons | None,
        ticket: int,
    ) -> None:
        """Put what was made into the view, and wake its requests. None says that the part was up to date."""
        with self._changed:
            # Only a new ticket clears an error; a routine refresh might do so before any request has seen it.
            if ticket > part.served_ticket:
                part.served_ticket, view.error = ticket, None
            if made is not None:
                part.stamp, part.made_at = snapshot.stamp, time.monotonic()
                current = view.headlines.stamp == view.comparisons.stamp
                if isinstance(made, Headlines):
                    view.overview = replace(
                        view.overview, sweep=snapshot.sweep, headlines=made, current=current
                    )
                else:
                    view.overview = replace(view.overview, comparisons=made, current=current)
                view.encoded = _encoded(view.overview)
            self._changed.notify_all()

    def _fail(self, views: list[_View], error: Exception) -> None:
        """Wake the waiting requests to raise the error. The next request asks for an urgent refresh."""
        with self._changed:
            for view in views:
                view.error = error
                view.headlines.served_ticket = view.comparisons.served_ticket = view.last_ticket
            self._changed.notify_all()


def _headlines(sweep: _Sweep, snapshot: Snapshot, view: _View) -> Headlines:
    """Views share a tally unless they differ in their filters on machines or measured values."""
    if (filters := view.selection.within_sizes) not in sweep.tallies:
        # A finished sweep keeps its snapshot, and ranges can be typed without end.
        wanted = {each.within_sizes for each in list(sweep.views)}
        sweep.tallies = {key: tally for key, tally in sweep.tallies.items() if key in wanted}
        sweep.tallies[filters] = make_tally(snapshot.narrowed(filters))
    return headlines(sweep.tallies[filters], view.selection, opened=view.opened)


def _comparisons(sweep: _Sweep, snapshot: Snapshot, view: _View) -> Comparisons:
    """Use the tally of the headlines, unless their thread has moved on to a later snapshot."""
    tally = sweep.tallies.get(view.selection.within_sizes)
    if tally is not None and tally.snapshot.stamp == snapshot.stamp:
        return comparisons(tally.snapshot, view.selection, tally=tally, opened=view.opened)
    return comparisons(snapshot.narrowed(view.selection), view.selection, opened=view.opened)


def _wants_headlines(view: _View) -> bool:
    return view.last_ticket > view.headlines.served_ticket


def _wants_comparisons(view: _View) -> bool:
    """A ticket reaches the second thread once the first has served it, and so has read the results."""
    return view.headlines.served_ticket > view.comparisons.served_ticket


def _lags(view: _View) -> bool:
    return view.watched and view.comparisons.stamp != view.headlines.stamp


def _encoded(overview: Overview) -> EncodedOverview:
    data = overview.as_json()
    json = to_json(data, inf_nan_mode="null")
    version = hashlib.sha1(json, usedforsecurity=False).hexdigest()
    return EncodedOverview(overview=overview, data=data, json=json, version=version)
