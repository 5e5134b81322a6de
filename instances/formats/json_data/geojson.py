"""GeoJSON points, whose positions give the longitude first."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from tspbench.base.errors import InputError
from tspbench.instances.files.labels import read_label
from tspbench.instances.files.options import ReadOptions
from tspbench.instances.formats.coordinates import graph_of_points
from tspbench.instances.graph import Graph, with_remarks
from tspbench.instances.limits import check_point_count
from tspbench.instances.matrices import as_number

TYPES = ("FeatureCollection", "GeometryCollection", "Feature", "MultiPoint", "Point", "LineString", "Polygon")
LABEL_KEYS = ("name", "Name", "NAME", "title", "label", "id")
# Older files may name their reference system. These are in degrees: WGS 84, ETRS89 and NAD83.
_IN_DEGREES = re.compile(r"CRS:?84|\b(4326|4258|4269)\b")


def is_geojson(value: object) -> bool:
    first = value[0] if isinstance(value, list) and value else value
    return isinstance(first, dict) and first.get("type") in TYPES


def read_geojson(value: Any, options: ReadOptions) -> Graph:
    positions = list(_positions(value, None))
    check_point_count(len(positions))
    points = np.empty((len(positions), 2))
    for index, (position, _) in enumerate(positions):
        if not isinstance(position, list) or len(position) < 2:
            raise InputError(f"point {index + 1} is {position!r:.60}, not a longitude and a latitude")
        points[index] = [as_number(number, f"a coordinate of point {index + 1}") for number in position[:2]]
    system = value.get("crs") if isinstance(value, dict) else None
    is_projected = bool(system) and not _IN_DEGREES.search(str(system))
    geographic = options.kind == "geographic" or not (is_projected or options.kind == "points")
    if geographic:
        points = points[:, ::-1].copy()
    graph = graph_of_points(points, geographic, lambda index, _: f"a coordinate of point {index + 1}")
    labels = None
    if all(label is not None for _, label in positions):
        labels = tuple(read_label(str(label), index) for index, (_, label) in enumerate(positions, 1))
    warnings = []
    if is_projected and not options.kind and np.abs(points).max() <= 180:
        warnings = [
            "took its crs for a projection, but the coordinates could be degrees; if so, remove the crs"
        ]
    return with_remarks(graph, first_note="GeoJSON", labels=labels, warnings=warnings)


def _positions(value: Any, label: object) -> Iterator[tuple[Any, object]]:
    """Yield each position with its label."""
    kind = value.get("type") if isinstance(value, dict) else None
    if isinstance(value, list):
        for member in value:
            yield from _positions(member, None)
    elif kind in ("FeatureCollection", "GeometryCollection"):
        yield from _positions(value.get("features", value.get("geometries")), None)
    elif kind == "Feature":
        properties = value["properties"] if isinstance(value.get("properties"), dict) else {}
        names = (properties[key] for key in LABEL_KEYS if properties.get(key) is not None)
        yield from _positions(value.get("geometry"), next(names, value.get("id")))
    elif kind == "Point":
        yield value.get("coordinates"), label
    elif kind == "MultiPoint" and isinstance(value.get("coordinates"), list):
        yield from ((position, None) for position in value["coordinates"])
    else:
        found = f"a {kind!r:.40}" if kind else "a feature without a geometry"
        mend = "to visit its corners, call it a MultiPoint" if kind == "LineString" else "remove it"
        raise InputError(f"of GeoJSON only points are read, but this has {found}; {mend}")
