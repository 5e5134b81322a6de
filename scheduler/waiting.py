"""A Python program's wait for a head node to finish a sweep."""

import itertools
import logging
import time

from tspbench.base.errors import InputError, WorkError
from tspbench.scheduler.control import Control
from tspbench.scheduler.head.folder_lock import is_served
from tspbench.scheduler.remote_control import HeadUnreachableError, RemoteError
from tspbench.store.sweeps import UnknownSweepError

# The pause between two looks at a sweep is this share of the time waited so far, within these bounds.
POLL_SHARE, SHORTEST_POLL_SECONDS, LONGEST_POLL_SECONDS = 0.02, 0.02, 0.5
# For this long, the head node is asked to watch for the end itself, which costs less than many looks.
SHORT_SWEEP_SECONDS = 10
# A head node that is away for less than this is taken to be restarting.
RESTART_SECONDS = 60
# What a sweep waits for is worth telling once it has lasted this long.
NOTICE_SECONDS = 5
_STATE_NOTICES = {"paused": "paused", "waiting": "waiting for the head node, which is stopped or busy"}

log = logging.getLogger(__name__)


class CancelledError(WorkError):
    """Somebody cancelled or deleted the sweep that was being waited for."""


def wait_for_sweep(head: Control, name: str) -> None:
    """Wait for the end of a sweep that has been submitted."""
    started = served_at = quiet_at = time.monotonic()
    told = set()
    for look in itertools.count():
        now = time.monotonic()
        if look:
            time.sleep(min(max((now - started) * POLL_SHARE, SHORTEST_POLL_SECONDS), LONGEST_POLL_SECONDS))
        try:
            sweep = head.sweep(name, wait=now - started < SHORT_SWEEP_SECONDS)
        except UnknownSweepError:
            raise CancelledError(f"sweep {name!r} was deleted") from None
        except (HeadUnreachableError, RemoteError) as error:
            if now - served_at > RESTART_SECONDS:
                raise WorkError(f"{error} The same call goes on from where the sweep is") from None
            continue
        if sweep["state"] == "finished":
            return
        if sweep["state"] == "cancelled":
            raise CancelledError(f"sweep {name!r} was cancelled")
        if sweep["state"] != "waiting" or head.directory is None:
            served_at = now
        elif now - served_at >= RESTART_SECONDS and not is_served(head.directory):
            raise WorkError(
                f"the head node of {head.directory} stopped with {sweep['done']:,} of {sweep['total']:,} "
                "runs stored; the same call goes on from there"
            )
        if not (notice := _STATE_NOTICES.get(sweep["state"], sweep["notice"])):
            quiet_at = now
        elif now - quiet_at > NOTICE_SECONDS and notice not in told:
            if sweep["notice_kind"] == "passed-over":
                raise InputError(f"sweep {name!r} is stored, but {notice}")
            told.add(notice)
            log.warning("sweep %r: %s", name, notice)
