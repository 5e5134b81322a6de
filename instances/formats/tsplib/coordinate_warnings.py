"""Coordinates that TSPLIB's rules accept, but that were probably meant for another EDGE_WEIGHT_TYPE."""

import numpy as np

from tspbench.base.arrays import Floats
from tspbench.instances.files.options import setting

# Rounding to whole numbers swamps the weights if neighbours lie closer than this.
CLOSEST_SPACING = 2.0
_UNROUNDED = {"EUC_2D": "EXACT_2D", "CEIL_2D": "EXACT_2D", "ATT": "EXACT_2D", "EUC_3D": "EXACT_3D"}


def coordinate_warnings(weight_type: str, coordinates: Floats) -> tuple[str, ...]:
    if weight_type in ("GEO", "GEOM"):
        return _degree_warnings(weight_type, coordinates)
    extent = float(np.ptp(coordinates, axis=0).max())
    is_cramped = extent < CLOSEST_SPACING * len(coordinates) ** (1 / coordinates.shape[1])
    if weight_type.startswith(("EXACT", "XRAY")) or not is_cramped or not (coordinates % 1).any():
        return ()
    mend = "scale the coordinates up"
    if weight_type in _UNROUNDED:
        mend = f"for distances that are not rounded, {setting('metric', _UNROUNDED[weight_type])}"
    return (f"the points lie so close that {weight_type}'s whole numbers lose most of each distance; {mend}",)


def _degree_warnings(weight_type: str, coordinates: Floats) -> tuple[str, ...]:
    latitude, longitude = np.abs(coordinates).max(axis=0)
    if latitude > 90 or longitude > 360:
        could_be_swapped = longitude <= 90 and latitude <= 180
        mend = "if the longitude comes first, swap the columns, and " if could_be_swapped else ""
        return (
            f"these cannot be degrees: {weight_type} takes a latitude of up to 90 and then a longitude, but "
            f"they reach {latitude:g} and {longitude:g}; {mend}for points in a plane, "
            + setting("metric", "EUC_2D"),
        )
    # Two in five decimal fractions are 0.6 or more, which no minutes are.
    if weight_type == "GEO" and (np.abs(coordinates) % 1 > 0.605).mean() > 0.25:
        return (
            "GEO takes degrees and minutes, but many of these have over 60 minutes; "
            f"for decimal degrees and distances in metres, {setting('metric', 'GEOM')}",
        )
    return ()
