"""Asking for an open path, and checking the ends that a user names."""

import numbers

from tspbench.base.errors import InputError, closest
from tspbench.instances.graph import Graph, with_fields
from tspbench.instances.limits import MAX_VERTICES


def as_path(graph: Graph, open_path: bool = False, start: object = None, end: object = None) -> Graph:
    """Return the graph with a path asked for, if any of the three is given. The file's tour is dropped.

    An end is a vertex's label. If no vertex has that label, it is a row number from 0.
    """
    if not open_path and start is None and end is None:
        return graph
    first, last = _row(graph, "start", start), _row(graph, "end", end)
    check_path(path := with_fields(graph, open_path=True, start=first, end=last, known_tour=None))
    return path


def check_path(graph: Graph) -> None:
    """Refuse a path whose ends are no rows of the graph or are the same, or that is too large."""
    for name, row in (("start", graph.start), ("end", graph.end)):
        is_whole = isinstance(row, numbers.Integral) and not isinstance(row, bool)
        if row is not None and not (is_whole and 0 <= row < graph.size):
            raise InputError(f"{name} must be a row number from 0 to {graph.size - 1}, not {row!r:.80}")
    if graph.start is not None and graph.start == graph.end:
        raise InputError("start and end are the same vertex, which makes it a round trip; leave both out")
    if graph.open_path and graph.size >= MAX_VERTICES:
        raise InputError(f"an open path may have at most {MAX_VERTICES - 1:,} vertices, not {graph.size:,}")


def _row(graph: Graph, name: str, given: object) -> int | None:
    if given is None:
        return None
    text, labels = str(given).strip(), [str(label) for label in graph.labels or ()]
    if (count := labels.count(text)) > 1:
        raise InputError(
            f"{name} is {text!r}, but {count} vertices have that label; give its row number, from 0"
        )
    if count:
        return labels.index(text)
    if text.isdecimal() and len(text) < 10 and int(text) < graph.size:
        return int(text)
    by_lower_case = {label.lower(): label for label in labels}
    mend = f"give {'a label or ' if labels else ''}a row number from 0 to {graph.size - 1}"
    if close := closest(text, by_lower_case):
        mend = f"did you mean {by_lower_case[close]!r}?"
    raise InputError(f"{name} is {text!r:.80}, which is no vertex; {mend}")
