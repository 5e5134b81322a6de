"""The command that fills the kernel cache, and what other commands show while they wait for kernels."""

import time
from functools import cache
from typing import TYPE_CHECKING, Annotated

import typer

from tspbench.base import compile_events
from tspbench.base.errors import InputError
from tspbench.cli.terminal import as_clock, remark, say
from tspbench.results.display import counted

if TYPE_CHECKING:
    from tspbench.cli.progress import Progress


def compile_(
    names: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="NAME...",
            help="Algorithms, suffixes, references, constants, features, blocks or worst-case.",
            show_default="all",
        ),
    ] = None,
) -> None:
    """Compile the built-in kernels now, on all cores, so that nothing has to wait for them later."""
    from tspbench.base import kernel_cache
    from tspbench.cli.progress import Progress
    from tspbench.compiling import compile_kernels, steps_for

    total, folder, started = len(steps_for(names or [])), kernel_cache.users_cache(), time.monotonic()
    if reason := kernel_cache.why_unusable():
        raise InputError(f"cannot keep kernels in {folder}: {reason}; name another folder in TSPBENCH_CACHE")
    with Progress() as progress:
        progress.show_line("compiling", f"0/{total} steps", 0)
        for done, step in enumerate(compile_kernels(names or []), 1):
            progress.show_line("compiling", f"{done}/{total} steps, the last {step}", done / total)
    say(f"The kernels are ready after {as_clock(time.monotonic() - started)}; the cache is {folder}.")


@cache
def show_compiling() -> None:
    """From now on, show on standard error whenever this process waits for kernels."""
    display = _Display()
    compile_events.when_compiling(display.begin)
    compile_events.when_compiled(display.end)


class _Display:
    def __init__(self) -> None:
        self._progress: Progress | None = None
        self._under_way = self._done = 0

    def begin(self) -> None:
        if self._progress is None:
            from tspbench.cli.progress import Progress

            remark("Compiling kernels (only the first time on a machine)...", "dim")
            self._progress = Progress()
        self._under_way += 1
        self._progress.show_line("compiling", f"{counted(self._done, 'kernel')} so far", None)

    def end(self) -> None:
        self._under_way, self._done = self._under_way - 1, self._done + 1
        if self._progress and not self._under_way:
            self._progress.clear()
