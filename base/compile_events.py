"""Callbacks around the compiling of a kernel, so that a command can say what it is waiting for."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

_before: list[Callable[[], object]] = []
_after: list[Callable[[], object]] = []


def when_compiling(callback: Callable[[], object]) -> None:
    """Call back for each kernel that is not in the cache, whether this process or another compiles it."""
    _before.append(callback)


def when_compiled(callback: Callable[[], object]) -> None:
    """Call back when the wait for such a kernel is over. Those that it calls begin and end in between."""
    _after.append(callback)


@contextmanager
def compiling() -> Iterator[None]:
    for callback in _before:
        callback()
    try:
        yield
    finally:
        for callback in _after:
            callback()
