"""The progress of a sweep or of compiling: a bar on a terminal, and a line now and then in a log."""

import time
from typing import Any, Self

from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table

from tspbench.cli.terminal import as_clock, console, ignoring_closed_output, plain, remark
from tspbench.results.display import counted

FIRST_LOG_LINE_SECONDS = 2
LOG_LINE_SECONDS = 10
BAR_WIDTH = 20


class Progress:
    def __init__(self) -> None:
        self._live = Live(
            console=console(errors=True), transient=True, auto_refresh=False, redirect_stdout=False
        )
        self._next_line_at = time.monotonic() + FIRST_LOG_LINE_SECONDS
        self._notices: set[str | None] = set()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.clear()

    def clear(self) -> None:
        with ignoring_closed_output():
            self._live.stop()

    def show(self, sweep: dict[str, Any]) -> None:
        # A new notice gets a line at once, except for the one that every sweep shows as it starts.
        notice = None if sweep.get("notice_kind") == "no-worker" else sweep["notice"]
        if notice and notice not in self._notices:
            self._next_line_at = 0
            self._notices.add(notice)
        share = sweep.get("share_done", sweep["done"] / max(1, sweep["total"]))
        self.show_line(sweep["name"], describe(sweep), share)

    def show_line(self, subject: str, text: str, share: float | None) -> None:
        """Show how far some work is. `share` is None if nobody knows how much is left."""
        if self._live.console.is_terminal:
            row = Table.grid(padding=(0, 1))
            row.add_row(ProgressBar(None if share is None else 1, share or 0, BAR_WIDTH), plain(text))
            with ignoring_closed_output():
                self._live.start()
                self._live.update(row, refresh=True)
        elif time.monotonic() >= self._next_line_at:
            remark(f"{subject}: {text}")
            self._next_line_at = time.monotonic() + LOG_LINE_SECONDS


def describe(sweep: dict[str, Any]) -> str:
    """Say in one line how far a sweep is, given its JSON."""
    parts = [f"{sweep['done']:,}/{sweep['total']:,} runs"]
    if sweep["failed"]:
        parts.append(f"{sweep['failed']:,} failed")
    if searches := sweep.get("pending_searches"):
        parts.append(f"{counted(searches, 'search')} to go")
    if sweep["pending_references"]:
        parts.append(f"{counted(sweep['pending_references'], 'reference')} to go")
    if sweep.get("pending_features") and not sweep["pending_runs"]:
        parts.append(f"{counted(sweep['pending_features'], 'feature')} to go")
    if sweep["state"] != "running":
        parts.append("waiting for a head node" if sweep["state"] == "waiting" else sweep["state"])
    elif sweep["notice"]:
        parts.append(sweep["notice"])
    elif sweep["eta_seconds"] is not None:
        per_second = sweep["pending_runs"] and sweep["runs_per_second"]
        pace = [f"{rate(per_second)}/s"] if per_second else []
        parts += [*pace, f"ETA {as_clock(sweep['eta_seconds'])}"]
    return ", ".join(parts)


def rate(per_second: float | None) -> str:
    value = per_second or 0
    return f"{value:,.0f}" if value >= 10 or not value else f"{value:.2g}"
