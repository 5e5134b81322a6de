"""Writing to the terminal. Users' text stays text: it is never markup, and never a control sequence."""

import json
import logging
import math
import os
import re
import shlex
import shutil
import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

FAILED = 1
BAD_INPUT = 2
# Output that goes to a file or a pipe is not folded to fit a screen.
UNFOLDED_WIDTH = 200

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]")


@cache
def console(*, errors: bool = False) -> Console:
    stream = sys.stderr if errors else sys.stdout
    width = None if stream.isatty() else UNFOLDED_WIDTH
    return Console(stderr=errors, markup=False, highlight=False, emoji=False, width=width)


def plain(text: object, style: str = "") -> Text:
    """Return text for rich, with its control characters spelt out."""
    return Text(_CONTROL.sub(lambda found: ascii(found[0])[1:-1], str(text)), style=style)


def say(text: object = "", style: str = "") -> None:
    """Print a part of the command's result, on standard output."""
    console().print(plain(text, style), soft_wrap=True)


def remark(text: object, style: str = "") -> None:
    """Print something that is not the command's result, on standard error."""
    with ignoring_closed_output():
        console(errors=True).print(plain(text, style), soft_wrap=True)


@contextmanager
def solvers_print_to_stderr() -> Iterator[None]:
    """Keep standard output for the result, also from compiled code and other programs."""
    sys.stdout.flush()
    kept = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        sys.stdout.flush()
        os.dup2(kept, 1)
        os.close(kept)


def ignoring_closed_output() -> suppress:
    """Ignore a closed terminal or pipe, on which rich would exit, so that the work goes on."""
    return suppress(OSError, SystemExit)


def command_line(*arguments: str) -> str:
    """Spell a tspbench command that can be pasted, also where its environment has not been activated."""
    by_path = Path(sys.argv[0]).name == "tspbench" and not shutil.which("tspbench")
    return shlex.join([sys.argv[0] if by_path else "tspbench", *arguments])


def complain(message: str, status: int) -> int:
    remark(f"error: {message}", "red")
    return status


def show_table(
    headings: Sequence[str], rows: Iterable[Sequence[object]], *, numbers: Iterable[int] = ()
) -> None:
    """Print a table whose columns at `numbers` are set to the right. A cell from `plain` keeps its style."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    right = set(numbers)
    for index, heading in enumerate(headings):
        table.add_column(plain(heading), justify="right" if index in right else "left", overflow="fold")
    for row in rows:
        table.add_row(
            *(cell if isinstance(cell, Text) else plain("" if cell is None else cell) for cell in row)
        )
    console().print(table)


def show_json(value: object) -> None:
    print(json.dumps(value, default=str))


def as_clock(seconds: float | None) -> str:
    """Spell a wait, such as `4:05` or `2:04:05`."""
    if seconds is None:
        return "?"
    minutes, rest = divmod(math.ceil(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}" if minutes >= 60 else f"{minutes}:{rest:02}"


class TerminalHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        remark(
            f"{time.strftime('%H:%M:%S')} {record.getMessage()}", "yellow" * (record.levelno > logging.INFO)
        )
