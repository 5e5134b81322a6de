"""The errors that users see, and the phrases that their messages share."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """The `ValueError` that all bad input raises. Its message names the cause, and a way to mend it."""


class MendableError(InputError):
    """An input error that keeps its `problem` apart, for a caller that knows a better mend."""

    def __init__(self, problem: str, mend: str = "") -> None:
        super().__init__(f"{problem}; {mend}" if mend else problem)
        self.problem = problem


class WorkError(Exception):
    """Work failed on good input. The message names the cause and the mend, so it needs no traceback."""


def closest(name: str, known: Iterable[str]) -> str | None:
    """Return the known name of which `name` is most likely a misspelling, if any."""
    return next(iter(difflib.get_close_matches(name.lower(), known, n=1)), None)


def unknown(kind: str, name: str, known: Iterable[str]) -> InputError:
    """Return the error for a name that is not among `known`, with the likeliest spelling."""
    choices = list(known)
    if close := closest(name, choices):
        return InputError(f"unknown {kind} {name!r}; did you mean {close!r}?")
    hint = f"choose from {', '.join(choices)}" if choices else "there are none"
    return InputError(f"unknown {kind} {name!r}; {hint}")
