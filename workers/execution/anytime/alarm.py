"""Calling a signal handler after a delay and then at short intervals, until a block ends."""

import _thread
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType

from tspbench.base.system import IS_UNIX

INTERVAL_SECONDS = 0.01

Handler = Callable[[int, FrameType | None], None]


@contextmanager
def _by_system_timer(handler: Handler, delay: float) -> Iterator[None]:
    previous, started = signal.signal(signal.SIGALRM, handler), time.monotonic()
    callers_delay, callers_interval = signal.setitimer(signal.ITIMER_REAL, delay, INTERVAL_SECONDS)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous or signal.SIG_DFL)
        if callers_delay:  # a process has one such timer, and the caller was using it
            left = callers_delay - (time.monotonic() - started)
            signal.setitimer(signal.ITIMER_REAL, max(left, 1e-6), callers_interval)


@contextmanager
def _by_thread(handler: Handler, delay: float) -> Iterator[None]:
    """Have a thread act as if SIGTERM had come, which Windows never sends. That does not end a sleep."""
    ended = threading.Event()

    def ring() -> None:
        ended.wait(min(delay, threading.TIMEOUT_MAX))
        while not ended.is_set():
            _thread.interrupt_main(signal.SIGTERM)
            ended.wait(INTERVAL_SECONDS)

    previous, thread = signal.signal(signal.SIGTERM, handler), threading.Thread(target=ring, daemon=True)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join()
        signal.signal(signal.SIGTERM, previous or signal.SIG_DFL)


ringing = _by_system_timer if IS_UNIX else _by_thread
