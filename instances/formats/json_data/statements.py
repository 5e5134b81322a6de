"""What JSON says about its graph beside the numbers: its direction, its size and its metric."""

import re
from dataclasses import replace
from typing import Any

from tspbench.base.errors import InputError
from tspbench.instances.files.options import ReadOptions, setting
from tspbench.instances.formats.coordinates import (
    AboutPlainPoints,
    checked_metric,
    graph_of_points,
    graph_with_metric,
)
from tspbench.instances.formats.json_data.candidates import Candidate
from tspbench.instances.formats.layouts.axes import axis_of
from tspbench.instances.formats.named_arrays import not_square
from tspbench.instances.formats.tables.cells import is_number
from tspbench.instances.formats.tsplib.coordinate_warnings import coordinate_warnings
from tspbench.instances.graph import Graph, with_fields, with_remarks
from tspbench.instances.metrics import FORMULAS, GREAT_CIRCLE, TSPLIB_METRICS, Metric

# The names below are in lower case, and without underscores.
# What routing services call their weights, and other parts of their replies.
ROUTING_WEIGHTS = ("durations", "distances", "times", "traveltimes")
ROUTING_PARTS = ("elements", "sourcestotargets", "routesummary", "routematrix", "originindex")
METRIC_NAMES = ("edgeweighttype", "metric", "distancetype", "distancemetric")
METADATA = ("meta", "metadata", "graph", "info")
PLAIN_METRICS = ("", "EXPLICIT", "EUCLIDEAN", "L2")
ON_SPHERE = ("HAVERSINE", "GREAT_CIRCLE")
# Unlike TSPLIB's names, these do not say whether distances are rounded.
UNCLEAR_METRICS = ("MANHATTAN", "CITYBLOCK", "TAXICAB", "RECTILINEAR", "CHEBYSHEV", "L1")


def as_stated(candidate: Candidate, options: ReadOptions) -> tuple[ReadOptions, str | None]:
    """Return the options with what the file states where the user said nothing, and any metric."""
    fields = _fields_around(candidate)
    header = candidate.content.header if candidate.form == "table" else None
    names = {_folded(name) for name in (*candidate.key.split("."), *(header or ()))}
    is_reply = not names.union(fields).isdisjoint(ROUTING_WEIGHTS + ROUTING_PARTS)
    says_directed = fields.get("directed")
    if says_directed is True or fields.get("type") == "ATSP" or (is_reply and says_directed is not False):
        options = options.for_directed_format()
    if candidate.form == "flat":
        _check_flat(candidate.key, fields, options)
    are_points = _are_points(candidate)
    if not (are_points or candidate.form == "graphs") or options.kind == "geographic":
        return options, None
    metric = _metric(fields, options)
    if metric in ON_SPHERE and (are_points or options.kind == "points"):
        return replace(options, kind=options.kind or "geographic"), None
    if metric and metric in TSPLIB_METRICS and are_points and not FORMULAS[metric].is_on_sphere:
        options = replace(options, kind=options.kind or "points")
    return options, metric


def _fields_around(candidate: Candidate) -> dict[str, Any]:
    """Return the fields of the objects around the graph, and those of their objects of metadata."""
    fields: dict[str, Any] = {}
    for around in candidate.within:
        about = [
            each for name, each in around.items() if _folded(name) in METADATA and isinstance(each, dict)
        ]
        fields |= {_folded(name): each for part in (*about, around) for name, each in part.items()}
    return fields


def _are_points(candidate: Candidate) -> bool:
    if candidate.form != "table":
        return candidate.form == "array"
    header, rows, columns, _ = candidate.content
    if header:
        return any(map(axis_of, header))
    first = rows[0]
    return bool(columns) or (len(first) in (3, 4) and len(first) <= len(rows) and is_number(str(first[1])))


def _check_flat(key: str, fields: dict[str, Any], options: ReadOptions) -> None:
    sources, destinations = fields.get("numorigins"), fields.get("numdestinations")
    if isinstance(sources, int) and isinstance(destinations, int) and sources != destinations:
        raise not_square(key, sources, destinations)
    order = fields.get("edgeweightformat", "FULL_MATRIX")
    if order not in ("UPPER_ROW", "LOWER_COL", "FULL_MATRIX") and not options.kind:
        raise InputError(f"weights in the order {order!r:.40} are read only from TSPLIB files; save them so")


def _metric(fields: dict[str, Any], options: ReadOptions) -> str | None:
    """Return the metric that the file states, or the user's in its place."""
    stated = next((fields[name] for name in METRIC_NAMES if isinstance(fields.get(name), str)), "")
    word = re.sub("[- ]", "_", stated.strip().upper())
    if word and options.metric:
        return checked_metric(options.metric)
    if word in (*TSPLIB_METRICS, *ON_SPHERE):
        return word
    if word in UNCLEAR_METRICS or (fields.get("edgeweighttype") and word not in PLAIN_METRICS):
        mend = setting("metric", f"one of {', '.join(TSPLIB_METRICS)}")
        raise InputError(f"the file states the metric {stated!r:.40}, which is not TSPLIB's name; {mend}")
    return None if word in PLAIN_METRICS else word


def with_metric(graph: Graph, metric: str) -> Graph:
    """Return the same points under the stated metric. Weights that are written out stay as they are."""
    if graph.coordinates is None or (graph.metric == GREAT_CIRCLE and metric not in TSPLIB_METRICS):
        return graph
    coordinates = graph.coordinates.copy()
    if metric in ON_SPHERE:
        measured = graph_of_points(coordinates, True, lambda point, axis: f"point {point}, number {axis + 1}")
    elif metric in TSPLIB_METRICS:
        measured = graph_with_metric(coordinates, Metric(metric))
    else:
        mend = f"{setting('metric', 'a TSPLIB metric')}, or {setting('kind', 'geographic')}"
        warning = f"ignored the unknown metric {metric.lower()!r:.40}; unless distances are Euclidean, {mend}"
        return with_remarks(graph, warnings=[warning])
    return with_fields(
        measured,
        labels=graph.labels,
        known_tour=graph.known_tour,
        notes=(*filter(_holds_under_any_metric, graph.notes), f"points under the stated metric {metric}"),
        warnings=(
            *filter(_holds_under_any_metric, graph.warnings),
            *coordinate_warnings(metric, coordinates),
        ),
    )


def _holds_under_any_metric(remark: str) -> bool:
    return not isinstance(remark, AboutPlainPoints)


def _folded(name: str) -> str:
    return name.lower().replace("_", "")
