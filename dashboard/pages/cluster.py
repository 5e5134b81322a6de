"""The pages about the whole cluster: its workers, a sweep's activity, and its health in a few words."""

import time
from typing import NamedTuple

from flask import Blueprint, render_template

from tspbench.dashboard import queries
from tspbench.dashboard.live.connections import database
from tspbench.dashboard.pages.throughput import throughput
from tspbench.results.display import counted
from tspbench.store.activity import events_of, periods_of
from tspbench.store.cluster import WorkerInfo, broker_trouble, head_is_running, list_workers
from tspbench.store.sweeps import active_sweeps, get_sweep

routes = Blueprint("cluster", __name__)

# A worker that has been silent for this long is no longer news, and joins those that have left.
LOST_SHOWN_SECONDS = 600


class Health(NamedTuple):
    """The cluster's state for the top of each page. `tone` is the CSS class that colours it."""

    words: str
    tone: str


@routes.get("/workers")
def workers() -> str:
    """Show every worker with its current work."""
    known = list_workers(database())
    return render_template(
        "workers.html",
        present=[worker for worker in known if not _has_gone(worker)],
        departed=sorted(filter(_has_gone, known), key=lambda worker: -worker.seen_at),
        head_running=head_is_running(database()),
        broker_trouble=broker_trouble(database()),
    )


@routes.get("/sweeps/<name>/activity")
def activity(name: str) -> str:
    """Show a sweep's throughput over time, and its events."""
    sweep = get_sweep(database(), name)
    return render_template(
        "activity.html",
        sweep=sweep,
        selection=queries.selection(name),
        speed=throughput(periods_of(database(), sweep.id)),
        events=events_of(database(), sweep.id),
        zone=time.strftime("%Z"),
    )


@routes.app_template_filter()
def clock(moment: float) -> str:
    """Write a Unix time as the head node's date and time of day."""
    return time.strftime("%b %d %H:%M:%S", time.localtime(moment))


@routes.app_template_global()
def health() -> Health:
    """Sum up the cluster's state. A missing head node or worker is an alarm only while there is work."""
    running = active_sweeps(database())
    needed = bool(running)
    if not head_is_running(database()):
        return Health("Head node not running", "bad" if needed else "")
    if broker_trouble(database()):
        return Health("Trouble with the broker", "bad")
    known = [worker for worker in list_workers(database()) if not _has_gone(worker)]
    online = [worker for worker in known if worker.state == "online"]
    if not online:
        return Health("No workers", "bad" if needed else "warning")
    busy, slots = sum(worker.busy_slots for worker in online), sum(worker.slots for worker in online)
    states = [worker.state for worker in known]
    troubles = [f"{states.count(state)} {state}" for state in ("lost", "refused") if state in states]
    if troubled := sum(bool(worker.trouble) for worker in online):
        troubles.append(f"{troubled} in trouble")
    if held_up := sum(sweep.notice_kind not in (None, "compiling") for sweep in running):
        troubles.append(f"{counted(held_up, 'sweep')} held up")
    words = [counted(len(online), "worker"), f"{busy} of {counted(slots, 'slot')} busy", *troubles]
    return Health(" · ".join(words), "warning" if troubles else "good")


def _has_gone(worker: WorkerInfo) -> bool:
    return worker.state == "left" or (
        worker.state != "online" and time.time() - worker.seen_at > LOST_SHOWN_SECONDS
    )
