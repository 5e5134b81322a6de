"""Warnings about how files were read: those that other code acts on, and how a sweep shows many."""

from collections.abc import Iterable, Sequence

NAMES_SHOWN = 3


class AnotherProblem(str):
    """A warning that the graph is not the problem that tables list under its file's name."""


CITIES_ONLY = AnotherProblem("only its cities were read, so values known for the whole problem do not apply")
MADE_SYMMETRIC = AnotherProblem("made symmetric, so values known for the asymmetric problem do not apply")
NOT_ROUNDED = AnotherProblem(
    "its weights are not rounded, so values known for TSPLIB's .tsp file do not apply"
)


def merged_warnings(instances: Iterable[tuple[str, Sequence[str]]]) -> list[str]:
    """Return each distinct warning once, after the names of the instances that have it."""
    names: dict[str, list[str]] = {}
    for name, warnings in instances:
        for warning in warnings:
            names.setdefault(warning, []).append(name)
    return [f"{_some_of(concerned)}: {warning}" for warning, concerned in names.items()]


def _some_of(names: Sequence[str]) -> str:
    more = f" and {len(names) - NAMES_SHOWN:,} more" if len(names) > NAMES_SHOWN else ""
    return ", ".join(names[:NAMES_SHOWN]) + more
